// Random numbers that do not depend on the placement.
//
// Every rank seeds the configured generators as the sequential run does. That gives the sequential run's numbers as
// long as all nodes that draw from one generator are on one rank. If they are not, each node gets generators of its
// own instead. What every rank builds, such as a random topology, draws from the configured generators in both cases.

#ifndef SIMVAL_OMNETPP_GENERATORS_H
#define SIMVAL_OMNETPP_GENERATORS_H

#include "../recorder/nodes.h"

#include <memory>

namespace simval {

/// The node whose code is running, or GLOBAL if every rank runs that code. Every rank evaluates the parameters of each
/// node and of each channel between nodes, even where the node is only a placeholder.
inline Node drawingNode(Nodes& nodes)
{
    const cComponent *context = getSimulation()->getContext();
    if (context && getSimulation()->getSimulationStage() == CTX_BUILD && !context->parametersFinalized() &&
        nodes.of(context->getParentModule()) == GLOBAL)
        return GLOBAL;
    return nodes.of(context);
}

class NodeGenerators
{
  public:
    /// `configured` is a generator of the run that has not been used. Its first numbers stand for its seed, so that each
    /// repetition and each `seed-set` gives other numbers.
    void addSeed(cRNG& configured) { seeds.push_back({configured.intRand(), configured.intRand()}); }

    cRNG *of(const Nodes& nodes, Node node, int number)
    {
        std::unique_ptr<Generator>& generator = generators[uint64_t{node} << 32 | static_cast<uint32_t>(number)];
        if (!generator) {
            std::vector<MTRand::uint32> key{seeds[number][0], seeds[number][1]};
            const auto *path = reinterpret_cast<const unsigned char *>(nodes.pathOf(node).c_str());
            key.insert(key.end(), path, path + nodes.pathOf(node).size());
            generator = std::make_unique<Generator>(key);
        }
        return generator.get();
    }

  private:
    struct Generator : cMersenneTwister
    {
        explicit Generator(std::vector<MTRand::uint32>& key) { rng.seed(key.data(), key.size()); }
    };

    std::vector<std::array<uint32_t, 2>> seeds;
    std::unordered_map<uint64_t, std::unique_ptr<Generator>> generators;
};

}  // namespace simval

#endif
