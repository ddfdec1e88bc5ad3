/* Broadcasts a rising count once a period, and shows it on the LEDs.
 * A period is skipped while the last packet waits. */
#include <stddef.h>

#include "board.h"
#include "mac.h"
#include "timer.h"

/* Zero sends each packet as soon as the last has gone. */
SETTING uint32_t period_ms = 250;

static void send_next(void) {
    static uint16_t count;
    if (mac_send((struct message){count + 1, TOS_LOCAL_ADDRESS})) board_show(++count);
}

int main(void) {
    board_start();
    if (period_ms) {
        mac_start(NULL, NULL);
        timer_every(period_ms, send_next);
    } else {
        mac_start(NULL, send_next);
        send_next();
    }
    board_run();
}
