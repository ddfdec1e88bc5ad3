// Messages between ranks, of any size, over MPI.
#ifndef SIMVAL_POST_H
#define SIMVAL_POST_H

#define OMPI_SKIP_MPICXX
#define MPICH_SKIP_MPICXX

#include "ns3/nstime.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <fstream>
#include <map>
#include <mpi.h>
#include <string>
#include <type_traits>
#include <unistd.h>
#include <utility>
#include <vector>

namespace ns3::simval
{

/// Ends this rank, whereupon the launcher ends the others.
[[noreturn]] inline void
Fail(const std::string& what, const std::string& help)
{
    std::fprintf(stderr, "error: %s\nhelp: %s\n", what.c_str(), help.c_str());
    std::fflush(nullptr);
    std::_Exit(1);
}

/// Values in a row. All ranks run one program, so they agree on each value's layout.
class Message
{
  public:
    template <typename T>
    Message& Put(const T& value)
    {
        static_assert(std::is_trivially_copyable_v<T>);
        std::memcpy(Extend(sizeof(T)), &value, sizeof(T));
        return *this;
    }

    Message& Put(const Time& time)
    {
        return Put(time.GetTimeStep());
    }

    Message& Put(const std::string& text)
    {
        Put(text.size());
        text.copy(reinterpret_cast<char*>(Extend(text.size())), text.size());
        return *this;
    }

    template <typename T>
    T Take()
    {
        if constexpr (std::is_same_v<T, Time>)
        {
            return Time(Take<int64_t>());
        }
        else if constexpr (std::is_same_v<T, std::string>)
        {
            const auto size = Take<std::size_t>();
            return std::string(reinterpret_cast<const char*>(Skip(size)), size);
        }
        else
        {
            T value;
            std::memcpy(static_cast<void*>(&value), Skip(sizeof(T)), sizeof(T));
            return value;
        }
    }

    /// Writes a rank's part of a figure: a number, a time, or a list or map of numbers.
    template <typename T>
    void PutPart(const T& value)
    {
        Put(value);
    }

    template <typename T>
    void PutPart(const std::vector<T>& values)
    {
        Put(values.size());
        for (const T& value : values)
        {
            Put(value);
        }
    }

    template <typename T, typename Order>
    void PutPart(const std::map<std::string, T, Order>& values)
    {
        Put(values.size());
        for (const auto& [name, value] : values)
        {
            Put(name).Put(value);
        }
    }

    /// Adds the part that is next to `sum`.
    template <typename T>
    void AddPart(T& sum)
    {
        sum += Take<T>();
    }

    template <typename T>
    void AddPart(std::vector<T>& sums)
    {
        const auto size = Take<std::size_t>();
        sums.resize(std::max(sums.size(), size));
        std::for_each_n(sums.begin(), size, [this](T& sum) { AddPart(sum); });
    }

    template <typename T, typename Order>
    void AddPart(std::map<std::string, T, Order>& sums)
    {
        for (auto size = Take<std::size_t>(); size > 0; size--)
        {
            AddPart(sums[Take<std::string>()]);
        }
    }

    /// Room for `size` more bytes. Each value starts at a multiple of 4 bytes, as ns-3 needs for a packet.
    uint8_t* Extend(std::size_t size)
    {
        const std::size_t start = m_bytes.size();
        m_bytes.resize(start + Padded(size));
        return m_bytes.data() + start;
    }

    /// The next `size` bytes.
    const uint8_t* Skip(std::size_t size)
    {
        return m_bytes.data() + std::exchange(m_taken, m_taken + Padded(size));
    }

    bool IsAtEnd() const
    {
        return m_taken == m_bytes.size();
    }

    std::vector<uint8_t>& Bytes()
    {
        return m_bytes;
    }

  private:
    static std::size_t Padded(std::size_t size)
    {
        return (size + 3) / 4 * 4;
    }

    std::vector<uint8_t> m_bytes;
    std::size_t m_taken = 0;
};

/// The messages from one rank to another arrive in order.
class Post
{
  public:
    Post()
    {
        int isStarted = 0;
        MPI_Initialized(&isStarted);
        m_ownsMpi = isStarted == 0;
        if (m_ownsMpi)
        {
            // Yielding hands a whole time slice to any other program. `Rest` sleeps instead.
            setenv("OMPI_MCA_mpi_yield_when_idle", "0", 1);
            MPI_Init(nullptr, nullptr);
        }
        int rank = 0;
        int ranks = 0;
        MPI_Comm_dup(MPI_COMM_WORLD, &m_group);
        MPI_Comm_rank(m_group, &rank);
        MPI_Comm_size(m_group, &ranks);
        m_rank = rank;
        m_ranks = ranks;
        m_isCrowded = HasTooManyRanks() || IsHostCrowded() ? 1 : 0;
        MPI_Allreduce(MPI_IN_PLACE, &m_isCrowded, 1, MPI_INT, MPI_MAX, m_group);
    }

    uint32_t Rank() const
    {
        return m_rank;
    }

    uint32_t Ranks() const
    {
        return m_ranks;
    }

    MPI_Comm Group() const
    {
        return m_group;
    }

    /// Whether the model uses MPI itself, and has ended it.
    bool IsClosed() const
    {
        int isEnded = 0;
        MPI_Finalized(&isEnded);
        return isEnded != 0;
    }

    /// Call this while waiting. If there are too few cores, it leaves this one to the rank that is being waited for.
    void Rest()
    {
        constexpr int TRIES_BEFORE_SLEEP = 20;
        if (m_isCrowded != 0 && ++m_tries > TRIES_BEFORE_SLEEP)
        {
            usleep(std::min(m_tries, 500));
        }
    }

    /// Fills `all` with the `own` of each rank.
    template <typename T>
    void Gather(const T& own, std::vector<T>& all)
    {
        if (m_isCrowded == 0)
        {
            MPI_Allgather(&own, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, m_group);
            return;
        }
        MPI_Request request = MPI_REQUEST_NULL;
        MPI_Iallgather(&own, sizeof(T), MPI_BYTE, all.data(), sizeof(T), MPI_BYTE, m_group, &request);
        for (m_tries = 0; !IsDone(request);)
        {
            Rest();
        }
    }

    /// An empty message, with the room of one that was sent.
    Message Blank()
    {
        while (!m_sending.empty() && IsDone(m_sending.front().request))
        {
            m_spare.push_back(std::move(m_sending.front().message));
            m_sending.pop_front();
        }
        Message blank;
        if (!m_spare.empty())
        {
            blank.Bytes() = std::move(m_spare.back().Bytes());
            blank.Bytes().clear();
            m_spare.pop_back();
        }
        return blank;
    }

    void Send(uint32_t to, Message message)
    {
        m_sending.push_back({std::move(message), MPI_REQUEST_NULL});
        Sending& sending = m_sending.back();
        const std::vector<uint8_t>& bytes = sending.message.Bytes();
        MPI_Isend(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, to, 0, m_group, &sending.request);
    }

    /// Calls `receive` with the sender and the message, for each that has arrived.
    template <typename Receive>
    void Poll(Receive receive)
    {
        while (true)
        {
            int hasArrived = 0;
            MPI_Status status;
            MPI_Iprobe(MPI_ANY_SOURCE, 0, m_group, &hasArrived, &status);
            if (hasArrived == 0)
            {
                return;
            }
            m_tries = 0;
            int size = 0;
            MPI_Get_count(&status, MPI_BYTE, &size);
            Message message;
            message.Bytes() = std::move(m_inbox);
            message.Bytes().resize(size);
            MPI_Recv(message.Bytes().data(), size, MPI_BYTE, status.MPI_SOURCE, 0, m_group, MPI_STATUS_IGNORE);
            receive(static_cast<uint32_t>(status.MPI_SOURCE), message);
            m_inbox = std::move(message.Bytes());
        }
    }

    /// Waits for all ranks, each of which must have received all that was sent to it.
    void Meet()
    {
        for (Sending& sending : m_sending)
        {
            MPI_Wait(&sending.request, MPI_STATUS_IGNORE);
        }
        m_sending.clear();
        MPI_Barrier(m_group);
    }

    void Close()
    {
        Meet();
        if (m_ownsMpi)
        {
            MPI_Finalize();
        }
    }

    static bool IsDone(MPI_Request& request)
    {
        int isDone = 0;
        MPI_Test(&request, &isDone, MPI_STATUS_IGNORE);
        return isDone != 0;
    }

  private:
    struct Sending
    {
        Message message;
        MPI_Request request;
    };

    /// Whether, at each of a few looks, more threads wanted to run than this rank's host has cores.
    static bool IsHostCrowded()
    {
        for (int look = 0; look < 5; look++, usleep(1000))
        {
            std::ifstream load("/proc/loadavg");
            double average = 0;
            long running = 0;
            if (!(load >> average >> average >> average >> running) || running <= sysconf(_SC_NPROCESSORS_ONLN))
            {
                return false;
            }
        }
        return true;
    }

    /// Open MPI says how many ranks share this host.
    static bool HasTooManyRanks()
    {
        const char* ranks = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
        return ranks != nullptr && std::atol(ranks) > sysconf(_SC_NPROCESSORS_ONLN);
    }

    bool m_ownsMpi;
    int m_isCrowded = 0;
    /// How often this rank has looked for a message in vain.
    int m_tries = 0;
    MPI_Comm m_group = MPI_COMM_NULL;
    uint32_t m_rank;
    uint32_t m_ranks;
    std::deque<Sending> m_sending;
    std::vector<Message> m_spare;
    std::vector<uint8_t> m_inbox;
};

} // namespace ns3::simval

#endif
