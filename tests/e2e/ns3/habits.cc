// A network whose hosts send to each other. Each --habit adds one thing that ordinary ns-3 scripts do.
//
// The network is a ring of 8 nodes with UDP. With --tree it is a fat tree of 16 hosts, whose links are all alike, with
// TCP flows that all start at once, so that packets often reach a node at the same instant.

#include "simval-ranks.h"

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/flow-monitor-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

#include <fstream>
#include <iostream>

using namespace ns3;

namespace
{

constexpr uint16_t PORT = 9;

std::string g_habit = "plain";
NodeContainer g_hosts;
std::vector<Ipv4Address> g_addresses;
ApplicationContainer g_sinks;
std::vector<Ptr<RandomVariableStream>> g_ownGaps;
Ptr<RandomVariableStream> g_gap;
std::ofstream g_file;
std::vector<uint64_t> g_received;
uint64_t g_sent = 0;

/// ns-3 registers its type only when a node first uses it.
struct StampTag : Tag
{
    static TypeId GetTypeId()
    {
        static const TypeId type = TypeId("Stamp").SetParent<Tag>().AddConstructor<StampTag>();
        return type;
    }

    TypeId GetInstanceTypeId() const override
    {
        return GetTypeId();
    }

    uint32_t GetSerializedSize() const override
    {
        return sizeof(time);
    }

    void Serialize(TagBuffer buffer) const override
    {
        buffer.WriteU64(time);
    }

    void Deserialize(TagBuffer buffer) override
    {
        time = buffer.ReadU64();
    }

    void Print(std::ostream&) const override
    {
    }

    uint64_t time = Simulator::Now().GetTimeStep();
};

bool
Has(const std::string& habit)
{
    return ("," + g_habit + ",").find("," + habit + ",") != std::string::npos;
}

uint64_t
BytesAt(uint32_t host)
{
    return DynamicCast<PacketSink>(g_sinks.Get(host))->GetTotalRx();
}

Time
Gap(uint32_t host)
{
    Ptr<RandomVariableStream> random = Has("random") ? g_gap : Has("own-random") ? g_ownGaps[host] : nullptr;
    if (Has("late-random"))
    {
        random = CreateObject<ExponentialRandomVariable>();
    }
    return NanoSeconds(random ? 100'000 * (1 + random->GetValue()) : 160'017 + 13'009 * host);
}

void
Send(uint32_t host, Ptr<Socket> socket)
{
    const std::vector<uint8_t> payload(Has("jumbo") ? 6000 : 500, 7);
    const Ptr<Packet> packet = Create<Packet>(payload.data(), payload.size());
    if (Has("tag") && host == 0)
    {
        packet->AddPacketTag(StampTag());
    }
    socket->Send(packet);
    g_sent += Has("global") ? 1 : 0;
    g_file << host << " " << (Has("uid") ? packet->GetUid() : Simulator::Now().GetTimeStep()) << "\n";
    if (Has("peek") && BytesAt((host + 4) % 8) > 0)
    {
        return;
    }
    if (Has("node-stop") && host == 0 && Simulator::Now() > MilliSeconds(15))
    {
        Simulator::Stop();
    }
    if (!Has("no-stop") || Simulator::Now() < MilliSeconds(10))
    {
        Simulator::Schedule(Gap(host), &Send, host, socket);
    }
}

void
Count(uint64_t* bytes, Ptr<const Packet> packet, const Address&)
{
    *bytes += packet->GetSize();
}

void
PrintStamp(Ptr<const Packet> packet, const Address&)
{
    if (StampTag stamp; packet->PeekPacketTag(stamp))
    {
        std::cout << "stamped at " << stamp.time << "\n";
    }
}

void
PrintWindow(uint32_t, uint32_t window)
{
    std::cout << "window " << window << " at " << Simulator::Now().GetTimeStep() << "\n";
}

void
TraceWindow(Ptr<BulkSendApplication> source)
{
    if (Has("socket"))
    {
        source->GetSocket()->TraceConnectWithoutContext("CongestionWindow", MakeCallback(&PrintWindow));
        return;
    }
    const std::string path = "/NodeList/0/$ns3::TcpL4Protocol/SocketList/1/CongestionWindow";
    Config::ConnectWithoutContext(path, MakeCallback(&PrintWindow));
}

/// Jain's index, which is no sum of what each rank would find.
template <typename BytesOf>
void
PrintFairness(BytesOf bytesOf)
{
    double sum = 0;
    double squares = 0;
    for (uint32_t host = 0; host < g_hosts.GetN(); host++)
    {
        const double bytes = bytesOf(host);
        sum += bytes;
        squares += bytes * bytes;
    }
    std::cout << "fairness " << sum * sum / (g_hosts.GetN() * squares) << "\n";
}

void
PrintCounters()
{
    PrintFairness([](uint32_t host) { return Has("summed") ? SumOverRanks(g_received[host]) : g_received[host]; });
}

void
Sample(Ptr<FlowMonitor> monitor)
{
    PrintFairness(BytesAt);
    const Ptr<Node> last = g_hosts.Get(g_hosts.GetN() - 1);
    const Ptr<QueueDisc> queue = last->GetObject<TrafficControlLayer>()->GetRootQueueDiscOnDevice(last->GetDevice(1));
    std::cout << "queued " << queue->GetNPackets() << " of " << queue->GetStats().nTotalReceivedPackets << "\n";
    std::cout << "first flow " << monitor->GetFlowStats().begin()->second.rxBytes << "\n";
    Simulator::Schedule(MilliSeconds(3), &Sample, monitor);
}

void
Build(bool isTree)
{
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue(isTree ? "100Mbps" : "10Gbps"));
    link.SetDeviceAttribute("Mtu", UintegerValue(9000));
    link.SetChannelAttribute("Delay", StringValue(isTree ? "100us" : "2ms"));
    g_hosts.Create(isTree ? 16 : 8);
    const NodeContainer edges(isTree ? 8 : 0);
    const NodeContainer middles(isTree ? 8 : 0);
    const NodeContainer cores(isTree ? 4 : 0);
    InternetStackHelper().InstallAll();
    Ipv4AddressHelper subnets("10.0.0.0", "255.255.255.252");
    const auto join = [&](Ptr<Node> one, Ptr<Node> other) {
        subnets.NewNetwork();
        return subnets.Assign(link.Install(one, other)).GetAddress(0);
    };
    for (uint32_t i = 0; i < g_hosts.GetN(); i++)
    {
        g_addresses.push_back(join(g_hosts.Get(i), isTree ? edges.Get(i / 2) : g_hosts.Get((i + 1) % 8)));
    }
    for (uint32_t i = 0; i < 2 * edges.GetN(); i++)
    {
        join(edges.Get(i / 2), middles.Get(i / 4 * 2 + i % 2));
        join(middles.Get(i / 2), cores.Get(i % 4));
    }
    Ipv4GlobalRoutingHelper::PopulateRoutingTables();
    Names::Add("first", g_hosts.Get(0));
}

void
StartTraffic(bool isTree)
{
    const std::string protocol = isTree ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory";
    g_sinks = PacketSinkHelper(protocol, InetSocketAddress(Ipv4Address::GetAny(), PORT)).Install(g_hosts);
    for (uint32_t host = 0; host < g_hosts.GetN(); host++)
    {
        const InetSocketAddress to(g_addresses[isTree ? (5 * host + 7) % 16 : (host + 3) % 8], PORT);
        if (isTree)
        {
            const auto source =
                DynamicCast<BulkSendApplication>(BulkSendHelper(protocol, to).Install(g_hosts.Get(host)).Get(0));
            if (host == 0 && (Has("tracer") || Has("socket")))
            {
                Simulator::ScheduleWithContext(Has("context") ? 0 : Simulator::NO_CONTEXT,
                                               MilliSeconds(1),
                                               &TraceWindow,
                                               source);
            }
            continue;
        }
        const Ptr<Socket> socket = Socket::CreateSocket(g_hosts.Get(host), UdpSocketFactory::GetTypeId());
        socket->Connect(to);
        g_ownGaps.emplace_back(CreateObject<ExponentialRandomVariable>());
        const uint32_t context = Has("from-main") ? Simulator::NO_CONTEXT : host;
        Simulator::ScheduleWithContext(context, NanoSeconds(7103 * (8 - host)), &Send, host, socket);
    }
}

} // namespace

int
main(int argc, char* argv[])
{
    bool isTree = false;
    CommandLine options;
    options.AddValue("habit", "The habits, with commas between", g_habit);
    options.AddValue("tree", "Whether the network is a fat tree", isTree);
    options.Parse(argc, argv);
    if (Has("real-time"))
    {
        GlobalValue::Bind("SimulatorImplementationType", StringValue("ns3::RealtimeSimulatorImpl"));
    }
    Build(isTree);
    StartTraffic(isTree);

    g_gap = CreateObject<ExponentialRandomVariable>();
    if (Has("file") || Has("uid"))
    {
        g_file.open("sent.txt");
    }
    uint64_t total = 0;
    g_received.resize(g_hosts.GetN());
    for (uint32_t host = 0; host < g_hosts.GetN(); host++)
    {
        if (Has("counters") || Has("local"))
        {
            uint64_t* const counter = Has("local") ? &total : &g_received[host];
            g_sinks.Get(host)->TraceConnectWithoutContext("Rx", MakeBoundCallback(&Count, counter));
        }
        if (Has("tag") && host == 3)
        {
            g_sinks.Get(host)->TraceConnectWithoutContext("Rx", MakeCallback(&PrintStamp));
        }
    }
    if (Has("counters"))
    {
        Simulator::Schedule(MilliSeconds(19), &PrintCounters);
    }
    FlowMonitorHelper monitors;
    const Ptr<FlowMonitor> monitor = Has("flowmon") ? monitors.InstallAll() : nullptr;
    if (Has("sampler"))
    {
        Simulator::Schedule(MilliSeconds(7), &Sample, monitor);
    }

    for (int run = 0; run < (Has("twice") ? 2 : 1); run++)
    {
        if (!Has("no-stop"))
        {
            Simulator::Stop(MicroSeconds(20'050));
        }
        Simulator::Run();
        // The line is begun before the counter is read.
        (run == 0 ? std::cout : std::cerr) << "The first host has " << BytesAt(0) << " bytes\n";
        PrintFairness(BytesAt);
    }
    std::cout << Simulator::GetEventCount() << " events until " << Simulator::Now().GetTimeStep() << "\n";
    std::cout << "squares " << total * total << " " << g_sent * g_sent << "\n";
    if (monitor)
    {
        std::cout << monitor->SerializeToXmlString(0, true, true);
    }
    Simulator::Destroy();
}
