// Writes what the recorder has seen that could break a plan. SimVal's file for an engine says what each kind means.
#ifndef SIMVAL_FACTS_H
#define SIMVAL_FACTS_H

#include "../simval-recording.h"

#include <set>
#include <string>
#include <tuple>
#include <vector>

namespace ns3::simval
{

using Nodes = std::set<uint32_t>;

class Facts
{
  public:
    explicit Facts(simval_table* const& table)
        : m_table(table)
    {
    }

    void LookFor(std::initializer_list<const char*> kinds)
    {
        for (const char* kind : kinds)
        {
            simval_table_looked_for(m_table, kind);
        }
    }

    /// A plan meets the fact if it separates `nodes`. With no nodes, every plan does.
    void Add(const char* kind, const std::string& subject, const Nodes& nodes = {}, const std::string& value = "")
    {
        if (nodes.size() != 1 && m_written.emplace(kind, subject, nodes, value).second)
        {
            const std::vector<uint32_t> group(nodes.begin(), nodes.end());
            const char* text = value.empty() ? nullptr : value.c_str();
            simval_table_fact(m_table, kind, subject.c_str(), group.data(), group.size(), text);
        }
    }

  private:
    simval_table* const& m_table;
    std::set<std::tuple<std::string, std::string, Nodes, std::string>> m_written;
};

} // namespace ns3::simval

#endif
