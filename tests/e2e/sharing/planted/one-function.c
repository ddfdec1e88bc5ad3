// The whole simulator is in main, and one structure holds both its queue and a variable that the nodes share.
#include "simval_recorder.h"

#include <stdio.h>

enum { NODES = 6, ROOM = 16, EVENTS = 2000 };

struct arrival {
    uint64_t time;
    uint32_t node, size;
    simval_event cause;
};

struct {
    long licences;
    struct arrival queue[ROOM];
    unsigned head, tail;
    long served[NODES];
} world;

int main(void)
{
    for (uint32_t node = 0; node < NODES; node++)
        world.queue[world.tail++] = (struct arrival){0, node, node, SIMVAL_NO_CAUSE};
    simval_recorder *recorder = simval_recorder_create("ring.rec", 0, NULL);
    simval_log *log = simval_log_open(recorder);
    for (int count = 0; count < EVENTS; count++) {
        const struct arrival it = world.queue[world.head++ % ROOM];
        const simval_event id = simval_log_begin(log, it.node, it.time, it.cause);
        world.served[it.node] += world.licences;
        world.licences = (world.licences + it.size) % 7; // shared: world.licences coupling 6
        world.queue[world.tail++ % ROOM] = (struct arrival){it.time + 10, (it.node + 1) % NODES, it.size + 1, id};
    }
    simval_log_close(log);
    printf("%ld\n", world.served[0]);
    return simval_recorder_finish(recorder);
}
