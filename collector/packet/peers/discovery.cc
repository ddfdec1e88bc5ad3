// Neighbour discovery in ns-3: UDP beacons over 802.11b and two rays. It prints how many were delivered.
//
//   discovery ORDERS NODES SECONDS RANGE_M SENSE_RANGE_M
//
// ORDERS has lines of `place NODE X Y` and `move NODE START X Y DURATION`.

#include <fstream>
#include <iostream>
#include <string>

#include <ns3/core-module.h>
#include <ns3/internet-module.h>
#include <ns3/mobility-module.h>
#include <ns3/propagation-module.h>
#include <ns3/wifi-module.h>

using namespace ns3;

namespace {

constexpr double kPowerDbm = 15;
constexpr double kAntennaHeightM = 1.5;
constexpr uint16_t kPort = 9;
constexpr uint32_t kBeaconBytes = 16;

uint64_t delivered = 0;

// Past the crossover distance, the loss follows the fourth-power law.
double PowerAtDbm(double metres) { return kPowerDbm + 40 * std::log10(kAntennaHeightM / metres); }

void ReadPaths(const std::string &path, const NodeContainer &nodes) {
    std::ifstream orders(path);
    std::string order;
    uint32_t id = 0;
    Vector at;
    while (orders >> order >> id) {
        if (order == "place") {
            orders >> at.x >> at.y;
            const auto model = CreateObject<ConstantVelocityMobilityModel>();
            model->SetPosition(at);
            nodes.Get(id)->AggregateObject(model);
        } else if (order == "move") {
            double start = 0;
            double duration = 0;
            Vector to;
            orders >> start >> to.x >> to.y >> duration;
            const auto model = nodes.Get(id)->GetObject<ConstantVelocityMobilityModel>();
            const Vector velocity((to.x - at.x) / duration, (to.y - at.y) / duration, 0);
            Simulator::Schedule(Seconds(start), &ConstantVelocityMobilityModel::SetVelocity, model, velocity);
            Simulator::Schedule(Seconds(start + duration), &ConstantVelocityMobilityModel::SetVelocity, model, Vector());
            at = to;
        }
    }
}

void Beacon(Ptr<Socket> socket, Ptr<UniformRandomVariable> random) {
    socket->SendTo(Create<Packet>(kBeaconBytes), 0, InetSocketAddress(Ipv4Address::GetBroadcast(), kPort));
    Simulator::Schedule(Seconds(random->GetValue(2, 5)), &Beacon, socket, random);
}

void Receive(Ptr<Socket> socket) {
    while (socket->Recv()) {
        ++delivered;
    }
}

}  // namespace

int main(int argc, char **argv) {
    if (argc != 6) {
        std::cerr << "usage: discovery ORDERS NODES SECONDS RANGE_M SENSE_RANGE_M\n";
        return 2;
    }
    const double received_dbm = PowerAtDbm(std::stod(argv[4]));
    const double sensed_dbm = PowerAtDbm(std::stod(argv[5]));
    NodeContainer nodes(std::stoul(argv[2]));
    ReadPaths(argv[1], nodes);

    YansWifiChannelHelper channel;
    channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
    channel.AddPropagationLoss("ns3::TwoRayGroundPropagationLossModel", "Frequency", DoubleValue(2.4e9), "HeightAboveZ",
                               DoubleValue(kAntennaHeightM));
    YansWifiPhyHelper phy;
    phy.SetChannel(channel.Create());
    phy.Set("TxPowerStart", DoubleValue(kPowerDbm));
    phy.Set("TxPowerEnd", DoubleValue(kPowerDbm));
    phy.Set("RxSensitivity", DoubleValue(sensed_dbm));
    phy.Set("CcaEdThreshold", DoubleValue(sensed_dbm));
    phy.SetPreambleDetectionModel("ns3::ThresholdPreambleDetectionModel", "MinimumRssi", DoubleValue(received_dbm));
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager");
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    const NetDeviceContainer devices = wifi.Install(phy, mac, nodes);

    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.Install(nodes);
    Ipv4AddressHelper("10.0.0.0", "255.0.0.0").Assign(devices);

    const auto random = CreateObject<UniformRandomVariable>();
    for (auto node = nodes.Begin(); node != nodes.End(); ++node) {
        const Ptr<Socket> socket = Socket::CreateSocket(*node, UdpSocketFactory::GetTypeId());
        socket->SetAllowBroadcast(true);
        socket->Bind(InetSocketAddress(Ipv4Address::GetAny(), kPort));
        socket->SetRecvCallback(MakeCallback(&Receive));
        Simulator::ScheduleWithContext((*node)->GetId(), Seconds(random->GetValue(0, 3.5)), &Beacon, socket, random);
    }
    Simulator::Stop(Seconds(std::stod(argv[3])));
    Simulator::Run();
    std::cout << "delivered " << delivered << '\n';
    Simulator::Destroy();
}
