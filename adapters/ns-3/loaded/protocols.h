// The two conservative protocols, which tell a rank up to which time no packet can still reach it.
//
// They synchronise as ns-3's DistributedSimulatorImpl and NullMessageSimulatorImpl do, so that one prediction serves
// for both. But an event at the bound itself waits, since a packet for that instant may have to run before it.
#ifndef SIMVAL_PROTOCOLS_H
#define SIMVAL_PROTOCOLS_H

#include "../simval-agenda.h"
#include "post.h"

#include <cstdlib>
#include <map>

namespace ns3::simval
{

/// What starts each message.
struct Envelope
{
    enum Kind : int64_t
    {
        PACKET,
        STOP,
        NULL_MESSAGE,
        SHARE,
    };

    Kind kind;
    /// The sender's later packets arrive no earlier than this.
    int64_t promise;
};

/// The least delay of the links to each neighbouring rank.
using Lookaheads = std::map<uint32_t, int64_t>;

inline int64_t
Later(int64_t time, int64_t delay)
{
    return time > NEVER - delay ? NEVER : time + delay;
}

/// One run's synchronisation. A run is over when no rank has an event to run and no packet is on its way.
class Protocol
{
  public:
    virtual ~Protocol() = default;

    /// Whether the event at `next` may run. If so, it must.
    virtual bool Admits(int64_t next)
    {
        return next < m_bound;
    }

    /// Takes one step towards a later bound. `next` is the time of this rank's next event, or NEVER if it has none.
    virtual void Wait(int64_t next) = 0;

    /// Starts a message to `rank` that the end of the run must wait for.
    virtual Envelope Address(uint32_t /* rank */, Envelope::Kind kind, int64_t now)
    {
        m_counts[SENT]++;
        return {kind, now};
    }

    virtual void Receive(uint32_t /* rank */, const Envelope& envelope)
    {
        m_counts[RECEIVED] += envelope.kind == Envelope::PACKET || envelope.kind == Envelope::STOP ? 1 : 0;
    }

    bool IsOver() const
    {
        return m_isOver;
    }

  protected:
    enum Count
    {
        SENT,
        RECEIVED,
    };

    using Counts = std::array<int64_t, 2>;

    Protocol(Post& post, int64_t now)
        : m_post(post),
          m_bound(now)
    {
    }

    Post& m_post;
    int64_t m_bound;
    Counts m_counts{};
    bool m_isOver = false;
};

/// All ranks meet, and each may then run to the earliest next event plus its own lookahead.
class Windowed : public Protocol
{
  public:
    Windowed(Post& post, const Lookaheads& lookaheads, int64_t now)
        : Protocol(post, now),
          m_reports(post.Ranks())
    {
        for (const auto& neighbour : lookaheads)
        {
            m_lookahead = std::min(m_lookahead, neighbour.second);
        }
    }

    void Wait(int64_t next) override
    {
        const Report own{next, m_counts[SENT] - m_counts[RECEIVED]};
        m_post.Gather(own, m_reports);
        Report all{NEVER, 0};
        for (const Report& report : m_reports)
        {
            all = {std::min(all.next, report.next), all.onTheirWay + report.onTheirWay};
        }
        if (all.onTheirWay == 0)
        {
            m_bound = Later(all.next, m_lookahead);
            m_isOver = all.next == NEVER;
        }
    }

  private:
    struct Report
    {
        int64_t next;
        int64_t onTheirWay;
    };

    int64_t m_lookahead = NEVER;
    std::vector<Report> m_reports;
};

/// Each rank renews its promise to a neighbour when its own time reaches the last one.
///
/// The end is found by Mattern's four counters: idle ranks sum what they have sent and received, in waves, until two
/// waves in a row give one number four times.
class NullMessages : public Protocol
{
  public:
    NullMessages(Post& post, const Lookaheads& lookaheads, int64_t now)
        : Protocol(post, lookaheads.empty() ? NEVER : now),
          m_firstDue(now)
    {
        for (const auto& [rank, lookahead] : lookaheads)
        {
            const auto early = static_cast<int64_t>((1 - Every()) * static_cast<double>(lookahead));
            m_neighbours[rank] = {lookahead, std::min(early, lookahead - 1), now, now};
        }
    }

    bool Admits(int64_t next) override
    {
        Promise(std::min(next, m_bound));
        return next < m_bound;
    }

    void Wait(int64_t next) override
    {
        Promise(std::min(next, m_bound));
        m_post.Rest();
        if (next != NEVER)
        {
            return;
        }
        if (m_wave == MPI_REQUEST_NULL)
        {
            m_sums = m_counts;
            MPI_Iallreduce(MPI_IN_PLACE, m_sums.data(), m_sums.size(), MPI_INT64_T, MPI_SUM, m_post.Group(), &m_wave);
        }
        if (Post::IsDone(m_wave))
        {
            m_isOver = std::exchange(m_lastSums, m_sums) == m_sums && m_sums[SENT] == m_sums[RECEIVED];
        }
    }

    Envelope Address(uint32_t rank, Envelope::Kind kind, int64_t now) override
    {
        Envelope envelope = Protocol::Address(rank, kind, now);
        if (const auto neighbour = m_neighbours.find(rank); neighbour != m_neighbours.end())
        {
            envelope.promise = neighbour->second.given = Later(now, neighbour->second.lookahead);
        }
        return envelope;
    }

    void Receive(uint32_t rank, const Envelope& envelope) override
    {
        Protocol::Receive(rank, envelope);
        if (const auto sender = m_neighbours.find(rank); sender != m_neighbours.end())
        {
            sender->second.received = std::max(sender->second.received, envelope.promise);
            m_bound = NEVER;
            for (const auto& neighbour : m_neighbours)
            {
                m_bound = std::min(m_bound, neighbour.second.received);
            }
        }
    }

  private:
    struct Neighbour
    {
        int64_t lookahead;
        /// How long before its last promise runs out it gets the next.
        int64_t early;
        /// The last promises, to it and from it.
        int64_t given;
        int64_t received;
    };

    /// After how many lookaheads a null message is due, as the attribute SchedulerTune has it in ns-3's own engine.
    static double Every()
    {
        const char* given = std::getenv("SIMVAL_NULL_EVERY");
        return given != nullptr ? std::atof(given) : 1;
    }

    /// This rank will run no event before `horizon`.
    void Promise(int64_t horizon)
    {
        if (horizon < m_firstDue)
        {
            return;
        }
        m_firstDue = NEVER;
        for (auto& [rank, neighbour] : m_neighbours)
        {
            if (horizon >= neighbour.given - neighbour.early && neighbour.given != NEVER)
            {
                neighbour.given = Later(horizon, neighbour.lookahead);
                Message message = m_post.Blank();
                message.Put(Envelope{Envelope::NULL_MESSAGE, neighbour.given});
                m_post.Send(rank, std::move(message));
            }
            m_firstDue = std::min(m_firstDue, neighbour.given - neighbour.early);
        }
    }

    std::map<uint32_t, Neighbour> m_neighbours;
    int64_t m_firstDue;
    MPI_Request m_wave = MPI_REQUEST_NULL;
    Counts m_sums{};
    Counts m_lastSums{-1, -1};
};

} // namespace ns3::simval

#endif
