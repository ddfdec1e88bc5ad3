// The work of an order in both models of depots: planning the van's round, by nearest neighbour.

#ifndef ROUTE_H
#define ROUTE_H

#include <stdint.h>
#include <stdlib.h>

enum { MOST_STOPS = 80 };

static uint64_t plan_route(uint64_t district)
{
    int x[MOST_STOPS], y[MOST_STOPS], stops = MOST_STOPS / 2 + (int)(district % (MOST_STOPS / 2));
    for (int stop = 0; stop < stops; stop++) {
        x[stop] = (int)((district >> 3) * (uint64_t)(stop + 1) % 997);
        y[stop] = (int)((district >> 7) * (uint64_t)(stop + 3) % 991);
    }
    uint64_t length = 0;
    for (int here_x = 0, here_y = 0; stops > 0; stops--) {
        int nearest = 0, least = INT32_MAX;
        for (int stop = 0; stop < stops; stop++) {
            const int distance = abs(x[stop] - here_x) + abs(y[stop] - here_y);
            nearest = distance < least ? stop : nearest;
            least = distance < least ? distance : least;
        }
        length += (uint64_t)least;
        here_x = x[nearest], here_y = y[nearest];
        x[nearest] = x[stops - 1], y[nearest] = y[stops - 1];
    }
    return length;
}

#endif
