// Finds the model's variables in which nodes leave results. Each rank has its own copy, with only its nodes' part.
#ifndef SIMVAL_VARIABLES_H
#define SIMVAL_VARIABLES_H

#include "../../common/simval-globals.h"
#include "facts.h"

#include <fstream>
#include <regex.h>
#include <sstream>
#include <unwind.h>

namespace ns3::simval
{

class Variables
{
  public:
    Variables() = default;
    Variables(const Variables&) = delete;
    Variables& operator=(const Variables&) = delete;

    ~Variables()
    {
        simval_globals_free(&m_watch);
        simval_globals_free(&m_frames);
    }

    /// Returns whether all of the model's variables can be seen. Call it from within Simulator::Run.
    bool Start()
    {
        const simval_globals_filter filter{IsForeignObject, IsForeignVariable};
        simval_globals_free(&m_watch);
        simval_globals_free(&m_frames);
        if (dlsym(RTLD_DEFAULT, "Py_IsInitialized") != nullptr)
        {
            return false;
        }
        simval_globals_start(&m_watch, &filter);
        WatchCallers();
        return m_watch.is_complete;
    }

    /// Call this before each event, and `Look` if it says so.
    bool IsDue()
    {
        m_isDue = {simval_globals_is_due(&m_watch), simval_globals_is_due(&m_frames)};
        return m_isDue[0] || m_isDue[1];
    }

    void Look(uint32_t context)
    {
        for (const auto& [watch, isDue] : {std::pair{&m_watch, m_isDue[0]}, {&m_frames, m_isDue[1]}})
        {
            if (isDue)
            {
                simval_globals_look(watch, context == NO_CONTEXT ? SIMVAL_NO_WRITER : context);
            }
        }
    }

    /// Call this when Simulator::Run is about to return, since the callers' frames then change.
    void Stop()
    {
        for (simval_globals* watch : {&m_watch, &m_frames})
        {
            watch->events++;
            simval_globals_look(watch, SIMVAL_NO_WRITER);
            std::for_each_n(watch->variables, watch->count, [this](const simval_variable& variable) {
                Keep(variable);
            });
        }
    }

    /// Notes that the model combines the variable at `address` over the ranks itself.
    void Excuse(const void* address)
    {
        m_excused.insert(reinterpret_cast<uintptr_t>(address));
    }

    /// The name of a global variable that points to an object which holds the pointer `part`, or "".
    std::string HolderOf(const void* part) const
    {
        for (const simval_variable& variable : *this)
        {
            const uintptr_t object = variable.size == sizeof(void*) ? simval_word_at(variable.address, 0) : 0;
            for (std::size_t word = 0; word < simval_block_size(&m_watch, object) / sizeof(void*); word++)
            {
                if (simval_word_at(object, word) == reinterpret_cast<uintptr_t>(part))
                {
                    return NameOf(variable);
                }
            }
        }
        return "";
    }

    /// Call this as late as possible, since `main` may still combine a variable.
    void Report(Facts& facts) const
    {
        std::set<std::string> names;
        Nodes writers;
        for (const Written& variable : m_written)
        {
            if (IsExcused(variable))
            {
                continue;
            }
            if (!variable.sharers.empty() || variable.writers.empty())
            {
                facts.Add("shared-variable", variable.name, variable.writers);
                continue;
            }
            names.insert(variable.name);
            writers.insert(variable.writers.begin(), variable.writers.end());
        }
        std::string subject;
        for (const std::string& name : names)
        {
            subject += (subject.empty() ? "" : ", ") + name;
        }
        if (!names.empty())
        {
            facts.Add("split-variables", subject, writers);
        }
    }

  private:
    struct Written
    {
        std::string name;
        std::vector<simval_span> spans;
        Nodes writers;
        Nodes sharers;
    };

    const simval_variable* begin() const
    {
        return m_watch.variables;
    }

    const simval_variable* end() const
    {
        return m_watch.variables + m_watch.count;
    }

    void Keep(const simval_variable& variable)
    {
        const bool isUnseen = variable.seen_changes == 0 && variable.unseen_changes > 1;
        if (variable.writers.count > 0 || isUnseen)
        {
            m_written.push_back({NameOf(variable),
                                 {variable.spans, variable.spans + variable.span_count},
                                 {variable.writers.nodes, variable.writers.nodes + variable.writers.count},
                                 {variable.sharers.nodes, variable.sharers.nodes + variable.sharers.count}});
        }
    }

    /// As the model's source spells it.
    static std::string NameOf(const simval_variable& variable)
    {
        std::string name = variable.name;
        for (const std::string noise : {"(anonymous namespace)::", "[abi:cxx11]"})
        {
            if (const std::size_t at = name.find(noise); at != std::string::npos)
            {
                name.erase(at, noise.size());
            }
        }
        return name;
    }

    bool IsExcused(const Written& variable) const
    {
        return std::any_of(variable.spans.begin(), variable.spans.end(), [this](const simval_span& span) {
            const auto first = m_excused.lower_bound(span.start);
            return first != m_excused.end() && *first < span.start + span.size;
        });
    }

    static bool Matches(const char* text, const char* pattern)
    {
        regex_t compiled;
        regcomp(&compiled, pattern, REG_EXTENDED | REG_NOSUB);
        const bool matches = regexec(&compiled, text, 0, nullptr, 0) == 0;
        regfree(&compiled);
        return matches;
    }

    /// ns-3's own modules and what they need. A module of the user's, as in contrib/, is part of the model.
    static bool IsForeignObject(const char* path)
    {
        return Matches(
            path,
            "/libns3[.0-9]*(-dev)?-(antenna|aodv|applications|bridge|brite|buildings|click|config-store|core|"
            "csma|csma-layout|dsdv|dsr|energy|fd-net-device|flow-monitor|internet|internet-apps|lr-wpan|lte|"
            "mesh|mobility|mpi|netanim|network|nix-vector-routing|olsr|openflow|point-to-point|"
            "point-to-point-layout|propagation|sixlowpan|spectrum|stats|tap-bridge|topology-read|"
            "traffic-control|uan|virtual-net-device|visualizer|wave|wifi|wimax|zigbee)"
            "(-(default|debug|optimized|release|relwithdebinfo))?\\.so|/lib(gsl|brite|nsclick|lzma)[^/]*$");
    }

    /// What ns-3's macros and inline functions define in every file.
    static bool IsForeignVariable(const char* name, const char*)
    {
        const auto has = [name](const char* part) { return std::strstr(name, part) != nullptr; };
        return has("GetTypeId") || has("GetTypeid") || has("g_log") || has("ns3::Time::");
    }

    /// Watches the frames of the model's functions that called Simulator::Run, for counters that callbacks refer to.
    void WatchCallers()
    {
        struct Frame
        {
            uintptr_t code;
            uintptr_t bottom;
        };

        std::vector<Frame> frames;
        const auto add = [](_Unwind_Context* frame, void* list) {
            static_cast<std::vector<Frame>*>(list)->push_back({_Unwind_GetIP(frame) - 1, _Unwind_GetCFA(frame)});
            return _URC_NO_REASON;
        };
        _Unwind_Backtrace(add, &frames);
        m_frames.node = SIMVAL_NO_WRITER;
        m_frames.credit_ns = SIMVAL_GLOBALS_FIRST_NS;
        m_frames.last_writes =
            static_cast<simval_last_write*>(std::calloc(SIMVAL_GLOBALS_SLOTS, sizeof(simval_last_write)));
        for (std::size_t i = 0; i + 1 < frames.size(); i++)
        {
            const simval_object* object = simval_object_at(frames[i].code);
            if (object != nullptr && object->is_executable)
            {
                char* function = simval_name_at(frames[i].code);
                const std::string name = function != nullptr ? function : "main";
                std::free(function);
                WatchAroundStreams("a local variable of " + name.substr(0, name.find('(')),
                                   frames[i].bottom,
                                   frames[i + 1].bottom);
            }
        }
    }

    /// A stream's buffer changes whenever a node prints, and each rank has files of its own.
    void WatchAroundStreams(const std::string& name, uintptr_t start, uintptr_t end)
    {
        for (uintptr_t at = start; at < end; at += sizeof(at))
        {
            if (const std::size_t size = StreamPartAt(at))
            {
                Watch(name, start, at);
                start = std::max(start, at + size);
            }
            else if (at + 2 * sizeof(at) <= end)
            {
                WatchCounters(name, simval_word_at(at, 0), simval_word_at(at, 1));
            }
        }
        Watch(name, start, end);
    }

    /// A frame is full of dead containers, whose memory has other uses by now. So of all that it points to, this
    /// watches only what looks like a vector of counters: a block on the heap that holds nothing but zeros.
    void WatchCounters(const std::string& name, uintptr_t start, uintptr_t end)
    {
        const std::size_t size = simval_block_size(&m_watch, start);
        const auto* bytes = reinterpret_cast<const char*>(start);
        if (end > start && end - start <= size && size - (end - start) < 3 * sizeof(start) &&
            std::all_of(bytes, bytes + (end - start), [](char byte) { return byte == 0; }))
        {
            Watch(name, start, end);
        }
    }

    static std::size_t StreamPartAt(uintptr_t address)
    {
        const uintptr_t table = simval_word_at(address, 0);
        const simval_object* object = simval_object_at(table);
        simval_symbol symbol{};
        if (object == nullptr || table < object->relro_start || table >= object->relro_end ||
            !simval_symbol_at(table, &symbol))
        {
            return 0;
        }
        const auto has = [&symbol](const char* part) { return std::strstr(symbol.name, part) != nullptr; };
        // A stream has two virtual tables: one at its start, and one in its formatting state.
        const bool isFormat = has("stream") && table - symbol.address > 3 * sizeof(table);
        return has("filebuf")     ? sizeof(std::filebuf)
               : has("stringbuf") ? sizeof(std::stringbuf)
               : isFormat         ? sizeof(std::ios)
                                  : 0;
    }

    void Watch(const std::string& name, uintptr_t start, uintptr_t end)
    {
        if (start >= end || m_frames.last_writes == nullptr)
        {
            return;
        }
        const std::size_t bytes = (m_frames.count + 1) * sizeof(simval_variable);
        m_frames.variables = static_cast<simval_variable*>(simval_resize(m_frames.variables, bytes));
        simval_variable& variable = m_frames.variables[m_frames.count++] = {};
        variable.name = strdup(name.c_str());
        variable.address = start;
        variable.size = end - start;
        simval_take_snapshot(&m_frames, &variable);
        m_frames.gap = 1;
    }

    /// The global variables, and the callers' frames. The second watch knows no heap, so it follows no pointers.
    simval_globals m_watch{};
    simval_globals m_frames{};
    std::array<bool, 2> m_isDue{};
    std::vector<Written> m_written;
    std::set<uintptr_t> m_excused;
};

} // namespace ns3::simval

#endif
