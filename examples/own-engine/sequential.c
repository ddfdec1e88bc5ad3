// A sequential engine. It records its run under `simval trace`.

#include "queue.h"
#include "simval_recorder.h"

static event_list pending;
static uint64_t *sent;
static simval_event running = SIMVAL_NO_CAUSE;

void schedule(uint32_t from, uint32_t to, uint64_t time, uint32_t kind, uint64_t value)
{
    event it = new_event(sent, from, to, time, kind, value);
    it.cause = running;
    push(&pending, it);
}

int main(int count, char **arguments)
{
    const model_shape shape = model_setup(count, arguments);
    sent = checked(calloc(shape.nodes, sizeof *sent));
    for (uint32_t node = 0; node < shape.nodes; node++)
        model_start(node);

    // The recorder's functions do nothing with a null recorder.
    simval_recorder *recorder = getenv("SIMVAL_RECORD") ? simval_recorder_create("run.rec", 0, NULL) : NULL;
    simval_recorder_set_lookahead(recorder, shape.lookahead);
    simval_log *log = simval_log_open(recorder);
    tally all = {0};
    const double start = seconds_now();
    for (; next_time(&pending) < shape.end; all.events++) {
        const event it = pop(&pending);
        running = simval_log_begin(log, it.node, it.time, it.cause);
        model_handle(&it);
    }
    const double seconds = seconds_now() - start;
    simval_log_close(log);

    for (uint32_t node = 0; node < shape.nodes; node++)
        model_finish(node, all.results);
    report(&all, seconds);
    return simval_recorder_finish(recorder) != 0;
}
