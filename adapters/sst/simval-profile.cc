// Two profile tools that together record a run of SST 15 or 16 as SimVal's event table: the component, time, cause and
// cost of each event and each clock tick. `simval trace` and record.py build and use them.

#include "simval-recorder.h"

#include <sst/core/params.h>
#include <sst/core/profile/clockHandlerProfileTool.h>
#include <sst/core/profile/eventHandlerProfileTool.h>

// SST 16 gives a tool a record to fill where SST 15 gives it a file. Only one of the two overrides anything.
namespace SST::Util {
class DataRecord;
}

namespace SimVal {
namespace {

Recorder& recorder()
{
    static Recorder shared;
    return shared;
}

Recorder::Handler& handlerOf(uintptr_t key)
{
    return *reinterpret_cast<Recorder::Handler*>(key);
}

} // namespace

class Events : public SST::Profile::EventHandlerProfileTool
{
public:
    SST_ELI_REGISTER_PROFILETOOL(Events, SST::Profile::EventHandlerProfileTool, "simval", "events",
        SST_ELI_ELEMENT_VERSION(1, 0, 0), "Records events for SimVal, and writes its event table")

    Events(const std::string& toolName, SST::Params& params) :
        EventHandlerProfileTool(toolName, params)
    {
        profile_sends_ = true;
    }

    uintptr_t registerHandler(const SST::AttachPointMetaData& data) override
    {
        const auto& port = dynamic_cast<const SST::EventHandlerMetaData&>(data);
        return reinterpret_cast<uintptr_t>(shared.add(port.comp_name, port.port_name));
    }

    uintptr_t registerLinkAttachTool(const SST::AttachPointMetaData& data) override { return registerHandler(data); }

    void beforeHandler(uintptr_t key, const SST::Event* event) override { shared.receive(handlerOf(key), event); }

    void eventSent(uintptr_t key, SST::Event*& event) override { shared.send(handlerOf(key), event); }

    void outputData(FILE*) { shared.finish(); }

    void outputData(SST::Util::DataRecord*, SST::RankInfo) { shared.finish(); }

private:
    Recorder& shared = recorder();
};

class Clocks : public SST::Profile::ClockHandlerProfileTool
{
public:
    SST_ELI_REGISTER_PROFILETOOL(Clocks, SST::Profile::ClockHandlerProfileTool, "simval", "clocks",
        SST_ELI_ELEMENT_VERSION(1, 0, 0), "Records clock ticks for simval.events")

    Clocks(const std::string& toolName, SST::Params& params) :
        ClockHandlerProfileTool(toolName, params)
    {}

    uintptr_t registerHandler(const SST::AttachPointMetaData& data) override
    {
        return reinterpret_cast<uintptr_t>(shared.add(dynamic_cast<const SST::ClockHandlerMetaData&>(data).comp_name, ""));
    }

    void beforeHandler(uintptr_t key, const SST::Cycle_t&) override { shared.tick(handlerOf(key)); }

    void afterHandler(uintptr_t key, const bool& isRemoved) override
    {
        if ( isRemoved ) handlerOf(key).nextTick = 0;
    }

    void outputData(FILE*) {}

    void outputData(SST::Util::DataRecord*, SST::RankInfo) {}

private:
    Recorder& shared = recorder();
};

} // namespace SimVal
