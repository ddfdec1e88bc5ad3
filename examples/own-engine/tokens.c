// The model on which the engines' costs are measured: PHOLD, in which tokens hop between 64 nodes.
//
//     tokens TOKENS ROUNDS REMOTE_PERCENT END
//
// An event computes for ROUNDS. It then sends its token to a random node, or else keeps it.

#include "engine.h"

#include <stdio.h>
#include <stdlib.h>

enum { NODES = 64, LOOKAHEAD = 100 };

static struct {
    _Alignas(128) uint64_t state;
} nodes[NODES];
static uint64_t tokens, rounds, remote_percent;

static uint64_t draw(uint32_t node)
{
    nodes[node].state = nodes[node].state * 6364136223846793005u + 1442695040888963407u;
    return nodes[node].state >> 33;
}

model_shape model_setup(int count, char **arguments)
{
    if (count != 5) {
        fputs("usage: tokens TOKENS ROUNDS REMOTE_PERCENT END\n", stderr);
        exit(2);
    }
    tokens = strtoull(arguments[1], NULL, 10);
    rounds = strtoull(arguments[2], NULL, 10);
    remote_percent = strtoull(arguments[3], NULL, 10);
    return (model_shape){NODES, LOOKAHEAD, strtoull(arguments[4], NULL, 10)};
}

void model_start(uint32_t node)
{
    nodes[node].state = node;
    for (uint64_t token = 0; token < tokens; token++)
        if (token * NODES / tokens == node)
            schedule(node, node, draw(node) % LOOKAHEAD, 0, token);
}

void model_handle(const event *it)
{
    uint64_t value = it->value;
    for (uint64_t round = 0; round < rounds; round++)
        value = (value ^ value >> 29) * 0xBF58476D1CE4E5B9u + round;
    nodes[it->node].state += value;
    const uint32_t to = draw(it->node) % 100 < remote_percent ? (uint32_t)(draw(it->node) % NODES) : it->node;
    schedule(it->node, to, it->time + LOOKAHEAD + draw(it->node) % LOOKAHEAD, 0, value);
}

void model_finish(uint32_t node, uint64_t results[RESULTS])
{
    results[0] += nodes[node].state;
}
