// A ring of 8 nodes with 12 tokens, on a binary heap. A program defines `visit`, which runs in every event.
//
// None of this may raise an alarm: the queue and the clock, parcels that are allocated by one node and freed by another
// after a wait in its buffer, tokens that travel by pointer, each node's own state, and a table that is only read.

#include "simval_recorder.h"

#include <stdio.h>
#include <stdlib.h>

enum { NODES = 8, TOKENS = 12, END = 3000, BUFFERED = 3 };

typedef struct {
    long weight, origin;
} parcel;

typedef struct {
    long hops, checksum;
} token;

typedef struct {
    uint64_t time, sequence;
    uint32_t node;
    token *token;
    parcel *parcel;
    simval_event cause;
} event;

static void visit(uint32_t node, long value);

static event heap[TOKENS];
static size_t heap_size;
static uint64_t now, sequence;
static simval_event running;

static token tokens[TOKENS];
static long delays[64];
static unsigned char visits[NODES];
static struct {
    long sum, arrivals;
    parcel *buffer[BUFFERED];
} own[NODES];

static int is_before(const event *a, const event *b)
{
    return a->time != b->time ? a->time < b->time : a->sequence < b->sequence;
}

static void schedule(uint64_t delay, uint32_t node, token *carried, parcel *sent)
{
    const event it = {now + delay, sequence++, node, carried, sent, running};
    size_t place = heap_size++;
    for (; place > 0 && is_before(&it, &heap[(place - 1) / 2]); place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = it;
}

static event pop(void)
{
    const event first = heap[0], last = heap[--heap_size];
    size_t place = 0;
    for (size_t child = 1; child < heap_size; place = child, child = 2 * child + 1) {
        child += child + 1 < heap_size && is_before(&heap[child + 1], &heap[child]);
        if (!is_before(&heap[child], &last))
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return first;
}

static void handle(const event *it)
{
    parcel **oldest = &own[it->node].buffer[own[it->node].arrivals++ % BUFFERED];
    if (*oldest)
        own[it->node].sum += (*oldest)->weight + (*oldest)->origin;
    free(*oldest);
    *oldest = it->parcel;
    visits[it->node]++;
    it->token->hops++;
    it->token->checksum = it->token->checksum * 31 % 1009 + it->node;
    visit(it->node, it->token->checksum);

    parcel *sent = malloc(sizeof *sent);
    if (sent)
        *sent = (parcel){it->token->hops, it->node};
    schedule((uint64_t)delays[it->token->checksum % 64], (it->node + 1) % NODES, it->token, sent);
}

static int simulate(void)
{
    for (int i = 0; i < 64; i++)
        delays[i] = 10 + i * 7 % 13;
    for (uint32_t i = 0; i < TOKENS; i++)
        schedule(i, i % NODES, &tokens[i], NULL);
    simval_recorder *recorder = simval_recorder_create("ring.rec", 0, NULL);
    simval_log *log = simval_log_open(recorder);
    while (heap[0].time < END) {
        const event it = pop();
        now = it.time;
        running = simval_log_begin(log, it.node, it.time, it.cause);
        handle(&it);
    }
    simval_log_close(log);
    printf("%ld %d\n", own[0].sum, visits[0]);
    return simval_recorder_finish(recorder);
}
