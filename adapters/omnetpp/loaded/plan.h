// The plan's file, which `simval explain --write-placement` writes in the syntax of an .ini file.

#ifndef SIMVAL_OMNETPP_PLAN_H
#define SIMVAL_OMNETPP_PLAN_H

#include "../recorder/nodes.h"

#include <fstream>
#include <stdexcept>

namespace simval {

class Plan
{
  public:
    /// Throws std::runtime_error with a message for the user.
    explicit Plan(const std::string& path)
    {
        std::ifstream file(path);
        std::string line;
        for (int number = 1; std::getline(file, line); number++)
            if (!read(trimmed(line)))
                throw std::runtime_error(path + ":" + std::to_string(number) + ": this is not a line of a plan for OMNeT++");
        if (ranks.empty() && patterns.empty())
            throw std::runtime_error(path + ": this places no module");
    }

    /// Its other settings, as options of the command line.
    std::vector<std::string> options;

    /// How far below the network its nodes are.
    int depth = 1;

    /// Whether the trace showed that the nodes which share a generator are all on one rank.
    bool keepsGenerators() const { return hasSequentialSeeds && !hasNodeGenerators; }

    /// The rank of a module that has a line of its own, or else -1.
    int rankNamed(const std::string& module) const
    {
        const auto entry = ranks.find(module);
        return entry == ranks.end() ? -1 : entry->second;
    }

    /// The rank of a node. One that no line matches has no events.
    int rankOf(const std::string& node) const
    {
        const auto matches = [&](const auto& entry) { return cPatternMatcher(entry.first.c_str(), true, true, true).matches(node.c_str()); };
        if (rankNamed(node) >= 0)
            return rankNamed(node);
        const auto entry = std::find_if(patterns.begin(), patterns.end(), matches);
        return entry == patterns.end() ? 0 : entry->second;
    }

  private:
    static std::string trimmed(const std::string& text)
    {
        const size_t start = text.find_first_not_of(" \t\r");
        return start == std::string::npos ? "" : text.substr(start, text.find_last_not_of(" \t\r") + 1 - start);
    }

    bool read(const std::string& line)
    {
        const std::string suffix = ".partition-id";
        hasSequentialSeeds |= line == "# simval: sequential seeds";
        hasNodeGenerators |= line == "# simval: generators for each node";
        if (line.empty() || line[0] == '#' || line == "[General]")
            return true;
        const size_t equals = line.find('=');
        if (equals == std::string::npos)
            return false;
        const std::string key = trimmed(line.substr(0, equals));
        const std::string value = trimmed(line.substr(equals + 1, line.find('#', equals) - equals - 1));
        if (key.size() <= suffix.size() || key.compare(key.size() - suffix.size(), suffix.size(), suffix) != 0) {
            options.push_back("--" + key + "=" + value);
            return true;
        }
        if (value.empty() || value.size() > 9 || value.find_first_not_of("0123456789") != std::string::npos)
            return false;
        const std::string module = key.substr(0, key.size() - suffix.size());
        if (module.find_first_of("*?{\\") != std::string::npos || module.find("..") != std::string::npos) {
            patterns.emplace_back(module, std::stoi(value));
        }
        else {
            ranks.emplace(module, std::stoi(value));
            depth = std::max(depth, static_cast<int>(std::count(module.begin(), module.end(), '.')));
        }
        return true;
    }

    std::unordered_map<std::string, int> ranks;
    std::vector<std::pair<std::string, int>> patterns;
    bool hasSequentialSeeds = false, hasNodeGenerators = false;
};

}  // namespace simval

#endif
