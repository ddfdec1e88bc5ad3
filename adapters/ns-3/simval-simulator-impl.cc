// Records an ns-3 run as SimVal's event table: each executed event's node, time, cause and wall-clock cost.
//
// Compile this file with an unchanged model, and run it with
//
//   NS_GLOBAL_VALUE=SimulatorImplementationType=ns3::SimValSimulatorImpl
//
// The model runs the same events in the same order as without it. docs/ns-3.md has the details.

#include "ns3/abort.h"
#include "ns3/default-simulator-impl.h"
#include "ns3/event-impl.h"
#include "ns3/make-event.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace ns3
{
namespace
{

using Clock = std::chrono::steady_clock;
using Nanoseconds = std::chrono::duration<double, std::nano>;

/// Events are numbered from 1 as they run.
constexpr uint64_t NO_CAUSE = 0;

/// The event that this thread is running. Other threads may schedule events, which then have no cause.
thread_local uint64_t g_running = NO_CAUSE;

/// Times events and writes their rows.
///
/// An event lasts until the next one begins, so its work includes the scheduler's.
class EventTable
{
  public:
    /// Rows go to `path` with ".partial" added until the first Pause, and a crash leaves them there.
    void Open(const std::filesystem::path& path, Nanoseconds ownCost)
    {
        m_path = path;
        m_ownCost = ownCost;
        const bool isReplaceable = !std::filesystem::exists(path) || std::filesystem::is_regular_file(path);
        m_writingTo = isReplaceable ? path.string() + ".partial" : path.string();
        m_file.open(m_writingTo);
        m_file << R"(# origin: {"simulator": "ns-3"})" << '\n';
        m_file << "# tick_rate: " << Seconds(1).GetTimeStep() << '\n';
        m_file << "id,node,sim_time,work_ns,cause\n";
        WriteRows();
    }

    bool IsOpen() const
    {
        return m_file.is_open();
    }

    /// Ends the running event and begins another, whose id it returns.
    uint64_t Begin(uint32_t context, int64_t time, uint64_t cause)
    {
        Clock::time_point now = End();
        if (m_rows.size() == ROWS_HELD)
        {
            WriteRows();
            now = Clock::now();
        }
        m_rows.push_back({context, time, cause, {}});
        m_runningSince = now;
        return m_written + m_rows.size();
    }

    /// Ends the running event, and leaves the file whole under its own name.
    void Pause()
    {
        End();
        WriteRows();
        std::error_code error;
        std::filesystem::rename(m_writingTo, m_path, error);
        NS_ABORT_MSG_IF(error, "SimVal cannot write " << m_path << ": " << error.message());
        m_writingTo = m_path;
    }

    /// Few enough to stay in the cache beside the model's own data.
    static constexpr std::size_t ROWS_HELD = 2048;

  private:
    struct Row
    {
        uint32_t context;
        int64_t time;
        uint64_t cause;
        Clock::duration work;
    };

    Clock::time_point End()
    {
        const Clock::time_point now = Clock::now();
        if (!m_rows.empty())
        {
            m_rows.back().work = now - m_runningSince;
        }
        return now;
    }

    void WriteRows()
    {
        std::string text;
        for (const Row& row : m_rows)
        {
            const auto workNs = static_cast<int64_t>(std::max(0.0, (row.work - m_ownCost).count()));
            text.append(std::to_string(++m_written)).append(",");
            text.append(row.context == Simulator::NO_CONTEXT ? "global" : std::to_string(row.context)).append(",");
            text.append(std::to_string(row.time)).append(",").append(std::to_string(workNs)).append(",");
            text.append(row.cause == NO_CAUSE ? "" : std::to_string(row.cause)).append("\n");
        }
        m_rows.clear();
        m_file << text << std::flush;
        NS_ABORT_MSG_IF(!m_file, "SimVal cannot write " << m_path << "; check that its folder exists and has room");
    }

    std::filesystem::path m_path;
    std::filesystem::path m_writingTo;
    std::ofstream m_file;
    Nanoseconds m_ownCost{0};
    std::vector<Row> m_rows;
    uint64_t m_written = 0;
    Clock::time_point m_runningSince;
};

/// One of the model's events, with its cause. If it is cancelled it never runs, and so leaves no row.
class RecordedEvent : public EventImpl
{
  public:
    /// Takes over the caller's reference to `event`.
    RecordedEvent(EventImpl* event, const SimulatorImpl& simulator, EventTable& table)
        : m_event(event, false),
          m_simulator(simulator),
          m_table(table),
          m_cause(g_running)
    {
    }

  private:
    void Notify() override
    {
        if (!m_event->IsCancelled())
        {
            g_running = m_table.Begin(m_simulator.GetContext(), m_simulator.Now().GetTimeStep(), m_cause);
            m_event->Invoke();
            g_running = NO_CAUSE;
        }
    }

    Ptr<EventImpl> m_event;
    const SimulatorImpl& m_simulator;
    EventTable& m_table;
    uint64_t m_cause;
};

void
DoNothing()
{
}

/// What recording adds to an event: the median over batches of empty ones, each too short to fill the table.
Nanoseconds
MeasureOwnCost(const SimulatorImpl& simulator)
{
    const Ptr<EventImpl> empty(MakeEvent(&DoNothing), false);
    std::array<Nanoseconds, 15> means{};
    for (Nanoseconds& mean : means)
    {
        EventTable table;
        const Clock::time_point start = Clock::now();
        for (std::size_t i = 0; i < EventTable::ROWS_HELD; i++)
        {
            Create<RecordedEvent>(GetPointer(empty), simulator, table)->Invoke();
        }
        mean = Nanoseconds(Clock::now() - start) / EventTable::ROWS_HELD;
    }
    std::sort(means.begin(), means.end());
    return means[means.size() / 2];
}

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
                                              MakeStringChecker());
        return tid;
    }

    EventId Schedule(const Time& delay, EventImpl* event) override
    {
        return DefaultSimulatorImpl::Schedule(delay, new RecordedEvent(event, *this, m_table));
    }

    EventId ScheduleNow(EventImpl* event) override
    {
        return Schedule(Time(0), event);
    }

    void ScheduleWithContext(uint32_t context, const Time& delay, EventImpl* event) override
    {
        DefaultSimulatorImpl::ScheduleWithContext(context, delay, new RecordedEvent(event, *this, m_table));
    }

    void Run() override
    {
        if (!m_table.IsOpen())
        {
            m_table.Open(NumberedPath(m_outputFile), MeasureOwnCost(*this));
        }
        DefaultSimulatorImpl::Run();
        m_table.Pause();
    }

  private:
    std::string m_outputFile;
    EventTable m_table;
};

NS_OBJECT_ENSURE_REGISTERED(SimValSimulatorImpl);

} // namespace ns3
