// Checks lineages against the rule that they stand for: events of one instant run in the order of their scheduling.
//
// Each seed makes a simulation with few distinct delays, so that most events have others at their instant.

#include "simval-lineage.h"

#include <cstdio>
#include <map>
#include <random>
#include <vector>

using ns3::simval::Lineage;

int
main()
{
    long pairs = 0;
    long undecided = 0;
    for (unsigned seed = 0; seed < 300; seed++)
    {
        std::mt19937 random(seed);
        // A multimap keeps equal keys in the order of their insertion.
        std::multimap<int64_t, Lineage> queue;
        const auto schedule = [&](const Lineage& parent, int64_t now, uint32_t children) {
            std::vector<int64_t> delays;
            for (uint32_t child = 0; child < children; child++)
            {
                const int64_t delay = random() % 16 == 0 ? random() % (2 + seed % 5) : 1;
                const bool hasTwin = std::count(delays.begin(), delays.end(), delay) > 0;
                delays.push_back(delay);
                queue.emplace(now + delay, Lineage{})->second.Descend(parent, delay, hasTwin ? child : 0);
            }
        };
        schedule(Lineage::OfMain(false), 0, 6);
        for (int events = 0; events < 2000 && !queue.empty(); events++)
        {
            const auto [now, first] = *queue.begin();
            queue.erase(queue.begin());
            for (auto later = queue.begin(); later != queue.upper_bound(now); ++later, pairs++)
            {
                undecided += first.Compare(later->second) ? 0 : 1;
                if (first.Compare(later->second) == false || later->second.Compare(first) == true ||
                    first.Precedes(later->second) == later->second.Precedes(first))
                {
                    std::printf("seed %u: the wrong order at time %ld\n", seed, static_cast<long>(now));
                    return 1;
                }
            }
            schedule(first, now, random() % 8 != 0 ? 1 : queue.size() < 12 ? 2 : 0);
        }
    }
    std::printf("%ld pairs, %ld undecided\n", pairs, undecided);
    return pairs > 1'000'000 && undecided * 20 < pairs ? 0 : 1;
}
