// What a model and an engine know of each other. Link one model with one of sequential.c, threads.c and mpi.c.

#ifndef ENGINE_H
#define ENGINE_H

#include <stdint.h>

enum { RESULTS = 4 };

typedef struct {
    uint64_t time;
    uint32_t node, kind;
    uint64_t value;
    // The engine's own. `order` settles ties in the same way on any number of CPUs.
    uint64_t order, cause;
} event;

typedef struct {
    uint32_t nodes;
    // An event for another node is at least `lookahead` later than its cause. No event runs at or after `end`.
    uint64_t lookahead, end;
} model_shape;

// ---- The model's ----

model_shape model_setup(int count, char **arguments);
void model_start(uint32_t node);
void model_handle(const event *it);
// Adds a node's share to the run's results.
void model_finish(uint32_t node, uint64_t results[RESULTS]);

// ---- The engine's ----

void schedule(uint32_t from, uint32_t to, uint64_t time, uint32_t kind, uint64_t value);

#endif
