// Gives every rank the counters of applications and queues on all nodes, so that the model computes its results right.
#ifndef SIMVAL_COUNTERS_H
#define SIMVAL_COUNTERS_H

#include "hooks.h"
#include "job.h"
#include "owners.h"

#include <memory>

#if __has_include("ns3/queue-disc.h")
#include "ns3/queue-disc.h"
#endif

namespace ns3::simval
{

#if __has_include("ns3/queue-disc.h")
using DiscStats = QueueDisc::Stats;

template <typename Stats, typename Visitor>
void
VisitStats(Stats& stats, Visitor visit)
{
    const auto each = [&](auto&... fields) { (visit(fields), ...); };
    each(stats.nTotalReceivedPackets, stats.nTotalReceivedBytes, stats.nTotalSentPackets, stats.nTotalSentBytes);
    each(stats.nTotalEnqueuedPackets,
         stats.nTotalEnqueuedBytes,
         stats.nTotalDequeuedPackets,
         stats.nTotalDequeuedBytes);
    each(stats.nTotalDroppedPackets, stats.nTotalDroppedBytes, stats.nTotalRequeuedPackets, stats.nTotalRequeuedBytes);
    each(stats.nTotalDroppedPacketsBeforeEnqueue, stats.nTotalDroppedBytesBeforeEnqueue);
    each(stats.nTotalDroppedPacketsAfterDequeue, stats.nTotalDroppedBytesAfterDequeue);
    each(stats.nDroppedPacketsBeforeEnqueue, stats.nDroppedBytesBeforeEnqueue);
    each(stats.nDroppedPacketsAfterDequeue, stats.nDroppedBytesAfterDequeue);
    each(stats.nTotalMarkedPackets, stats.nTotalMarkedBytes, stats.nMarkedPackets, stats.nMarkedBytes);
}
#else
using DiscStats = std::tuple<>;
inline constexpr auto VisitStats = [](const DiscStats&, auto) {};
#endif

extern "C" const DiscStats* _ZN3ns39QueueDisc8GetStatsEv(Object* disc);

class Counters
{
  public:
    /// Takes the final figures of all parts of all nodes. The model may then read them without the other ranks.
    void Gather(const Job& job, const Sharer& share)
    {
        Message own;
        for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
        {
            if (job.IsHere((*node)->GetId()))
            {
                const std::vector<Ptr<Object>> parts = PartsOf(**node);
                own.Put((*node)->GetId()).Put(parts.size());
                for (const Ptr<Object>& part : parts)
                {
                    PutPart(own, *part);
                }
            }
        }
        m_final.clear();
        for (Message& rank : share(own))
        {
            while (!rank.IsAtEnd())
            {
                const std::vector<Ptr<Object>> parts = PartsOf(*NodeList::GetNode(rank.Take<uint32_t>()));
                const auto count = rank.Take<std::size_t>();
                for (std::size_t i = 0; i < count; i++)
                {
                    TakePart(rank, i < parts.size() ? PeekPointer(parts[i]) : nullptr);
                }
            }
        }
    }

    std::optional<uint64_t> Final(const Object* part, const std::string& name) const
    {
        const auto figures = m_final.find(part);
        for (std::size_t i = 0; figures != m_final.end() && i < figures->second.counters.size(); i++)
        {
            if (Readers()[figures->second.counters[i].first].name == name)
            {
                return figures->second.counters[i].second;
            }
        }
        return std::nullopt;
    }

    const DiscStats* FinalStats(const Object* disc) const
    {
        const auto figures = m_final.find(disc);
        return figures != m_final.end() ? figures->second.stats.get() : nullptr;
    }

    /// During the run, all ranks ask at once, and get what the rank of the part's node has.
    uint64_t Current(const Job& job, const Sharer& share, const Object* part, uint64_t own)
    {
        const uint32_t node = m_owners.Of(part);
        return node == NO_CONTEXT ? own : share(Message().Put(own))[job.RankOf(node)].Take<uint64_t>();
    }

    const DiscStats* CurrentStats(const Job& job, const Sharer& share, const Object* disc, const DiscStats& own)
    {
        const uint32_t node = m_owners.Of(disc);
        if (node == NO_CONTEXT)
        {
            return &own;
        }
        Message message;
        VisitStats(own, [&](const auto& field) { message.PutPart(field); });
        std::unique_ptr<DiscStats> stats = TakeStats(share(std::move(message))[job.RankOf(node)]);
        // The model may still hold the last ones by reference.
        std::unique_ptr<DiscStats>& kept = m_current[disc];
        if (kept)
        {
            *kept = *stats;
        }
        else
        {
            kept = std::move(stats);
        }
        return kept.get();
    }

  private:
    struct Reader
    {
        std::string name;
        TypeId type;
        std::function<uint64_t(const Object*)> read;
    };

    struct Figures
    {
        /// By their places among the readers.
        std::vector<std::pair<uint32_t, uint64_t>> counters;
        std::unique_ptr<DiscStats> stats;
    };

    /// Those of the modules that the model uses.
    static const std::vector<Reader>& Readers()
    {
        static const std::vector<Reader> readers = [] {
            std::vector<Reader> found;
            TypeId type;
#define SIMVAL_READER(Result, Class, Function, symbol)                                                                 \
    if (Next<&symbol>(#symbol) != nullptr && TypeId::LookupByNameFailSafe("ns3::" #Class, &type))                      \
    {                                                                                                                  \
        found.push_back({#Class "::" #Function, type, Next<&symbol>(#symbol)});                                        \
    }
            SIMVAL_COUNTERS(SIMVAL_READER)
            return found;
        }();
        return readers;
    }

    static std::unique_ptr<DiscStats> TakeStats(Message& message)
    {
        auto stats = std::make_unique<DiscStats>();
        VisitStats(*stats, [&](auto& field) { message.AddPart(field); });
        return stats;
    }

    static void PutPart(Message& message, Object& part)
    {
        const TypeId type = part.GetInstanceTypeId();
        message.Put(type.GetHash());
        for (uint32_t i = 0; i < Readers().size(); i++)
        {
            // A queue disc with no limit aborts when it is asked for its size.
            const bool isSafe = Readers()[i].name != "QueueDisc::GetCurrentSize";
            if (isSafe && (type == Readers()[i].type || type.IsChildOf(Readers()[i].type)))
            {
                message.Put(true).Put(i).Put(Readers()[i].read(&part));
            }
        }
        const bool isDisc = IsA(part, "ns3::QueueDisc");
        message.Put(false).Put(isDisc);
        if (isDisc)
        {
            const DiscStats& stats = *SIMVAL_NEXT(_ZN3ns39QueueDisc8GetStatsEv)(&part);
            VisitStats(stats, [&](const auto& field) { message.PutPart(field); });
        }
    }

    /// `part` is this rank's copy. It has none of an application that a node has added to itself.
    void TakePart(Message& message, const Object* part)
    {
        const auto type = message.Take<TypeId::hash_t>();
        Figures figures;
        while (message.Take<bool>())
        {
            const auto reader = message.Take<uint32_t>();
            figures.counters.emplace_back(reader, message.Take<uint64_t>());
        }
        // cppcheck-suppress knownConditionTrueFalse
        figures.stats = message.Take<bool>() ? TakeStats(message) : nullptr;
        if (part != nullptr && part->GetInstanceTypeId().GetHash() == type)
        {
            m_final[part] = std::move(figures);
        }
    }

    Owners m_owners;
    std::unordered_map<const Object*, Figures> m_final;
    std::unordered_map<const Object*, std::unique_ptr<DiscStats>> m_current;
};

} // namespace ns3::simval

#endif
