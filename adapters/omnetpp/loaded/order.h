// An order for simultaneous events that does not depend on the placement.
//
// In sequence, OMNeT++ runs events of one time and priority in the order in which they were scheduled. In parallel, a
// message from another rank is scheduled when it happens to be received, so that order is lost. To recover it, each
// event gets a stamp from the event that scheduled it, and every rank sorts simultaneous events by their stamps.
//
// The sequential order of two events is that of the events that scheduled them, and so on back to initialisation. A
// stamp has room only for the start and the end of that history. So the sequential run checks that the stamps give its
// own order at each node, and the verdict names a hazard if they do not.

#ifndef SIMVAL_OMNETPP_ORDER_H
#define SIMVAL_OMNETPP_ORDER_H

#include "../recorder/nodes.h"

#include <tuple>

namespace simval {

/// When and by whom an event was scheduled. Its "parent" is the event that did so.
struct Stamp
{
    /// The parent's time. Initialisation has a negative time for each stage.
    int64_t scheduledAt = INT64_MAX;
    int32_t parentPriority = 0;
    /// How many events without delay led to the parent, and when the first of those was scheduled.
    uint32_t hops = 0;
    int64_t chainScheduledAt = 0;
    /// The way from initialisation to the event, from the highest bit down, as far as it fits: the place of the node
    /// that started it, and then which child each event was of its parent.
    uint64_t path = 0;
    uint32_t pathBits = 0;
    /// The place of the parent's node, and how many events that node had scheduled before.
    uint32_t place = 0;
    uint64_t serial = 0;

    bool operator<(const Stamp& other) const { return key() < other.key(); }

    /// Adds a number to the path, in a code that keeps the order and is short for small numbers (Elias gamma).
    void extendPath(uint32_t number)
    {
        const uint64_t value = uint64_t{number} + 1;
        const int digits = 63 - __builtin_clzll(value), length = 2 * digits + 1;
        const uint64_t top = uint64_t{1} << digits, code = (top - 1) << (digits + 1) | (value - top);
        if (pathBits < 64 && length < 64) {
            path |= code << (64 - length) >> pathBits;
            pathBits += length;
        }
    }

  private:
    std::tuple<const int64_t&, const int32_t&, const uint32_t&, const int64_t&, const uint64_t&, const uint32_t&, const uint64_t&>
    key() const { return std::tie(scheduledAt, parentPriority, hops, chainScheduledAt, path, place, serial); }
};

/// The stamps of pending events: a hash table with linear probing, since it is used twice for every event.
class Stamps
{
  public:
    size_t bytes() const { return slots.size() * sizeof(Slot); }

    /// An event that has no stamp sorts last.
    const Stamp& of(const cEvent *event) const { return slots[find(event)].stamp; }

    void set(const cEvent *event, const Stamp& stamp)
    {
        Slot& slot = slots[find(event)];
        count += !slot.event;
        slot = {event, stamp};
        if (3 * count > mask())
            grow();
    }

    Stamp take(const cEvent *event)
    {
        size_t hole = find(event);
        if (!slots[hole].event)
            return {};
        const Stamp stamp = slots[hole].stamp;
        count--;
        // Later entries of the run move up, unless that would put them before their home.
        for (size_t next = (hole + 1) & mask(); slots[next].event; next = (next + 1) & mask())
            if (((next - homeOf(slots[next].event)) & mask()) >= ((next - hole) & mask())) {
                slots[hole] = slots[next];
                hole = next;
            }
        slots[hole].event = nullptr;
        slots[hole].stamp.scheduledAt = INT64_MAX;
        return stamp;
    }

  private:
    struct Slot
    {
        const cEvent *event = nullptr;
        Stamp stamp;
    };

    size_t mask() const { return (size_t{1} << bits) - 1; }
    size_t homeOf(const cEvent *event) const { return reinterpret_cast<uintptr_t>(event) * 0x9E3779B97F4A7C15 >> (64 - bits); }

    size_t find(const cEvent *event) const
    {
        size_t index = homeOf(event);
        while (slots[index].event && slots[index].event != event)
            index = (index + 1) & mask();
        return index;
    }

    [[gnu::cold]] void grow()
    {
        const std::vector<Slot> old = std::exchange(slots, std::vector<Slot>(size_t{1} << ++bits));
        for (const Slot& slot : old)
            if (slot.event)
                slots[find(slot.event)] = slot;
    }

    int bits = 8;
    size_t count = 0;
    std::vector<Slot> slots = std::vector<Slot>(256);
};

class Order
{
  public:
    explicit Order(Nodes& network) : nodes(network) {}

    Stamps stamps;

    /// Gives each node a place, in the order of initialisation. That is the same on every rank.
    void numberNodes(const cModule *module, int level = 0)
    {
        for (cModule::SubmoduleIterator child(module); !child.end(); ++child) {
            setPlace(nodes.of(*child), static_cast<uint32_t>(places.size()));
            places.emplace_back();
            if (level + 1 < nodes.depth())
                numberNodes(*child, level + 1);
        }
    }

    /// A node that is created during the run shares the place of its creator, as it does the rank.
    void created(Node node)
    {
        if (node != GLOBAL && node >= placeOfNode.size())
            setPlace(node, current.place);
    }

    /// What is scheduled next comes from this stage of the node's initialisation. Stage -1 starts its activity().
    void beginInitialising(Node node, int stage)
    {
        constexpr int64_t FIRST_STAGE = INT32_MIN;
        if (current.scheduledAt == FIRST_STAGE + stage && current.place == placeOf(node))
            return;
        current = {};
        current.scheduledAt = FIRST_STAGE + stage;
        current.place = placeOf(node);
        current.extendPath(current.place);
        children = 0;
    }

    /// What is scheduled next comes from this event. Returns false if sorting would have put the event before the last
    /// one at its node. Nodes that affect each other without delay count as one here.
    bool beginEvent(const cEvent *event, Node node)
    {
        const Stamp stamp = stamps.take(event);
        const int64_t now = event->getArrivalTime().raw();
        const bool isDelayed = stamp.scheduledAt != now;
        current = {now, event->getSchedulingPriority(), isDelayed ? 0 : stamp.hops + 1,
                   isDelayed ? stamp.scheduledAt : stamp.chainScheduledAt, stamp.path, stamp.pathBits, placeOf(node), 0};
        children = 0;
        if (!isDelayed) {
            if (stamp.place != current.place)
                coupled.join(current.place, stamp.place);
            return true;
        }
        Place& place = places[coupled.leaderOf(current.place)];
        const bool isInOrder = place.ranAt != now || place.ranPriority != current.parentPriority || !(stamp < place.ran);
        place.ranAt = now;
        place.ranPriority = current.parentPriority;
        place.ran = stamp;
        return isInOrder;
    }

    void called(Node caller, Node callee)
    {
        if (caller != callee && caller != GLOBAL && callee != GLOBAL)
            coupled.join(placeOf(caller), placeOf(callee));
    }

    void scheduled(const cEvent *event)
    {
        Stamp stamp = current, &last = places[current.place].scheduled;
        stamp.extendPath(children++);
        stamp.serial = last.serial + 1;
        // What one node schedules keeps its order, whatever its stamps have no room for.
        if (stamp.scheduledAt == last.scheduledAt && stamp < last)
            last.serial++;
        else
            last = stamp;
        stamps.set(event, last);
    }

    /// Takes the event that a scheduler has just removed. If it is the first of several at its time, they are sorted.
    /// Returns the event to run.
    cEvent *firstOfItsTime(cEvent *event)
    {
        cFutureEventSet *pending = getSimulation()->getFES();
        const SimTime time = event->getArrivalTime();
        const auto hasMore = [&] { return pending->peekFirst() && pending->peekFirst()->getArrivalTime() == time; };
        if (std::exchange(sortedAt, time.raw()) == time.raw() || !hasMore())
            return event;
        simultaneous.assign({{&stamps.of(event), event}});
        while (hasMore()) {
            cEvent *next = pending->removeFirst();
            simultaneous.emplace_back(&stamps.of(next), next);
        }
        const auto precedes = [](const auto& one, const auto& other) {
            const int sooner = other.second->getSchedulingPriority() - one.second->getSchedulingPriority();
            return sooner != 0 ? sooner > 0 : *one.first < *other.first;
        };
        if (!std::is_sorted(simultaneous.begin(), simultaneous.end(), precedes))
            std::stable_sort(simultaneous.begin(), simultaneous.end(), precedes);
        // Events for the present go into a plain queue, and not into the heap.
        getSimulation()->setSimTime(time);
        for (size_t i = 1; i < simultaneous.size(); i++)
            pending->insert(simultaneous[i].second);
        return simultaneous[0].second;
    }

  private:
    struct Place
    {
        /// The last stamp that it gave, and the last event that ran here.
        Stamp scheduled, ran;
        int64_t ranAt = -1;
        int32_t ranPriority = 0;
    };

    uint32_t placeOf(Node node) const { return node < placeOfNode.size() ? placeOfNode[node] : 0; }

    void setPlace(Node node, uint32_t place)
    {
        if (node == GLOBAL)
            return;
        placeOfNode.resize(std::max<size_t>(placeOfNode.size(), node + 1));
        placeOfNode[node] = place;
    }

    Nodes& nodes;
    std::vector<uint32_t> placeOfNode;
    /// The first is the network's own.
    std::vector<Place> places = std::vector<Place>(1);
    Groups coupled;
    /// The stamp of what the running code schedules, before its own part is added.
    Stamp current;
    uint32_t children = 0;
    int64_t sortedAt = -1;
    std::vector<std::pair<const Stamp *, cEvent *>> simultaneous;
};

/// The sequential scheduler, with simultaneous events in the order that ranks use.
class SortingScheduler : public cSequentialScheduler
{
  public:
    explicit SortingScheduler(Order& used) : order(used) {}

    cEvent *takeNextEvent() override
    {
        for (;;) {
            cEvent *event = order.firstOfItsTime(cSequentialScheduler::takeNextEvent());
            if (!event->isStale())
                return event;
            delete event;
        }
    }

  private:
    Order& order;
};

}  // namespace simval

#endif
