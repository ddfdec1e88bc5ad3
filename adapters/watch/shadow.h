// Shadow memory: for each byte of the model, the events that last wrote and read it.

#ifndef SIMVAL_WATCH_SHADOW_H
#define SIMVAL_WATCH_SHADOW_H

#include "log.h"

// Events count from 1, through all the simulations of a process.
typedef struct {
    uint32_t writer, reader;
    // The last reader on another node than that of `reader`.
    uint32_t other_reader;
    // 0, the only node that has used the byte plus 1, or one of these two.
    uint32_t user;
} shadow;

#define MANY_USERS UINT32_MAX
#define IGNORED (UINT32_MAX - 1)

enum { ADDRESS_BITS = 48, CHUNK_BITS = 22 };
#define CHUNK_BYTES ((uintptr_t)1 << CHUNK_BITS)

static shadow **shadow_chunks;

static inline shadow **chunk_of(uintptr_t address)
{
    const size_t count = (size_t)1 << (ADDRESS_BITS - CHUNK_BITS);
    if (!shadow_chunks)
        shadow_chunks = reserve(count * sizeof *shadow_chunks);
    return &shadow_chunks[(address >> CHUNK_BITS) % count];
}

static inline shadow *shadow_of(uintptr_t address)
{
    shadow **chunk = chunk_of(address);
    if (!*chunk)
        *chunk = reserve(CHUNK_BYTES * sizeof **chunk);
    return *chunk + address % CHUNK_BYTES;
}

// Memory that is allocated again has no history. Shadow that was never used is not written, and so takes no room.
static void forget(uintptr_t start, size_t size)
{
    for (uintptr_t address = start; shadow_chunks && address < start + size; address++) {
        shadow *chunk = *chunk_of(address);
        if (!chunk)
            address |= CHUNK_BYTES - 1;
        else if (chunk[address % CHUNK_BYTES].user)
            chunk[address % CHUNK_BYTES] = (shadow){0};
    }
}

#endif
