// Nothing is shared.
#include "ring.h"

static void visit(uint32_t node, long value)
{
    own[node].sum += value;
}

int main(void)
{
    return simulate();
}
