/* Broadcasts a rising count once a period, as `sender` does, and prints "sent ORIGIN COUNT" for each.
 * A period is skipped while the last packet waits. */
#include <stddef.h>

#include "board.h"
#include "mac.h"
#include "serial.h"
#include "timer.h"

SETTING uint32_t period_ms = 250;

uint16_t packets_sent;

static void send_next(void) {
    struct message message = {packets_sent + 1, TOS_LOCAL_ADDRESS};
    if (!mac_send(message)) return;
    board_show(++packets_sent);
    serial_report("sent", message);
}

int main(void) {
    board_start();
    /* A period of zero sends each packet as soon as the last has gone. */
    if (period_ms) {
        mac_start(NULL, NULL);
        timer_every(period_ms, send_next);
    } else {
        mac_start(NULL, send_next);
        send_next();
    }
    serial_run();
}
