simple Registry
{
    parameters:
        int size = 5;
        bool listens = default(false);
}

simple Host
{
    parameters:
        string habit = default("");
        int tokens = default(20);
        volatile int step = default(1);
        double period @unit(s) = default(0s);
        double firstTick @unit(s) = default(0s);
        @signal[passed](type=long);
        @statistic[passed](record=count, mean);
    gates:
        input in[];
        output out[];
}

network Ring
{
    parameters:
        bool closed = default(true);
        bool twoWay = default(false);
        double chords = default(0);  // The chance of each further connection.
        double delay @unit(s) = default(1ms);
        int rate @mutable = 1;
    submodules:
        registry: Registry;
        host[8]: Host;
    connections:
        for i = 0..7 {
            host[i].out++ --> { delay = parent.delay; } --> host[(i + 1) % 8].in++ if closed || i < 7;
            host[(i + 1) % 8].out++ --> { delay = parent.delay; } --> host[i].in++ if twoWay;
            host[i].out++ --> { delay = 1.3 * parent.delay; } --> host[(i + 3) % 8].in++ if chords > 0 && uniform(0, 1) < chords;
        }
}

network CountingRing extends Ring
{
    @statistic[passed](record=mean);
}

module Site
{
    gates:
        input in;
        output out;
    submodules:
        host: Host;
    connections:
        in --> host.in++;
        host.out++ --> out;
}

// A ring of compound modules, whose channels record statistics.
network Sites
{
    submodules:
        site[8]: Site;
    connections:
        for i = 0..7 {
            site[i].out --> ned.DelayChannel { delay = 1ms; @statistic[messageSent](record=count); } --> site[(i + 1) % 8].in;
        }
}
