// Events are allocated, and wait in a sorted list. What the nodes share is reached only through a local of main.
#include "simval_recorder.h"

#include <stdlib.h>

enum { NODES = 5, END = 4000 };

struct event {
    struct event *next;
    uint64_t time;
    uint32_t node;
    simval_event cause;
};

struct channel {
    long bandwidth, busy_until;
};

static struct event *first;

static void insert(uint64_t time, uint32_t node, simval_event cause)
{
    struct event **link = &first, *it = malloc(sizeof *it);
    if (!it)
        abort();
    while (*link && (*link)->time <= time)
        link = &(*link)->next;
    *it = (struct event){*link, time, node, cause};
    *link = it;
}

static void transmit(const struct event *it, struct channel *medium, simval_event id)
{
    const long start = medium->busy_until > (long)it->time ? medium->busy_until : (long)it->time;
    medium->busy_until = start + medium->bandwidth; // shared: air.busy_until coupling 5
    insert((uint64_t)start + 11 + it->node, (it->node + 2) % NODES, id);
}

int main(void)
{
    struct channel *air = calloc(1, sizeof *air);
    if (!air)
        return 1;
    air->bandwidth = 2;
    for (uint32_t node = 0; node < NODES; node++)
        insert(node, node, SIMVAL_NO_CAUSE);
    simval_recorder *recorder = simval_recorder_create("ring.rec", 0, NULL);
    simval_log *log = simval_log_open(recorder);
    while (first->time < END) {
        struct event *it = first;
        first = it->next;
        transmit(it, air, simval_log_begin(log, it->node, it->time, it->cause));
        simval_log_end(log);
        free(it);
    }
    simval_log_close(log);
    free(air);
    return simval_recorder_finish(recorder);
}
