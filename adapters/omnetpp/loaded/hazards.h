// Watches a sequential run for what would go wrong on several ranks, and reports it as facts. The rules that judge
// them are in SimVal's engine file for OMNeT++.
//
// On another rank a node is only a placeholder, which has its name, parameters and gates, but neither its C++ class nor
// its submodules. A plain C++ call into a module cannot be seen, so what is seen is the way to it: a cast, a look-up by
// name, the end of a connection, or a parameter of a submodule.

#ifndef SIMVAL_OMNETPP_HAZARDS_H
#define SIMVAL_OMNETPP_HAZARDS_H

#include "../../common/simval-globals.h"
#include "../recorder/recording.h"

#include <list>
#include <unordered_set>

namespace simval {

/// Finds the global variables through which nodes may affect each other.
class GlobalVariables
{
  public:
    explicit GlobalVariables(Recording& recording) : run(recording)
    {
        const Untimed untimed(run.table);
        const simval_globals_filter filter = {
            [](const char *path) { return strstr(path, "/libopp") || strstr(path, "/opp_run"); },
            [](const char *name, const char *) { return strncmp(name, "omnetpp::", 9) == 0 || strstr(name, "__onstartup"); }};
        simval_globals_start(&watch, &filter);
        if (watch.is_complete)
            run.lookFor({"shared-variable", "global-variable"});
    }

    ~GlobalVariables() { simval_globals_free(&watch); }
    GlobalVariables(const GlobalVariables&) = delete;
    GlobalVariables& operator=(const GlobalVariables&) = delete;

    /// The node's code runs next.
    void enter(Node node)
    {
        if (simval_globals_is_due(&watch)) {
            const Untimed untimed(run.table);
            simval_globals_look(&watch, node);
        }
    }

    /// The constructor of one of the node's modules has just run.
    void constructed(Node node)
    {
        watch.node = node;
        enter(node);
    }

    /// The events begin or are over. Each phase of the run starts with every step compared.
    void beginPhase()
    {
        const Untimed untimed(run.table);
        watch.events++;
        watch.credit_ns = SIMVAL_GLOBALS_FIRST_NS;
        simval_globals_look(&watch, SIMVAL_NO_WRITER);
        for (size_t i = changesInSetUp.size(); i < watch.count; i++)
            changesInSetUp.push_back(changesOf(watch.variables[i]));
    }

    void report()
    {
        beginPhase();
        for (size_t i = 0; i < watch.count; i++) {
            const simval_variable& variable = watch.variables[i];
            const simval_node_set& nodes = variable.sharers.count > 0 ? variable.sharers : variable.writers;
            if (nodes.count > 1)
                simval_table_fact(run.table, "shared-variable", variable.name, nodes.nodes, nodes.count, nullptr);
            else if (mayBeReadByOthers(variable, changesInSetUp[i]))
                run.fact("global-variable", variable.name, nodes.count > 0 ? run.nodes.pathOf(nodes.nodes[0]) : "a node", GLOBAL, GLOBAL);
        }
    }

  private:
    static uint64_t changesOf(const simval_variable& variable) { return variable.seen_changes + variable.unseen_changes; }

    /// Reads cannot be seen, so a variable that one node writes is taken to be for the others, unless it looks like one
    /// that whoever comes first initialises: a local static, a signal's number, or what nodes of one type all set up.
    bool mayBeReadByOthers(const simval_variable& variable, uint64_t inSetUp) const
    {
        if (changesOf(variable) != 1 || pointsToModule(variable))
            return changesOf(variable) > 0;
        if (strstr(variable.name, ")::"))
            return false;
        return inSetUp == 0 || (variable.writers.count == 1 && !isSignal(variable) && isOnlyOneOfItsType(variable.writers.nodes[0]));
    }

    static bool isSignal(const simval_variable& variable)
    {
        const std::string name = opp_strlower(variable.name);
        return variable.size == sizeof(simsignal_t) && name.find("sig") != std::string::npos;
    }

    static bool pointsToModule(const simval_variable& variable)
    {
        const uintptr_t target = variable.size == sizeof target ? simval_word_at(variable.address, 0) : 0;
        for (int id = 0; target && id <= getSimulation()->getLastComponentId(); id++)
            if (reinterpret_cast<uintptr_t>(dynamic_cast<void *>(getSimulation()->getModule(id))) == target)
                return true;
        return false;
    }

    bool isOnlyOneOfItsType(Node node) const
    {
        const cModule *module = getSimulation()->findModuleByPath(run.nodes.pathOf(node).c_str());
        for (int id = 0; module && id <= getSimulation()->getLastComponentId(); id++) {
            const cModule *other = getSimulation()->getModule(id);
            if (other && other != module && other->getComponentType() == module->getComponentType())
                return false;
        }
        return true;
    }

    Recording& run;
    simval_globals watch;
    std::vector<uint64_t> changesInSetUp;
};

class Hazards : private cListener
{
  public:
    explicit Hazards(Recording& recording) : variables(recording), run(recording)
    {
        run.lookFor({"module-lookup", "shared-signal", "parameter-change", "shared-random", "library-random",
                     "unique-number", "simultaneous-arrivals", "own-scheduler", "event-without-module"});
#ifdef WITH_PARSIM
        run.lookFor({"unpackable-message", "partly-packed-message"});
#endif
    }

    GlobalVariables variables;

    void watchParameters() { getSimulation()->getSystemModule()->subscribe(POST_MODEL_CHANGE, this); }

    /// The node's code runs next.
    void enter(Node node)
    {
        settle();
        variables.enter(node);
    }

    void report()
    {
        settle();
        variables.report();
    }

    /// The running code has cast a module to a class of the model.
    void cast(const cComponent *target)
    {
        if (const cComponent *looker = outsiderTo(target))
            run.lookedInto(looker, target);
    }

    /// The running code has looked a module up by name. If all that it does next is to read a parameter, a placeholder
    /// would do. Otherwise it may well use the module's class, through a cast that cannot be seen.
    void found(const cModule *target)
    {
        const cComponent *looker = outsiderTo(target);
        if (!looker)
            return;
        settle();
        if (isInsideNode(target))
            run.lookedInto(looker, target);
        else if (typeid(*target) != typeid(cModule))
            unsettled = {looker->getId(), target->getId()};
    }

    /// The code at `caller` has followed a connection to its end, which on a rank would be the placeholder's gate.
    void followed(const cGate *end, uintptr_t caller)
    {
        const auto isCallerIn = [&](const simval_object *object) { return object && caller >= object->start && caller < object->end; };
        if (isCallerIn(kernel) || isCallerIn(library))
            return;
        const cComponent *looker = outsiderTo(end->getOwnerModule());
        if (looker && isInsideNode(end->getOwnerModule()))
            run.lookedInto(looker, end->getOwnerModule());
    }

    void read(const cComponent *owner, const cPar& parameter)
    {
        const cComponent *reader = outsiderTo(owner);
        if (!reader)
            return;
        if (unsettled.second == owner->getId())
            unsettled = {};
        if (isInsideNode(owner))
            run.lookedInto(reader, owner);
        else if (changedParameters.count(&parameter) && run.isNew(&parameter, run.nodes.of(reader), GLOBAL))
            parameterFact(parameter, run.nodes.of(reader), run.nodes.of(owner));
    }

    /// A signal reaches the listeners of the enclosing modules only on the rank that emits it.
    void subscribed(cComponent *source, simsignal_t signal, const cIListener *listener)
    {
        const cComponent *subscriber = getSimulation()->getContext();
        if (!subscriber || !source->isModule() || listener == this || dynamic_cast<const Emissions *>(listener))
            return;
        const Node node = run.nodes.of(subscriber), sourceNode = run.nodes.of(source);
        if (sourceNode == GLOBAL)
            source->subscribe(signal, &emissions.emplace_back(run, node, Recording::nameOf(subscriber)));
        else if (sourceNode != node)
            run.fact("shared-signal", cComponent::getSignalName(signal), Recording::nameOf(subscriber), node, sourceNode);
    }

    /// `node` has taken a configured generator. It is GLOBAL for code that every rank runs, which then gets other
    /// numbers on some ranks if a node has drawn before.
    void drew(Node node, int generator)
    {
        if (node >= lastGenerators.size() || lastGenerators[node] != generator)
            drewAnother(node, generator);
    }

    /// The running code has called a generator of the C library, of which each rank has its own.
    void drewFromLibrary(const char *function)
    {
        const Node node = run.nodes.of(getSimulation()->getContext());
        if (node == GLOBAL)
            return;
        if (firstLibraryDrawer == GLOBAL)
            firstLibraryDrawer = node;
        if (run.isNew(function, firstLibraryDrawer, node))
            run.fact("library-random", function, "", firstLibraryDrawer, node);
    }

    void tookUniqueNumber()
    {
        const cComponent *taker = getSimulation()->getContext();
        if (taker && run.isNew(&typeid(*taker), GLOBAL, GLOBAL))
            run.fact("unique-number", Recording::nameOf(taker), "", GLOBAL, GLOBAL);
    }

    void ranOutOfOrder(const cEvent *event)
    {
        const cModule *module = event->isMessage() ? static_cast<const cMessage *>(event)->getArrivalModule() : nullptr;
        if (module && unordered.insert(module->getComponentType()).second)
            run.fact("simultaneous-arrivals", Recording::nameOf(module),
                     module->getFullPath() + " at " + event->getArrivalTime().str() + " s", GLOBAL, GLOBAL);
    }

  private:
    /// Listens beside a listener of the network, to learn whose signals that gets.
    class Emissions : public cListener
    {
      public:
        Emissions(Recording& recording, Node node, std::string name) : run(recording), listener(node), listenerName(std::move(name)) {}

      private:
        void note(const cComponent *source, simsignal_t signal)
        {
            const Node emitter = run.nodes.of(source);
            if (emitter != GLOBAL && getSimulation()->getSimulationStage() != CTX_CLEANUP && run.isNew(this, listener, emitter))
                run.fact("shared-signal", cComponent::getSignalName(signal), listenerName, listener, emitter);
        }

        void receiveSignal(cComponent *source, simsignal_t signal, bool, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, intval_t, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, uintval_t, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, double, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, const SimTime&, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, const char *, cObject *) override { note(source, signal); }
        void receiveSignal(cComponent *source, simsignal_t signal, cObject *, cObject *) override { note(source, signal); }

        Recording& run;
        Node listener;
        std::string listenerName;
    };

    void drewAnother(Node node, int generator)
    {
        firstDrawers.resize(std::max<size_t>(firstDrawers.size(), generator + 1), GLOBAL);
        Node& first = firstDrawers[generator];
        if (node != GLOBAL) {
            lastGenerators.resize(std::max<size_t>(lastGenerators.size(), node + 1), -1);
            lastGenerators[node] = generator;
        }
        if (first == GLOBAL && node != GLOBAL) {
            first = node;
            run.fact("random-seeds", "the configured generators", "", GLOBAL, GLOBAL);
        }
        else if (first != node && run.isNew(&firstDrawers, generator, node)) {
            run.fact("shared-random", "rng-" + std::to_string(generator), "", first, node);
        }
    }

    /// The component whose code is running, if that is the model's code and `target` is in another node.
    const cComponent *outsiderTo(const cComponent *target)
    {
        const cSimulation *simulation = getSimulation();
        const cComponent *context = simulation->getContext();
        if (!context || context == target)
            return nullptr;
        const ContextType type = simulation->getContextType();
        const bool isModelCode = type == CTX_EVENT || type == CTX_INITIALIZE || type == CTX_FINISH;
        const Node node = isModelCode ? run.nodes.of(target) : GLOBAL;
        return node != GLOBAL && node != run.nodes.of(context) ? context : nullptr;
    }

    bool isInsideNode(const cComponent *component) { return run.nodes.of(component->getParentModule()) != GLOBAL; }

    void settle()
    {
        if (unsettled.first == 0)
            return;
        const auto [lookerId, targetId] = std::exchange(unsettled, {});
        const cComponent *looker = getSimulation()->getComponent(lookerId), *target = getSimulation()->getComponent(targetId);
        if (looker && target)
            run.lookedInto(looker, target);
    }

    /// A parameter changes only on the rank that sets it, and a link's lookahead is read once.
    void receiveSignal(cComponent *, simsignal_t, cObject *object, cObject *) override
    {
        const auto *change = dynamic_cast<cPostParameterChangeNotification *>(object);
        const Node setter = change ? run.nodes.of(getSimulation()->getContext()) : GLOBAL;
        const cComponent *owner = setter == GLOBAL ? nullptr : check_and_cast<cComponent *>(change->par->getOwner());
        if (!owner || !owner->parametersFinalized())
            return;
        const cGate *source = owner->isModule() ? nullptr : static_cast<const cChannel *>(owner)->getSourceGate();
        if (run.nodes.of(owner) != setter)
            parameterFact(*change->par, setter, run.nodes.of(owner));
        else if (source && change->par->isName("delay"))
            parameterFact(*change->par, setter, run.nodes.of(source->getPathEndGate()->getOwnerModule()));
        if (!isInsideNode(owner))
            changedParameters.insert(change->par);
    }

    void parameterFact(const cPar& parameter, Node one, Node other)
    {
        const std::string owner = check_and_cast<cComponent *>(parameter.getOwner())->getComponentType()->getName();
        run.fact("parameter-change", owner + "." + parameter.getName(), "", one, other);
    }

    static const simval_object *objectNamed(const char *name)
    {
        const simval_object *object = simval_objects();
        while (object && !strstr(object->path, name))
            object = object->next;
        return object;
    }

    Recording& run;
    const simval_object *kernel = objectNamed("liboppsim"), *library = objectNamed("libsimval-omnetpp.so");
    /// The ids of a module that has looked another up, and of that one.
    std::pair<int, int> unsettled;
    std::list<Emissions> emissions;
    std::unordered_set<const cPar *> changedParameters;
    std::unordered_set<const cComponentType *> unordered;
    /// By generator, the node that drew from it first; and by node, the generator that it drew from last.
    std::vector<Node> firstDrawers;
    std::vector<int> lastGenerators;
    Node firstLibraryDrawer = GLOBAL;
};

}  // namespace simval

#endif
