// A table on the heap that all nodes update, and one that they only read.
#include "ring.h"

enum { ITEMS = 500 };

static long *prices, *weights;

static void visit(uint32_t node, long value)
{
    own[node].sum += prices[value * 7 % ITEMS] * weights[value % ITEMS];
    prices[value % ITEMS] = own[node].sum % 100; // shared: prices coupling 8
}

int main(void)
{
    prices = calloc(ITEMS, sizeof *prices);
    weights = calloc(ITEMS, sizeof *weights);
    for (int item = 0; prices && weights && item < ITEMS; item++)
        weights[item] = item;
    return !prices || !weights || simulate();
}
