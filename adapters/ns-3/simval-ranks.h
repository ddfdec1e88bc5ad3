// Combines a model's own variables over the ranks of `simval rank`.
//
// Each rank has its own copy of a variable, and counts only what its own nodes did. Where the model computes a result
// from such a variable, have it take the total first:
//
//   #include "simval-ranks.h"
//
//   const uint64_t total = ns3::SumOverRanks(receivedBytes);
//
// Every rank must make the same calls, so make them from `main` after Simulator::Run, or from an event that `main`
// scheduled without a context. In a sequential run they return their argument. `simval trace` sees which variables are
// combined, and no longer reports those as hazards.
//
// The figures of FlowMonitor, PacketSink, UdpServer and queues are whole on every rank already. Do not sum them.
#ifndef SIMVAL_RANKS_H
#define SIMVAL_RANKS_H

#include <algorithm>
#include <cstddef>
#include <dlfcn.h>
#include <numeric>
#include <type_traits>
#include <vector>

namespace ns3
{

/// The value that `variable` has on each rank.
template <typename T>
std::vector<T>
OverRanks(const T& variable)
{
    static_assert(std::is_trivially_copyable_v<T>, "give a number or a plain struct; for a Time, its GetTimeStep()");
    using Gather = const void*(const void* value, std::size_t size, std::size_t* ranks);
    static const auto gather = reinterpret_cast<Gather*>(dlsym(RTLD_DEFAULT, "SimValGather"));
    std::size_t ranks = 1;
    const T* values = gather != nullptr ? static_cast<const T*>(gather(&variable, sizeof(T), &ranks)) : &variable;
    return std::vector<T>(values, values + ranks);
}

template <typename T>
T
SumOverRanks(const T& variable)
{
    const std::vector<T> values = OverRanks(variable);
    return std::accumulate(values.begin() + 1, values.end(), values.front());
}

template <typename T>
T
MinOverRanks(const T& variable)
{
    const std::vector<T> values = OverRanks(variable);
    return *std::min_element(values.begin(), values.end());
}

template <typename T>
T
MaxOverRanks(const T& variable)
{
    const std::vector<T> values = OverRanks(variable);
    return *std::max_element(values.begin(), values.end());
}

} // namespace ns3

#endif
