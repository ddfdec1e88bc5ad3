// Takes the place of flows.h for an ns-3 that was built without the flow-monitor module.
#ifndef SIMVAL_NO_FLOWS_H
#define SIMVAL_NO_FLOWS_H

#include "job.h"

namespace ns3
{

using FlowMonitor = Object;
using FlowProbe = Object;

namespace simval::Flows
{

inline constexpr auto NOTHING = [](const auto&...) {};
inline constexpr auto Add = NOTHING, Forget = NOTHING, Start = NOTHING, EndEvent = NOTHING;
inline constexpr auto HandOver = NOTHING, TakeOver = NOTHING, Show = NOTHING, Hide = NOTHING;
inline constexpr auto IsIdle = [](const FlowProbe*) { return false; };

} // namespace simval::Flows
} // namespace ns3

#endif
