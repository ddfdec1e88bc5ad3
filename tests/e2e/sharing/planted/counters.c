// Totals that could be summed at the end, beside one that is looked at straight after it is raised.
#include "ring.h"

static long packets, budget;
static struct {
    double bytes;
    long sizes[4];
} statistics;

static void visit(uint32_t node, long value)
{
    packets++;                                // shared: packets counter 8
    statistics.bytes += 0.37 * (double)value; // shared: statistics.bytes counter 8
    if (node < 3)
        statistics.sizes[value % 4]++; // shared: statistics.sizes counter 3
    budget += value;                   // shared: budget coupling 8
    own[node].sum += budget > 1000;
}

int main(void)
{
    const int status = simulate();
    printf("%ld %f %ld\n", packets, statistics.bytes, statistics.sizes[0]);
    return status;
}
