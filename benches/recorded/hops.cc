// Five million ns-3 events that do next to nothing, so that the recorder's cost stands out from the machine's noise.

#include "ns3/node-container.h"
#include "ns3/simulator.h"

using namespace ns3;

constexpr uint32_t NODES = 64;

/// One hop in four goes to the next node.
static void
Hop(uint32_t node, uint32_t random)
{
    random = random * 1664525 + 1013904223;
    const uint32_t to = random >> 30 == 0 ? (node + 1) % NODES : node;
    Simulator::ScheduleWithContext(to, NanoSeconds(1000 + (random >> 22)), &Hop, to, random);
}

int
main()
{
    const NodeContainer nodes(NODES);
    for (uint32_t node = 0; node < NODES; node++)
    {
        Simulator::ScheduleWithContext(node, NanoSeconds(node), &Hop, node, node);
    }
    Simulator::Stop(MilliSeconds(120));
    Simulator::Run();
    Simulator::Destroy();
}
