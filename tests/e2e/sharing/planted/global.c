// A global variable that every node acts on.
#include "ring.h"

long stock = 5;

static void visit(uint32_t node, long value)
{
    own[node].sum += stock;
    stock = stock > 0 ? stock - 1 : value; // shared: stock coupling 8
}

int main(void)
{
    return simulate();
}
