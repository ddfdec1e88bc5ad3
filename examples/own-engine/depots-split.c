// The model of depots.c, changed as SimVal advises: each depot has its own stock, generator and counter.
//
//     depots-split [MINUTES]

#include "engine.h"
#include "route.h"

enum { DEPOTS = 48, DRIVE_MINUTES = 30, DELIVERY = 40, RESTOCK_MINUTES = 480 };
enum kind { ORDER, PASSED_ORDER, RESTOCK };

// Each has cache lines of its own, so that two threads never write the same one.
static struct {
    _Alignas(128) long stock;
    uint64_t seed, distance_driven;
} depots[DEPOTS];

static uint64_t draw(uint32_t depot)
{
    depots[depot].seed = depots[depot].seed * 6364136223846793005u + 1442695040888963407u;
    return depots[depot].seed >> 33;
}

model_shape model_setup(int count, char **arguments)
{
    return (model_shape){DEPOTS, DRIVE_MINUTES, count > 1 ? strtoull(arguments[1], NULL, 10) : 10000};
}

void model_start(uint32_t depot)
{
    depots[depot].seed = depot + 1;
    schedule(depot, depot, 0, RESTOCK, 0);
    const uint64_t first = 1 + draw(depot) % 20;
    schedule(depot, depot, first, ORDER, draw(depot));
}

void model_handle(const event *it)
{
    const uint32_t depot = it->node;
    if (it->kind == RESTOCK) {
        depots[depot].stock += DELIVERY;
        schedule(depot, depot, it->time + RESTOCK_MINUTES, RESTOCK, 0);
        return;
    }
    if (it->kind == ORDER) {
        const uint64_t gap = 1 + draw(depot) % 20;
        schedule(depot, depot, it->time + gap, ORDER, draw(depot));
    }
    if (it->kind == ORDER && it->value % 5 == 0) {
        schedule(depot, (depot + 1) % DEPOTS, it->time + DRIVE_MINUTES, PASSED_ORDER, it->value);
    } else if (depots[depot].stock > 0) {
        depots[depot].stock--;
        depots[depot].distance_driven += plan_route(it->value);
    }
}

void model_finish(uint32_t depot, uint64_t results[RESULTS])
{
    results[0] += depots[depot].distance_driven;
    results[1] += (uint64_t)depots[depot].stock;
}
