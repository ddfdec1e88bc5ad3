// The recording of one run: each event's node, time, cause, work, message class and size; the delays between nodes;
// the nodes that cannot be separated; and the facts from which the verdict finds hazards.

#ifndef SIMVAL_OMNETPP_RECORDING_H
#define SIMVAL_OMNETPP_RECORDING_H

#include "../recorder/nodes.h"
#include "../recorder/ruler.h"

#include <array>
#include <climits>
#include <tuple>
#include <utility>

namespace simval {

inline cMessage *asMessage(cEvent *event) { return event->isMessage() ? static_cast<cMessage *>(event) : nullptr; }

inline bool isTimeLimit(const cEvent *event)
{
    return event->getSchedulingPriority() == SHRT_MAX && strcmp(event->getClassName(), "omnetpp::cEndSimulationEvent") == 0;
}

inline simval_options tableOptions()
{
    simval_options options = simval_options_for("OMNeT++");
    options.ticks_per_second = SimTime::getScale();
    options.fail = [](const char *message) { throw cRuntimeError("%s", message); };
    return options;
}

class Recording
{
  public:
    /// Writes where `simval trace` asks, or else to `path`. With neither there is no table, and only `nodes` is of use.
    Recording(const char *path, int nodeDepth) : table(open(path)), nodes(nodeDepth, table)
    {
#ifndef NDEBUG
        simval_table_warning(table, "debug_build", "the model runs on a debug build of OMNeT++, which is several times slower",
                             "build it with `make MODE=release`, and record that");
#endif
    }

    ~Recording() { simval_table_abandon(table); }
    Recording(const Recording&) = delete;
    Recording& operator=(const Recording&) = delete;

    simval_table *table;
    Nodes nodes;

    Node nodeOf(const cEvent *event, const cMessage *message)
    {
        return message ? nodes.ofId(message->getArrivalModuleId()) : nodes.of(dynamic_cast<cComponent *>(event->getTargetObject()));
    }

    /// Ends the running event and begins this one. `message` is the event, if that is a message.
    void begin(cEvent *event, cMessage *message, Node node)
    {
        if (!table)
            return;
        if (!hasBegun) {
            hasBegun = true;
            readConnections();
        }
        Kind& kind = kindOf(event);
        const auto cause = static_cast<uint64_t>(std::max<eventnumber_t>(event->getPreviousEventNumber(), 0));
        simval_table_begin(table, node, event->getArrivalTime().raw(), cause, kind.number);
        if (!message) {
            if (node == GLOBAL && isNew(&kind, node, node))
                fact("event-without-module", event->getClassName(), "", GLOBAL, GLOBAL);
            return;
        }
        const Node sender = message->isSelfMessage() ? node : nodes.ofId(message->getSenderModuleId());
        if (sender != node && sender != GLOBAL)
            measure(message, kind, sender, node);
    }

    /// The last event is over. Facts may still follow.
    void stop()
    {
        if (table && !std::exchange(hasStopped, true)) {
            simval_table_pause_at(table, simTime().raw());
            readConnections();
        }
    }

    /// Leaves the file whole. Without this it is kept as one that was cut short.
    void close()
    {
        stop();
        if (!firstCall.empty())
            simval_table_warning(table, "direct_calls", ("direct calls or sendDirect keep nodes on one CPU, such as " + firstCall).c_str(),
                                 "to separate them, send messages over a connection with a delay instead");
        simval_table_close(std::exchange(table, nullptr));
    }

    /// A call of a method that has Enter_Method. One at the start or the end of the run does not bind the nodes, so
    /// that the verdict can say what doing without it would gain.
    void called(const cComponent *caller, const cComponent *callee)
    {
        const Node from = nodes.of(caller), to = nodes.of(callee);
        if (from == to || from == GLOBAL || to == GLOBAL)
            return;
        if (getSimulation()->getSimulationStage() == CTX_EVENT)
            bindByCall(from, to, "a direct call");
        else if (getSimulation()->getSimulationStage() != CTX_CLEANUP)
            lookedInto(caller, callee);
    }

    void sentDirect(const cMessage *message, const cGate *gate)
    {
        const Node from = nodes.of(message->getSenderModule());
        bindByCall(from, nodes.of(gate->getOwnerModule()), "sendDirect");
        bindByCall(from, nodes.of(gate->getPathEndGate()->getOwnerModule()), "sendDirect");
    }

    /// A module was created or deleted. Ranks exchange their connections once, before the first module starts.
    void changed(const cModule *module)
    {
        if (isRunning())
            reach(module, "a module that is created or deleted during the run");
    }

    /// The connection from this gate was made or is about to be removed.
    void changed(const cGate *gate)
    {
        if (!isRunning() || !gate->getNextGate())
            return;
        for (const cGate *end : {gate->getPathStartGate(), gate->getPathEndGate()})
            reach(end->getOwnerModule(), "a connection that changes during the run");
    }

    void lookedInto(const cComponent *looker, const cComponent *target)
    {
        const Node from = nodes.of(looker), to = nodes.of(target);
        if (isNew(&typeid(*target), from, to))
            fact("module-lookup", nameOf(looker), nameOf(target), from, to);
    }

    void lookFor(std::initializer_list<const char *> kinds)
    {
        for (const char *kind : kinds)
            simval_table_looked_for(table, kind);
    }

    /// Adds a fact that a plan meets if it separates the two nodes. With GLOBAL for either, every plan meets it.
    [[gnu::cold]] void fact(const char *kind, const std::string& subject, const std::string& value, Node one, Node other)
    {
        const Untimed untimed(table);
        auto& [groups, isEverywhere] = facts[{kind, subject, value}];
        const Node pair[] = {one, other};
        const bool hasPair = one != GLOBAL && other != GLOBAL;
        if (hasPair ? groups.join(one, other) : !std::exchange(isEverywhere, true))
            simval_table_fact(table, kind, subject.c_str(), pair, hasPair ? 2 : 0, value.empty() ? nullptr : value.c_str());
    }

    /// False if this was asked lately. It spares a caller that runs in every event the cost of repeating a fact.
    bool isNew(const void *subject, Node one, Node other)
    {
        const auto key = std::make_tuple(subject, one, other);
        auto& slot = recent[(reinterpret_cast<uintptr_t>(subject) / 8 + one * 61 + other) % recent.size()];
        return std::exchange(slot, key) != key;
    }

    /// A component's C++ class, or its NED type if it has no class of its own.
    static std::string nameOf(const cComponent *component)
    {
        const bool hasClass = strncmp(component->getClassName(), "omnetpp::", strlen("omnetpp::")) != 0;
        return hasClass ? component->getClassName() : component->getComponentType()->getName();
    }

  private:
    /// A class of event.
    struct Kind
    {
        uint32_t number = 0;
        uint64_t crossings = 0;
        int64_t lastSize = NO_SIZE;
        Defect defect;
    };

    /// Packing costs more than the rest of recording, so after a class's first messages only a sample is packed. The
    /// interval is a prime, which a model's own period is unlikely to share.
    static constexpr uint64_t FIRST_PACKED = 256, PACKED_ONE_IN = 31;

    static simval_table *open(const char *path)
    {
        simval_options options = tableOptions();
        options.path = path;
        return simval_table_open(&options);
    }

    static bool isRunning()
    {
        const int stage = getSimulation()->getSimulationStage();
        return stage == CTX_INITIALIZE || stage == CTX_EVENT;
    }

    Kind& kindOf(const cEvent *event)
    {
        const std::type_info *type = &typeid(*event);
        auto& [cachedType, cachedKind] = recentKinds[reinterpret_cast<uintptr_t>(type) / 8 % recentKinds.size()];
        if (cachedType == type)
            return *cachedKind;
        const auto [entry, isFirst] = kinds.try_emplace(type);
        if (isFirst) {
            entry->second.number = static_cast<uint32_t>(kinds.size() - 1);
            simval_table_name_kind(table, entry->second.number, opp_typename(*type));
        }
        cachedType = type;
        return *(cachedKind = &entry->second);
    }

    void measure(cMessage *message, Kind& kind, Node from, Node to)
    {
        if (message->getControlInfo() || message->getContextPointer()) {
            if (isNew(&kind.lastSize, from, to))
                fact("unpackable-message", message->getClassName(), "it carries control info or a context pointer", from, to);
            setSize(Ruler::modelledSizeOf(message));
            return;
        }
        const bool isPackable = !kind.defect.kind || strcmp(kind.defect.kind, "unpackable-message") != 0;
        if (isPackable && (kind.crossings++ < FIRST_PACKED || kind.crossings % PACKED_ONE_IN == 0)) {
            const Untimed untimed(table);
            kind.lastSize = ruler.sizeOf(message, kind.defect);
        }
        setSize(isPackable || !message->isPacket() ? kind.lastSize : Ruler::modelledSizeOf(message));
        if (kind.defect.kind && isNew(&kind.defect, from, to))
            fact(kind.defect.kind, kind.defect.className, kind.defect.reason, from, to);
    }

    void setSize(int64_t bytes)
    {
        if (bytes != NO_SIZE)
            simval_table_set_bytes(table, bytes);
    }

    bool bind(Node one, Node other, const char *by)
    {
        const Node pair[] = {one, other};
        const bool isNewPair = one != GLOBAL && other != GLOBAL && bound.join(one, other);
        if (isNewPair)
            simval_table_together(table, pair, 2, by);
        return isNewPair;
    }

    void bindByCall(Node one, Node other, const char *by)
    {
        if (bind(one, other, by) && firstCall.empty())
            firstCall = nodes.pathOf(one) + " and " + nodes.pathOf(other);
    }

    /// The running code has changed `module`.
    void reach(const cModule *module, const char *by)
    {
        const cComponent *actor = getSimulation()->getContext();
        if (nodes.of(actor) != GLOBAL)
            bind(nodes.of(actor), nodes.of(module), by);
        else if (actor && getSimulation()->getSimulationStage() == CTX_INITIALIZE && nodes.of(module) != GLOBAL)
            lookedInto(actor, module);
    }

    /// Notes the connections as they are now. A link keeps the least delay that it was seen with.
    [[gnu::cold]] void readConnections()
    {
        const Untimed untimed(table);
        for (int id = 0; id <= getSimulation()->getLastComponentId(); id++)
            if (cModule *module = getSimulation()->getModule(id))
                for (cModule::GateIterator gate(module); !gate.end(); ++gate)
                    if (!(*gate)->getPreviousGate())
                        readPath(*gate);
    }

    /// As in OMNeT++'s cLinkDelayLookahead, a delay counts up to the gate by which a path enters the other node.
    void readPath(cGate *start)
    {
        const Node from = nodes.of(start->getOwnerModule());
        SimTime delay;
        for (cGate *gate = start; gate->getNextGate(); gate = gate->getNextGate()) {
            cChannel *channel = gate->getChannel();
            // Evaluating a volatile delay could draw a random number, and so change the run.
            if (channel && channel->hasPar("delay") && !channel->par("delay").isExpression())
                delay += channel->par("delay").doubleValue();
            const Node to = nodes.of(gate->getNextGate()->getOwnerModule());
            if (from == to || from == GLOBAL || to == GLOBAL)
                continue;
            SimTime& least = delays.try_emplace({from, to}, SimTime::getMaxTime()).first->second;
            if (delay < least)
                simval_table_link(table, from, to, (least = delay).raw());
        }
    }

    Ruler ruler;
    Groups bound;
    std::string firstCall;
    std::map<std::pair<Node, Node>, SimTime> delays;
    std::map<std::tuple<std::string, std::string, std::string>, std::pair<Groups, bool>> facts;
    std::array<std::tuple<const void *, Node, Node>, 4096> recent{};
    std::map<const std::type_info *, Kind> kinds;
    std::array<std::pair<const std::type_info *, Kind *>, 64> recentKinds{};
    bool hasBegun = false, hasStopped = false;
};

}  // namespace simval

#endif
