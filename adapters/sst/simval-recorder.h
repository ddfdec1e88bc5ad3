// Records each event and clock tick of a run, and what would break a parallel one. A part of simval-profile.cc.

#ifndef SIMVAL_RECORDER_H
#define SIMVAL_RECORDER_H

#include "../common/simval-table.h"

#include "../common/simval-rand.h"
#include "simval-graph.h"

#include <sst/core/sst_config.h>

#include <sst/core/event.h>
#include <sst/core/exit.h>
#include <sst/core/output.h>
#include <sst/core/rankInfo.h>
#include <sst/core/realtimeAction.h>
#include <sst/core/unitAlgebra.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <map>
#include <memory>
#include <set>
#include <typeinfo>
#include <unordered_map>

namespace SimVal {

/// Of the classes that an element library may derive from, this is the one that tells the time and needs no component.
struct Simulation : SST::RealTimeAction
{
    using RealTimeAction::getCoreTimeBase;
    using RealTimeAction::getCurrentSimCycle;
    using RealTimeAction::getEndSimCycle;
    using RealTimeAction::getNumRanks;
    void execute() override {}

    /// How many primary components keep the run going, or -1 if that is not known. SST has no public call for it.
    static long primaries()
    {
        for ( const char* name : { "_ZN3SST10Simulation6m_exitE", "_ZN3SST15Simulation_impl6m_exitE" } )
            if ( const uintptr_t address = simval_address_of(name) )
                if ( SST::Exit* exit = *reinterpret_cast<SST::Exit**>(address) ) return exit->getRefCount();
        return -1;
    }
};

/// Asks SST's list of serialisable classes, since asking an event that is not one of them would abort the run.
struct Serialisable : SST::Core::Serialization::serializable_factory
{
    static bool has(const SST::Event* event)
    {
        const auto builds = [event](const auto& entry) { return entry.second->sanity(const_cast<SST::Event*>(event)); };
        return std::any_of(builders_->begin(), builders_->end(), builds);
    }
};

[[noreturn]] inline void
fail(const char* message)
{
    SST::Output::getDefaultObject().fatal(CALL_INFO, 1, "%s\n", message);
    abort();
}

/// The events on their way, by address. SST reuses those, so an entry is overwritten and never removed.
class InFlight
{
public:
    struct Sending
    {
        const SST::Event* event;
        uint64_t          cause;
        /// 0 once it has arrived.
        SST::SimTime_t    arrival;
    };

    Sending& operator[](const SST::Event* event)
    {
        if ( 2 * used >= slots.size() ) grow();
        size_t at = reinterpret_cast<uintptr_t>(event) * UINT64_C(0x9e3779b97f4a7c15) >> 32;
        while ( slots[at &= slots.size() - 1].event != event && slots[at].event )
            at++;
        used += !slots[at].event;
        slots[at].event = event;
        return slots[at];
    }

    const std::vector<Sending>& all() const { return slots; }

private:
    void grow()
    {
        std::vector<Sending> old(2 * slots.size());
        old.swap(slots);
        used = 0;
        for ( const Sending& sending : old )
            if ( sending.event ) (*this)[sending.event] = sending;
    }

    std::vector<Sending> slots = std::vector<Sending>(256);
    size_t               used  = 0;
};

class Recorder
{
public:
    struct Kind
    {
        uint32_t                                number;
        std::string                             name;
        bool                                    isNull, isSerialisable;
        /// If it is not: the nodes between which it travels.
        std::set<std::pair<uint32_t, uint32_t>> hops;
    };

    /// One end of a link, or one clock.
    struct Handler
    {
        uint32_t              node;
        std::string           component, port;
        const std::type_info* lastType = nullptr;
        Kind*                 lastKind = nullptr;
        /// A clock's last tick and the one that is expected next, which is 0 once it has stopped.
        SST::SimTime_t        lastTick = 0, nextTick = 0;
    };

    Recorder() :
        isParallel(simulation.getNumRanks().rank > 1)
    {
        if ( simulation.getNumRanks().thread > 1 || (isParallel && !simval_is_recording()) )
            fail("SimVal records a sequential run. Use one rank and one thread");
        if ( !simval_is_recording() && !getenv("SIMVAL_TRACE") )
            fail("SimVal's profile tools have nowhere to write. Use `simval trace`, or record.py");
        if ( !isParallel ) readGraph();
    }

    Handler* add(const std::string& component, const std::string& port)
    {
        handlers.push_back(Handler { nodeOf(component), component, port });
        return &handlers.back();
    }

    void tick(Handler& clock)
    {
        const SST::SimTime_t now = simulation.getCurrentSimCycle();
        begin(clock.node, now, 0, CLOCK);
        clock.nextTick = 2 * now - clock.lastTick;
        clock.lastTick = now;
    }

    void receive(Handler& port, const SST::Event* event)
    {
        const uint32_t kind  = event ? kindOf(port, event).number : NO_CONTENT;
        uint64_t       cause = 0;
        if ( !isParallel ) {
            InFlight::Sending* sending = event ? &inFlight[event] : nullptr;
            if ( sending && sending->arrival )
                cause = sending->cause;
            else
                unexplained++;
            if ( sending ) sending->arrival = 0;
        }
        // Asking SST for the time costs a search by the thread's id.
        begin(port.node, event ? event->getDeliveryTime() : simulation.getCurrentSimCycle(), cause, kind);
    }

    void send(Handler& port, const SST::Event* event)
    {
        if ( isParallel ) return;
        // The handler of SST's private NullEvent is given no event, so its sending could only be mistaken for that of
        // a later one at its address.
        if ( kindOf(port, event).isNull ) return;
        inFlight[event] = { event, running, std::max<SST::SimTime_t>(event->getDeliveryTime(), 1) };
    }

    /// SST calls this after the components have finished.
    void finish()
    {
        if ( !table ) start();
        // The time since the last event began is mostly that of the components' finish(), so it is not its work.
        simval_row* last = table->running;
        simval_table_end(table);
        if ( last ) last->work_ns = 0;
        if ( !isParallel ) reportFacts();
        simval_table_close(table);
        table = nullptr;
    }

private:
    enum : uint32_t { CLOCK, NO_CONTENT, FIRST_CLASS };

    /// A node is a component with its subcomponents.
    uint32_t nodeOf(const std::string& name)
    {
        const auto [entry, isNew] = nodes.emplace(name.substr(0, name.find(':')), static_cast<uint32_t>(nodes.size()));
        if ( isNew ) simval_table_name_node(table, entry->second, entry->first.c_str());
        return entry->second;
    }

    void begin(uint32_t node, SST::SimTime_t now, uint64_t cause, uint32_t kind)
    {
        if ( !table ) start();
        running = simval_table_begin(table, node, now, cause, kind);
        if ( isParallel ) return;
        simval_rand_look(&draws, node);
        if ( simval_globals_is_due(&globals) ) {
            simval_table_suspend(table);
            simval_globals_look(&globals, node);
            simval_table_resume(table);
        }
    }

    Kind& kindOf(Handler& port, const SST::Event* event)
    {
        return port.lastType == &typeid(*event) ? *port.lastKind : otherKindOf(port, event);
    }

    __attribute__((noinline)) Kind& otherKindOf(Handler& port, const SST::Event* event)
    {
        const std::type_info& type  = typeid(*event);
        Kind*&                known = kindByType[&type];
        if ( !known ) {
            const std::unique_ptr<char, void (*)(void*)> readable(
                abi::__cxa_demangle(type.name(), nullptr, nullptr, nullptr), free);
            const std::string name = readable ? readable.get() : type.name();
            const uint32_t number = FIRST_CLASS + static_cast<uint32_t>(kinds.size());
            known = &kinds.emplace_back(Kind { number, name, name == "SST::NullEvent", Serialisable::has(event), {} });
            simval_table_name_kind(table, number, name.c_str());
        }
        if ( !known->isSerialisable )
            for ( const uint32_t peer : peersOf(port) )
                known->hops.insert(std::minmax(port.node, peer));
        port.lastType = &type;
        return *(port.lastKind = known);
    }

    /// A subcomponent may use a port of its parent, and then the graph has it under the parent's name.
    std::vector<uint32_t> peersOf(const Handler& port) const
    {
        std::vector<uint32_t> exact, byPort;
        for ( auto [at, end] = peers.equal_range({ port.node, port.port }); at != end; ++at )
            if ( at->second.second != port.node )
                (at->second.first == port.component ? exact : byPort).push_back(at->second.second);
        return exact.empty() ? byPort : exact;
    }

    void readGraph()
    {
        const char* path = getenv("SIMVAL_GRAPH");
        try {
            graph = std::make_unique<Graph>(path ? path : "");
        }
        catch ( const std::runtime_error& error ) {
            fail((std::string("SimVal cannot read the model's graph in ") + (path ? path : "SIMVAL_GRAPH") + ": " + error.what()).c_str());
        }
        for ( const std::string& name : graph->components )
            nodeOf(name);
        for ( const Graph::Link& link : graph->links )
            for ( const int side : { 0, 1 } ) {
                const Graph::End& end = link.ends[side];
                peers.insert({ { nodeOf(end.component), end.port }, { end.component, nodeOf(link.ends[!side].component) } });
            }
    }

    /// SST takes the lesser latency of a link's two ends as its lookahead both ways.
    void writeLinks()
    {
        std::map<std::string, SST::SimTime_t> ticks;
        std::vector<bool>                     isLinked(nodes.size());
        for ( const Graph::Link& link : graph->links ) {
            const uint32_t ends[] = { nodeOf(link.ends[0].component), nodeOf(link.ends[1].component) };
            if ( ends[0] == ends[1] ) continue;
            isLinked[ends[0]] = isLinked[ends[1]] = true;
            for ( const Graph::End& end : link.ends )
                if ( !ticks.count(end.latency) )
                    ticks[end.latency] = (SST::UnitAlgebra(end.latency) / simulation.getCoreTimeBase()).getRoundedValue();
            const SST::SimTime_t latency = std::min(ticks[link.ends[0].latency], ticks[link.ends[1].latency]);
            simval_table_link(table, ends[0], ends[1], latency);
            simval_table_link(table, ends[1], ends[0], latency);
            if ( link.noCut )
                simval_table_together(table, ends, 2, ("setNoCut on the link " + link.name).c_str());
            else
                longestLatency = std::max(longestLatency, latency);
        }
        // A plan must place every component, and this makes one a node even if it has no event.
        for ( uint32_t node = 0; node < isLinked.size(); node++ )
            if ( !isLinked[node] ) simval_table_fact(table, "unlinked", "component", &node, 1, nullptr);
    }

    /// Called before the first event, when every element library is loaded.
    __attribute__((noinline)) void start()
    {
        simval_options options   = simval_options_for("SST");
        options.path             = getenv("SIMVAL_TRACE");
        options.ticks_per_second = std::llround(1 / simulation.getCoreTimeBase().getDoubleValue());
        options.fail             = fail;
        table                    = simval_table_open(&options);
        simval_table_suspend(table);
        for ( const auto& [name, node] : nodes )
            simval_table_name_node(table, node, name.c_str());
        simval_table_name_kind(table, CLOCK, "clock");
        simval_table_name_kind(table, NO_CONTENT, "SST::Event");
        for ( const Kind& kind : kinds )
            simval_table_name_kind(table, kind.number, kind.name.c_str());
        if ( !isParallel ) startSearch();
        simval_table_resume(table);
    }

    void startSearch()
    {
        writeLinks();
        graph.reset();
        primariesAtStart = Simulation::primaries();
        // So small a function has a symbol only where nothing is inlined.
        if ( simval_address_of("_ZNK3SST8Activity15getDeliveryTimeEv") )
            simval_table_warning(table, "debug_build", "SST or an element library was compiled without optimisation",
                "configure both with CXXFLAGS=-O2, and trace again: that is the cheapest speedup");
        const simval_globals_filter filter = { [](const char* path) { return strstr(path, "/sstsim.x") != nullptr; },
            [](const char* name, const char*) { return strncmp(name, "SST::Core::", 11) == 0 || strncmp(name, "SST::ELI::", 10) == 0; } };
        simval_globals_start(&globals, &filter);
        simval_rand_start(&draws);
    }

    void reportFacts()
    {
        const auto reportVariable = [](void* to, const char* name, const uint32_t* sharers, size_t count) {
            simval_table_fact(static_cast<simval_table*>(to), "shared-variable", name, sharers, count, nullptr);
        };
        simval_globals_report(&globals, reportVariable, table);
        if ( globals.is_complete ) simval_table_looked_for(table, "shared-variable");
        simval_rand_report(&draws, table);
        simval_table_looked_for(table, "unserialisable-event");
        for ( const Kind& kind : kinds )
            for ( const auto& [from, to] : kind.hops ) {
                const uint32_t hop[] = { from, to };
                simval_table_fact(table, "unserialisable-event", kind.name.c_str(), hop, 2, nullptr);
            }
        reportEnding();
        if ( unexplained > 0 ) {
            const std::string message = std::to_string(unexplained) +
                " events have no known cause, since they are null or were sent from a link's end that has no handler";
            simval_table_warning(table, "missing_causes", message.c_str(),
                "send an SST::EmptyEvent in place of null, and give each sender's end a handler, even an empty one");
        }
    }

    /// Ranks learn that the primary components are done only when they next synchronise, at most a latency later.
    void reportEnding()
    {
        if ( primariesAtStart < 0 ) return;
        simval_table_looked_for(table, "late-end");
        if ( primariesAtStart == 0 && longestLatency > 0 )
            simval_table_fact(table, "no-primary-component", "registerAsPrimaryComponent", nullptr, 0, nullptr);
        if ( primariesAtStart == 0 || Simulation::primaries() > 0 ) return;
        const SST::SimTime_t end    = simulation.getEndSimCycle();
        const auto           isSoon = [&](SST::SimTime_t time) { return time > end && time - end < longestLatency; };
        const auto           arrivesSoon = [&](const InFlight::Sending& it) { return isSoon(it.arrival); };
        const auto ticking = std::find_if(handlers.begin(), handlers.end(), [&](const Handler& it) { return isSoon(it.nextTick); });
        if ( ticking != handlers.end() )
            simval_table_fact(table, "late-end", ("the clock of " + ticking->component).c_str(), nullptr, 0, nullptr);
        else if ( std::any_of(inFlight.all().begin(), inFlight.all().end(), arrivesSoon) )
            simval_table_fact(table, "late-end", "the events still in flight", nullptr, 0, nullptr);
    }

    Simulation     simulation;
    const bool     isParallel;
    simval_table*  table   = nullptr;
    uint64_t       running = 0, unexplained = 0;
    InFlight       inFlight;
    simval_rand    draws {};
    simval_globals globals {};

    std::deque<Handler>                              handlers;
    std::deque<Kind>                                 kinds;
    std::unordered_map<const std::type_info*, Kind*> kindByType;
    std::map<std::string, uint32_t>                  nodes;
    std::unique_ptr<Graph>                           graph;
    /// From a node and a port's name to the (sub)component that has the port, and the node at the link's other end.
    std::multimap<std::pair<uint32_t, std::string>, std::pair<std::string, uint32_t>> peers;
    SST::SimTime_t                                   longestLatency   = 0;
    long                                             primariesAtStart = -1;
};

} // namespace SimVal

#endif
