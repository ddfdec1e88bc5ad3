// Writes the events that leave an agenda, and the model's topology, to SimVal's event table.
#ifndef SIMVAL_RECORDING_H
#define SIMVAL_RECORDING_H

#include "../common/simval-table.h"
#include "simval-agenda.h"
#include "simval-topology.h"

#include "ns3/node-list.h"
#include "ns3/packet.h"

#include <iostream>

namespace ns3::simval
{

inline simval_options
UsualOptions()
{
    simval_options options = simval_options_for("ns-3");
    options.ticks_per_second = Seconds(1).GetTimeStep();
    return options;
}

/// An agenda that records the events that are taken from it. An event lasts until the next one begins.
class RecordedQueue : public Agenda
{
  public:
    ~RecordedQueue() override
    {
        simval_table_close(m_table);
    }

    /// Call this before each run. The options count only the first time.
    virtual void Start(const simval_options& options, bool stopsAtEnd)
    {
        if (!std::exchange(m_hasStarted, true))
        {
            Open(options);
            const uint64_t until = simval_window_time(&options, "SIMVAL_UNTIL", options.until);
            m_stopTime = stopsAtEnd && until != SIMVAL_NEVER ? static_cast<int64_t>(until) : NEVER;
        }
        const Suspension suspension(m_table);
        WatchLinks();
        WriteTopology();
        EnterRun();
    }

    /// Call this after each run. It leaves the file whole.
    virtual void Pause()
    {
        LeaveRun();
        simval_table_end(m_table);
        if (m_table == nullptr)
        {
            return;
        }
        const auto now = static_cast<uint64_t>(GetRunning().time);
        if (now < m_table->from && !simval_is_recording())
        {
            std::cerr << "SimVal has recorded nothing: the run stopped at " << Simulator::Now().As(Time::S)
                      << ", before RecordFrom\n";
        }
        WriteTopology();
        m_table->own_bytes = OwnBytes();
        simval_table_pause_at(m_table, now);
    }

    /// Only an engine that may wait for its next event looks at it first.
    Event PeekNext() const override
    {
        simval_table_end(m_table);
        return Agenda::PeekNext();
    }

    Event RemoveNext() override
    {
        if (!IsInRun())
        {
            return Agenda::RemoveNext();
        }
        if (m_stopTime != NEVER && static_cast<int64_t>(Agenda::PeekNext().key.m_ts) >= m_stopTime)
        {
            return Stop(m_stopTime);
        }
        const Event event = TakeNext();
        Record();
        return event;
    }

  protected:
    /// While it lives, time counts as no event's work.
    class Suspension
    {
      public:
        explicit Suspension(simval_table* table)
            : m_table(table)
        {
            simval_table_suspend(m_table);
        }

        Suspension(const Suspension&) = delete;
        Suspension& operator=(const Suspension&) = delete;

        ~Suspension()
        {
            simval_table_resume(m_table);
        }

      private:
        simval_table* m_table;
    };

    /// Adds the running event to the table, unless it was cancelled.
    void Record()
    {
        const Running& running = GetRunning();
        if (m_table == nullptr || running.handler == nullptr)
        {
            return;
        }
        const Origin& origin = *running.origin;
        const uint32_t kind = running.handler->number;
        if (kind >= m_kinds.size() || m_kinds[kind].empty())
        {
            NameKind(*running.handler);
        }
        if (origin.sender != running.context && origin.bytes == 0 && origin.sender != NO_CONTEXT &&
            running.context != NO_CONTEXT)
        {
            m_topology.AddScheduling(origin.sender, running.context);
        }
        const uint32_t node = running.context == NO_CONTEXT ? SIMVAL_GLOBAL : running.context;
        SetNumber(simval_table_begin(m_table, node, running.time, origin.cause, kind));
        if (origin.bytes != 0)
        {
            simval_table_set_bytes(m_table, origin.bytes);
        }
    }

    /// A packet has just been put on a link, and its arrival is the newest event.
    virtual void Transmit(const Packet& packet, uint32_t from, NetDevice& /* to */)
    {
        Newest().bytes = packet.GetSerializedSize();
        const uint32_t context = GetRunning().context;
        if (context != from && context != NO_CONTEXT)
        {
            m_topology.AddCall(context, from);
        }
    }

    /// The name of a handler that has run.
    const std::string& KindOf(const Handler& handler) const
    {
        return m_kinds[handler.number];
    }

    /// Null if nothing is to be recorded.
    simval_table* m_table = nullptr;
    int64_t m_stopTime = NEVER;

  private:
    void Open(const simval_options& options)
    {
        m_table = simval_table_open(&options);
        if (m_table == nullptr)
        {
            return;
        }
        static const auto rehearse = [](void* queue) {
            static EventImpl* const empty = MakeEvent(+[] {});
            auto& self = *static_cast<RecordedQueue*>(queue);
            self.Rehearse(empty);
            simval_table_begin(self.m_table, 0, 0, 0, 0);
        };
        simval_table_calibrate(m_table, rehearse, this);
        m_table->own_bytes = OwnBytes();
#ifdef NS3_BUILD_PROFILE_DEBUG
        simval_table_warning(m_table,
                             "debug_build",
                             "this ns-3 is a debug build, with its assertions and logging compiled in",
                             "build it after `./ns3 configure -d optimized`, which is usually the cheapest speedup");
#endif
    }

    void NameKind(const Handler& handler)
    {
        const Suspension suspension(m_table);
        m_kinds.resize(std::max<std::size_t>(m_kinds.size(), handler.number + 1));
        m_kinds[handler.number] = Handlers::Name(handler);
        simval_table_name_kind(m_table, handler.number, m_kinds[handler.number].c_str());
    }

    void OnLink(Ptr<const Packet> packet, Ptr<NetDevice> from, Ptr<NetDevice> to, Time, Time)
    {
        Transmit(*packet, from->GetNode()->GetId(), *to);
    }

    void OnLan(Ptr<const Packet> packet)
    {
        simval_table_set_bytes(m_table, packet->GetSerializedSize());
    }

    void WatchLinks()
    {
        for (; m_watchedChannels < ChannelList::GetNChannels(); m_watchedChannels++)
        {
            const Ptr<Channel> channel = ChannelList::GetChannel(m_watchedChannels);
            if (IsA(*channel, "ns3::PointToPointChannel"))
            {
                channel->TraceConnectWithoutContext("TxRxPointToPoint", MakeCallback(&RecordedQueue::OnLink, this));
            }
            for (std::size_t i = 0; m_table && IsA(*channel, "ns3::CsmaChannel") && i < channel->GetNDevices(); i++)
            {
                for (const char* source : {"PhyRxEnd", "PhyRxDrop"})
                {
                    channel->GetDevice(i)->TraceConnectWithoutContext(source,
                                                                      MakeCallback(&RecordedQueue::OnLan, this));
                }
            }
        }
    }

    /// Writes the settings that are new since the last call.
    void WriteTopology()
    {
        if (m_table == nullptr)
        {
            return;
        }
        const auto write = [this](const char* key, const std::string& value, std::string& written) {
            if (std::exchange(written, value) != value)
            {
                simval_table_setting(m_table, key, value.c_str());
            }
        };
        m_topology.ReadChannels();
        const std::vector<Topology::Binding> bindings = m_topology.TakeBindings();
        for (const Topology::Binding& binding : bindings)
        {
            simval_table_together(m_table, binding.nodes.data(), binding.nodes.size(), binding.by.c_str());
        }
        write("link_lookaheads", m_topology.LinkLookaheads(), m_writtenLinks);
        if (!bindings.empty())
        {
            simval_table_setting(m_table, "together", m_topology.Together().c_str());
        }
        write("process_count", std::to_string(NodeList::GetNNodes()), m_writtenCount);
        for (; m_labelledNodes < NodeList::GetNNodes(); m_labelledNodes++)
        {
            simval_table_label(m_table, m_labelledNodes, LabelOf(NodeList::GetNode(m_labelledNodes)).c_str());
        }
    }

    bool m_hasStarted = false;
    std::vector<std::string> m_kinds;
    Topology m_topology;
    std::string m_writtenLinks = "[]";
    std::string m_writtenCount = "0";
    uint32_t m_watchedChannels = 0;
    uint32_t m_labelledNodes = 0;
};

} // namespace ns3::simval

#endif
