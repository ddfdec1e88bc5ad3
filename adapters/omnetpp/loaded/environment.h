// Cmdenv with SimVal inside. It records a run if it is asked to, and is one rank of a plan if it has one.
//
// The simulation kernel tells its environment of every event, send and call, and asks it for generators and for the
// placement of modules. So this class is where the other parts of the library meet OMNeT++.

#ifndef SIMVAL_OMNETPP_ENVIRONMENT_H
#define SIMVAL_OMNETPP_ENVIRONMENT_H

#include "../recorder/recording.h"
#include "generators.h"
#include "hazards.h"
#include "order.h"
#include "plan.h"

#include "cmdenv/cmdenv.h"

#ifdef WITH_PARSIM
#include "protocol.h"
#endif

#include <optional>

namespace simval {

Register_PerRunConfigOption(CFGID_RANK_INDEPENDENT, "simval-rank-independent", CFG_BOOL, "false",
                            "Gives each node random generators of its own, and sorts simultaneous events, so that a "
                            "sequential run has the same results as a parallel one under any plan of SimVal's.");

/// The watch on the sequential run that is being recorded, if there is one.
static Hazards *activeHazards;

class Environment : public cmdenv::Cmdenv
{
  public:
    explicit Environment(const Plan *followed) : plan(followed) {}
    ~Environment() override { activeHazards = nullptr; }

  private:
    /// What lasts for one run.
    struct Run
    {
        explicit Run(int nodeDepth) : recording(nullptr, nodeDepth) {}

        Recording recording;
        Nodes& nodes = recording.nodes;
        Order order{nodes};
        std::optional<Hazards> hazards;
        std::optional<NodeGenerators> generators;
        bool sortsEvents = false, hasOwnTimeLimit = false, hasFailed = false;
        int lastModuleId = -1;
    };

    /// A module with activity() runs on a small stack of its own, and the recorder's hooks run there too.
    unsigned getExtraStackForEnvir() const override { return Cmdenv::getExtraStackForEnvir() + 64 * 1024; }

    // The course of a run.

    void readOptions() override
    {
        Cmdenv::readOptions();
        if (opt->parsim && !plan)
            throw cRuntimeError("SimVal records a sequential run. Turn parallel-simulation off");
        // `simval rank` puts the rank in the name of each file.
        opt->fnameAppendHost &= !plan;
    }

    void readPerRunOptions() override
    {
        endRun();
        isSeeding = true;
        Cmdenv::readPerRunOptions();
        isSeeding = false;
        run = std::make_unique<Run>(std::max(configuredNodeDepth(), plan ? plan->depth : 1));
        run->hasOwnTimeLimit = opt->simtimeLimit >= SIMTIME_ZERO;
        const simval_options options = tableOptions();
        const uint64_t until = simval_window_time(&options, "SIMVAL_UNTIL", SIMVAL_NEVER);
        if (until != SIMVAL_NEVER && (!run->hasOwnTimeLimit || until < static_cast<uint64_t>(opt->simtimeLimit.raw())))
            opt->simtimeLimit.setRaw(static_cast<int64_t>(until));

        const bool isRankIndependent = getConfig()->getAsBool(CFGID_RANK_INDEPENDENT);
        if (isRankIndependent || (plan && !plan->keepsGenerators()))
            giveNodesGenerators();
        if (plan)
            return prepareRank();
        if (run->recording.table)
            activeHazards = &run->hazards.emplace(run->recording);
        const cScheduler *scheduler = getSimulation()->getScheduler();
        if (typeid(*scheduler) != typeid(cSequentialScheduler))
            run->recording.fact("own-scheduler", scheduler->getClassName(), "", GLOBAL, GLOBAL);
        else if ((run->sortsEvents = isRankIndependent))
            getSimulation()->setScheduler(new SortingScheduler(run->order));
    }

    void notifyLifecycleListeners(SimulationLifecycleEventType step, cObject *details) override
    {
        // At this step the ranks connect, and would log each gate.
        const bool wasLogging = loggingEnabled;
        loggingEnabled &= !plan || step != LF_PRE_NETWORK_INITIALIZE;
        Cmdenv::notifyLifecycleListeners(step, details);
        loggingEnabled = wasLogging;
        if (!run)
            return;
        if (step == LF_POST_NETWORK_SETUP)
            run->order.numberNodes(getSimulation()->getSystemModule());
        if (step == LF_POST_NETWORK_SETUP && run->hazards)
            run->hazards->watchParameters();
        if ((step == LF_POST_NETWORK_INITIALIZE || step == LF_PRE_NETWORK_FINISH) && run->hazards)
            run->hazards->variables.beginPhase();
        if (step == LF_ON_SIMULATION_ERROR) {
            run->hasFailed = true;
            simval_table_end(run->recording.table);
        }
        if (step == LF_ON_RUN_END)
            closeRecording();
    }

    /// OMNeT++ reports every end of the events here, the ordinary ones too.
    void displayException(std::exception& exception) override
    {
        const auto *end = dynamic_cast<cTerminationException *>(&exception);
        if (run && end) {
            run->recording.stop();
            if (run->hazards && !sigintReceived)
                noteEnd(*end);
        }
        Cmdenv::displayException(exception);
    }

    void noteEnd(const cTerminationException& end)
    {
        const int reason = end.getErrorCode();
        const cComponent *ender = getSimulation()->getComponent(run->lastModuleId);
        if (reason == E_REALTIME)
            run->recording.fact("wall-clock-limit", "cpu-time-limit or real-time-limit", "", GLOBAL, GLOBAL);
        else if (reason != E_SIMTIME && reason != E_ENDEDOK)
            run->recording.fact("end-simulation", ender ? Recording::nameOf(ender) : "The model", "", GLOBAL, GLOBAL);
        // A window that cuts a run short hides how it would have ended, unless it has a time limit of its own.
        if (reason != E_SIMTIME || run->hasOwnTimeLimit)
            run->recording.lookFor({"end-simulation"});
    }

    void closeRecording()
    {
        activeHazards = nullptr;
        if (run->hazards)
            run->hazards->report();
        run->hazards.reset();
        if (run->hasFailed)
            simval_table_abandon(std::exchange(run->recording.table, nullptr));
        else
            run->recording.close();
    }

    void endRun()
    {
        activeHazards = nullptr;
        run.reset();
    }

    // Events.

    void simulationEvent(cEvent *event) override
    {
        if (isTimeLimit(event)) {
            run->recording.stop();
            return Cmdenv::simulationEvent(event);
        }
        cMessage *message = asMessage(event);
        const Node node = run->recording.nodeOf(event, message);
        if (run->hazards) {
            run->hazards->enter(node);
            run->recording.table->own_bytes = run->order.stamps.bytes();
        }
        run->lastModuleId = message ? message->getArrivalModuleId() : -1;
        run->recording.begin(event, message, node);
        if (!run->order.beginEvent(event, node) && run->hazards && !run->sortsEvents)
            run->hazards->ranOutOfOrder(event);
        Cmdenv::simulationEvent(event);
    }

    void componentInitBegin(cComponent *component, int stage) override
    {
        if (getSimulation()->getSimulationStage() == CTX_INITIALIZE) {
            run->order.beginInitialising(run->nodes.of(component), stage);
            if (run->hazards)
                run->hazards->enter(run->nodes.of(component));
        }
        Cmdenv::componentInitBegin(component, stage);
    }

    void messageScheduled(cMessage *message) override
    {
        if (message->getKind() == MK_STARTER && !getSimulation()->getSystemModule()->initialized() &&
            getSimulation()->getContextType() != CTX_INITIALIZE)
            run->order.beginInitialising(run->nodes.of(message->getArrivalModule()), -1);
        run->order.scheduled(message);
        Cmdenv::messageScheduled(message);
    }

    void messageCancelled(cMessage *message) override
    {
        run->order.stamps.take(message);
        Cmdenv::messageCancelled(message);
    }

    void beginSend(cMessage *message, const SendOptions& options) override
    {
        if (!isDeliveringFromAnotherRank())
            run->order.scheduled(message);
        Cmdenv::beginSend(message, options);
    }

    // What binds nodes.

    void messageSendDirect(cMessage *message, cGate *gate, const ChannelResult& result) override
    {
        if (run->hazards)
            run->recording.sentDirect(message, gate);
        Cmdenv::messageSendDirect(message, gate, result);
    }

    void componentMethodBegin(cComponent *from, cComponent *to, const char *format, va_list values, bool isSilent) override
    {
        if (run && run->hazards) {
            run->recording.called(from, to);
            if (getSimulation()->getSimulationStage() == CTX_EVENT)
                run->order.called(run->nodes.of(from), run->nodes.of(to));
        }
        Cmdenv::componentMethodBegin(from, to, format, values, isSilent);
    }

    void moduleCreated(cModule *module) override
    {
        if (getSimulation()->getSimulationStage() != CTX_BUILD)
            run->order.created(run->nodes.of(module));
        else if (run->hazards)
            run->hazards->variables.constructed(run->nodes.of(module));
        noteChange(module);
        Cmdenv::moduleCreated(module);
    }

    // clang-format off
    void moduleDeleted(cModule *module) override { noteChange(module); Cmdenv::moduleDeleted(module); }
    void connectionCreated(cGate *gate) override { noteChange(gate); Cmdenv::connectionCreated(gate); }
    void connectionDeleted(cGate *gate) override { noteChange(gate); Cmdenv::connectionDeleted(gate); }
    // clang-format on

    template <typename Part> void noteChange(const Part *part)
    {
        if (run && run->hazards)
            run->recording.changed(part);
    }

    // Random numbers.

    /// OMNeT++ seeds its generators by these.
    int getParsimProcId() const override { return isSeeding ? 0 : Cmdenv::getParsimProcId(); }
    int getParsimNumPartitions() const override { return isSeeding ? 0 : Cmdenv::getParsimNumPartitions(); }

    void giveNodesGenerators()
    {
        run->generators.emplace();
        for (int number = 0; number < getNumRNGs(); number++) {
            const std::unique_ptr<cRNG> unused(check_and_cast<cRNG *>(createOne(Cmdenv::getRNG(number)->getClassName())));
            unused->initialize(opt->seedset, number, getNumRNGs(), 0, 0, getConfig());
            run->generators->addSeed(*unused);
        }
    }

    cRNG *getRNG(int number) override
    {
        cRNG *configured = Cmdenv::getRNG(number);
        if (!run)
            return configured;
        const Node node = drawingNode(run->nodes);
        if (run->generators)
            return node == GLOBAL ? configured : run->generators->of(run->nodes, node, number);
        if (run->hazards)
            run->hazards->drew(node, number);
        else if (node != GLOBAL)
            noteDrawOnRank(number);
        return configured;
    }

    decltype(std::declval<cEnvir>().getUniqueNumber()) getUniqueNumber() override
    {
        if (run && run->hazards)
            run->hazards->tookUniqueNumber();
        return Cmdenv::getUniqueNumber();
    }

    // A rank.

    bool isModuleLocal(cModule *parent, const char *name, int index) override
    {
        // What is created during the run stays with its creator.
        if (!plan || !parent || getSimulation()->getSimulationStage() != CTX_BUILD || run->nodes.of(parent) != GLOBAL)
            return true;
        const std::string path = parent->getFullPath() + "." + name + (index < 0 ? "" : "[" + std::to_string(index) + "]");
        if (levelOf(parent) + 1 < run->nodes.depth() && plan->rankNamed(path) < 0)
            return true;
        if (plan->rankOf(path) >= getParsimNumPartitions())
            throw cRuntimeError("The plan puts %s on rank %d, but there are %d ranks", path.c_str(), plan->rankOf(path), getParsimNumPartitions());
        return plan->rankOf(path) == getParsimProcId();
    }

    /// Placeholders, and the channels that leave them, would record their unused statistics on every rank.
    bool isAnotherRanks(const cComponent *component) const
    {
        const cModule *node = plan ? run->nodes.moduleOf(component) : nullptr;
        return node && node->isPlaceholder();
    }

    /// Every rank has the network's parameters, and the first records them.
    bool isDescribedElsewhere(const cComponent *component) const
    {
        return isAnotherRanks(component) || (getParsimProcId() > 0 && run->nodes.of(component) == GLOBAL);
    }

    void recordScalar(cComponent *component, const char *name, double value, opp_string_map *attributes) override
    {
        if (!isAnotherRanks(component))
            Cmdenv::recordScalar(component, name, value, attributes);
    }

    void recordStatistic(cComponent *component, const char *name, cStatistic *statistic, opp_string_map *attributes) override
    {
        if (!isAnotherRanks(component))
            Cmdenv::recordStatistic(component, name, statistic, attributes);
    }

    void recordParameter(cPar *parameter) override
    {
        if (!isDescribedElsewhere(check_and_cast<cComponent *>(parameter->getOwner())))
            Cmdenv::recordParameter(parameter);
    }

    /// This is the last that the environment hears before a component's finish().
    void recordComponentType(cComponent *component) override
    {
        if (run->hazards)
            run->hazards->enter(run->nodes.of(component));
        if (!isDescribedElsewhere(component))
            Cmdenv::recordComponentType(component);
    }

#ifdef WITH_PARSIM
    void prepareRank()
    {
        // A transmission update finds the packet that it replaces by a message's id, so no two ranks may give the same ids.
        if (auto *nextId = static_cast<msgid_t *>(dlsym(RTLD_DEFAULT, "_ZN7omnetpp8cMessage13nextMessageIdE")))
            *nextId |= static_cast<msgid_t>(getParsimProcId()) << 44;
        protocol = check_and_cast<Protocol *>(getSimulation()->getScheduler());
        protocol->run = {&run->order, run->recording.table, opt->simtimeLimit >= SIMTIME_ZERO, std::vector<char>(getNumRNGs())};
    }

    void noteDrawOnRank(int generator)
    {
        if (protocol)
            protocol->run.drawn[generator] = true;
    }

    bool isDeliveringFromAnotherRank() const { return protocol && protocol->isDelivering(); }

    Protocol *protocol = nullptr;
#else
    void prepareRank() {}
    void noteDrawOnRank(int) {}
    bool isDeliveringFromAnotherRank() const { return false; }
#endif

    const Plan *plan;
    std::unique_ptr<Run> run;
    bool isSeeding = false;
};

}  // namespace simval

#endif
