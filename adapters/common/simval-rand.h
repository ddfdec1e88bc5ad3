// Finds the nodes that draw from the C library's random number generators. Each rank of a parallel run has its own
// copy of those, so the numbers change.
//
// The state of rand and random is compared before each event, which takes a few nanoseconds. That of drand48 and its
// relatives can be read only by replacing it, so it is compared once, and its users are not known.
//
// It is C99 and C++, for one thread.

#ifndef SIMVAL_RAND_H
#define SIMVAL_RAND_H

#include "../common/simval-globals.h"
#include "../common/simval-table.h"

typedef struct {
    const char *state;
    char seen[128];
    unsigned short seed48[3];
    uint32_t node;
    simval_node_set users;
} simval_rand;

static inline void simval_rand_read48_(unsigned short *state)
{
    unsigned short other[3] = {0, 0, 0};
    memcpy(state, seed48(other), sizeof other);
    seed48(state);
}

static inline void simval_rand_start(simval_rand *watch)
{
    static int32_t other[32];
    memset(watch, 0, sizeof *watch);
    char *state = initstate(1, (char *)other, sizeof other);
    setstate(state);
    // A model may have given the generator a smaller state of its own. The first word tells its size.
    const int has_usual_size = *(const int32_t *)(const void *)state % 5 >= 3;
    watch->state = has_usual_size ? state : watch->seen;
    memmove(watch->seen, watch->state, sizeof watch->seen);
    simval_rand_read48_(watch->seed48);
    watch->node = SIMVAL_NO_WRITER;
}

/// Lays the draws since the last call to the node that was named then, and names the node that runs next.
static inline void simval_rand_look(simval_rand *watch, uint32_t next_node)
{
    if (__builtin_expect(memcmp(watch->state, watch->seen, sizeof watch->seen) != 0, 0)) {
        memcpy(watch->seen, watch->state, sizeof watch->seen);
        if (watch->node != SIMVAL_NO_WRITER)
            simval_node_set_add(&watch->users, watch->node);
    }
    watch->node = next_node;
}

/// Reports `shared-random` facts.
static inline void simval_rand_report(simval_rand *watch, simval_table *table)
{
    unsigned short seed48_now[3];
    simval_rand_look(watch, SIMVAL_NO_WRITER);
    simval_rand_read48_(seed48_now);
    simval_table_looked_for(table, "shared-random");
    if (watch->users.count > 1)
        simval_table_fact(table, "shared-random", "rand()", watch->users.nodes, watch->users.count, NULL);
    if (memcmp(seed48_now, watch->seed48, sizeof seed48_now) != 0)
        simval_table_fact(table, "shared-random", "drand48()", NULL, 0, NULL);
}

#endif
