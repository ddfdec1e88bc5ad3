// The C library's generator, and one whose names do not give it away. Each node also has one of its own.
#include "ring.h"

static uint64_t x = 88172645463325252u;
static unsigned seeds[NODES];

static uint64_t next(void)
{
    x = x * 6364136223846793005u + 1442695040888963407u; // shared: x random 8
    return x >> 40;
}

static void visit(uint32_t node, long value)
{
    own[node].sum += (long)next() + value + rand_r(&seeds[node]);
    if (node >= 6)
        own[node].sum += rand(); // shared: rand() random 2
}

int main(void)
{
    return simulate();
}
