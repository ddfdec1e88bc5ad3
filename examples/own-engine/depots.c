// 48 depots take orders, and pass some on to a neighbour. This is the model as one writes it for a sequential engine.
//
//     depots [MINUTES]

#include "engine.h"
#include "route.h"

enum { DEPOTS = 48, DRIVE_MINUTES = 30, DELIVERY = 40, RESTOCK_MINUTES = 480 };
enum kind { ORDER, PASSED_ORDER, RESTOCK };

static long stock;
static uint64_t seed = 1, distance_driven;

static uint64_t draw(void)
{
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return seed >> 33;
}

model_shape model_setup(int count, char **arguments)
{
    return (model_shape){DEPOTS, DRIVE_MINUTES, count > 1 ? strtoull(arguments[1], NULL, 10) : 10000};
}

void model_start(uint32_t depot)
{
    schedule(depot, depot, 0, RESTOCK, 0);
    const uint64_t first = 1 + draw() % 20;
    schedule(depot, depot, first, ORDER, draw());
}

void model_handle(const event *it)
{
    const uint32_t depot = it->node;
    if (it->kind == RESTOCK) {
        stock += DELIVERY;
        schedule(depot, depot, it->time + RESTOCK_MINUTES, RESTOCK, 0);
        return;
    }
    if (it->kind == ORDER) {
        const uint64_t gap = 1 + draw() % 20;
        schedule(depot, depot, it->time + gap, ORDER, draw());
    }
    if (it->kind == ORDER && it->value % 5 == 0) {
        schedule(depot, (depot + 1) % DEPOTS, it->time + DRIVE_MINUTES, PASSED_ORDER, it->value);
    } else if (stock > 0) {
        stock--;
        distance_driven += plan_route(it->value);
    }
}

void model_finish(uint32_t depot, uint64_t results[RESULTS])
{
    if (depot == 0) {
        results[0] += distance_driven;
        results[1] += (uint64_t)stock;
    }
}
