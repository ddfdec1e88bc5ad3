// The library that `simval rank` preloads into an ns-3 program, to run it as one rank of a plan.
//
// It takes over at Simulator::Run, and talks to MPI itself, so ns-3 need not have its MPI module. SIMVAL_PLAN names the
// placement, and SIMVAL_PROTOCOL is "windowed" or "conservative". With SIMVAL_RECORD it records this rank's events.

#include "counters.h"
#include "rank-queue.h"

#include "ns3/config.h"

namespace ns3::simval
{
namespace
{

class PlanQueue : public RankQueue
{
  public:
    /// Null until the first run, and in a model that runs on ns-3's own MPI engines.
    static PlanQueue* Current()
    {
        return s_isInUse ? static_cast<PlanQueue*>(Agenda::Current()) : nullptr;
    }

    void Pause() override
    {
        RankQueue::Pause();
        m_counters.Gather(Job::Get(), m_share);
        Flows::Show(GetRunning(), m_share);
        Echo::Hold();
    }

    uint64_t Read(const Object* part, const char* name, uint64_t own)
    {
        if (IsInRun())
        {
            return IsInStep() ? m_counters.Current(Job::Get(), m_share, part, own) : own;
        }
        Echo::Begin();
        return m_counters.Final(part, name).value_or(own);
    }

    const DiscStats* ReadStats(const Object* disc, const DiscStats* own)
    {
        if (IsInRun())
        {
            return IsInStep() ? m_counters.CurrentStats(Job::Get(), m_share, disc, *own) : own;
        }
        Echo::Begin();
        const DiscStats* stats = m_counters.FinalStats(disc);
        return stats != nullptr ? stats : own;
    }

    void ReadFlows()
    {
        if (!IsInRun())
        {
            Echo::Begin();
        }
        else if (IsInStep())
        {
            Flows::Show(GetRunning(), m_share);
        }
    }

    /// The bytes of `variable` on each rank, which are valid until the next call.
    const void* Gather(const void* variable, std::size_t size)
    {
        if (!IsInStep())
        {
            Fail("the model combines a variable over the ranks in an event that not every rank runs",
                 "do that in main, or in an event that main has scheduled with Simulator::Schedule");
        }
        if (!IsInRun())
        {
            Echo::Begin();
        }
        Message own;
        std::memcpy(own.Extend(size), variable, size);
        m_gathered.clear();
        for (Message& rank : m_share(own))
        {
            const uint8_t* bytes = rank.Skip(size);
            m_gathered.insert(m_gathered.end(), bytes, bytes + size);
        }
        return m_gathered.data();
    }

    /// Whether the running code may name a socket that exists only on another rank.
    bool MayMissObjects() const
    {
        return GetRunning().context == NO_CONTEXT;
    }

    static inline bool s_isInUse = false;

  private:
    const Sharer m_share = [this](Message own) { return Share(std::move(own)); };
    Counters m_counters;
    std::vector<uint8_t> m_gathered;
};

template <typename Queue>
void
RunWith(void (*run)())
{
    Queue& queue = InstalledQueue<Queue>();
    queue.Start(UsualOptions(), true);
    run();
    queue.Pause();
}

bool
MayMissObjects()
{
    return PlanQueue::Current() != nullptr && PlanQueue::Current()->MayMissObjects();
}

} // namespace

void
RunModel(void (*run)())
{
    const std::string engine = Simulator::GetImplementation()->GetInstanceTypeId().GetName();
    // A model with simval-plan.h, or with MPI code of its own, has placed its nodes already.
    if (engine == "ns3::DistributedSimulatorImpl" || engine == "ns3::NullMessageSimulatorImpl")
    {
        return RunWith<RecordedQueue>(run);
    }
    if (engine != "ns3::DefaultSimulatorImpl")
    {
        Fail("the model runs on " + engine + ", which cannot run on several ranks",
             "leave SimulatorImplementationType at its default");
    }
    PlanQueue::s_isInUse = true;
    RunWith<PlanQueue>(run);
}

uint64_t
ReadCounter(const Object* object, const char* name, uint64_t value)
{
    return PlanQueue::Current() != nullptr ? PlanQueue::Current()->Read(object, name, value) : value;
}

/// A hook that does `action` first, once the plan's queue is in place.
#define SIMVAL_BEFORE(Result, symbol, parameters, arguments, action)                                                   \
    Result symbol parameters                                                                                           \
    {                                                                                                                  \
        if ([[maybe_unused]] PlanQueue* queue = PlanQueue::Current())                                                  \
        {                                                                                                              \
            action;                                                                                                    \
        }                                                                                                              \
        return SIMVAL_NEXT(symbol) arguments;                                                                          \
    }

/// A path that matches nothing on this rank is no error, since it may match on the rank of its node.
#define SIMVAL_FAIL_SAFE(symbol, Value, failSafe)                                                                      \
    SIMVAL_BEFORE(void,                                                                                                \
                  symbol,                                                                                              \
                  (std::string path, const Value& value),                                                              \
                  (path, value),                                                                                       \
                  if (MayMissObjects()) return void(Config::failSafe(path, value)))

#define SIMVAL_BEFORE_CLASSIFY(symbol)                                                                                 \
    SIMVAL_BEFORE(bool,                                                                                                \
                  symbol,                                                                                              \
                  (void* classifier, const void* header, Ptr<const Packet> packet, void* flow, void* id),              \
                  (classifier, header, packet, flow, id),                                                              \
                  Flows::Hide())

// clang-format off
extern "C"
{
    SIMVAL_FAIL_SAFE(SIMVAL_CONFIG_SET, AttributeValue, SetFailSafe)
    SIMVAL_FAIL_SAFE(SIMVAL_CONFIG_CONNECT, CallbackBase, ConnectFailSafe)
    SIMVAL_FAIL_SAFE(SIMVAL_CONFIG_CONNECT_WITHOUT_CONTEXT, CallbackBase, ConnectWithoutContextFailSafe)

    void _ZN3ns36TypeIdC1ERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE(TypeId* type, const std::string& name)
    {
        if (const TypeId* standIn = Types::StandIn(name))
        {
            new (type) TypeId(*standIn);
            return;
        }
        SIMVAL_NEXT(_ZN3ns36TypeIdC1ERKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE)(type, name);
    }

    SIMVAL_BEFORE(uint64_t, _ZN3ns39Simulator13GetEventCountEv, (), (),
                  if (!queue->IsInRun()) { Echo::Begin(); return queue->EventsOfAllRanks(); })

    const DiscStats* _ZN3ns39QueueDisc8GetStatsEv(Object* disc)
    {
        const DiscStats* own = SIMVAL_NEXT(_ZN3ns39QueueDisc8GetStatsEv)(disc);
        return PlanQueue::Current() != nullptr && SIMVAL_IS_FROM_MODEL() ? PlanQueue::Current()->ReadStats(disc, own) : own;
    }

    void SIMVAL_FLOW_MONITOR_ADD_PROBE(FlowMonitor* monitor, Ptr<FlowProbe> probe)
    {
        SIMVAL_NEXT(SIMVAL_FLOW_MONITOR_ADD_PROBE)(monitor, probe);
        Flows::Add(monitor);
    }

    SIMVAL_BEFORE(void, _ZN3ns311FlowMonitor13ReportFirstTxENS_3PtrINS_9FlowProbeEEEjjj,
                  (void* monitor, Ptr<FlowProbe> probe, uint32_t flow, uint32_t packet, uint32_t size),
                  (monitor, probe, flow, packet, size), if (Flows::IsIdle(PeekPointer(probe))) return)
    SIMVAL_BEFORE(void, _ZN3ns311FlowMonitor10ReportDropENS_3PtrINS_9FlowProbeEEEjjjj,
                  (void* monitor, Ptr<FlowProbe> probe, uint32_t flow, uint32_t packet, uint32_t size, uint32_t reason),
                  (monitor, probe, flow, packet, size, reason), if (Flows::IsIdle(PeekPointer(probe))) return)
    SIMVAL_BEFORE_CLASSIFY(_ZN3ns318Ipv4FlowClassifier8ClassifyERKNS_10Ipv4HeaderENS_3PtrIKNS_6PacketEEEPjS8_)
    SIMVAL_BEFORE_CLASSIFY(_ZN3ns318Ipv6FlowClassifier8ClassifyERKNS_10Ipv6HeaderENS_3PtrIKNS_6PacketEEEPjS8_)
    SIMVAL_BEFORE(void, _ZN3ns311FlowMonitor13ResetAllStatsEv, (void* monitor), (monitor), Flows::Hide())

    SIMVAL_BEFORE(const void*, _ZNK3ns311FlowMonitor12GetFlowStatsEv, (void* monitor), (monitor), queue->ReadFlows())
    SIMVAL_BEFORE(const void*, _ZNK3ns311FlowMonitor12GetAllProbesEv, (void* monitor), (monitor), queue->ReadFlows())
    SIMVAL_BEFORE(void, _ZN3ns311FlowMonitor18SerializeToXmlFileENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEEbb,
                  (void* monitor, std::string path, bool histograms, bool probes),
                  (monitor, path, histograms, probes), queue->ReadFlows())
    SIMVAL_BEFORE(void, _ZN3ns311FlowMonitor20SerializeToXmlStreamERSotbb,
                  (void* monitor, std::ostream& stream, uint16_t indent, bool histograms, bool probes),
                  (monitor, stream, indent, histograms, probes), queue->ReadFlows())
    SIMVAL_BEFORE(std::string, _ZN3ns311FlowMonitor20SerializeToXmlStringB5cxx11Etbb,
                  (void* monitor, uint16_t indent, bool histograms, bool probes),
                  (monitor, indent, histograms, probes), queue->ReadFlows())

    /// What simval-ranks.h calls.
    const void* SimValGather(const void* variable, std::size_t size, std::size_t* ranks)
    {
        PlanQueue* queue = PlanQueue::Current();
        *ranks = queue != nullptr ? Job::Get().GetPost().Ranks() : 1;
        return queue != nullptr ? queue->Gather(variable, size) : variable;
    }
}
// clang-format on

} // namespace ns3::simval
