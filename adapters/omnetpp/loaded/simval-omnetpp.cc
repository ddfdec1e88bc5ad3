// The library that `simval trace`, `simval rank` and `simval try` preload into an OMNeT++ 6 model.
//
// It stands in for a few functions of OMNeT++ and of the C and C++ libraries, and passes each call on. The first is the
// entry point, where it puts its own environment in the place of Cmdenv. The others tell the watch for hazards what
// the environment does not hear of.

#include "environment.h"

#include "envir/appreg.h"

#include <dlfcn.h>

namespace simval {
namespace {

std::optional<Plan> plan;

/// The function of this name that would have been called without this library.
template <typename Function> Function *original(const char *symbol)
{
    void *function = dlsym(RTLD_NEXT, symbol);
    if (!function) {
        fprintf(stderr, "error: this OMNeT++ has no %s\nhelp: build simval-recorder.cc into the model instead\n", symbol);
        _exit(1);
    }
    return reinterpret_cast<Function *>(function);
}

/// Keeps this library out of the programs that the model starts.
void stopPreloading()
{
    std::string others;
    for (const std::string& library : cStringTokenizer(opp_nulltoempty(getenv("LD_PRELOAD")), ":").asVector())
        if (library.find("libsimval-omnetpp.so") == std::string::npos)
            others += (others.empty() ? "" : ":") + library;
    setenv("LD_PRELOAD", others.c_str(), 1);
}

/// The last of a repeated option counts.
std::vector<std::string> addedArguments()
{
    std::vector<std::string> arguments = {"-u", "Cmdenv"};
    if (plan) {
        arguments.insert(arguments.end(), plan->options.begin(), plan->options.end());
        arguments.insert(arguments.end(), {"--parallel-simulation=true", "--parsim-communications-class=simval::Communications",
                                           "--parsim-synchronization-class=simval::Protocol"});
    }
    return arguments;
}

template <typename Number> Number drawFromLibrary(const char *name, Number (*function)())
{
    if (activeHazards)
        activeHazards->drewFromLibrary(name);
    return function();
}

}  // namespace
}  // namespace simval

using simval::activeHazards;
using simval::original;

extern "C" int evMain(int count, char *arguments[])
{
    using namespace omnetpp;
    simval::stopPreloading();
    setenv("SIMVAL_OMNETPP_LOADED", "1", 1);
    try {
        if (!opp_isempty(getenv("SIMVAL_PLAN")))
            simval::plan.emplace(getenv("SIMVAL_PLAN"));
    }
    catch (const std::runtime_error& error) {
        fprintf(stderr, "error: %s\nhelp: write the plan with `simval explain TRACE --write-placement FILE`\n", error.what());
        return 1;
    }

    // Of two environments with one name, OMNeT++ takes the one that was registered last.
    const cStaticFlag isInsideMain;
    CodeFragments::executeAll(CodeFragments::STARTUP);
    const auto create = []() -> cRunnableEnvir * { return new simval::Environment(simval::plan ? &*simval::plan : nullptr); };
    envir::omnetapps.getInstance()->add(new envir::cOmnetAppRegistration("Cmdenv", 0, "with SimVal", create));

    std::vector<std::string> added = simval::addedArguments();
    std::vector<char *> all(arguments, arguments + count);
    std::transform(added.begin(), added.end(), std::back_inserter(all), [](std::string& text) { return text.data(); });
    all.push_back(nullptr);
    return original<int(int, char **)>("evMain")(static_cast<int>(all.size() - 1), all.data());
}

namespace omnetpp {

cModule *cModule::getSubmodule(const char *name, int index) const
{
    static const auto find = original<cModule *(const cModule *, const char *, int)>("_ZNK7omnetpp7cModule12getSubmoduleEPKci");
    cModule *module = find(this, name, index);
    if (activeHazards && module)
        activeHazards->found(module);
    return module;
}

cPar& cComponent::par(const char *name)
{
    static const auto find = original<cPar&(cComponent *, const char *)>("_ZN7omnetpp10cComponent3parEPKc");
    cPar& parameter = find(this, name);
    if (activeHazards)
        activeHazards->read(this, parameter);
    return parameter;
}

#define SIMVAL_WATCH_PATH(name, symbol)                                                              \
    [[gnu::noinline]] cGate *cGate::name() const                                                     \
    {                                                                                                \
        static const auto follow = original<cGate *(const cGate *)>(symbol);                         \
        cGate *end = follow(this);                                                                   \
        if (activeHazards)                                                                           \
            activeHazards->followed(end, reinterpret_cast<uintptr_t>(__builtin_return_address(0)));  \
        return end;                                                                                  \
    }

SIMVAL_WATCH_PATH(getPathStartGate, "_ZNK7omnetpp5cGate16getPathStartGateEv")
SIMVAL_WATCH_PATH(getPathEndGate, "_ZNK7omnetpp5cGate14getPathEndGateEv")

void cComponent::subscribe(simsignal_t signal, cIListener *listener)
{
    static const auto add = original<void(cComponent *, simsignal_t, cIListener *)>("_ZN7omnetpp10cComponent9subscribeEiPNS_10cIListenerE");
    add(this, signal, listener);
    if (activeHazards)
        activeHazards->subscribed(this, signal, listener);
}

}  // namespace omnetpp

/// What a compiler calls for dynamic_cast, and so for check_and_cast.
extern "C" void *castDynamically(const void *, const std::type_info *, const std::type_info *, ptrdiff_t) __asm__("__dynamic_cast");

void *castDynamically(const void *object, const std::type_info *from, const std::type_info *to, ptrdiff_t hint)
{
    using namespace omnetpp;
    static const auto cast = original<decltype(castDynamically)>("__dynamic_cast");
    const auto isModuleBase = [](const std::type_info *type) {
        return type == &typeid(cModule) || type == &typeid(cComponent) || type == &typeid(cSimpleModule);
    };
    void *result = cast(object, from, to, hint);
    if (isModuleBase(from) && !isModuleBase(to) && result && activeHazards && static_cast<const cComponent *>(object)->isModule())
        activeHazards->cast(static_cast<const cComponent *>(object));
    return result;
}

#define SIMVAL_WATCH_GENERATOR(Number, name)                  \
    extern "C" Number name() noexcept                         \
    {                                                         \
        static const auto draw = original<Number()>(#name);   \
        return simval::drawFromLibrary(#name "()", draw);     \
    }

SIMVAL_WATCH_GENERATOR(int, rand)
SIMVAL_WATCH_GENERATOR(long, random)
SIMVAL_WATCH_GENERATOR(long, lrand48)
SIMVAL_WATCH_GENERATOR(double, drand48)
