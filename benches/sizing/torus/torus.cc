// The router of torus.ned.

#include <omnetpp.h>

#include <cstdint>
#include <vector>

using namespace omnetpp;

/// Holds each packet for a random time, and passes it to a random neighbour. It has a table, as real routers do.
class Router : public cSimpleModule
{
    void initialize() override
    {
        state = 0x9E3779B97F4A7C15 * (getIndex() + 1);
        table.assign(par("tableBytes").intValue() / sizeof(uint64_t), state);
        for (int i = 0; i < par("packets").intValue(); i++)
            scheduleAfter(0.004 * draw(), new cPacket);
    }

    void handleMessage(cMessage *packet) override
    {
        for (int i = 0; i < 200; i++)
            table[static_cast<size_t>(draw() * 16)] += state;
        if (packet->isSelfMessage())
            send(packet, "port$o", static_cast<int>(draw() * gateSize("port")));
        else
            scheduleAfter(0.004 * draw(), packet);
    }

    double draw()
    {
        state = state * 6364136223846793005 + 1442695040888963407;
        return static_cast<double>(state >> 11) / 0x1p53;
    }

    uint64_t state = 0;
    std::vector<uint64_t> table;
};

Define_Module(Router);
