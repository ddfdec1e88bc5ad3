// A fat tree of `k` pods for ns-3, in which each host sends a Poisson stream of UDP packets to one other host.
//
// Its nodes are the hosts, and then the edge, aggregation and core switches. The routes are static, so that a large tree
// is built in seconds, and they spread the destinations over all ways up.

#include "ns3/command-line.h"
#include "ns3/double.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-static-routing-helper.h"
#include "ns3/packet-sink-helper.h"
#include "ns3/point-to-point-helper.h"
#include "ns3/random-variable-stream.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/udp-socket-factory.h"

#include <algorithm>
#include <random>
#include <vector>

using namespace ns3;

namespace
{

constexpr uint16_t PORT = 9;

/// The network of one host.
Ipv4Address
Subnet(uint32_t pod, uint32_t edge, uint32_t host)
{
    return Ipv4Address(10 << 24 | pod << 16 | edge << 8 | host * 4);
}

Ipv4InterfaceContainer
Link(Ptr<Node> lower, Ptr<Node> upper, Ipv4AddressHelper& addresses)
{
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("1Gbps"));
    link.SetChannelAttribute("Delay", StringValue("20us"));
    const Ipv4InterfaceContainer ends = addresses.Assign(link.Install(lower, upper));
    addresses.NewNetwork();
    return ends;
}

/// Has the node at one end of a link send to the other end whatever matches `network` and `mask`.
void
Route(const Ipv4InterfaceContainer& ends, uint32_t from, Ipv4Address network, const char* mask)
{
    const auto [ipv4, interface] = ends.Get(from);
    const Ptr<Ipv4StaticRouting> routing = Ipv4StaticRoutingHelper().GetStaticRouting(ipv4);
    routing->AddNetworkRouteTo(network, mask, ends.GetAddress(1 - from), interface);
}

void
Send(Ptr<Socket> socket, Ptr<ExponentialRandomVariable> gap)
{
    socket->Send(Create<Packet>(1000));
    Simulator::Schedule(Seconds(gap->GetValue()), &Send, socket, gap);
}

} // namespace

int
main(int argc, char* argv[])
{
    uint32_t k = 4;
    Time stop = MilliSeconds(3);
    CommandLine options;
    options.AddValue("k", "The number of pods, which is even", k);
    options.AddValue("stop", "How long to simulate", stop);
    options.Parse(argc, argv);

    const uint32_t half = k / 2;
    const NodeContainer hosts(k * half * half), edges(k * half), aggregators(k * half), cores(half * half);
    InternetStackHelper stack;
    stack.SetIpv6StackInstall(false);
    stack.InstallAll();

    std::vector<Ipv4Address> destinations;
    Ipv4AddressHelper inner("11.0.0.0", "255.255.255.252");
    for (uint32_t pod = 0; pod < k; pod++)
    {
        for (uint32_t i = 0; i < half; i++)
        {
            for (uint32_t j = 0; j < half; j++)
            {
                Ipv4AddressHelper own(Subnet(pod, i, j), "255.255.255.252");
                const auto access = Link(hosts.Get((pod * half + i) * half + j), edges.Get(pod * half + i), own);
                Route(access, 0, Ipv4Address::GetZero(), "0.0.0.0");
                destinations.push_back(access.GetAddress(0));

                const auto lower = Link(edges.Get(pod * half + i), aggregators.Get(pod * half + j), inner);
                Route(lower, 0, Subnet(0, 0, (i + j) % half), "255.0.0.252");
                Route(lower, 1, Subnet(pod, i, 0), "255.255.255.0");

                const auto upper = Link(aggregators.Get(pod * half + i), cores.Get(i * half + j), inner);
                Route(upper, 0, Subnet(0, 0, (i + j) % half), "255.0.0.252");
                Route(upper, 1, Subnet(pod, 0, 0), "255.255.0.0");
            }
        }
    }

    std::shuffle(destinations.begin(), destinations.end(), std::mt19937(1));
    PacketSinkHelper("ns3::UdpSocketFactory", InetSocketAddress(Ipv4Address::GetAny(), PORT)).Install(hosts);
    for (uint32_t i = 0; i < hosts.GetN(); i++)
    {
        const auto socket = Socket::CreateSocket(hosts.Get(i), UdpSocketFactory::GetTypeId());
        socket->Connect(InetSocketAddress(destinations[i], PORT));
        const auto gap = CreateObjectWithAttributes<ExponentialRandomVariable>("Mean", DoubleValue(200e-6));
        Simulator::ScheduleWithContext(hosts.Get(i)->GetId(), Seconds(gap->GetValue()), &Send, socket, gap);
    }
    Simulator::Stop(stop);
    Simulator::Run();
    Simulator::Destroy();
}
