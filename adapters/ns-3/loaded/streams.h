// Finds the random streams whose numbers would change under a plan.
//
// A stream that several nodes draw from has a copy on each rank. And a stream with no number of its own gets the next
// free one, which on a rank depends on how many that rank has made so far.
#ifndef SIMVAL_STREAMS_H
#define SIMVAL_STREAMS_H

#include "facts.h"
#include "variables.h"

#include <unordered_map>

namespace ns3::simval
{

class Streams
{
  public:
    /// A stream was made. `maker` is the node whose rank alone makes it, or NO_CONTEXT if every rank does.
    void Add(const void* generator, bool hasOwnNumber, uint32_t maker)
    {
        if (const auto old = m_streams.find(generator); old != m_streams.end())
        {
            if (old->second.IsHazard())
            {
                m_deleted.push_back(old->second);
            }
            m_streams.erase(old);
        }
        if (!hasOwnNumber && maker != NO_CONTEXT && m_isMaker.insert(maker).second)
        {
            m_makers.push_back(maker);
        }
        if (!hasOwnNumber && !m_makers.empty())
        {
            m_streams[generator].makersBefore = m_makers.size();
        }
    }

    /// The running event draws from a stream. `library` names a generator that is no RngStream.
    void Draw(const void* generator, const Running& running, const char* library = nullptr)
    {
        if (running.context == NO_CONTEXT && !running.IsReplicated())
        {
            return;
        }
        Stream& stream = m_streams[generator];
        stream.library = library;
        if (stream.handler == nullptr || running.handler->isModels)
        {
            stream.handler = running.handler;
        }
        if (running.context == NO_CONTEXT)
        {
            stream.hasReplicatedDraws = true;
            m_replicatedDraws.insert(generator);
        }
        else if (std::exchange(stream.lastDrawer, running.context) != running.context)
        {
            stream.drawers.insert(running.context);
        }
    }

    /// A replicated event has ended. The numbers that it drew matter on the ranks of the nodes that it acted on.
    void EndReplicated(const Nodes& actedOn)
    {
        for (const void* generator : std::exchange(m_replicatedDraws, {}))
        {
            m_streams[generator].actedOn.insert(actedOn.begin(), actedOn.end());
        }
    }

    template <typename NameOf>
    void Report(Facts& facts, const Variables& variables, NameOf nameOf) const
    {
        std::map<std::string, Nodes> late;
        const auto report = [&](const Stream& stream, const std::string& holder) {
            const std::string drawn = "a random variable that " + nameOf(*stream.handler) + " draws from";
            const std::string subject = stream.library != nullptr ? stream.library : holder.empty() ? drawn : holder;
            Nodes nodes = stream.drawers;
            nodes.insert(stream.actedOn.begin(), stream.actedOn.end());
            const bool isAnywhere = stream.hasReplicatedDraws && stream.actedOn.empty();
            if (!stream.drawers.empty())
            {
                facts.Add("shared-random", subject, isAnywhere ? Nodes{} : nodes);
            }
            if (stream.makersBefore > 0)
            {
                nodes.insert(m_makers.begin(), m_makers.begin() + stream.makersBefore);
                late[subject].insert(nodes.begin(), nodes.end());
            }
        };
        for (const Stream& stream : m_deleted)
        {
            report(stream, "");
        }
        for (const auto& [generator, stream] : m_streams)
        {
            if (stream.IsHazard())
            {
                report(stream, variables.HolderOf(generator));
            }
        }
        for (const auto& [subject, nodes] : late)
        {
            facts.Add("late-random", subject, nodes);
        }
    }

  private:
    struct Stream
    {
        bool IsHazard() const
        {
            return handler != nullptr && (makersBefore > 0 || drawers.size() + (hasReplicatedDraws ? 1 : 0) > 1);
        }

        uint32_t lastDrawer = NO_CONTEXT;
        bool hasReplicatedDraws = false;
        const Handler* handler = nullptr;
        const char* library = nullptr;
        /// How many of the makers its number depends on.
        std::size_t makersBefore = 0;
        Nodes drawers;
        Nodes actedOn;
    };

    std::unordered_map<const void*, Stream> m_streams;
    std::vector<Stream> m_deleted;
    std::set<const void*> m_replicatedDraws;
    /// The nodes whose events have made a stream without a number of its own, in the order of their first.
    std::vector<uint32_t> m_makers;
    Nodes m_isMaker;
};

} // namespace ns3::simval

#endif
