// The event queue of one rank. It runs the events of this rank's nodes, in the order of a sequential run.
//
// Every rank builds the whole model, and so has an idle copy of each node of the other ranks. Events with no context
// run on every rank. Where one acts on an idle copy, what follows from that is dropped, since the node's own rank does
// the same for real. A packet on a link between two ranks is sent in place of its arrival event.
#ifndef SIMVAL_RANK_QUEUE_H
#define SIMVAL_RANK_QUEUE_H

#include "../simval-recording.h"
#include "hooks.h"
#include "job.h"
#include "protocols.h"
#include "types.h"

#include "ns3/point-to-point-net-device.h"

#include <memory>

#if __has_include("ns3/flow-monitor.h")
#include "flows.h"
#else
#include "no-flows.h"
#endif

namespace ns3::simval
{

class RankQueue : public RecordedQueue
{
  public:
    ~RankQueue() override
    {
        Flows::Forget();
    }

    void Start(const simval_options& options, bool stopsAtEnd) override
    {
        m_job.Begin();
        Flows::Start(m_job);
        RecordedQueue::Start(options, stopsAtEnd);
        const Lookaheads lookaheads = m_job.FindLookaheads();
        if (Job::UsesNullMessages())
        {
            m_protocol = std::make_unique<NullMessages>(m_post, lookaheads, GetRunning().time);
        }
        else
        {
            m_protocol = std::make_unique<Windowed>(m_post, lookaheads, GetRunning().time);
        }
        m_endTime = m_stopTime;
    }

    /// A rank that has stopped keeps the protocol going until the others have.
    void Pause() override
    {
        simval_table_end(m_table);
        EndEvent();
        if (m_protocol)
        {
            TellOthersToStop();
            m_endTime = std::numeric_limits<int64_t>::min();
            while (!m_protocol->IsOver())
            {
                Wait();
            }
            Finish();
        }
        RecordedQueue::Pause();
    }

    void Insert(const Event& event) override
    {
        CheckDelivery();
        m_newest = event.impl;
        if (!IsInRun() || (m_job.IsHere(event.key.m_context) && m_job.IsHere(GetRunning().context)) ||
            (GetRunning().IsReplicated() && IsStart(event)))
        {
            return RecordedQueue::Insert(event);
        }
        m_outgoingTime = event.key.m_ts;
        Describe(m_outgoing, m_outgoingTime);
        if (GetRunning().context != NO_CONTEXT && m_job.IsHere(GetRunning().context))
        {
            m_undelivered = event.key.m_context;
        }
        // The simulator still refers to the event when this returns.
        event.impl->Cancel();
        m_dropped.emplace_back(event.impl, false);
    }

    /// Whether events are left is known only once all ranks agree, and then RemoveNext stops the run.
    bool IsEmpty() const override
    {
        return !IsInRun() && RecordedQueue::IsEmpty();
    }

    Event RemoveNext() override
    {
        if (!IsInRun())
        {
            return RecordedQueue::RemoveNext();
        }
        EndEvent();
        while (!m_protocol->Admits(NextTime()))
        {
            simval_table_end(m_table);
            Wait();
            if (m_protocol->IsOver())
            {
                return Stop(Finish());
            }
        }
        const Event event = IsArrivalNext() ? TakeArrival() : TakeOwn();
        const Running& running = GetRunning();
        if (m_job.IsHere(running.context))
        {
            const bool isCopy =
                running.context == NO_CONTEXT ? m_post.Rank() != 0 : running.origin->bytes == FROM_IDLE_NODE;
            m_events += isCopy ? 0 : 1;
            Record();
        }
        else if (running.handler != nullptr && !IsReplicatedStart(running))
        {
            event.impl->Cancel();
        }
        return event;
    }

    /// Whether all ranks are at the same point of the model's code, so that they can share values.
    bool IsInStep() const
    {
        return GetRunning().handler == nullptr || GetRunning().IsReplicated();
    }

    /// Gives each rank the messages of all. The protocol goes on meanwhile, so that the others can get here.
    std::vector<Message> Share(Message own)
    {
        const Suspension suspension(m_table);
        const int64_t now = GetRunning().time;
        return m_job.Share(m_protocol ? now : Job::AFTER_RUN, std::move(own), [&] {
            Poll();
            if (m_protocol && !m_job.HasAllShares())
            {
                m_protocol->Wait(now);
            }
        });
    }

    /// What Simulator::GetEventCount would give at the end of a sequential run.
    uint64_t EventsOfAllRanks() const
    {
        return m_eventsOfAll;
    }

  private:
    /// In place of a size, this marks the arrival of a packet that the sender's own rank sends too.
    static constexpr uint32_t FROM_IDLE_NODE = std::numeric_limits<uint32_t>::max();

    struct Arrival
    {
        int64_t time;
        Origin origin;
        uint32_t node;
        Ptr<EventImpl> event;
    };

    static bool IsLater(const std::unique_ptr<Arrival>& one, const std::unique_ptr<Arrival>& other)
    {
        return one->time != other->time ? one->time > other->time : other->origin.lineage.Precedes(one->origin.lineage);
    }

    bool IsStart(const Event& event)
    {
        return Calls(HandlerOf(*event.impl), &Object::Initialize);
    }

    int64_t OwnTime() const
    {
        return Agenda::IsEmpty() ? NEVER : static_cast<int64_t>(Agenda::PeekNext().key.m_ts);
    }

    int64_t NextTime() const
    {
        const int64_t next = m_arrivals.empty() ? OwnTime() : std::min(OwnTime(), m_arrivals.front()->time);
        return next < m_endTime ? next : NEVER;
    }

    bool IsArrivalNext()
    {
        if (m_arrivals.empty() || m_arrivals.front()->time != OwnTime())
        {
            return !m_arrivals.empty() && m_arrivals.front()->time < OwnTime();
        }
        return m_arrivals.front()->origin.lineage.Precedes(OriginOf(Agenda::PeekNext()).lineage);
    }

    Event TakeOwn()
    {
        const Event event = TakeNext();
        m_lastOwn = event.key;
        return event;
    }

    Event TakeArrival()
    {
        std::pop_heap(m_arrivals.begin(), m_arrivals.end(), IsLater);
        const std::unique_ptr<Arrival> arrival = std::move(m_arrivals.back());
        m_arrivals.pop_back();
        // ns-3 takes the events of this instant to have expired up to the uid of the running one.
        const auto time = static_cast<uint64_t>(arrival->time);
        const Event event{GetPointer(arrival->event),
                          {time, m_lastOwn.m_ts == time ? m_lastOwn.m_uid : 0, arrival->node}};
        Begin(event, arrival->origin);
        return event;
    }

    void EndEvent()
    {
        CheckDelivery();
        m_dropped.clear();
        Flows::EndEvent(GetRunning());
    }

    void CheckDelivery() const
    {
        if (m_undelivered != NO_CONTEXT)
        {
            Fail("node " + std::to_string(GetRunning().context) + " schedules an event on node " +
                     std::to_string(m_undelivered) +
                     ", which is on another rank, with no point-to-point link between them",
                 "give both nodes one CPU in the plan, or make the plan from a trace that includes this moment");
        }
    }

    void Transmit(const Packet& packet, uint32_t from, NetDevice& to) override
    {
        const uint32_t node = to.GetNode()->GetId();
        if (!IsInRun() || (m_job.IsHere(from) && m_job.IsHere(node)))
        {
            return m_table != nullptr ? RecordedQueue::Transmit(packet, from, to) : void();
        }
        if (!m_job.IsHere(from))
        {
            if (GetRunning().context != NO_CONTEXT && m_job.IsHere(GetRunning().context))
            {
                Fail("an event of node " + std::to_string(GetRunning().context) + " sends from node " +
                         std::to_string(from) + ", which is on another rank",
                     "give both nodes one CPU in the plan, or use Simulator::ScheduleWithContext");
            }
            Newest().bytes = FROM_IDLE_NODE;
            return m_newest->Cancel();
        }
        m_undelivered = NO_CONTEXT;
        const uint32_t rank = m_job.RankOf(node);
        m_outgoing.cause = 0;
        m_outgoing.bytes = packet.GetSerializedSize();
        m_outgoing.isEverywhere = false;
        Message message = m_post.Blank();
        message.Put(m_protocol->Address(rank, Envelope::PACKET, GetRunning().time));
        m_types.Announce(rank, message);
        message.Put(m_outgoingTime).Put(m_outgoing).Put(node).Put(to.GetIfIndex());
        packet.Serialize(message.Extend(m_outgoing.bytes), m_outgoing.bytes);
        Flows::HandOver(packet, message);
        m_post.Send(rank, std::move(message));
    }

    void ReceivePacket(Message& message)
    {
        Types::Learn(message);
        auto arrival = std::make_unique<Arrival>();
        arrival->time = message.Take<int64_t>();
        arrival->origin = message.Take<Origin>();
        arrival->node = message.Take<uint32_t>();
        const Ptr<NetDevice> device = NodeList::GetNode(arrival->node)->GetDevice(message.Take<uint32_t>());
        const Ptr<Packet> packet = Create<Packet>(message.Skip(arrival->origin.bytes), arrival->origin.bytes, true);
        Flows::TakeOver(message);
        if (arrival->time < GetRunning().time)
        {
            Fail("a packet reached node " + std::to_string(arrival->node) + " in its past",
                 "the Delay of a link between two ranks must not shrink during the run");
        }
        const auto receiver = StaticCast<PointToPointNetDevice>(device);
        arrival->event = Ptr<EventImpl>(MakeEvent(&PointToPointNetDevice::Receive, receiver, packet), false);
        m_arrivals.push_back(std::move(arrival));
        std::push_heap(m_arrivals.begin(), m_arrivals.end(), IsLater);
    }

    void Poll()
    {
        m_post.Poll([this](uint32_t rank, Message& message) {
            const auto envelope = message.Take<Envelope>();
            if (envelope.kind == Envelope::SHARE)
            {
                return m_job.ReceiveShare(rank, message);
            }
            if (m_protocol)
            {
                m_protocol->Receive(rank, envelope);
            }
            if (envelope.kind == Envelope::PACKET)
            {
                ReceivePacket(message);
            }
            else if (envelope.kind == Envelope::STOP)
            {
                m_endTime = std::min(m_endTime, message.Take<int64_t>());
            }
        });
    }

    void Wait()
    {
        Poll();
        const int64_t next = NextTime();
        if (m_endTime == m_stopTime)
        {
            m_job.CheckNoShareBefore(next);
        }
        m_protocol->Wait(next);
    }

    /// They usually have the same call of Simulator::Stop before them, so they may finish this instant.
    void TellOthersToStop()
    {
        const int64_t now = GetRunning().time;
        for (uint32_t rank = 0; rank < m_post.Ranks(); rank++)
        {
            if (rank != m_post.Rank())
            {
                Message message = m_post.Blank();
                message.Put(m_protocol->Address(rank, Envelope::STOP, now)).Put(now + 1);
                m_post.Send(rank, std::move(message));
            }
        }
    }

    /// Ends the run on all ranks, and returns the time at which a sequential one would have ended.
    int64_t Finish()
    {
        m_protocol.reset();
        const bool isCutShort =
            m_endTime == m_stopTime && m_stopTime != NEVER && !(Agenda::IsEmpty() && m_arrivals.empty());
        Message own;
        own.Put(GetRunning().time).Put(isCutShort).Put(m_events);
        int64_t end = 0;
        bool isAnyCutShort = false;
        m_eventsOfAll = 0;
        for (Message& rank : Share(own))
        {
            end = std::max(end, rank.Take<int64_t>());
            isAnyCutShort = rank.Take<bool>() || isAnyCutShort;
            m_eventsOfAll += rank.Take<uint64_t>();
        }
        m_eventsOfAll += isAnyCutShort ? 1 : 0;
        return isAnyCutShort ? m_stopTime : end;
    }

    Job& m_job = Job::Get();
    Post& m_post = m_job.GetPost();
    Types m_types{m_post.Ranks()};
    /// Null between runs.
    std::unique_ptr<Protocol> m_protocol;
    /// No event at or after this time runs.
    int64_t m_endTime = NEVER;
    /// A heap of the packets from other ranks.
    std::vector<std::unique_ptr<Arrival>> m_arrivals;
    EventKey m_lastOwn{};

    /// The event that was scheduled last. If it is for another rank: its origin, its time and, until it is sent, its
    /// node.
    EventImpl* m_newest = nullptr;
    Origin m_outgoing{};
    int64_t m_outgoingTime = 0;
    uint32_t m_undelivered = NO_CONTEXT;
    std::vector<Ptr<EventImpl>> m_dropped;

    uint64_t m_events = 0;
    uint64_t m_eventsOfAll = 0;
};

} // namespace ns3::simval

#endif
