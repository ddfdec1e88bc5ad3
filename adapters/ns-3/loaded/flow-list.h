// Gives the flows of all ranks the numbers that they have in a sequential run: in the order of their first packets.
#ifndef SIMVAL_FLOW_LIST_H
#define SIMVAL_FLOW_LIST_H

#include "job.h"

#include "ns3/flow-classifier.h"

namespace ns3::simval
{

/// The numbers that flows have on the ranks, and those of a sequential run.
using FlowNumbers = std::map<FlowId, FlowId>;

/// The flows of one of a monitor's classifiers, for IPv4 or IPv6.
template <typename Classifier>
class FlowList
{
  public:
    /// This rank's new flows get the numbers after `first`.
    FlowList(Ptr<Classifier> classifier, FlowId first)
        : m_classifier(classifier),
          m_fromSetUp(std::exchange(classifier->m_lastNewFlowId, first)),
          m_first(first)
    {
    }

    void EndEvent(const Running& running)
    {
        while (m_first + m_births.size() < m_classifier->m_lastNewFlowId)
        {
            m_births.push_back({running.time, running.origin->lineage});
        }
    }

    /// Swaps in the flows of all ranks, and adds their numbers to `numbers`.
    void Show(const Sharer& share, FlowNumbers& numbers)
    {
        Message own;
        for (const auto& [tuple, id] : m_classifier->m_flowMap)
        {
            const auto& codePoints = m_classifier->m_flowDscpMap[id];
            own.Put(id).Put(id > m_first ? m_births[id - m_first - 1] : Birth{});
            Visit(tuple, [&](const auto& field) { PutField(own, field); });
            own.Put(codePoints.size());
            for (const auto& [codePoint, packets] : codePoints)
            {
                own.Put(codePoint).Put(packets);
            }
        }
        std::vector<Flow> flows;
        for (Message& rank : share(std::move(own)))
        {
            while (!rank.IsAtEnd())
            {
                flows.push_back(TakeFlow(rank));
            }
        }
        // A rank numbers the flows of one event in order.
        std::sort(flows.begin(), flows.end(), [](const Flow& one, const Flow& other) { return one.id < other.id; });
        std::stable_sort(flows.begin(), flows.end(), [this](const Flow& one, const Flow& other) {
            const Birth& birth = one.birth;
            return other.id > m_fromSetUp &&
                   (one.id <= m_fromSetUp ||
                    (birth.time != other.birth.time ? birth.time < other.birth.time
                                                    : birth.lineage.Precedes(other.birth.lineage)));
        });
        m_flows.clear();
        m_codePoints.clear();
        for (const Flow& flow : flows)
        {
            // An event with no context starts its flow on every rank.
            const FlowId number = numbers[flow.id] = m_flows.emplace(flow.tuple, m_flows.size() + 1).first->second;
            auto& codePoints = m_codePoints[number];
            for (const auto& [codePoint, packets] : flow.codePoints)
            {
                codePoints[codePoint] = std::max(codePoints[codePoint], packets);
            }
        }
        Swap();
    }

    void Swap()
    {
        m_flows.swap(m_classifier->m_flowMap);
        m_codePoints.swap(m_classifier->m_flowDscpMap);
    }

  private:
    using Tuple = typename Classifier::FiveTuple;
    using CodePoints = typename decltype(Classifier::m_flowDscpMap)::mapped_type;

    /// The event in which a flow's first packet was sent.
    struct Birth
    {
        int64_t time;
        Lineage lineage;
    };

    struct Flow
    {
        FlowId id;
        Birth birth;
        Tuple tuple;
        CodePoints codePoints;
    };

    template <typename AnyTuple, typename Visitor>
    static void Visit(AnyTuple& tuple, Visitor visit)
    {
        visit(tuple.sourceAddress);
        visit(tuple.destinationAddress);
        visit(tuple.protocol);
        visit(tuple.sourcePort);
        visit(tuple.destinationPort);
    }

    static constexpr std::size_t ADDRESS_BYTES = 16;

    template <typename Field>
    static void PutField(Message& message, const Field& field)
    {
        if constexpr (std::is_integral_v<Field>)
        {
            message.Put(field);
        }
        else
        {
            field.Serialize(message.Extend(ADDRESS_BYTES));
        }
    }

    static Flow TakeFlow(Message& message)
    {
        Flow flow{message.Take<FlowId>(), message.Take<Birth>(), {}, {}};
        Visit(flow.tuple, [&](auto& field) {
            using Field = std::decay_t<decltype(field)>;
            if constexpr (std::is_integral_v<Field>)
            {
                field = message.Take<Field>();
            }
            else
            {
                field = Field::Deserialize(message.Skip(ADDRESS_BYTES));
            }
        });
        for (auto count = message.Take<std::size_t>(); count > 0; count--)
        {
            const auto codePoint = message.Take<typename CodePoints::key_type>();
            flow.codePoints[codePoint] = message.Take<uint32_t>();
        }
        return flow;
    }

    Ptr<Classifier> m_classifier;
    /// Flows up to this number were started before the run, on every rank alike.
    FlowId m_fromSetUp;
    FlowId m_first;
    std::vector<Birth> m_births;
    /// Whichever of this rank's flows and those of all the classifier does not have now.
    decltype(Classifier::m_flowMap) m_flows;
    decltype(Classifier::m_flowDscpMap) m_codePoints;
};

} // namespace ns3::simval

#endif
