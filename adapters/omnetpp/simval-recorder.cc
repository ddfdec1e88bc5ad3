// Records a sequential OMNeT++ 6 run as SimVal's event table. It is for models that `simval trace` cannot load its
// recorder into, such as those that link OMNeT++ statically, and it finds fewer hazards than that one.
//
// Build this file with an unchanged model, and add `include simval.ini` to its .ini file.

#include "../omnetpp/recorder/recording.h"

#include <memory>

namespace simval {

Register_PerRunConfigOption(CFGID_TRACE_FILE, "simval-trace-file", CFG_FILENAME, "events.csv",
                            "Where SimVal's recorder writes its event table.");

/// Takes the place of the event log's writer, which is the one plug-in that hears of direct calls.
class Recorder : public cIEventlogManager
{
  public:
    Recorder() : path(getEnvir()->getConfig()->getAsFilename(CFGID_TRACE_FILE)) {}

    void simulationEvent(cEvent *event) override
    {
        if (isOn() && isTimeLimit(event))
            run->stop();
        else if (isOn())
            run->begin(event, asMessage(event), run->nodeOf(event, asMessage(event)));
    }

    /// A run that ends in an error leaves its rows under the name with ".partial".
    void endRun(bool isError, int, const char *) override
    {
        const std::unique_ptr<Recording> ended = std::move(run);
        mayStart = false;
        if (ended && !isError)
            ended->close();
    }

    // clang-format off
    void messageSendDirect(cMessage *message, cGate *gate, const ChannelResult&) override { if (isOn()) run->sentDirect(message, gate); }
    void componentMethodBegin(cComponent *from, cComponent *to, const char *, va_list) override { if (isOn()) run->called(from, to); }
    void moduleCreated(cModule *module) override { if (isOn()) run->changed(module); }
    void moduleDeleted(cModule *module) override { if (isOn()) run->changed(module); }
    void connectionCreated(cGate *gate) override { if (isOn()) run->changed(gate); }
    void connectionDeleted(cGate *gate) override { if (isOn()) run->changed(gate); }
    // clang-format on

    const char *getFileName() const override { return path.c_str(); }

    void resume() override {}
    void suspend() override {}
    void flush() override {}
    void bubble(cComponent *, const char *) override {}
    void messageScheduled(cMessage *) override {}
    void messageCancelled(cMessage *) override {}
    void beginSend(cMessage *, const SendOptions&) override {}
    void messageSendHop(cMessage *, cGate *) override {}
    void messageSendHop(cMessage *, cGate *, const ChannelResult&) override {}
    void endSend(cMessage *) override {}
    void messageCreated(cMessage *) override {}
    void messageCloned(cMessage *, cMessage *) override {}
    void messageDeleted(cMessage *) override {}
    void moduleReparented(cModule *, cModule *, int) override {}
    void componentMethodEnd() override {}
    void gateCreated(cGate *) override {}
    void gateDeleted(cGate *) override {}
    void displayStringChanged(cComponent *) override {}
    void logLine(const char *, const char *, int) override {}
    void stoppedWithException(bool, int, const char *) override {}

  private:
    /// Recording starts with the first call, since OMNeT++ creates this object even if `record-eventlog` is off.
    bool isOn()
    {
        if (std::exchange(mayStart, false)) {
            if (getEnvir()->getParsimNumPartitions() > 1)
                throw cRuntimeError("SimVal records a sequential run. Turn parallel-simulation off, or drop simval.ini");
            run = std::make_unique<Recording>(path.c_str(), configuredNodeDepth());
        }
        return run != nullptr;
    }

    /// Under `simval trace`, the recorder that it loads does the work.
    bool mayStart = !getenv("SIMVAL_OMNETPP_LOADED");
    std::string path;
    std::unique_ptr<Recording> run;
};

Register_Class(Recorder);

}  // namespace simval
