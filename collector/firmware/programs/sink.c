/* Takes each count that is newer than any heard before: shows it, and prints "received ORIGIN COUNT". */
#include <stddef.h>

#include "board.h"
#include "mac.h"
#include "serial.h"

uint16_t packets_at_sink;

static void consider(struct message message) {
    static uint16_t newest;
    /* By the difference, so that the count may wrap. */
    if (packets_at_sink && (int16_t)(message.count - newest) <= 0) return;
    newest = message.count;
    packets_at_sink++;
    board_show(message.count);
    serial_report("received", message);
}

int main(void) {
    board_start();
    mac_start(consider, NULL);
    serial_run();
}
