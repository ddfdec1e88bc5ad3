// Finds the node that an application or a queue belongs to.
#ifndef SIMVAL_OWNERS_H
#define SIMVAL_OWNERS_H

#include "../simval-agenda.h"
#include "../simval-topology.h"

#include "ns3/node-list.h"
#include "ns3/object-ptr-container.h"

#include <unordered_map>

namespace ns3::simval
{

/// The applications of `node`, its root queue discs and its devices' queues, in an order that is equal on every rank.
inline std::vector<Ptr<Object>>
PartsOf(const Node& node)
{
    std::vector<Ptr<Object>> parts;
    for (uint32_t i = 0; i < node.GetNDevices(); i++)
    {
        if (const Ptr<Object> queue = Part(*node.GetDevice(i), "TxQueue"))
        {
            parts.push_back(queue);
        }
    }
    TypeId layerType;
    const bool hasLayers = TypeId::LookupByNameFailSafe("ns3::TrafficControlLayer", &layerType);
    if (const Ptr<Object> layer = hasLayers ? node.GetObject<Object>(layerType) : nullptr)
    {
        ObjectPtrContainerValue discs;
        layer->GetAttribute("RootQueueDiscList", discs);
        for (auto disc = discs.Begin(); disc != discs.End(); ++disc)
        {
            if (disc->second)
            {
                parts.push_back(disc->second);
            }
        }
    }
    // These come last, since a node's own rank may have added some.
    for (uint32_t i = 0; i < node.GetNApplications(); i++)
    {
        parts.emplace_back(node.GetApplication(i));
    }
    return parts;
}

class Owners
{
  public:
    /// The node that `part` belongs to, or NO_CONTEXT.
    uint32_t Of(const Object* part)
    {
        if (const auto* application = dynamic_cast<const Application*>(part))
        {
            return application->GetNode() ? application->GetNode()->GetId() : NO_CONTEXT;
        }
        if (m_nodes.try_emplace(part, NO_CONTEXT).second)
        {
            for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
            {
                for (const Ptr<Object>& found : PartsOf(**node))
                {
                    m_nodes[PeekPointer(found)] = (*node)->GetId();
                }
            }
        }
        return m_nodes[part];
    }

  private:
    std::unordered_map<const Object*, uint32_t> m_nodes;
};

} // namespace ns3::simval

#endif
