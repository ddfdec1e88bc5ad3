/* Makes every call of the header, from two threads, for .ci/checks/recorder.sh to run on both implementations. */
#include <assert.h>
#include <errno.h>
#include <pthread.h>

#include "simval_recorder.h"

enum { EVENTS = 5000, GROUP = 3000 };

static simval_recorder *recorder;
static simval_event first, second;

/* A chain of events on one node, each also after both of the first two. */
static void *chain(void *node) {
    simval_log *log = simval_log_open(recorder);
    simval_event last = SIMVAL_NO_CAUSE;
    for (uint64_t time = 10; time < 10 + EVENTS; time++) {
        last = simval_log_begin(log, *(uint32_t *)node, time, last);
        simval_log_set_kind(log, 7);
        simval_log_set_bytes(log, 3);
        simval_log_add_read(log, 5);
        if (time % 10 == 0) simval_log_add_write(log, 5);
        simval_log_add_after(log, first);
        simval_log_add_after(log, second);
    }
    simval_log_close(log);
    return NULL;
}

int main(void) {
    int error;
    assert(!simval_recorder_create("no/such/folder", 0, &error) && error == ENOENT);
    assert(!simval_log_begin(simval_log_open(NULL), 0, 0, 0) && !simval_recorder_finish(NULL));

    recorder = simval_recorder_create("/dev/null", 0, NULL);
    simval_log *log = simval_log_open(recorder);
    assert(simval_recorder_finish(recorder) == EBUSY);
    simval_log_begin(log, 0, 0, SIMVAL_NO_CAUSE);
    simval_log_close(log);

    recorder = simval_recorder_create("calls.rec", 1000, &error);
    assert(recorder && !error);
    simval_recorder_set_lookahead(recorder, 2);
    simval_recorder_name_node(recorder, 0, "gl\xc3\xb6" "bal");
    simval_recorder_set_unplaced(recorder, 0);
    simval_recorder_name_kind(recorder, 7, "link");
    simval_recorder_name_state(recorder, 5, "stock");
    simval_recorder_set_link_delay(recorder, 0, 1, 4);
    uint32_t nodes[GROUP];
    for (uint32_t node = 0; node < GROUP; node++) nodes[node] = node + 1;
    simval_recorder_keep_together(recorder, nodes, GROUP);

    log = simval_log_open(recorder);
    first = simval_log_begin(log, 0, 0, SIMVAL_NO_CAUSE);
    simval_log_flush(log);
    simval_log_set_kind(log, 7);
    second = simval_log_begin(log, 0, 1, first);
    simval_log_end(log);
    simval_log_close(log);

    pthread_t threads[2];
    for (int thread = 0; thread < 2; thread++) pthread_create(&threads[thread], NULL, chain, &nodes[thread]);
    for (int thread = 0; thread < 2; thread++) pthread_join(threads[thread], NULL);
    return simval_recorder_finish(recorder);
}
