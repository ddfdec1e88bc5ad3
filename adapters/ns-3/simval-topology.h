// What an ns-3 model's nodes are, and where it may be cut: at point-to-point channels, and nowhere else.
#ifndef SIMVAL_TOPOLOGY_H
#define SIMVAL_TOPOLOGY_H

#include "ns3/application.h"
#include "ns3/channel-list.h"
#include "ns3/channel.h"
#include "ns3/names.h"
#include "ns3/net-device.h"
#include "ns3/node.h"
#include "ns3/nstime.h"
#include "ns3/pointer.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace ns3::simval
{

/// By name, so that a model need not link a module that it does not use.
inline bool
IsA(const Object& object, const std::string& typeName)
{
    const TypeId own = object.GetInstanceTypeId();
    TypeId type;
    return TypeId::LookupByNameFailSafe(typeName, &type) && (own == type || own.IsChildOf(type));
}

/// The object in an attribute of `owner`, if it has one of that name.
inline Ptr<Object>
Part(const Object& owner, const std::string& attribute)
{
    PointerValue part;
    return owner.GetAttributeFailSafe(attribute, part) ? part.GetObject() : nullptr;
}

/// The model's name for a node, or else its role, such as "router".
inline std::string
LabelOf(Ptr<Node> node)
{
    static const std::pair<const char*, const char*> roles[] = {{"ns3::EpcPgwApplication", "PGW"},
                                                                {"ns3::EpcSgwApplication", "SGW"},
                                                                {"ns3::EpcMmeApplication", "MME"},
                                                                {"ns3::LteEnbNetDevice", "eNB"},
                                                                {"ns3::LteUeNetDevice", "UE"},
                                                                {"ns3::NrGnbNetDevice", "gNB"},
                                                                {"ns3::NrUeNetDevice", "UE"},
                                                                {"ns3::ApWifiMac", "access point"},
                                                                {"ns3::StaWifiMac", "station"},
                                                                {"ns3::MeshPointDevice", "mesh point"},
                                                                {"ns3::BridgeNetDevice", "switch"},
                                                                {"ns3::OpenFlowSwitchNetDevice", "switch"}};
    if (std::string name = Names::FindName(node); !name.empty())
    {
        return name;
    }
    std::vector<Ptr<Object>> parts;
    uint32_t links = 0;
    for (uint32_t i = 0; i < node->GetNDevices(); i++)
    {
        const Ptr<NetDevice> device = node->GetDevice(i);
        links += IsA(*device, "ns3::LoopbackNetDevice") ? 0 : 1;
        parts.emplace_back(IsA(*device, "ns3::WifiNetDevice") ? Part(*device, "Mac") : Ptr<Object>(device));
    }
    for (uint32_t i = 0; i < node->GetNApplications(); i++)
    {
        parts.emplace_back(node->GetApplication(i));
    }
    for (const auto& role : roles)
    {
        const auto hasRole = [&role](const Ptr<Object>& part) { return part && IsA(*part, role.first); };
        if (std::any_of(parts.begin(), parts.end(), hasRole))
        {
            return role.second;
        }
    }
    return links < 2 ? "host" : "router";
}

class Topology
{
  public:
    /// Nodes that cannot be on different ranks, and the reason.
    struct Binding
    {
        std::vector<uint32_t> nodes;
        std::string by;
    };

    static std::vector<uint32_t> NodesOn(const Channel& channel)
    {
        std::vector<uint32_t> nodes;
        for (std::size_t i = 0; i < channel.GetNDevices(); i++)
        {
            const Ptr<NetDevice> device = channel.GetDevice(i);
            if (device && device->GetNode())
            {
                nodes.push_back(device->GetNode()->GetId());
            }
        }
        return nodes;
    }

    /// Adds what the channels declare now. Of several delays between two nodes, the least counts.
    void ReadChannels()
    {
        for (auto channel = ChannelList::Begin(); channel != ChannelList::End(); ++channel)
        {
            const std::vector<uint32_t> nodes = NodesOn(**channel);
            if (nodes.size() == 2 && nodes[0] != nodes[1] && IsA(**channel, "ns3::PointToPointChannel"))
            {
                TimeValue delay;
                (*channel)->GetAttribute("Delay", delay);
                const int64_t ticks = delay.Get().GetTimeStep();
                int64_t& least = m_delays.emplace(std::minmax(nodes[0], nodes[1]), ticks).first->second;
                least = std::min(least, ticks);
                continue;
            }
            if (nodes.size() > 1 && std::exchange(m_channelSizes[(*channel)->GetId()], nodes.size()) != nodes.size())
            {
                Bind({nodes, LabelOf(*channel)});
            }
        }
    }

    /// Notes that one node scheduled an event on another, other than a packet's arrival over a point-to-point link.
    void AddScheduling(uint32_t from, uint32_t to)
    {
        const Pair pair = std::minmax(from, to);
        if (std::exchange(m_recent[(pair.first * 31 + pair.second) % m_recent.size()], pair) != pair)
        {
            m_scheduling.insert(pair);
        }
    }

    /// Notes that an event of one node used a device of another.
    void AddCall(uint32_t from, uint32_t to)
    {
        if (Root(from) != Root(to))
        {
            Bind({{from, to}, "a direct call from one node into the other"});
        }
    }

    /// The bindings that are new since the last call.
    std::vector<Binding> TakeBindings()
    {
        // An LTE channel lists only its receivers, so it is what they schedule that ties them to the senders.
        for (const auto& [one, other] : m_scheduling)
        {
            if (Root(one) != Root(other))
            {
                Bind({{one, other}, "events that one node schedules on the other"});
            }
        }
        return std::exchange(m_bindings, {});
    }

    /// The value of the setting `link_lookaheads`.
    std::string LinkLookaheads() const
    {
        std::vector<std::string> links;
        for (const auto& [ends, delay] : m_delays)
        {
            links.push_back(List({Quoted(ends.first), Quoted(ends.second), Quoted(delay)}));
            links.push_back(List({Quoted(ends.second), Quoted(ends.first), Quoted(delay)}));
        }
        return List(links);
    }

    /// The value of the setting `together`.
    std::string Together()
    {
        std::map<uint32_t, std::vector<std::string>> members;
        for (const auto& entry : m_parents)
        {
            members[Root(entry.first)].push_back(Quoted(entry.first));
        }
        std::vector<std::string> groups;
        for (const auto& entry : members)
        {
            if (entry.second.size() > 1)
            {
                groups.push_back(List(entry.second));
            }
        }
        return List(groups);
    }

  private:
    /// Two nodes, the lower id first.
    using Pair = std::pair<uint32_t, uint32_t>;

    /// The model's name for a channel, or else its kind and id, such as "Wi-Fi channel 3".
    static std::string LabelOf(Ptr<Channel> channel)
    {
        static const std::pair<const char*, const char*> kinds[] = {{"ns3::YansWifiChannel", "Wi-Fi channel"},
                                                                    {"ns3::CsmaChannel", "CSMA channel"},
                                                                    {"ns3::SpectrumChannel", "spectrum channel"},
                                                                    {"ns3::BridgeChannel", "bridge"}};
        std::string kind = channel->GetInstanceTypeId().GetName();
        for (const auto& [type, name] : kinds)
        {
            kind = IsA(*channel, type) ? name : kind;
        }
        const std::string name = Names::FindName(channel);
        return kind + " " + (name.empty() ? std::to_string(channel->GetId()) : name);
    }

    static std::string Quoted(int64_t number)
    {
        return '"' + std::to_string(number) + '"';
    }

    static std::string List(const std::vector<std::string>& items)
    {
        std::string text = "[";
        for (const std::string& item : items)
        {
            text.append(text.size() > 1 ? ", " : "").append(item);
        }
        return text + "]";
    }

    uint32_t Root(uint32_t node)
    {
        m_parents.emplace(node, node);
        while (m_parents[node] != node)
        {
            m_parents[node] = m_parents[m_parents[node]];
            node = m_parents[node];
        }
        return node;
    }

    void Bind(Binding binding)
    {
        for (const uint32_t node : binding.nodes)
        {
            const Pair roots = std::minmax({Root(binding.nodes.front()), Root(node)});
            m_parents[roots.second] = roots.first;
        }
        m_bindings.push_back(std::move(binding));
    }

    std::map<Pair, int64_t> m_delays;
    std::set<Pair> m_scheduling;
    /// A direct-mapped cache of that set, since a wireless model adds to it in most events.
    std::array<Pair, 4096> m_recent{};
    std::map<uint32_t, std::size_t> m_channelSizes;
    std::vector<Binding> m_bindings;
    /// A forest, with a tree for each group.
    std::map<uint32_t, uint32_t> m_parents;
};

} // namespace ns3::simval

#endif
