// An event queue that knows where each event came from.
//
// It stands in for the model's scheduler, which it keeps inside. So it works under any SimulatorImpl, and can be put
// in place as late as Simulator::Run.
#ifndef SIMVAL_AGENDA_H
#define SIMVAL_AGENDA_H

#include "simval-handlers.h"
#include "simval-lineage.h"

#include "ns3/global-value.h"
#include "ns3/object-factory.h"
#include "ns3/scheduler.h"
#include "ns3/simulator-impl.h"
#include "ns3/simulator.h"

#include <deque>
#include <utility>
#include <vector>

namespace ns3::simval
{

constexpr uint32_t NO_CONTEXT = Simulator::NO_CONTEXT;
constexpr int64_t NEVER = std::numeric_limits<int64_t>::max();

/// What is known of an event from when it was scheduled.
struct Origin
{
    Lineage lineage;
    /// The recording's number of the event that scheduled it, and that event's context.
    uint64_t cause;
    uint32_t sender;
    /// The size of the packet that it brings over a point-to-point link, or 0.
    uint32_t bytes;
    /// Whether every rank schedules it: `main` did, or a replicated event did.
    bool isEverywhere;
};

/// The event that is running.
struct Running
{
    /// A replicated event has no context and runs the model's own code, so it takes the same course on every rank.
    bool IsReplicated() const
    {
        return context == NO_CONTEXT && origin->isEverywhere && handler->isModels;
    }

    int64_t time = 0;
    uint32_t context = NO_CONTEXT;
    const Origin* origin = nullptr;
    /// Null outside Simulator::Run, and for a cancelled event.
    const Handler* handler = nullptr;
    /// Its number in the recording.
    uint64_t number = 0;
};

class Agenda : public Scheduler
{
  public:
    /// The scheduler that ns-3 uses unless the model calls Simulator::SetScheduler.
    static ObjectFactory UsualScheduler()
    {
        TypeIdValue type;
        GlobalValue::GetValueByName("SchedulerType", type);
        ObjectFactory factory;
        factory.SetTypeId(type.Get());
        return factory;
    }

    /// Moves the events of `simulator` into a new queue of the type `Queue`, which the simulator owns.
    template <typename Queue>
    static Queue* Install(SimulatorImpl& simulator, const ObjectFactory& scheduler)
    {
        // A simulator takes its scheduler only from a factory, and so by a registered type.
        static const TypeId type = TypeId(("ns3::SimValAgenda" + std::to_string(TypeId::GetRegisteredN())).c_str())
                                       .SetParent<Scheduler>()
                                       .AddConstructor<Queue>();
        ObjectFactory factory;
        factory.SetTypeId(type);
        s_scheduler = &scheduler;
        simulator.SetScheduler(factory);
        return static_cast<Queue*>(s_current);
    }

    /// The installed queue, until Simulator::Destroy.
    static Agenda* Current()
    {
        return s_current;
    }

    /// Takes the place of Simulator::SetScheduler.
    void Replace(const ObjectFactory& scheduler)
    {
        const Ptr<Scheduler> old = std::exchange(m_events, scheduler.Create<Scheduler>());
        while (!old->IsEmpty())
        {
            m_events->Insert(old->RemoveNext());
        }
    }

    void Insert(const Event& event) override
    {
        Entry& entry = NewEntry(event.key.m_uid);
        Describe(entry, event.key.m_ts);
        m_events->Insert(event);
    }

    bool IsEmpty() const override
    {
        return m_events->IsEmpty();
    }

    Event PeekNext() const override
    {
        return m_events->PeekNext();
    }

    Event RemoveNext() override
    {
        const Event event = m_events->RemoveNext();
        Free(Unlink(event.key.m_uid));
        return event;
    }

    void Remove(const Event& event) override
    {
        m_events->Remove(event);
        Free(Unlink(event.key.m_uid));
    }

    const Running& GetRunning() const
    {
        return m_running;
    }

    bool IsInRun() const
    {
        return m_isInRun;
    }

  protected:
    Agenda()
        : m_events(s_scheduler->Create<Scheduler>())
    {
        s_current = this;
        m_main.lineage = Lineage::OfMain(false);
        m_running.time = Simulator::Now().GetTimeStep();
        m_running.origin = &m_main;
    }

    ~Agenda() override
    {
        s_current = s_current == this ? nullptr : s_current;
    }

    /// Takes the next event from the queue, as the one that runs now.
    Event TakeNext()
    {
        const Event event = m_events->RemoveNext();
        Begin(event, Unlink(event.key.m_uid));
        return event;
    }

    /// The same for an event that was never in the queue.
    void Begin(const Event& event, const Origin& origin)
    {
        Entry& entry = Allocate();
        static_cast<Origin&>(entry) = origin;
        Begin(event, entry);
    }

    /// An event that ends the run at `time`, in the ordinary way.
    Event Stop(int64_t time)
    {
        void (*stop)() = &Simulator::Stop;
        m_running = {time, NO_CONTEXT, &m_main};
        return {MakeEvent(stop), {static_cast<uint64_t>(time), 0, NO_CONTEXT}};
    }

    /// Fills in the origin of an event that is being scheduled for `time`.
    void Describe(Origin& origin, int64_t time)
    {
        const int64_t delay = time - m_running.time;
        const bool isInMain = m_running.handler == nullptr;
        origin.lineage.Descend(m_running.origin->lineage, delay, isInMain ? m_fromMain++ : PlaceAmongSiblings(delay));
        origin.cause = m_running.number;
        origin.sender = m_running.context;
        origin.bytes = 0;
        origin.isEverywhere = isInMain || m_running.IsReplicated();
        m_newest = &origin;
    }

    /// The origin of the event that was scheduled last.
    Origin& Newest()
    {
        return *m_newest;
    }

    /// The origin of an event in the queue.
    const Origin& OriginOf(const Event& event)
    {
        return **LinkTo(event.key.m_uid);
    }

    const Handler& HandlerOf(const EventImpl& event)
    {
        return m_handlers.Of(event);
    }

    void SetNumber(uint64_t number)
    {
        m_running.number = number;
    }

    void EnterRun()
    {
        m_isInRun = true;
    }

    void LeaveRun()
    {
        m_isInRun = false;
        m_main.lineage = Lineage::OfMain(true);
        m_running = {m_running.time, NO_CONTEXT, &m_main};
    }

    /// Does for an event all that this class adds to a scheduler, so that the cost can be measured.
    void Rehearse(EventImpl* event)
    {
        const Running before = m_running;
        const uint32_t fromMain = m_fromMain;
        Entry& entry = NewEntry(0);
        Describe(entry, before.time);
        Begin({event, {static_cast<uint64_t>(before.time), 0, 0}}, Unlink(0));
        m_finished.pop_back();
        Free(entry);
        m_running = before;
        m_fromMain = fromMain;
    }

    std::size_t OwnBytes() const
    {
        return m_entries.size() * sizeof(Entry) + m_buckets.size() * sizeof(Entry*);
    }

  private:
    struct Entry : Origin
    {
        uint32_t uid;
        /// In its bucket, or among the free entries.
        Entry* next;
    };

    /// An event's origin stays valid for the rest of its instant.
    void Begin(const Event& event, Entry& entry)
    {
        const auto time = static_cast<int64_t>(event.key.m_ts);
        for (; time != m_running.time && !m_finished.empty(); m_finished.pop_back())
        {
            Free(*m_finished.back());
        }
        m_finished.push_back(&entry);
        m_running = {time, event.key.m_context, &entry, event.impl->IsCancelled() ? nullptr : &HandlerOf(*event.impl)};
        m_children = 0;
    }

    uint32_t PlaceAmongSiblings(int64_t delay)
    {
        const uint32_t place = m_children++;
        if (place >= m_siblings.size())
        {
            return place;
        }
        m_siblings[place] = delay;
        return std::count(m_siblings.begin(), m_siblings.begin() + place, delay) == 0 ? 0 : place;
    }

    Entry& Allocate()
    {
        return m_free == nullptr ? m_entries.emplace_back() : *std::exchange(m_free, m_free->next);
    }

    void Free(Entry& entry)
    {
        entry.next = std::exchange(m_free, &entry);
    }

    /// Events are numbered in turn, so the low bits of the number spread them well.
    Entry*& Bucket(uint32_t uid)
    {
        return m_buckets[uid & (m_buckets.size() - 1)];
    }

    Entry& NewEntry(uint32_t uid)
    {
        if (m_entries.size() > m_buckets.size())
        {
            for (Entry* entry : std::exchange(m_buckets, std::vector<Entry*>(4 * m_buckets.size())))
            {
                while (entry != nullptr)
                {
                    Entry* const moved = std::exchange(entry, entry->next);
                    moved->next = std::exchange(Bucket(moved->uid), moved);
                }
            }
        }
        Entry& entry = Allocate();
        entry.uid = uid;
        entry.next = std::exchange(Bucket(uid), &entry);
        return entry;
    }

    Entry** LinkTo(uint32_t uid)
    {
        Entry** link = &Bucket(uid);
        while ((*link)->uid != uid)
        {
            link = &(*link)->next;
        }
        return link;
    }

    Entry& Unlink(uint32_t uid)
    {
        Entry** link = LinkTo(uid);
        return *std::exchange(*link, (*link)->next);
    }

    static inline Agenda* s_current = nullptr;
    static inline const ObjectFactory* s_scheduler = nullptr;

    Ptr<Scheduler> m_events;
    Handlers m_handlers;
    Running m_running;
    bool m_isInRun = false;
    Origin m_main{};
    uint32_t m_fromMain = 0;
    Origin* m_newest = nullptr;
    /// How many events the running one has scheduled, and the delays of the first few.
    uint32_t m_children = 0;
    std::array<int64_t, 16> m_siblings{};

    std::deque<Entry> m_entries;
    std::vector<Entry*> m_buckets = std::vector<Entry*>(1024);
    std::vector<Entry*> m_finished;
    Entry* m_free = nullptr;
};

} // namespace ns3::simval

#endif
