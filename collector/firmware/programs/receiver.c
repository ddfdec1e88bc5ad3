/* Shows the last count received on the LEDs. */
#include <stddef.h>

#include "board.h"
#include "mac.h"

static void show(struct message message) { board_show(message.count); }

int main(void) {
    board_start();
    mac_start(show, NULL);
    board_run();
}
