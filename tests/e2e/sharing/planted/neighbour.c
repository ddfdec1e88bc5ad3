// Each node reads a field of its partner, and no other pair has anything in common.
#include "ring.h"

static struct {
    long served, backlog;
} stations[NODES];

static void visit(uint32_t node, long value)
{
    stations[node].served += stations[node ^ 1].backlog;
    stations[node].backlog = value + stations[node].served % 5; // shared: stations.backlog coupling 8
}

int main(void)
{
    return simulate();
}
