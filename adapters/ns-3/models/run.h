// Runs a model and prints what a recording of it can be checked against.
#ifndef SIMVAL_MODELS_RUN_H
#define SIMVAL_MODELS_RUN_H

#include "ns3/application-container.h"
#include "ns3/packet-sink.h"
#include "ns3/simulator.h"

#include <chrono>
#include <iostream>

/// Prints one line of JSON: the bytes that `sinks` received, ns-3's own count of events, and the time taken.
inline void
RunAndReport(double seconds, const ns3::ApplicationContainer& sinks)
{
    ns3::Simulator::Stop(ns3::Seconds(seconds));
    const auto start = std::chrono::steady_clock::now();
    ns3::Simulator::Run();
    const std::chrono::nanoseconds wall = std::chrono::steady_clock::now() - start;

    uint64_t received = 0;
    for (uint32_t i = 0; i < sinks.GetN(); i++)
    {
        received += ns3::DynamicCast<ns3::PacketSink>(sinks.Get(i))->GetTotalRx();
    }
    std::cout << R"({"received_bytes": )" << received << R"(, "events": )" << ns3::Simulator::GetEventCount()
              << R"(, "wall_ns": )" << wall.count() << "}\n";
    ns3::Simulator::Destroy();
}

#endif
