// Keeps the ranks from all printing the same results.
//
// After the run every rank has the whole model's figures. So what the model prints is then held back. From the line
// in which it first reads such a figure, each rank leaves out the lines that rank 0 has printed too.
#ifndef SIMVAL_ECHO_H
#define SIMVAL_ECHO_H

#include <array>
#include <csignal>
#include <cstdio>
#include <fcntl.h>
#include <iostream>
#include <set>
#include <string>
#include <sys/mman.h>
#include <unistd.h>
#include <utility>

namespace ns3::simval
{

class Echo
{
  public:
    /// For the standard output and the standard error.
    using Texts = std::array<std::string, 2>;

    /// Call this when a run ends.
    static void Hold()
    {
        // cppcheck-suppress knownConditionTrueFalse
        if (s_isHolding)
        {
            return;
        }
        Flush();
        for (Stream& stream : s_streams)
        {
            stream.held = memfd_create("simval-echo", MFD_CLOEXEC);
            stream.original = fcntl(stream.descriptor, F_DUPFD_CLOEXEC, 0);
            dup2(stream.held, stream.descriptor);
        }
        s_isHolding = true;
        s_hasBegun = false;
        for (const int signal : FATAL_SIGNALS)
        {
            struct sigaction action = {};
            action.sa_handler = PrintAndDie;
            sigaction(signal, &action, &s_actions[signal]);
        }
    }

    /// The model reads a figure that is the same on all ranks. It may have printed the start of its line already.
    static void Begin()
    {
        Hold();
        if (!std::exchange(s_hasBegun, true))
        {
            Flush();
            for (Stream& stream : s_streams)
            {
                stream.ownBytes = lseek(stream.held, 0, SEEK_CUR);
            }
        }
    }

    /// Lets the model print again. Prints the held lines that are this rank's own, and returns the rest.
    static Texts Stop()
    {
        Texts texts;
        // cppcheck-suppress knownConditionTrueFalse
        if (s_isHolding)
        {
            Flush();
            Release(
                [&](std::size_t stream, const char* bytes, std::size_t size) { texts[stream].append(bytes, size); });
            for (std::size_t stream = 0; stream < texts.size(); stream++)
            {
                const std::string& text = texts[stream];
                // cppcheck-suppress knownConditionTrueFalse
                const std::size_t own = s_hasBegun ? text.substr(0, s_streams[stream].ownBytes).rfind('\n') + 1 : text.size();
                Write(stream, text.data(), own);
                texts[stream].erase(0, own);
            }
        }
        return texts;
    }

    static void Print(const Texts& texts, const Texts& printedElsewhere)
    {
        for (std::size_t stream = 0; stream < texts.size(); stream++)
        {
            std::multiset<std::string> known;
            ForEachLine(printedElsewhere[stream], [&](const std::string& line) { known.insert(line); });
            std::string kept;
            ForEachLine(texts[stream],
                        [&](const std::string& line) { kept += known.extract(line).empty() ? line : ""; });
            Write(stream, kept.data(), kept.size());
        }
    }

  private:
    struct Stream
    {
        int descriptor;
        int original;
        int held;
        /// How much was held before `Begin`.
        std::size_t ownBytes;
    };

    static constexpr std::array<int, 7> FATAL_SIGNALS{SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGINT, SIGTERM};

    template <typename Take>
    static void ForEachLine(const std::string& text, Take take)
    {
        for (std::size_t start = 0, end = 0; start < text.size(); start = end)
        {
            end = std::min(text.find('\n', start), text.size() - 1) + 1;
            take(text.substr(start, end - start));
        }
    }

    static void Flush()
    {
        std::cout.flush();
        std::clog.flush();
        std::fflush(stdout);
    }

    static void Write(std::size_t stream, const char* bytes, std::size_t size)
    {
        for (ssize_t written = 0; size > 0 && written >= 0; bytes += written, size -= written)
        {
            written = write(s_streams[stream].descriptor, bytes, size);
        }
    }

    /// Safe in a signal handler, if `take` is.
    template <typename Take>
    static void Release(Take take)
    {
        s_isHolding = false;
        for (const int signal : FATAL_SIGNALS)
        {
            sigaction(signal, &s_actions[signal], nullptr);
        }
        for (std::size_t index = 0; index < s_streams.size(); index++)
        {
            const Stream& stream = s_streams[index];
            dup2(stream.original, stream.descriptor);
            std::array<char, 4096> bytes;
            lseek(stream.held, 0, SEEK_SET);
            for (ssize_t size = 0; (size = read(stream.held, bytes.data(), bytes.size())) > 0;)
            {
                take(index, bytes.data(), size);
            }
            close(stream.held);
            close(stream.original);
        }
    }

    static void PrintAndDie(int signal)
    {
        Release(Write);
        std::raise(signal);
    }

    static inline bool s_isHolding = false;
    static inline bool s_hasBegun = false;
    static inline std::array<Stream, 2> s_streams{{{STDOUT_FILENO, -1, -1, 0}, {STDERR_FILENO, -1, -1, 0}}};
    static inline struct sigaction s_actions[NSIG];
};

} // namespace ns3::simval

#endif
