// What the three engines share: a list of events, a binary heap in such a list, and the report of a run.

#ifndef QUEUE_H
#define QUEUE_H

#include "engine.h"

#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
    event *events;
    size_t count, room;
} event_list;

static inline void *checked(void *memory)
{
    if (!memory) {
        perror("error");
        exit(1);
    }
    return memory;
}

static inline void make_room(event_list *list, size_t count)
{
    if (count > list->room)
        list->events = checked(realloc(list->events, (list->room = 2 * count) * sizeof(event)));
}

static inline void append(event_list *list, event it)
{
    make_room(list, list->count + 1);
    list->events[list->count++] = it;
}

static inline bool is_before(const event *a, const event *b)
{
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

static inline uint64_t next_time(const event_list *heap)
{
    return heap->count ? heap->events[0].time : UINT64_MAX;
}

static inline void push(event_list *heap, event it)
{
    make_room(heap, heap->count + 1);
    size_t place = heap->count++;
    for (; place > 0 && is_before(&it, &heap->events[(place - 1) / 2]); place = (place - 1) / 2)
        heap->events[place] = heap->events[(place - 1) / 2];
    heap->events[place] = it;
}

static inline event pop(event_list *heap)
{
    const event first = heap->events[0], last = heap->events[--heap->count];
    size_t place = 0;
    for (size_t child = 1; child < heap->count; place = child, child = 2 * child + 1) {
        child += child + 1 < heap->count && is_before(&heap->events[child + 1], &heap->events[child]);
        if (!is_before(&heap->events[child], &last))
            break;
        heap->events[place] = heap->events[child];
    }
    heap->events[place] = last;
    return first;
}

// `sent` counts the events of each sender.
static inline event new_event(uint64_t *sent, uint32_t from, uint32_t to, uint64_t time, uint32_t kind, uint64_t value)
{
    return (event){.time = time, .node = to, .kind = kind, .value = value, .order = (uint64_t)from << 40 | sent[from]++};
}

// Nodes are placed in equal blocks.
static inline int home_of(uint32_t node, uint32_t nodes, int cpus)
{
    return (int)((uint64_t)node * (uint64_t)cpus / nodes);
}

static inline uint64_t earlier(uint64_t one, uint64_t other)
{
    return one < other ? one : other;
}

static inline double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

typedef struct {
    uint64_t results[RESULTS], events, remote_events, windows;
} tally;

static inline void report(const tally *all, double seconds)
{
    printf("{\"results\": [");
    for (int i = 0; i < RESULTS; i++)
        printf("%s%" PRIu64, i ? ", " : "", all->results[i]);
    printf("], \"events\": %" PRIu64 ", \"remote_events\": %" PRIu64 ", \"windows\": %" PRIu64 ", \"seconds\": %.6f}\n",
           all->events, all->remote_events, all->windows, seconds);
}

#endif
