// What the two preloaded libraries share: the way to stand in for a function of ns-3, and the functions that both take.
//
// The loader binds each call from another file to the first definition of the name, which is the preloaded one. A hook
// is declared by its mangled name, so it needs no header or library of the module, and a name that a release of ns-3
// lacks is simply never called. A member function takes its object as the first argument.
#ifndef SIMVAL_HOOKS_H
#define SIMVAL_HOOKS_H

#include "../simval-agenda.h"

#include "ns3/attribute.h"
#include "ns3/callback.h"

#include <dlfcn.h>

/// Inside the hook `symbol`: the function that it hides.
#define SIMVAL_NEXT(symbol) (*::ns3::simval::Next<&symbol>(SIMVAL_TEXT(symbol)))
#define SIMVAL_TEXT(symbol) #symbol

/// Inside a hook: whether the model's own code has called it.
#define SIMVAL_IS_FROM_MODEL() ::ns3::simval::IsModelsCall(__builtin_return_address(0))

// clang-format off
#define SIMVAL_CONFIG_SET _ZN3ns36Config3SetENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEERKNS_14AttributeValueE
#define SIMVAL_CONFIG_CONNECT \
    _ZN3ns36Config7ConnectENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEERKNS_12CallbackBaseE
#define SIMVAL_CONFIG_CONNECT_WITHOUT_CONTEXT \
    _ZN3ns36Config21ConnectWithoutContextENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEERKNS_12CallbackBaseE
#define SIMVAL_FLOW_MONITOR_ADD_PROBE _ZN3ns311FlowMonitor8AddProbeENS_3PtrINS_9FlowProbeEEE
// clang-format on

/// The functions by which a model reads a node's counters, each with its result, its class and its name. A QueueSize is
/// returned like a uint64_t. QueueDisc::GetCurrentSize became const in a later release.
#define SIMVAL_COUNTERS(EACH)                                                                                          \
    EACH(uint64_t, PacketSink, GetTotalRx, _ZNK3ns310PacketSink10GetTotalRxEv)                                         \
    EACH(uint64_t, UdpClient, GetTotalTx, _ZNK3ns39UdpClient10GetTotalTxEv)                                            \
    EACH(uint64_t, UdpServer, GetReceived, _ZNK3ns39UdpServer11GetReceivedEv)                                          \
    EACH(uint32_t, UdpServer, GetLost, _ZNK3ns39UdpServer7GetLostEv)                                                   \
    EACH(uint32_t, QueueDisc, GetNPackets, _ZNK3ns39QueueDisc11GetNPacketsEv)                                          \
    EACH(uint32_t, QueueDisc, GetNBytes, _ZNK3ns39QueueDisc9GetNBytesEv)                                               \
    EACH(uint64_t, QueueDisc, GetCurrentSize, _ZN3ns39QueueDisc14GetCurrentSizeEv)                                     \
    EACH(uint64_t, QueueDisc, GetCurrentSize, _ZNK3ns39QueueDisc14GetCurrentSizeEv)                                    \
    EACH(uint32_t, QueueBase, GetNPackets, _ZNK3ns39QueueBase11GetNPacketsEv)                                          \
    EACH(uint32_t, QueueBase, GetNBytes, _ZNK3ns39QueueBase9GetNBytesEv)                                               \
    EACH(uint64_t, QueueBase, GetCurrentSize, _ZNK3ns39QueueBase14GetCurrentSizeEv)                                    \
    EACH(uint32_t, QueueBase, GetTotalReceivedPackets, _ZNK3ns39QueueBase23GetTotalReceivedPacketsEv)                  \
    EACH(uint32_t, QueueBase, GetTotalReceivedBytes, _ZNK3ns39QueueBase21GetTotalReceivedBytesEv)                      \
    EACH(uint32_t, QueueBase, GetTotalDroppedPackets, _ZNK3ns39QueueBase22GetTotalDroppedPacketsEv)                    \
    EACH(uint32_t, QueueBase, GetTotalDroppedBytes, _ZNK3ns39QueueBase20GetTotalDroppedBytesEv)

namespace ns3::simval
{

template <auto hook>
decltype(hook)
Next(const char* symbol)
{
    static const auto next = reinterpret_cast<decltype(hook)>(dlsym(RTLD_NEXT, symbol));
    return next;
}

/// ns-3 calls some hooks for every packet, so the places from which it does are remembered.
inline bool
IsModelsCall(const void* caller)
{
    static std::array<uintptr_t, 256> inNs3;
    const auto address = reinterpret_cast<uintptr_t>(caller);
    uintptr_t& known = inNs3[(address ^ address >> 8) % inNs3.size()];
    if (known != address && (IsInNs3(address) || simval_object_at(address) == simval_object_at(uintptr_t(&inNs3))))
    {
        known = address;
    }
    return known != address;
}

/// Whether `handler` is this member function, which must not be virtual.
template <typename Member>
bool
Calls(const Handler& handler, Member member)
{
    return std::memcmp(handler.function.data(), &member, sizeof(uintptr_t)) == 0;
}

/// Whether the running event starts a node, a device or an application, which every rank does for every node.
inline bool
IsReplicatedStart(const Running& running)
{
    return running.origin->isEverywhere && Calls(*running.handler, &Object::Initialize);
}

/// Each library defines these. `run` is ns-3's own Simulator::Run.
void RunModel(void (*run)());
/// `name` is such as "PacketSink::GetTotalRx". Returns what the model gets in place of `value`.
uint64_t ReadCounter(const Object* object, const char* name, uint64_t value);

/// The scheduler that the model has asked for.
inline ObjectFactory&
ChosenScheduler()
{
    static ObjectFactory* const scheduler = new ObjectFactory(Agenda::UsualScheduler());
    return *scheduler;
}

inline bool g_hasChosenScheduler = false;

/// The queue of this simulation, which is installed at its first run.
template <typename Queue>
Queue&
InstalledQueue()
{
    if (Agenda::Current() == nullptr)
    {
        const bool hasChosen = std::exchange(g_hasChosenScheduler, false);
        Agenda::Install<Queue>(*Simulator::GetImplementation(),
                               hasChosen ? ChosenScheduler() : Agenda::UsualScheduler());
    }
    return *static_cast<Queue*>(Agenda::Current());
}

extern "C"
{
    void _ZN3ns39Simulator3RunEv()
    {
        RunModel(&SIMVAL_NEXT(_ZN3ns39Simulator3RunEv));
    }

    void _ZN3ns39Simulator12SetSchedulerENS_13ObjectFactoryE(ObjectFactory scheduler)
    {
        if (Agenda::Current() != nullptr)
        {
            return Agenda::Current()->Replace(scheduler);
        }
        ChosenScheduler() = scheduler;
        g_hasChosenScheduler = true;
        SIMVAL_NEXT(_ZN3ns39Simulator12SetSchedulerENS_13ObjectFactoryE)(scheduler);
    }

#define SIMVAL_COUNTER_HOOK(Result, Class, Function, symbol)                                                           \
    Result symbol(const Object* object)                                                                                \
    {                                                                                                                  \
        const Result value = SIMVAL_NEXT(symbol)(object);                                                              \
        const bool isWatched = Agenda::Current() != nullptr && SIMVAL_IS_FROM_MODEL();                                 \
        return isWatched ? static_cast<Result>(ReadCounter(object, #Class "::" #Function, value)) : value;             \
    }
    SIMVAL_COUNTERS(SIMVAL_COUNTER_HOOK)
}

} // namespace ns3::simval

#endif
