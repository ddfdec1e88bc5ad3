/* A count on the air, in the frame of TinyOS 1.1. Words go low byte first.
 *
 *   preamble   sync    to      type  group  length  count   origin  CRC
 *   aa ... aa  33 cc   ff ff   04    7d     04      2 bytes 2 bytes 2 bytes
 */
#ifndef FRAME_H
#define FRAME_H

#include <stdbool.h>
#include <stdint.h>

enum {
    FRAME_PREAMBLE = 0xaa,
    /* From the sync word on, with two bytes of padding that push the CRC out through the radio. */
    FRAME_BYTES = 15,
};

struct message {
    uint16_t count;
    uint16_t origin;
};

enum frame_progress {
    FRAME_NOTHING,
    /* A preamble, or part of a frame. */
    FRAME_ARRIVING,
    FRAME_COMPLETE,
};

void frame_encode(struct message message, uint8_t bytes[FRAME_BYTES]);

/* Forgets what has been received so far. */
void frame_restart(void);

/* Takes the next eight bits from the radio, which need not line up with the sender's bytes. Fills in `message` when a
 * frame of our type and group is complete and its CRC is right. */
enum frame_progress frame_decode(uint8_t bits, struct message *message);

#endif
