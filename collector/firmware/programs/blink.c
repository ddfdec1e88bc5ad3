/* Toggles the red LED once a period, and is in power-save sleep between times. */
#include <stdbool.h>

#include "board.h"
#include "timer.h"

/* Zero leaves the LED dark. */
SETTING uint32_t period_ms = 500;

static void toggle(void) {
    static bool is_lit;
    is_lit = !is_lit;
    board_show(is_lit);
}

int main(void) {
    board_start();
    if (period_ms) timer_every(period_ms, toggle);
    board_run();
}
