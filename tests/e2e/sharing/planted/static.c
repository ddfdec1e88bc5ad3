// Static variables of a function: one numbers things, and one is only a work area.
#include "ring.h"

static long issue_ticket(void)
{
    static long next_ticket;
    return ++next_ticket; // shared: next_ticket coupling 4
}

static long digit_sum(long value)
{
    static long digits[8];
    long sum = 0;
    int count = 0;
    for (; value > 0; value /= 10)
        digits[count++] = value % 10; // shared: digits scratch 8
    while (count > 0)
        sum += digits[--count];
    return sum;
}

static void visit(uint32_t node, long value)
{
    own[node].sum += digit_sum(value) + (node % 2 ? issue_ticket() : 0);
}

int main(void)
{
    return simulate();
}
