// Four ns-3 nodes pass packets round a ring. Their packets, devices and own counts must raise no alarm.
#include "ns3/core-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

constexpr uint32_t NODES = 4;

struct Ledger
{
    long credit = 0;
};

static Time g_airtime;

struct Relay
{
    bool Receive(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address&)
    {
        received++;
        g_airtime += MicroSeconds(packet->GetSize());     // shared: g_airtime counter 4
        ledger->credit = (ledger->credit + received) % 50; // shared: ledger.credit coupling 4
        Simulator::Schedule(MicroSeconds(ledger->credit), &Relay::Send, this);
        return true;
    }

    void Send()
    {
        out->Send(Create<Packet>(100), out->GetBroadcast(), 0x0800);
    }

    Ptr<NetDevice> out;
    Ledger* ledger = nullptr;
    long received = 0;
};

int
main()
{
    NodeContainer nodes(NODES);
    PointToPointHelper links;
    links.SetChannelAttribute("Delay", StringValue("1ms"));
    links.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
    Ledger ledger;
    std::vector<Relay> relays(NODES);
    for (uint32_t node = 0; node < NODES; node++)
    {
        const uint32_t next = (node + 1) % NODES;
        const NetDeviceContainer ends = links.Install(nodes.Get(node), nodes.Get(next));
        relays[node].out = ends.Get(0);
        relays[node].ledger = &ledger;
        ends.Get(1)->SetReceiveCallback(MakeCallback(&Relay::Receive, &relays[next]));
        Simulator::ScheduleWithContext(node, MicroSeconds(node), &Relay::Send, &relays[node]);
    }
    Simulator::Stop(Seconds(0.2));
    Simulator::Run();
    Simulator::Destroy();
}
