// Records an ns-3 run as SimVal's event table: each executed event's node, time, cause, handler and wall-clock cost.
//
// `simval trace` needs none of this. For a program that it cannot record, such as a statically linked one, compile this
// file with the unchanged model, and run it with
//
//   NS_GLOBAL_VALUE=SimulatorImplementationType=ns3::SimValSimulatorImpl
//
// The model runs the same events in the same order as without it. docs/ns-3.md has the details.

#include "simval-recording.h"

#include "ns3/abort.h"
#include "ns3/boolean.h"
#include "ns3/default-simulator-impl.h"
#include "ns3/string.h"

#include <filesystem>

namespace ns3
{
namespace
{

/// A program that simulates several times, with Simulator::Destroy between, writes events.csv, events-2.csv and so on.
std::filesystem::path
NumberedPath(std::filesystem::path path)
{
    static int simulations = 0;
    if (++simulations > 1)
    {
        path.replace_filename(path.stem().string() + "-" + std::to_string(simulations) + path.extension().string());
    }
    return path;
}

} // namespace

/// The default simulator, with every event recorded.
class SimValSimulatorImpl : public DefaultSimulatorImpl
{
  public:
    static TypeId GetTypeId()
    {
        static TypeId tid = TypeId("ns3::SimValSimulatorImpl")
                                .SetParent<DefaultSimulatorImpl>()
                                .SetGroupName("Core")
                                .AddConstructor<SimValSimulatorImpl>()
                                .AddAttribute("OutputFile",
                                              "Where to write the event table.",
                                              StringValue("events.csv"),
                                              MakeStringAccessor(&SimValSimulatorImpl::m_outputFile),
                                              MakeStringChecker())
                                .AddAttribute("RecordFrom",
                                              "The simulated time at which recording starts.",
                                              TimeValue(Time(0)),
                                              MakeTimeAccessor(&SimValSimulatorImpl::m_from),
                                              MakeTimeChecker(Time(0)))
                                .AddAttribute("RecordUntil",
                                              "The simulated time at which recording ends, or 0 for the run's end.",
                                              TimeValue(Time(0)),
                                              MakeTimeAccessor(&SimValSimulatorImpl::m_until),
                                              MakeTimeChecker(Time(0)))
                                .AddAttribute("StopAfterRecording",
                                              "Whether to stop the run at RecordUntil.",
                                              BooleanValue(false),
                                              MakeBooleanAccessor(&SimValSimulatorImpl::m_stopsAfter),
                                              MakeBooleanChecker());
        return tid;
    }

    void SetScheduler(ObjectFactory scheduler) override
    {
        if (m_queue != nullptr)
        {
            m_queue->Replace(scheduler);
            return;
        }
        m_scheduler = scheduler;
        DefaultSimulatorImpl::SetScheduler(scheduler);
    }

    void Run() override
    {
        NS_ABORT_MSG_IF(!m_until.IsZero() && m_until <= m_from, "SimVal's RecordUntil must be later than RecordFrom");
        if (m_queue == nullptr)
        {
            m_outputFile = NumberedPath(m_outputFile);
            m_queue = simval::Agenda::Install<simval::RecordedQueue>(*this, ObjectFactory(m_scheduler));
        }
        simval_options options = simval::UsualOptions();
        options.path = m_outputFile.c_str();
        options.from = m_from.GetTimeStep();
        options.until = m_until.IsZero() ? SIMVAL_NEVER : m_until.GetTimeStep();
        m_queue->Start(options, m_stopsAfter || simval_is_recording());
        DefaultSimulatorImpl::Run();
        m_queue->Pause();
    }

  private:
    std::string m_outputFile;
    Time m_from;
    Time m_until;
    bool m_stopsAfter = false;
    ObjectFactory m_scheduler;
    simval::RecordedQueue* m_queue = nullptr;
};

NS_OBJECT_ENSURE_REGISTERED(SimValSimulatorImpl);

} // namespace ns3
