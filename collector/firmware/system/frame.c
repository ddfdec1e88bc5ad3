#include "frame.h"

#include <string.h>
#include <util/crc16.h>

#include "board.h"

enum {
    SYNC_HIGH = 0x33,
    SYNC_LOW = 0xcc,
    COUNT_TYPE = 0x04,
    GROUP = 0x7d,
    LONGEST_PAYLOAD = 29,
    CRC_BYTES = 2,
    /* So many bytes of preamble are not noise. */
    SURE_PREAMBLE = 4,
    /* The sync word ends within so many bytes of the preamble. */
    SYNC_SPAN = 3,
};

static const uint16_t BROADCAST = 0xffff;

struct header {
    uint16_t to;
    uint8_t type;
    uint8_t group;
    uint8_t length;
};

static enum { SEEKING_PREAMBLE, SEEKING_SYNC, IN_FRAME } stage;
/* How many bytes this stage has taken. */
static uint8_t taken;
static uint8_t previous_bits[2];
/* How many bits of the sender's next byte each byte from the radio holds. */
static uint8_t skew;
static uint16_t received_crc;
static union {
    struct {
        struct header header;
        struct message message;
    };
    uint8_t bytes[sizeof(struct header) + LONGEST_PAYLOAD + CRC_BYTES];
} received;

void frame_encode(struct message message, uint8_t bytes[FRAME_BYTES]) {
    const struct header header = {BROADCAST, COUNT_TYPE, GROUP, sizeof message};
    *bytes++ = SYNC_HIGH;
    *bytes++ = SYNC_LOW;
    memcpy(bytes, &header, sizeof header);
    memcpy(bytes + sizeof header, &message, sizeof message);
    uint16_t crc = 0;
    for (uint8_t i = 0; i < sizeof header + sizeof message; i++) crc = _crc_xmodem_update(crc, *bytes++);
    *bytes++ = (uint8_t)crc;
    *bytes++ = crc >> 8;
    *bytes++ = 0;
    *bytes = 0;
}

void frame_restart(void) {
    stage = SEEKING_PREAMBLE;
    taken = 0;
}

static enum frame_progress give_up(void) {
    frame_restart();
    return FRAME_NOTHING;
}

static bool is_preamble(uint8_t bits) { return bits == FRAME_PREAMBLE || bits == (uint8_t)~FRAME_PREAMBLE; }

/* The sender's byte that ends in `later`. */
static uint8_t align(uint8_t earlier, uint8_t later) { return (uint8_t)(((uint16_t)earlier << 8 | later) >> skew); }

static enum frame_progress seek_sync(uint8_t bits) {
    for (skew = 0; skew < 8; skew++) {
        if (align(previous_bits[1], bits) == SYNC_LOW && align(previous_bits[0], previous_bits[1]) == SYNC_HIGH) {
            stage = IN_FRAME;
            taken = 0;
            received_crc = 0;
            return FRAME_ARRIVING;
        }
    }
    return ++taken < SYNC_SPAN ? FRAME_ARRIVING : give_up();
}

static enum frame_progress seek_preamble(uint8_t bits) {
    if (is_preamble(bits)) {
        if (taken < SURE_PREAMBLE) taken++;
        /* One such byte often comes by chance. */
        return taken > 1 ? FRAME_ARRIVING : FRAME_NOTHING;
    }
    if (taken < SURE_PREAMBLE) return give_up();
    stage = SEEKING_SYNC;
    taken = 1;
    return FRAME_ARRIVING;
}

static bool is_for_us(const struct header *header) {
    return header->type == COUNT_TYPE && header->group == GROUP &&
           (header->to == BROADCAST || header->to == TOS_LOCAL_ADDRESS);
}

static enum frame_progress take_byte(uint8_t byte, struct message *message) {
    received.bytes[taken++] = byte;
    uint8_t length = taken < sizeof received.header ? 0 : received.header.length;
    if (length > LONGEST_PAYLOAD) return give_up();
    uint8_t crc_at = sizeof received.header + length;
    if (taken <= crc_at) received_crc = _crc_xmodem_update(received_crc, byte);
    if (taken < crc_at + CRC_BYTES) return FRAME_ARRIVING;

    uint16_t sent_crc = (uint16_t)byte << 8 | received.bytes[crc_at];
    if (received_crc != sent_crc || !is_for_us(&received.header)) return give_up();
    /* TinyOS's own counter sends a shorter payload. */
    *message = (struct message){0, 0};
    memcpy(message, &received.message, length < sizeof *message ? length : sizeof *message);
    frame_restart();
    return FRAME_COMPLETE;
}

enum frame_progress frame_decode(uint8_t bits, struct message *message) {
    enum frame_progress progress;
    switch (stage) {
    case SEEKING_PREAMBLE: progress = seek_preamble(bits); break;
    case SEEKING_SYNC: progress = seek_sync(bits); break;
    default: progress = take_byte(align(previous_bits[1], bits), message); break;
    }
    previous_bits[0] = previous_bits[1];
    previous_bits[1] = bits;
    return progress;
}
