/* Floods: shows each count that is newer than any heard before, and broadcasts it once. */
#include "board.h"
#include "mac.h"

static struct message newest;
static bool has_heard;
static bool is_unsent;

static void forward(void) {
    if (is_unsent) is_unsent = !mac_send(newest);
}

static void consider(struct message message) {
    /* By the difference, so that the count may wrap. */
    if (has_heard && (int16_t)(message.count - newest.count) <= 0) return;
    newest = message;
    has_heard = true;
    is_unsent = true;
    board_show(message.count);
    forward();
}

int main(void) {
    board_start();
    mac_start(consider, forward);
    board_run();
}
