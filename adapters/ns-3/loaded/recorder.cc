// The library that `simval trace` preloads into an ns-3 program. It records the run, and what could break a plan.

#include "facts.h"
#include "hooks.h"
#include "owners.h"
#include "streams.h"
#include "variables.h"

#include "ns3/config.h"
#include "ns3/socket.h"

#include <list>

namespace ns3::simval
{
namespace
{

/// What the model has done before the run that matters to a plan.
bool g_hasFlowMonitor = false;
bool g_dropsByPacketUid = false;

class WatchedQueue : public RecordedQueue
{
  public:
    ~WatchedQueue() override
    {
        ReportVariables();
        g_hasFlowMonitor = g_dropsByPacketUid = false;
    }

    static WatchedQueue* Current()
    {
        return static_cast<WatchedQueue*>(Agenda::Current());
    }

    /// The queue, if an event is running.
    static WatchedQueue* InEvent()
    {
        return Current() != nullptr && Current()->GetRunning().handler != nullptr ? Current() : nullptr;
    }

    void Start(const simval_options& options, bool stopsAtEnd) override
    {
        RecordedQueue::Start(options, stopsAtEnd);
        const Suspension suspension(m_table);
        m_facts.LookFor({"shared-random", "other-node", "stop-from-node", "simultaneous-events", "large-message"});
        if (m_variables.Start())
        {
            m_facts.LookFor({"shared-variable"});
        }
        const std::string engine = Simulator::GetImplementation()->GetInstanceTypeId().GetName();
        if (engine != "ns3::DefaultSimulatorImpl")
        {
            m_facts.Add("own-engine", engine);
        }
        m_channels = ChannelList::GetNChannels();
    }

    void Pause() override
    {
        simval_table_end(m_table);
        const Running last = GetRunning();
        EndEvent();
        if (!IsEmpty() && last.context != NO_CONTEXT && last.handler != nullptr)
        {
            m_facts.Add("stop-from-node", KindOf(*last.handler));
        }
        if (ChannelList::GetNChannels() != m_channels)
        {
            m_facts.Add("late-channel", ChannelList::GetChannel(m_channels)->GetInstanceTypeId().GetName());
        }
        if (g_hasFlowMonitor)
        {
            m_facts.Add("flow-monitor", "FlowMonitor");
        }
        if (g_dropsByPacketUid)
        {
            m_facts.Add("packet-uid", "ListErrorModel");
        }
        for (const auto& plot : m_plotters)
        {
            m_facts.Add("shared-plot", "GnuplotHelper", plot.second);
        }
        m_variables.Stop();
        m_streams.Report(m_facts, m_variables, [this](const Handler& handler) { return KindOf(handler); });
        RecordedQueue::Pause();
    }

    void Insert(const Event& event) override
    {
        RecordedQueue::Insert(event);
        if (m_isReplicated && event.key.m_context != NO_CONTEXT)
        {
            m_actedOn.push_back(event.key.m_context);
        }
    }

    Event RemoveNext() override
    {
        EndEvent();
        const Event event = RecordedQueue::RemoveNext();
        const Running& running = GetRunning();
        if (running.handler == nullptr)
        {
            return event;
        }
        if (m_variables.IsDue())
        {
            const Suspension suspension(m_table);
            m_variables.Look(running.context);
        }
        if (running.context != NO_CONTEXT)
        {
            CheckOrder(running);
        }
        else if (running.IsReplicated())
        {
            m_isReplicated = true;
            if (m_replicatedHandlers.insert(running.handler).second)
            {
                m_facts.Add("no-context", KindOf(*running.handler));
            }
        }
        return event;
    }

    void AddStream(const void* generator, bool hasOwnNumber)
    {
        const Running& running = GetRunning();
        const bool isEverywhere = running.handler == nullptr || IsReplicatedStart(running);
        m_streams.Add(generator, hasOwnNumber, isEverywhere ? NO_CONTEXT : running.context);
    }

    void Draw(const void* generator, const char* library = nullptr)
    {
        m_streams.Draw(generator, GetRunning(), library);
    }

    /// The model calls `function` on a part of some node.
    void Read(const Object* part, const char* function)
    {
        if (GetRunning().context != NO_CONTEXT)
        {
            if (const uint32_t owner = m_owners.Of(part); owner != NO_CONTEXT)
            {
                Reach(function, {owner});
            }
        }
    }

    /// The model calls `function`, which works on `nodes`, or on all if there are none.
    void Reach(const std::string& function, Nodes nodes = {})
    {
        const Running& running = GetRunning();
        if (running.context != NO_CONTEXT && nodes != Nodes{running.context})
        {
            if (!nodes.empty())
            {
                nodes.insert(running.context);
            }
            m_facts.Add("other-node", KindOf(*running.handler), nodes, function);
        }
    }

    /// The model calls `function` with a path such as "/NodeList/3/DeviceList/0".
    void ReachByPath(const std::string& function, const std::string& path)
    {
        uint32_t node = 0;
        char after = '/';
        const bool hasOneNode = std::sscanf(path.c_str(), "/NodeList/%u%c", &node, &after) > 0 && after == '/';
        Reach(function, hasOneNode ? Nodes{node} : Nodes{});
    }

    /// The model asks for a socket, which exists only on the rank of its node.
    void TakeSocket(const char* function)
    {
        if (GetRunning().context == NO_CONTEXT)
        {
            m_facts.Add("socket-without-context", Caller(), {}, function);
        }
    }

    void Plot(const void* plot)
    {
        if (GetRunning().context != NO_CONTEXT)
        {
            m_plotters[plot].insert(GetRunning().context);
        }
    }

    void ReadPacketUid()
    {
        m_facts.Add("packet-uid", Caller());
    }

    void Excuse(const void* variable)
    {
        m_variables.Excuse(variable);
        if (m_table != nullptr && m_table->sharing != nullptr)
        {
            m_table->sharing->excuse(variable);
        }
    }

    void ReportVariables()
    {
        m_variables.Report(m_facts);
    }

  private:
    struct LastEvent
    {
        int64_t time = -1;
        const Origin* origin = nullptr;
    };

    std::string Caller() const
    {
        return GetRunning().handler != nullptr ? KindOf(*GetRunning().handler) : "main";
    }

    void Transmit(const Packet& packet, uint32_t from, NetDevice& to) override
    {
        RecordedQueue::Transmit(packet, from, to);
        if (m_isReplicated)
        {
            m_actedOn.back() = from;
        }
    }

    void EndEvent()
    {
        if (std::exchange(m_isReplicated, false))
        {
            m_streams.EndReplicated({m_actedOn.begin(), m_actedOn.end()});
            m_actedOn.clear();
        }
    }

    /// Checks that a rank would put this event after the node's last one, as ns-3 has.
    void CheckOrder(const Running& running)
    {
        if (running.context >= m_lastEvents.size())
        {
            m_lastEvents.resize(NodeList::GetNNodes());
            if (running.context >= m_lastEvents.size())
            {
                return;
            }
        }
        const LastEvent last = std::exchange(m_lastEvents[running.context], {running.time, running.origin});
        if (last.time == running.time && (last.origin->bytes != 0 || running.origin->bytes != 0) &&
            !last.origin->lineage.Precedes(running.origin->lineage) && !std::exchange(m_hasWrongOrder, true))
        {
            const std::string when = std::to_string(Simulator::Now().GetSeconds()) + " s";
            m_facts.Add("simultaneous-events", "node " + std::to_string(running.context), {}, when);
        }
    }

    Facts m_facts{m_table};
    Variables m_variables;
    Streams m_streams;
    Owners m_owners;
    std::map<const void*, Nodes> m_plotters;
    std::vector<LastEvent> m_lastEvents;
    bool m_hasWrongOrder = false;
    uint32_t m_channels = 0;
    /// Whether the running event is replicated, and the nodes that it has acted on.
    bool m_isReplicated = false;
    std::vector<uint32_t> m_actedOn;
    std::set<const Handler*> m_replicatedHandlers;
};

/// For a model that does not call Simulator::Destroy.
void
ReportAtExit()
{
    if (WatchedQueue::Current() != nullptr)
    {
        WatchedQueue::Current()->ReportVariables();
    }
}

} // namespace

void
RunModel(void (*run)())
{
    // A model that has the adapter compiled in, and switched on, records itself.
    if (!simval_is_recording() || IsA(*Simulator::GetImplementation(), "ns3::SimValSimulatorImpl"))
    {
        return run();
    }
    WatchedQueue& queue = InstalledQueue<WatchedQueue>();
    queue.Start(UsualOptions(), true);
    [[maybe_unused]] static const int once = std::atexit(ReportAtExit);
    run();
    queue.Pause();
}

uint64_t
ReadCounter(const Object* object, const char* name, uint64_t value)
{
    if (WatchedQueue* queue = WatchedQueue::InEvent())
    {
        queue->Read(object, name);
    }
    return value;
}

/// A hook that does `action` to the queue if an event is running, and then calls the function itself.
#define SIMVAL_WATCH(Result, symbol, parameters, arguments, action)                                                    \
    Result symbol parameters                                                                                           \
    {                                                                                                                  \
        if (WatchedQueue* queue = WatchedQueue::InEvent())                                                             \
        {                                                                                                              \
            action;                                                                                                    \
        }                                                                                                              \
        return SIMVAL_NEXT(symbol) arguments;                                                                          \
    }

#define SIMVAL_WATCH_LIBC(Result, symbol)                                                                              \
    SIMVAL_WATCH(Result, symbol, () noexcept, (), static char state; queue->Draw(&state, #symbol "()"))

#define SIMVAL_WATCH_PATH(Result, name, Value, symbol)                                                                 \
    SIMVAL_WATCH(Result, symbol, (std::string path, const Value& value), (path, value), queue->ReachByPath(name, path))

#define SIMVAL_WATCH_SOCKET(Result, name, symbol)                                                                      \
    Result symbol(const Object* application)                                                                           \
    {                                                                                                                  \
        if (WatchedQueue::Current() != nullptr && SIMVAL_IS_FROM_MODEL())                                              \
        {                                                                                                              \
            WatchedQueue::Current()->TakeSocket(name);                                                                 \
            ReadCounter(application, name, 0);                                                                         \
        }                                                                                                              \
        return SIMVAL_NEXT(symbol)(application);                                                                       \
    }

// clang-format off
extern "C"
{
    SIMVAL_WATCH(double, _ZN3ns39RngStream7RandU01Ev, (void* generator), (generator), queue->Draw(generator))
    SIMVAL_WATCH_LIBC(int, rand)
    SIMVAL_WATCH_LIBC(long, random)
    SIMVAL_WATCH_LIBC(double, drand48)

    void _ZN3ns39RngStreamC1Ejmm(void* generator, uint32_t seed, uint64_t stream, uint64_t run)
    {
        if (WatchedQueue::Current() != nullptr)
        {
            // The numbers that a model assigns are in the upper half.
            WatchedQueue::Current()->AddStream(generator, stream >> 63 != 0);
        }
        SIMVAL_NEXT(_ZN3ns39RngStreamC1Ejmm)(generator, seed, stream, run);
    }

    SIMVAL_WATCH_PATH(void, "Config::Set", AttributeValue, SIMVAL_CONFIG_SET)
    SIMVAL_WATCH_PATH(void, "Config::Connect", CallbackBase, SIMVAL_CONFIG_CONNECT)
    SIMVAL_WATCH_PATH(void, "Config::ConnectWithoutContext", CallbackBase, SIMVAL_CONFIG_CONNECT_WITHOUT_CONTEXT)
    SIMVAL_WATCH(Config::MatchContainer,
                 _ZN3ns36Config13LookupMatchesENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE,
                 (std::string path), (path),
                 if (path.find("/SocketList/") != std::string::npos && SIMVAL_IS_FROM_MODEL())
                     queue->TakeSocket("Config::LookupMatches");
                 queue->ReachByPath("Config::LookupMatches", path))

    SIMVAL_WATCH_SOCKET(Ptr<Socket>, "OnOffApplication::GetSocket", _ZNK3ns316OnOffApplication9GetSocketEv)
    SIMVAL_WATCH_SOCKET(Ptr<Socket>, "BulkSendApplication::GetSocket", _ZNK3ns319BulkSendApplication9GetSocketEv)
    SIMVAL_WATCH_SOCKET(Ptr<Socket>, "SourceApplication::GetSocket", _ZNK3ns317SourceApplication9GetSocketEv)
    SIMVAL_WATCH_SOCKET(Ptr<Socket>, "PacketSink::GetListeningSocket", _ZNK3ns310PacketSink18GetListeningSocketEv)
    SIMVAL_WATCH_SOCKET(std::list<Ptr<Socket>>, "PacketSink::GetAcceptedSockets",
                        _ZNK3ns310PacketSink18GetAcceptedSocketsB5cxx11Ev)

    SIMVAL_WATCH(const void*, _ZN3ns39QueueDisc8GetStatsEv, (Object* disc), (disc),
                 if (SIMVAL_IS_FROM_MODEL()) queue->Read(disc, "QueueDisc::GetStats"))
    SIMVAL_WATCH(const void*, _ZNK3ns311FlowMonitor12GetFlowStatsEv, (const Object* monitor), (monitor),
                 queue->Reach("FlowMonitor::GetFlowStats"))
    SIMVAL_WATCH(void, _ZN3ns323Ipv4GlobalRoutingHelper22RecomputeRoutingTablesEv, (), (),
                 queue->Reach("Ipv4GlobalRoutingHelper::RecomputeRoutingTables"))
    SIMVAL_WATCH(void, _ZN3ns317GnuplotAggregator7Write2dENSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEEdd,
                 (void* plot, std::string curve, double x, double y), (plot, curve, x, y), queue->Plot(plot))
    SIMVAL_WATCH(uint64_t, _ZNK3ns36Packet6GetUidEv, (const Packet* packet), (packet),
                 if (SIMVAL_IS_FROM_MODEL()) queue->ReadPacketUid())

    void SIMVAL_FLOW_MONITOR_ADD_PROBE(Object* monitor, Ptr<Object> probe)
    {
        g_hasFlowMonitor = true;
        SIMVAL_NEXT(SIMVAL_FLOW_MONITOR_ADD_PROBE)(monitor, probe);
    }

#define SIMVAL_WATCH_ERROR_LIST(symbol)                                                                                \
    void symbol(Object* errors, const void* list)                                                                      \
    {                                                                                                                  \
        g_dropsByPacketUid = true;                                                                                     \
        SIMVAL_NEXT(symbol)(errors, list);                                                                             \
    }
    SIMVAL_WATCH_ERROR_LIST(_ZN3ns314ListErrorModel7SetListERKNSt7__cxx114listIjSaIjEEE)
    SIMVAL_WATCH_ERROR_LIST(_ZN3ns314ListErrorModel7SetListERKNSt7__cxx114listImSaImEEE)

    /// What simval-ranks.h calls.
    const void* SimValGather(const void* variable, std::size_t, std::size_t* ranks)
    {
        if (WatchedQueue::Current() != nullptr)
        {
            WatchedQueue::Current()->Excuse(variable);
        }
        *ranks = 1;
        return variable;
    }
}
// clang-format on

} // namespace ns3::simval
