// A windowed engine on THREADS threads (2 by default).
//
// No event can reach another thread sooner than the lookahead. So if the earliest event of all is at time T, every
// thread may run its events before T + lookahead. The threads then meet at a barrier, take in what the others have sent,
// and find the next T. What they publish is double-buffered, so one barrier for each window is enough.

#include "queue.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

enum { MOST_THREADS = 64, CACHE_LINES = 128, SPINS_BEFORE_YIELDING = 4096 };

typedef struct {
    // The earliest time of the events that the thread holds or has just sent.
    _Alignas(CACHE_LINES) uint64_t earliest;
    event_list outboxes[MOST_THREADS];
} notice;

typedef struct {
    notice notices[2];
    _Alignas(CACHE_LINES) atomic_uint_fast64_t barriers_reached;
    _Alignas(CACHE_LINES) event_list pending;
    uint64_t *sent;
    notice *open;
    tally own;
    int number;
    pthread_t thread;
} worker;

static model_shape shape;
static int threads;
static worker workers[MOST_THREADS];
static _Thread_local worker *self;

void schedule(uint32_t from, uint32_t to, uint64_t time, uint32_t kind, uint64_t value)
{
    const event it = new_event(self->sent, from, to, time, kind, value);
    const int home = home_of(to, shape.nodes, threads);
    if (home == self->number) {
        push(&self->pending, it);
        return;
    }
    append(&self->open->outboxes[home], it);
    self->open->earliest = earlier(self->open->earliest, time);
}

static void wait_for_all(uint64_t barriers)
{
    atomic_store_explicit(&self->barriers_reached, barriers, memory_order_release);
    for (int other = 0; other < threads; other++)
        for (int spins = 0; atomic_load_explicit(&workers[other].barriers_reached, memory_order_acquire) < barriers; spins++)
            if (spins >= SPINS_BEFORE_YIELDING)
                sched_yield();
}

static void open_notice(uint64_t window)
{
    self->open = &self->notices[window % 2];
    self->open->earliest = UINT64_MAX;
    for (int other = 0; other < threads; other++)
        self->open->outboxes[other].count = 0;
}

// Ends a window, and returns the time at which the next begins.
static uint64_t exchange(uint64_t window)
{
    self->open->earliest = earlier(self->open->earliest, next_time(&self->pending));
    wait_for_all(window + 1);
    uint64_t earliest = UINT64_MAX;
    for (int other = 0; other < threads; other++) {
        const notice *theirs = &workers[other].notices[window % 2];
        const event_list *inbox = &theirs->outboxes[self->number];
        for (size_t i = 0; i < inbox->count; i++)
            push(&self->pending, inbox->events[i]);
        self->own.remote_events += inbox->count;
        earliest = earlier(earliest, theirs->earliest);
    }
    open_notice(window + 1);
    return earliest;
}

static void *work(void *own)
{
    self = own;
    self->sent = checked(calloc(shape.nodes, sizeof *self->sent));
    open_notice(0);
    for (uint32_t node = 0; node < shape.nodes; node++)
        if (home_of(node, shape.nodes, threads) == self->number)
            model_start(node);
    for (uint64_t start; (start = exchange(self->own.windows)) < shape.end; self->own.windows++)
        for (; next_time(&self->pending) < earlier(start + shape.lookahead, shape.end); self->own.events++) {
            const event it = pop(&self->pending);
            model_handle(&it);
        }
    return NULL;
}

int main(int count, char **arguments)
{
    shape = model_setup(count, arguments);
    threads = getenv("THREADS") ? atoi(getenv("THREADS")) : 2;
    if (threads < 1 || threads > MOST_THREADS) {
        fprintf(stderr, "error: THREADS must be from 1 to %d\n", MOST_THREADS);
        return 2;
    }
    const double start = seconds_now();
    for (int number = 1; number < threads; number++) {
        workers[number].number = number;
        if (pthread_create(&workers[number].thread, NULL, work, &workers[number]) != 0) {
            fputs("error: cannot start a thread\n", stderr);
            return 1;
        }
    }
    work(&workers[0]);
    tally all = workers[0].own;
    for (int number = 1; number < threads; number++) {
        pthread_join(workers[number].thread, NULL);
        all.events += workers[number].own.events;
        all.remote_events += workers[number].own.remote_events;
    }
    const double seconds = seconds_now() - start;
    for (uint32_t node = 0; node < shape.nodes; node++)
        model_finish(node, all.results);
    report(&all, seconds);
    return 0;
}
