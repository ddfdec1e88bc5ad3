// The engine of threads.c on the ranks of an MPI job. Two collective calls end a window: one for the numbers of events and
// the earliest times, and one for the events.

#include "queue.h"

#include <mpi.h>

typedef struct {
    uint64_t count, earliest;
} notice;

static model_shape shape;
static int rank, ranks;
static event_list pending, *outboxes;
static uint64_t *sent, earliest_sent = UINT64_MAX;
static tally own;

void schedule(uint32_t from, uint32_t to, uint64_t time, uint32_t kind, uint64_t value)
{
    const event it = new_event(sent, from, to, time, kind, value);
    const int home = home_of(to, shape.nodes, ranks);
    if (home == rank) {
        push(&pending, it);
        return;
    }
    append(&outboxes[home], it);
    earliest_sent = earlier(earliest_sent, time);
}

// Ends a window, and returns the time at which the next begins.
static uint64_t exchange(void)
{
    static event_list outgoing, incoming;
    notice told[ranks], heard[ranks];
    int out_bytes[ranks], out_starts[ranks], in_bytes[ranks], in_starts[ranks];
    uint64_t earliest = earlier(earliest_sent, next_time(&pending));
    outgoing.count = incoming.count = 0;
    for (int other = 0; other < ranks; other++) {
        told[other] = (notice){outboxes[other].count, earliest};
        out_starts[other] = (int)(outgoing.count * sizeof(event));
        out_bytes[other] = (int)(outboxes[other].count * sizeof(event));
        for (size_t i = 0; i < outboxes[other].count; i++)
            append(&outgoing, outboxes[other].events[i]);
        outboxes[other].count = 0;
    }
    MPI_Alltoall(told, 2, MPI_UINT64_T, heard, 2, MPI_UINT64_T, MPI_COMM_WORLD);
    for (int other = 0; other < ranks; other++) {
        in_starts[other] = (int)(incoming.count * sizeof(event));
        in_bytes[other] = (int)(heard[other].count * sizeof(event));
        incoming.count += heard[other].count;
        earliest = earlier(earliest, heard[other].earliest);
    }
    make_room(&outgoing, 1);
    make_room(&incoming, incoming.count + 1);
    MPI_Alltoallv(outgoing.events, out_bytes, out_starts, MPI_BYTE, incoming.events, in_bytes, in_starts, MPI_BYTE,
                  MPI_COMM_WORLD);
    for (size_t i = 0; i < incoming.count; i++)
        push(&pending, incoming.events[i]);
    own.remote_events += incoming.count;
    earliest_sent = UINT64_MAX;
    return earliest;
}

int main(int count, char **arguments)
{
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    shape = model_setup(count, arguments);
    sent = checked(calloc(shape.nodes, sizeof *sent));
    outboxes = checked(calloc((size_t)ranks, sizeof *outboxes));
    for (uint32_t node = 0; node < shape.nodes; node++)
        if (home_of(node, shape.nodes, ranks) == rank)
            model_start(node);

    MPI_Barrier(MPI_COMM_WORLD);
    const double began = seconds_now();
    uint64_t windows = 0;
    for (uint64_t start; (start = exchange()) < shape.end; windows++)
        for (; next_time(&pending) < earlier(start + shape.lookahead, shape.end); own.events++) {
            const event it = pop(&pending);
            model_handle(&it);
        }
    const double seconds = seconds_now() - began;

    for (uint32_t node = 0; node < shape.nodes; node++)
        if (home_of(node, shape.nodes, ranks) == rank)
            model_finish(node, own.results);
    tally all;
    MPI_Reduce(&own, &all, sizeof own / sizeof(uint64_t), MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_WORLD);
    all.windows = windows;
    if (rank == 0)
        report(&all, seconds);
    MPI_Finalize();
    return 0;
}
