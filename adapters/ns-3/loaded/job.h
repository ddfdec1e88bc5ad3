// This process as one rank of a plan: which nodes are its own, and how it shares values with the other ranks.
#ifndef SIMVAL_JOB_H
#define SIMVAL_JOB_H

#include "../simval-topology.h"
#include "echo.h"
#include "protocols.h"

#include "ns3/node-list.h"
#include "ns3/packet.h"

#include <fstream>
#include <functional>
#include <unordered_map>

namespace ns3::simval
{

/// Gives each rank the messages of all.
using Sharer = std::function<std::vector<Message>(Message)>;

class Job
{
  public:
    /// The points outside a run at which the ranks share values. Within one, the point is the simulated time.
    static constexpr int64_t BEFORE_RUN = NEVER - 2;
    static constexpr int64_t AT_EXIT = NEVER - 1;
    static constexpr int64_t AFTER_RUN = NEVER;

    /// The first call starts MPI.
    static Job& Get()
    {
        static Job* const job = new Job;
        return *job;
    }

    Post& GetPost()
    {
        return m_post;
    }

    static bool UsesNullMessages()
    {
        const char* protocol = std::getenv("SIMVAL_PROTOCOL");
        return protocol != nullptr && std::strcmp(protocol, "conservative") == 0;
    }

    uint32_t RankOf(uint32_t node) const
    {
        const auto planned = m_ranks.find(node);
        if (planned == m_ranks.end())
        {
            Fail("the plan has no line for node " + std::to_string(node),
                 "make the plan from a trace of this very model, with the same arguments");
        }
        return planned->second;
    }

    /// Whether this rank runs the events that have this context.
    bool IsHere(uint32_t context) const
    {
        return context == NO_CONTEXT || RankOf(context) == m_post.Rank();
    }

    Lookaheads FindLookaheads() const
    {
        Lookaheads lookaheads;
        for (auto channel = ChannelList::Begin(); channel != ChannelList::End(); ++channel)
        {
            const std::vector<uint32_t> nodes = Topology::NodesOn(**channel);
            const auto isApart = [&](uint32_t node) { return RankOf(node) != RankOf(nodes[0]); };
            const auto other = std::find_if(nodes.begin(), nodes.end(), isApart);
            if (other == nodes.end())
            {
                continue;
            }
            TimeValue delay;
            if (!IsA(**channel, "ns3::PointToPointChannel") || !(*channel)->GetAttributeFailSafe("Delay", delay) ||
                !delay.Get().IsStrictlyPositive())
            {
                Fail("the plan separates nodes " + std::to_string(nodes[0]) + " and " + std::to_string(*other) +
                         ", whose " + (*channel)->GetInstanceTypeId().GetName() + " cannot be cut",
                     "give both one CPU; only a point-to-point link with a delay can join two ranks");
            }
            if (IsHere(nodes[0]) || IsHere(*other))
            {
                int64_t& least = lookaheads.emplace(RankOf(IsHere(*other) ? nodes[0] : *other), NEVER).first->second;
                least = std::min(least, delay.Get().GetTimeStep());
            }
        }
        return lookaheads;
    }

    /// Call this before each run.
    void Begin()
    {
        ReleaseEcho(BEFORE_RUN);
        m_post.Meet();
    }

    /// Gives each rank the messages of all, in the order of the ranks. `wait` must pass on the shares that arrive.
    template <typename Wait>
    std::vector<Message> Share(int64_t point, Message own, Wait wait)
    {
        for (uint32_t rank = 0; rank < m_post.Ranks(); rank++)
        {
            if (rank != m_post.Rank())
            {
                Message message = m_post.Blank();
                message.Put(Envelope{Envelope::SHARE, 0}).Put(point);
                message.Bytes().insert(message.Bytes().end(), own.Bytes().begin(), own.Bytes().end());
                m_post.Send(rank, std::move(message));
            }
        }
        m_shares[m_post.Rank()].push_back({point, std::move(own)});
        while (!HasAllShares())
        {
            wait();
            m_post.Rest();
        }
        std::vector<Message> all;
        for (std::deque<Shared>& shares : m_shares)
        {
            if (shares.front().point != point)
            {
                FailOutOfStep();
            }
            all.push_back(std::move(shares.front().message));
            shares.pop_front();
        }
        return all;
    }

    /// The same between runs, when nothing else is on its way.
    std::vector<Message> Share(int64_t point, Message own)
    {
        return Share(point, std::move(own), [this] {
            m_post.Poll([this](uint32_t rank, Message& message) {
                message.Take<Envelope>();
                ReceiveShare(rank, message);
            });
        });
    }

    void ReceiveShare(uint32_t rank, Message& message)
    {
        const auto point = message.Take<int64_t>();
        m_shares[rank].push_back({point, message});
    }

    bool HasAllShares() const
    {
        return std::none_of(m_shares.begin(), m_shares.end(), [](const auto& shares) { return shares.empty(); });
    }

    /// Another rank that waits for this one at a time which it has passed would wait for ever.
    void CheckNoShareBefore(int64_t time) const
    {
        for (const std::deque<Shared>& shares : m_shares)
        {
            if (!shares.empty() && shares.front().point < time)
            {
                FailOutOfStep();
            }
        }
    }

  private:
    struct Shared
    {
        int64_t point;
        Message message;
    };

    Job()
        : m_shares(m_post.Ranks())
    {
        const char* path = std::getenv("SIMVAL_PLAN");
        ReadPlan(path != nullptr ? path : "");
        // Some protocols tell packets apart by their uids.
        Packet::m_globalUid += m_post.Rank() * (std::numeric_limits<uint32_t>::max() / m_post.Ranks());
        std::atexit([] { Get().End(); });
    }

    void ReadPlan(const std::string& path)
    {
        const std::string help = "write it with `simval explain --write-placement`";
        std::ifstream file(path);
        if (!file)
        {
            Fail("cannot read the plan " + path, help);
        }
        std::string line;
        for (int number = 1; std::getline(file, line); number++)
        {
            const std::string where = path + ":" + std::to_string(number) + ": ";
            line.erase(std::remove(line.begin(), line.end(), '"'), line.end());
            long node = 0;
            long rank = 0;
            const int fields = std::sscanf(line.c_str(), "%9ld %*[,;] %9ld", &node, &rank);
            // Comments, the header and `global` do not start with a node's id.
            const bool isSwapped = line.find("cpu") < line.find("node") && line.find('#') == std::string::npos;
            if (isSwapped || fields == 1 || node < 0)
            {
                Fail(where + "expected a node's id and its CPU, in that order", help);
            }
            if (rank < 0 || rank >= m_post.Ranks())
            {
                Fail(where + "there is no rank " + std::to_string(rank), "start as many ranks as the plan has CPUs");
            }
            if (fields == 2)
            {
                m_ranks[node] = rank;
            }
        }
    }

    [[noreturn]] static void FailOutOfStep()
    {
        Fail("the ranks take different courses through the model's code that has no context",
             "such code must not depend on a variable that nodes write, unless it uses SumOverRanks from "
             "simval-ranks.h");
    }

    void ReleaseEcho(int64_t point)
    {
        const Echo::Texts own = Echo::Stop();
        Message texts;
        if (m_post.Rank() == 0)
        {
            Echo::Print(own, {});
            texts.Put(own[0]).Put(own[1]);
        }
        Message first = std::move(Share(point, texts).front());
        if (m_post.Rank() != 0)
        {
            Echo::Print(own, {first.Take<std::string>(), first.Take<std::string>()});
        }
    }

    /// A rank that exits in the middle of a run leaves MPI running, so that the launcher ends the others.
    void End()
    {
        if (m_post.IsClosed() || (Agenda::Current() != nullptr && Agenda::Current()->IsInRun()))
        {
            return Echo::Print(Echo::Stop(), {});
        }
        ReleaseEcho(AT_EXIT);
        m_post.Close();
    }

    Post m_post;
    std::unordered_map<uint32_t, uint32_t> m_ranks;
    /// What each rank has shared and this one has not yet used.
    std::vector<std::deque<Shared>> m_shares;
};

} // namespace ns3::simval

#endif
