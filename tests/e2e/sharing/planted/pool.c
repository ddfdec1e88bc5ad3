// Messages come from a static pool, and one token goes round, so that messages order every use of the one shared variable.
#include "simval_recorder.h"

#include <stdio.h>

enum { NODES = 4, SLOTS = 5, EVENTS = 1000 };

static struct message {
    long payload[4];
} pool[SLOTS];
static long sums[NODES], last_sum;

static void forward(uint32_t node, const struct message *in, struct message *out)
{
    for (int i = 0; i < 4; i++) {
        sums[node] += in->payload[i] + last_sum % 3;
        out->payload[i] = sums[node] % 100 + i;
    }
    last_sum = sums[node]; // shared: last_sum coupling 4
}

int main(void)
{
    simval_recorder *recorder = simval_recorder_create("ring.rec", 0, NULL);
    simval_log *log = simval_log_open(recorder);
    simval_event cause = SIMVAL_NO_CAUSE;
    for (uint32_t hop = 0; hop < EVENTS; hop++) {
        cause = simval_log_begin(log, hop % NODES, 10 * hop, cause);
        forward(hop % NODES, &pool[hop % SLOTS], &pool[(hop + 1) % SLOTS]);
    }
    simval_log_close(log);
    printf("%ld\n", sums[0]);
    return simval_recorder_finish(recorder);
}
