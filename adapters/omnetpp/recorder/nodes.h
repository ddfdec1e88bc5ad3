// The nodes of an OMNeT++ network: the modules that a plan places, each with everything inside it.

#ifndef SIMVAL_OMNETPP_NODES_H
#define SIMVAL_OMNETPP_NODES_H

#include "../../common/simval-table.h"

#include <omnetpp.h>

#include <algorithm>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace simval {

using namespace omnetpp;

using Node = uint32_t;

/// Stands for what every rank has: the network itself, and any compound module between it and the nodes.
constexpr Node GLOBAL = SIMVAL_GLOBAL;

// OMNeT++ names a registration after its line, so each header keeps its own in a namespace.
inline namespace node_options {
Register_PerRunConfigOption(CFGID_NODE_DEPTH, "simval-node-depth", CFG_INT, "1",
                            "How many levels below the network the modules are that SimVal takes as nodes.");
}

inline int configuredNodeDepth()
{
    const long depth = getEnvir()->getConfig()->getAsInt(CFGID_NODE_DEPTH);
    if (depth < 1 || depth > 1000)
        throw cRuntimeError("simval-node-depth is %ld. Use 1 for the network's own submodules, or more", depth);
    return static_cast<int>(depth);
}

/// How many levels below the network a module is.
inline int levelOf(const cModule *module)
{
    int level = 0;
    while ((module = module->getParentModule()))
        level++;
    return level;
}

/// Numbers the nodes as they are met, and names them in the table, while there is one.
class Nodes
{
  public:
    Nodes(int depth, simval_table *const& table) : nodeDepth(depth), names(table) {}

    int depth() const { return nodeDepth; }
    const std::string& pathOf(Node node) const { return paths[node]; }

    Node of(const cComponent *component) { return component && isKnown(component->getId()) ? byId[component->getId()] : find(component); }

    Node ofId(int id) { return isKnown(id) ? byId[id] : find(getSimulation()->getComponent(id)); }

    /// The module that is the component's node, or null. A channel runs with the module that sends into it.
    const cModule *moduleOf(const cComponent *component) const
    {
        const cGate *source = component->isModule() ? nullptr : static_cast<const cChannel *>(component)->getSourceGate();
        const auto *module = component->isModule() ? static_cast<const cModule *>(component) : source ? source->getOwnerModule() : nullptr;
        int level = module ? levelOf(module) : 0;
        for (; level > nodeDepth; level--)
            module = module->getParentModule();
        return level == nodeDepth || (level > 0 && (module->isSimple() || module->isPlaceholder())) ? module : nullptr;
    }

  private:
    static constexpr Node UNKNOWN = GLOBAL - 1;

    bool isKnown(size_t id) const { return id < byId.size() && byId[id] != UNKNOWN; }

    [[gnu::cold]] Node find(const cComponent *component)
    {
        if (!component || component->getId() < 0)
            return GLOBAL;
        const cModule *module = moduleOf(component);
        if (!module && !component->isModule())
            return GLOBAL; // The channel may yet be connected.
        const size_t id = component->getId();
        if (id >= byId.size())
            byId.resize(2 * id + 1, UNKNOWN);
        if (module != component)
            return byId[id] = of(module);
        const auto [entry, isNew] = byPath.emplace(module->getFullPath(), static_cast<Node>(paths.size()));
        if (isNew) {
            paths.push_back(entry->first);
            simval_table_name_node(names, entry->second, entry->first.c_str());
        }
        return byId[id] = entry->second;
    }

    int nodeDepth;
    simval_table *const& names;
    std::vector<std::string> paths;
    std::unordered_map<std::string, Node> byPath;
    std::vector<Node> byId;
};

/// Disjoint sets of nodes (union-find).
class Groups
{
  public:
    Node leaderOf(Node node)
    {
        while (node < parents.size() && parents[node] != node)
            node = parents[node] = parents[parents[node]];
        return node;
    }

    /// Returns whether the two were in different groups.
    bool join(Node one, Node other)
    {
        const Node kept = leaderOf(one), joined = leaderOf(other);
        while (parents.size() <= std::max(kept, joined))
            parents.push_back(static_cast<Node>(parents.size()));
        parents[joined] = kept;
        return kept != joined;
    }

  private:
    std::vector<Node> parents;
};

/// Leaves the time until the end of its scope out of the model's work and set-up.
class Untimed
{
  public:
    explicit Untimed(simval_table *table) : suspended(table) { simval_table_suspend(suspended); }
    ~Untimed() { simval_table_resume(suspended); }
    Untimed(const Untimed&) = delete;
    Untimed& operator=(const Untimed&) = delete;

  private:
    simval_table *suspended;
};

}  // namespace simval

#endif
