// Makes FlowMonitor's figures those of the whole model.
//
// A monitor counts a packet only if it has the packet's record from when that was sent. So the record crosses to the
// next rank with the packet. Each rank then has a part of each flow's figures, and the parts add up. Flows have
// numbers that are unique among the ranks, and get the numbers of a sequential run when the model looks at them.
//
// This uses FlowMonitor's private members, and is compiled with -fno-access-control.
#ifndef SIMVAL_FLOWS_H
#define SIMVAL_FLOWS_H

#include "flow-list.h"

#include "ns3/flow-monitor.h"
#include "ns3/ipv4-flow-classifier.h"
#include "ns3/ipv4-flow-probe.h"
#include "ns3/ipv6-flow-classifier.h"

#include <list>
#include <optional>
#include <unordered_set>

namespace ns3::simval
{

/// One monitor, as this rank has it.
class Flows
{
  public:
    /// Notes a monitor that the model has made.
    static void Add(FlowMonitor* monitor)
    {
        if (std::none_of(All().begin(), All().end(), [monitor](const Flows& it) { return it.m_monitor == monitor; }))
        {
            All().emplace_back(monitor);
        }
    }

    static void Forget()
    {
        All().clear();
    }

    static void Start(Job& job)
    {
        Hide();
        for (Flows& flows : All())
        {
            flows.Prepare(job);
        }
    }

    static void EndEvent(const Running& running)
    {
        for (Flows& flows : All())
        {
            flows.HideOwn();
            flows.ForEachList([&](auto& list) { list.EndEvent(running); });
        }
    }

    /// Whether `probe` is on the idle copy of another rank's node.
    static bool IsIdle(const FlowProbe* probe)
    {
        return std::any_of(All().begin(), All().end(), [probe](const Flows& it) {
            return it.m_idle.count(probe) != 0;
        });
    }

    /// Moves the records of `packet` from this rank's monitors to the end of `message`.
    static void HandOver(const Packet& packet, Message& message)
    {
        for (ByteTagIterator tags = packet.GetByteTagIterator(); !All().empty() && tags.HasNext();)
        {
            const ByteTagIterator::Item tag = tags.Next();
            if (!IsProbesTag(tag.GetTypeId()))
            {
                continue;
            }
            TagBuffer fields = tag.m_buffer;
            const Key key{fields.ReadU32(), fields.ReadU32()};
            uint32_t index = 0;
            for (Flows& flows : All())
            {
                if (const auto record = flows.m_monitor->m_trackedPackets.extract(key))
                {
                    PutRecord(message.Put(index), key, record.mapped());
                }
                index++;
            }
        }
    }

    static void TakeOver(Message& message)
    {
        while (!message.IsAtEnd())
        {
            Flows& flows = *std::next(All().begin(), message.Take<uint32_t>());
            const auto [key, record] = TakeRecord(message);
            // A packet may arrive while the model is looking at the figures of all ranks.
            (flows.m_isShown ? flows.m_records : flows.m_monitor->m_trackedPackets)[key] = record;
            flows.StatsIn(flows.m_isShown ? flows.m_stats : flows.m_monitor->m_flowStats, key.first);
        }
    }

    /// Puts the figures of all ranks in the monitors, until the next event or the next packet.
    static void Show(const Running& running, const Sharer& share)
    {
        for (Flows& flows : All())
        {
            if (flows.m_isPrepared && !flows.m_isShown)
            {
                flows.ForEachList([&](auto& list) { list.EndEvent(running); });
                flows.ShowAll(share);
            }
        }
    }

    static void Hide()
    {
        for (Flows& flows : All())
        {
            flows.HideOwn();
        }
    }

    explicit Flows(FlowMonitor* monitor)
        : m_monitor(monitor)
    {
    }

  private:
    using Key = std::pair<FlowId, FlowPacketId>;
    using Record = FlowMonitor::TrackedPacket;
    using Stats = FlowMonitor::FlowStats;

    template <typename T, typename = void>
    struct HasDelayRange : std::false_type
    {
    };

    template <typename T>
    struct HasDelayRange<T, std::void_t<decltype(T::minDelay)>> : std::true_type
    {
    };

    static std::list<Flows>& All()
    {
        static auto* const all = new std::list<Flows>;
        return *all;
    }

    static bool IsProbesTag(TypeId type)
    {
        static std::map<uint16_t, bool> known;
        const auto [entry, isNew] = known.emplace(type.GetUid(), false);
        if (isNew)
        {
            entry->second = type.GetName() == "ns3::Ipv4FlowProbeTag" || type.GetName() == "ns3::Ipv6FlowProbeTag";
        }
        return entry->second;
    }

    static void PutRecord(Message& message, const Key& key, const Record& record)
    {
        message.Put(key.first).Put(key.second).Put(record.firstSeenTime).Put(record.lastSeenTime);
        message.Put(record.timesForwarded);
    }

    static std::pair<Key, Record> TakeRecord(Message& message)
    {
        const Key key{message.Take<FlowId>(), message.Take<FlowPacketId>()};
        return {key, Record{message.Take<Time>(), message.Take<Time>(), message.Take<uint32_t>()}};
    }

    /// A figure that only the sender's or the receiver's rank has is 0 on the others, so it too can be summed.
    template <typename AnyStats, typename Visitor>
    static void VisitSums(AnyStats& stats, Visitor visit)
    {
        const auto each = [&](auto&... fields) { (visit(fields), ...); };
        each(stats.packetsDropped, stats.bytesDropped);
        if constexpr (std::is_same_v<AnyStats, Stats>)
        {
            each(stats.timeFirstTxPacket, stats.timeLastTxPacket, stats.txBytes, stats.txPackets, stats.lostPackets);
            each(stats.timeFirstRxPacket, stats.timeLastRxPacket, stats.rxBytes, stats.rxPackets, stats.timesForwarded);
            each(stats.delaySum, stats.jitterSum, stats.lastDelay);
            each(stats.delayHistogram.m_histogram, stats.jitterHistogram.m_histogram);
            each(stats.packetSizeHistogram.m_histogram, stats.flowInterruptionsHistogram.m_histogram);
        }
        else
        {
            each(stats.delayFromFirstProbeSum, stats.bytes, stats.packets);
        }
    }

    template <typename Map>
    static void PutStats(Message& message, Map& flows)
    {
        message.Put(flows.size());
        for (auto& [id, stats] : flows)
        {
            message.Put(id);
            VisitSums(stats, [&](const auto& field) { message.PutPart(field); });
            if constexpr (HasDelayRange<typename Map::mapped_type>::value)
            {
                message.Put(stats.minDelay).Put(stats.maxDelay);
            }
        }
    }

    template <typename StatsOf>
    static void AddStats(Message& message, StatsOf statsOf)
    {
        for (auto count = message.Take<std::size_t>(); count > 0; count--)
        {
            auto& stats = statsOf(message.Take<FlowId>());
            VisitSums(stats, [&](auto& field) { message.AddPart(field); });
            if constexpr (HasDelayRange<std::decay_t<decltype(stats)>>::value)
            {
                stats.minDelay = std::min(stats.minDelay, message.Take<Time>());
                stats.maxDelay = std::max(stats.maxDelay, message.Take<Time>());
            }
        }
    }

    /// The figures of a flow, which start as the monitor's own would.
    template <typename Map>
    Stats& StatsIn(Map& flows, FlowId id) const
    {
        const auto [entry, isNew] = flows.try_emplace(id);
        typename Map::mapped_type& stats = entry->second;
        if (isNew)
        {
            stats.delayHistogram.m_binWidth = m_monitor->m_delayBinWidth;
            stats.jitterHistogram.m_binWidth = m_monitor->m_jitterBinWidth;
            stats.packetSizeHistogram.m_binWidth = m_monitor->m_packetSizeBinWidth;
            stats.flowInterruptionsHistogram.m_binWidth = m_monitor->m_flowInterruptionsBinWidth;
            if constexpr (HasDelayRange<typename Map::mapped_type>::value)
            {
                stats.minDelay = Time::Max();
            }
        }
        return stats;
    }

    template <typename Action>
    void ForEachList(Action act)
    {
        if (m_ipv4)
        {
            act(*m_ipv4);
        }
        if (m_ipv6)
        {
            act(*m_ipv6);
        }
    }

    void Prepare(Job& job)
    {
        // A monitor whose helper is gone has been emptied.
        if (m_isPrepared || !m_monitor->m_flowProbes.front())
        {
            return;
        }
        m_isPrepared = true;
        const FlowId span = std::numeric_limits<FlowId>::max() / (2 * job.GetPost().Ranks() + 1);
        const FlowId first = span * (2 * job.GetPost().Rank() + 1);
        for (const Ptr<FlowClassifier>& classifier : m_monitor->m_classifiers)
        {
            const FlowClassifier& typed = *classifier;
            if (std::strstr(typeid(typed).name(), "Ipv4FlowClassifier") != nullptr)
            {
                m_ipv4.emplace(StaticCast<Ipv4FlowClassifier>(classifier), first);
            }
            else if (std::strstr(typeid(typed).name(), "Ipv6FlowClassifier") != nullptr)
            {
                m_ipv6.emplace(StaticCast<Ipv6FlowClassifier>(classifier), first + span);
            }
        }
        // An IPv6 probe does not know its node, but follows the IPv4 probe of the same one.
        uint32_t node = NO_CONTEXT;
        for (const Ptr<FlowProbe>& probe : m_monitor->m_flowProbes)
        {
            const FlowProbe& typed = *probe;
            const bool isIpv4 = std::strstr(typeid(typed).name(), "Ipv4FlowProbe") != nullptr;
            node = isIpv4 ? StaticCast<Ipv4FlowProbe>(probe)->m_ipv4->GetObject<Node>()->GetId() : node;
            if (!job.IsHere(isIpv4 ? node : std::exchange(node, NO_CONTEXT)))
            {
                m_idle.insert(PeekPointer(probe));
            }
        }
    }

    void ShowAll(const Sharer& share)
    {
        Message own;
        PutStats(own, m_monitor->m_flowStats);
        for (const Ptr<FlowProbe>& probe : m_monitor->m_flowProbes)
        {
            PutStats(own, probe->m_stats);
        }
        for (const auto& [key, record] : m_monitor->m_trackedPackets)
        {
            PutRecord(own, key, record);
        }
        FlowNumbers numbers;
        ForEachList([&](auto& list) { list.Show(share, numbers); });
        std::vector<Message> ranks = share(std::move(own));

        m_stats.clear();
        m_records.clear();
        m_probeStats.assign(m_monitor->m_flowProbes.size(), {});
        for (Message& rank : ranks)
        {
            AddStats(rank, [&](FlowId id) -> Stats& { return StatsIn(m_stats, numbers[id]); });
            for (FlowProbe::Stats& probe : m_probeStats)
            {
                AddStats(rank, [&](FlowId id) -> FlowProbe::FlowStats& { return probe[numbers[id]]; });
            }
            while (!rank.IsAtEnd())
            {
                const auto [key, record] = TakeRecord(rank);
                m_records[{numbers[key.first], key.second}] = record;
            }
        }
        SwapFigures();
    }

    void HideOwn()
    {
        if (m_isShown)
        {
            ForEachList([](auto& list) { list.Swap(); });
            SwapFigures();
        }
    }

    void SwapFigures()
    {
        m_isShown = !m_isShown;
        m_stats.swap(m_monitor->m_flowStats);
        m_records.swap(m_monitor->m_trackedPackets);
        for (std::size_t i = 0; i < m_probeStats.size() && m_monitor->m_flowProbes[i]; i++)
        {
            m_probeStats[i].swap(m_monitor->m_flowProbes[i]->m_stats);
        }
    }

    Ptr<FlowMonitor> m_monitor;
    bool m_isPrepared = false;
    std::optional<FlowList<Ipv4FlowClassifier>> m_ipv4;
    std::optional<FlowList<Ipv6FlowClassifier>> m_ipv6;
    std::unordered_set<const FlowProbe*> m_idle;

    /// Whether the monitor has the figures of all ranks. These members hold the others meanwhile.
    bool m_isShown = false;
    FlowMonitor::FlowStatsContainer m_stats;
    FlowMonitor::TrackedPacketMap m_records;
    std::vector<FlowProbe::Stats> m_probeStats;
};

} // namespace ns3::simval

#endif
