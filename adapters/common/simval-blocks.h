/* The blocks of a recording, which docs/recording-format.md describes. C99 or C++. */
#ifndef SIMVAL_BLOCKS_H
#define SIMVAL_BLOCKS_H

#include <stddef.h>
#include <stdint.h>

#define SIMVAL_FILE_START "SIMVALRC\3\0\0"
enum { SIMVAL_FILE_START_BYTES = 12, SIMVAL_HEAD_BYTES = 20, SIMVAL_DETAIL_BYTES = 12 };

enum simval_block {
    SIMVAL_BLOCK_TICKS_PER_SECOND = 1,
    SIMVAL_BLOCK_LOOKAHEAD = 2,
    SIMVAL_BLOCK_NODE_NAME = 3,
    SIMVAL_BLOCK_END = 5,
    SIMVAL_BLOCK_KIND_NAME = 6,
    SIMVAL_BLOCK_DETAILS = 7,
    SIMVAL_BLOCK_TOGETHER = 8,
    SIMVAL_BLOCK_LINK = 9,
    SIMVAL_BLOCK_UNPLACED = 10,
    SIMVAL_BLOCK_SETTING = 12,
    SIMVAL_BLOCK_PACKED_EVENTS = 13,
    SIMVAL_BLOCK_PACKED_REAL_EVENTS = 14,
    SIMVAL_BLOCK_REAL_ORIGIN = 15,
    SIMVAL_BLOCK_STATE_NAME = 16
};

enum simval_detail {
    SIMVAL_DETAIL_KIND = 1,
    SIMVAL_DETAIL_BYTE_COUNT = 2,
    SIMVAL_DETAIL_AFTER = 3,
    SIMVAL_DETAIL_READ = 4,
    SIMVAL_DETAIL_WRITE = 5
};

/* An event. `kind` and `bytes` are one more than their values, and 0 if there is none. */
typedef struct {
    uint64_t time, cause, bytes;
    uint32_t node, kind;
    double work_ns;
} simval_row;

enum { SIMVAL_MOST_PACKED_BYTES = 50 };

/* Little-endian, whatever the machine. */
static inline void simval_put(unsigned char *to, uint64_t value, int bytes) {
    for (int byte = 0; byte < bytes; byte++) to[byte] = (unsigned char)(value >> 8 * byte);
}

static inline unsigned char *simval_put_varint(unsigned char *to, uint64_t value) {
    for (; value >= 128; value >>= 7) *to++ = (unsigned char)(value | 128);
    *to = (unsigned char)value;
    return to + 1;
}

/* A difference of either sign, as a small number. */
static inline uint64_t simval_zigzag(uint64_t difference) { return difference << 1 ^ (0 - (difference >> 63)); }

static inline uint64_t simval_whole_ns(double ns) { return ns > 0 ? (uint64_t)(int64_t)(ns + 0.5) : 0; }

/* Writes the body of a block of packed events, and returns its length. */
static inline size_t simval_pack(unsigned char *body, const simval_row *rows, size_t count, uint64_t first_id) {
    unsigned char *to = body;
    uint64_t time = 0;
    for (size_t index = 0; index < count; index++) {
        const simval_row row = rows[index];
        to = simval_put_varint(to, simval_zigzag(row.time - time));
        to = simval_put_varint(to, row.cause ? simval_zigzag(first_id + index - row.cause) : 0);
        to = simval_put_varint(to, row.node);
        to = simval_put_varint(to, row.kind);
        to = simval_put_varint(to, row.bytes);
        to = simval_put_varint(to, simval_whole_ns(row.work_ns));
        time = row.time;
    }
    return (size_t)(to - body);
}

static inline void simval_put_detail(unsigned char *to, size_t place, enum simval_detail which, uint64_t value) {
    simval_put(to, place, 2);
    simval_put(to + 2, (uint64_t)which, 2);
    simval_put(to + 4, value, 8);
}

/* Tables for CRC-32, eight bytes at a time. */
typedef struct {
    uint32_t of_byte[8][256];
} simval_crc;

static inline void simval_crc_start(simval_crc *crc) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t sum = byte;
        for (int shift = 0; shift < 8; shift++) {
            for (int bit = 0; bit < 8; bit++) sum = sum & 1 ? 0xEDB88320 ^ sum >> 1 : sum >> 1;
            crc->of_byte[shift][byte] = sum;
        }
    }
}

static inline uint32_t simval_crc_add(const simval_crc *crc, uint32_t sum, const void *data, size_t length) {
    const unsigned char *at = (const unsigned char *)data;
    for (; length >= 8; length -= 8, at += 8) {
        sum ^= (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
        sum = crc->of_byte[7][sum & 255] ^ crc->of_byte[6][sum >> 8 & 255] ^ crc->of_byte[5][sum >> 16 & 255] ^
              crc->of_byte[4][sum >> 24] ^ crc->of_byte[3][at[4]] ^ crc->of_byte[2][at[5]] ^ crc->of_byte[1][at[6]] ^
              crc->of_byte[0][at[7]];
    }
    for (; length > 0; length--) sum = crc->of_byte[0][(sum ^ *at++) & 255] ^ sum >> 8;
    return sum;
}

/* Fills in the SIMVAL_HEAD_BYTES that go before `body`. */
static inline void simval_put_head(unsigned char *head, const simval_crc *crc, enum simval_block kind, uint64_t number,
                                   const void *body, size_t length) {
    simval_put(head, (uint64_t)kind, 4);
    simval_put(head + 4, length, 4);
    simval_put(head + 8, number, 8);
    simval_put(head + 16, ~simval_crc_add(crc, simval_crc_add(crc, UINT32_MAX, head, 16), body, length), 4);
}

#endif
