// Two ns-3 nodes that pass a packet back and forth for a second, and then write how often each got it.
//
// TROUBLE names what goes wrong on node 1 half-way: crash, exit, hang or miscount. With ONLY_ON_RANKS it goes wrong only
// under a plan. A process that hangs first creates the file /dev/shm/HANG_MARK, with its id.
#include "ns3/core-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-helper.h"

#include <csignal>
#include <cstdlib>
#include <fstream>
#include <iostream>
#include <unistd.h>

using namespace ns3;

static std::string Variable(const char* name) {
    const char* value = std::getenv(name);
    return value ? value : "";
}

static bool Has(const std::string& trouble) {
    return Variable("TROUBLE") == trouble && (Variable("ONLY_ON_RANKS").empty() || !Variable("SIMVAL_RANK").empty());
}

struct Player {
    bool Receive(Ptr<NetDevice> device, Ptr<const Packet>, uint16_t protocol, const Address&) {
        if (++received == 250 && device->GetNode()->GetId() == 1) {
            if (Has("crash")) std::raise(SIGSEGV);
            if (Has("exit")) std::exit(7);
            if (Has("miscount")) received++;
            if (Has("hang")) std::ofstream("/dev/shm/" + Variable("HANG_MARK")) << getpid() << std::endl;
            while (Has("hang")) sleep(1);
        }
        return device->Send(Create<Packet>(100), device->GetBroadcast(), protocol);
    }

    int received = 0;
};

static void Serve(Ptr<NetDevice> device) { device->Send(Create<Packet>(100), device->GetBroadcast(), 0x800); }

int main() {
    NodeContainer nodes(2);
    PointToPointHelper link;
    // With the 102 bytes of a packet and its header, a crossing takes 1 ms.
    link.SetDeviceAttribute("DataRate", StringValue("8Mbps"));
    link.SetChannelAttribute("Delay", StringValue("898us"));
    NetDeviceContainer devices = link.Install(nodes);
    Player players[2];
    for (int i = 0; i < 2; i++) devices.Get(i)->SetReceiveCallback(MakeCallback(&Player::Receive, &players[i]));
    Simulator::ScheduleWithContext(0, MicroSeconds(1), &Serve, devices.Get(0));
    Simulator::Stop(MicroSeconds(1000500));
    Simulator::Run();
    std::ofstream("results.txt") << "left " << players[0].received << "\nright " << players[1].received << "\n";
    std::cout << "done\n";
    Simulator::Destroy();
}
