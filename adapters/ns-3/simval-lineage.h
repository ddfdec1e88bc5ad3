// Orders simultaneous events as a sequential ns-3 does, without its global counter.
//
// ns-3 runs the events of one instant in the order in which they were scheduled. So the event whose parent ran earlier
// goes first. If the parents ran at one instant too, their own parents decide, and so on. Two events whose ancestors
// all ran at the same times descend from siblings, and the older sibling's line goes first.
//
// A lineage is a summary of that history, of a fixed size, which travels with a packet to another rank.
#ifndef SIMVAL_LINEAGE_H
#define SIMVAL_LINEAGE_H

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <limits>
#include <optional>
#include <tuple>

namespace ns3::simval
{

class Lineage
{
  public:
    /// Stands for `main` as a parent. Before the first run it precedes every event, and later it follows them.
    static Lineage OfMain(bool hasRun)
    {
        Lineage main{};
        main.m_delays[0] = hasRun ? -1 : std::numeric_limits<int64_t>::max();
        main.m_repeats[0] = 1;
        return main;
    }

    /// Makes this a child of `parent`. `place` is 0 unless an older sibling may have the same delay, and then it grows
    /// from sibling to sibling.
    void Descend(const Lineage& parent, int64_t delay, uint32_t place)
    {
        *this = parent;
        if (m_delays[0] == delay)
        {
            m_repeats[0]++;
        }
        else
        {
            // Unlike std::copy, this is compiled to a few moves.
            std::memcpy(&m_delays[1], &parent.m_delays[0], sizeof m_delays - sizeof m_delays[0]);
            std::memcpy(&m_repeats[1], &parent.m_repeats[0], sizeof m_repeats - sizeof m_repeats[0]);
            m_delays[0] = delay;
            m_repeats[0] = 1;
        }
        m_digest = Mixed(m_digest, delay);
        if (m_depth++ == 0)
        {
            m_root = place;
        }
        else if (place != 0)
        {
            std::copy_n(parent.m_forks.begin(), FORKS - 1, m_forks.begin() + 1);
            m_forks[0] = {m_path, m_depth, place};
            m_path = static_cast<uint32_t>(Mixed(Mixed(m_path, m_depth), place));
        }
    }

    /// Whether this event runs before `other`, which is due at the same time. Nothing if the summaries cannot tell.
    std::optional<bool> Compare(const Lineage& other) const
    {
        for (std::size_t run = 0; run < RUNS; run++)
        {
            if (m_delays[run] != other.m_delays[run])
            {
                return m_delays[run] > other.m_delays[run];
            }
            if (m_repeats[run] != other.m_repeats[run] && run + 1 < RUNS)
            {
                const bool isShorter = m_repeats[run] < other.m_repeats[run];
                return m_delays[run + (isShorter ? 1 : 0)] > other.m_delays[run + (isShorter ? 0 : 1)];
            }
        }
        if (m_digest != other.m_digest)
        {
            return std::nullopt;
        }
        return m_root != other.m_root ? std::optional(m_root < other.m_root) : CompareForks(other);
    }

    /// The same, with a guess that is equal on every rank. A line of fewer events has usually waited longer somewhere.
    bool Precedes(const Lineage& other) const
    {
        return Compare(other).value_or(std::tie(m_depth, m_root, m_digest, m_path) <
                                       std::tie(other.m_depth, other.m_root, other.m_digest, other.m_path));
    }

  private:
    static constexpr std::size_t RUNS = 8;
    static constexpr std::size_t FORKS = 3;

    /// An ancestor that was not the first of its siblings with its delay.
    struct Fork
    {
        uint32_t pathBefore;
        uint32_t depth;
        uint32_t place;
    };

    static uint64_t Mixed(uint64_t digest, uint64_t value)
    {
        digest = (digest + value + 1) * 0x9e3779b97f4a7c15;
        return digest ^ digest >> 29;
    }

    /// The digest of the forks before the `count` latest.
    uint32_t PathWithout(std::size_t count) const
    {
        return count == 0 ? m_path : m_forks[count - 1].pathBefore;
    }

    /// Finds the last fork that both lines took. The line that then stays longer with first-born siblings goes first.
    std::optional<bool> CompareForks(const Lineage& other) const
    {
        for (std::size_t own = 0; own <= FORKS; own++)
        {
            for (std::size_t others = 0; others <= FORKS; others++)
            {
                if (PathWithout(own) != other.PathWithout(others))
                {
                    continue;
                }
                if (own == 0 || others == 0)
                {
                    return others != 0;
                }
                const Fork& mine = m_forks[own - 1];
                const Fork& theirs = other.m_forks[others - 1];
                return mine.depth != theirs.depth ? mine.depth > theirs.depth : mine.place < theirs.place;
            }
        }
        return std::nullopt;
    }

    /// The delays from parent to child, the latest first. Equal delays in a row take one place.
    std::array<int64_t, RUNS> m_delays{};
    std::array<uint32_t, RUNS> m_repeats{};
    /// A hash of all the delays, and their number.
    uint64_t m_digest = 0;
    uint32_t m_depth = 0;
    /// The place of the first ancestor among the events that `main` scheduled.
    uint32_t m_root = 0;
    /// The latest forks, and a hash of all.
    std::array<Fork, FORKS> m_forks{};
    uint32_t m_path = 0;
};

} // namespace ns3::simval

#endif
