// The watch's file, which launch/src/sharing/log.rs reads and describes, and the call stacks that it names.

#ifndef SIMVAL_WATCH_LOG_H
#define SIMVAL_WATCH_LOG_H

#include "../common/simval-symbols.h"

#include <errno.h>
#include <stdio.h>

enum record_kind { EVENT_RECORD = 1, SITE_RECORD, OBJECT_RECORD, ACCESS_RECORD, EXCUSE_RECORD };

enum access_flag {
    WRITES = 1 << 8,
    DRAWS = 1 << 9,
    HOLDS_ID = 1 << 11,
    POINTS_TO_ID = 1 << 12,
    HOLDS_CLOCK = 1 << 13,
    SCRAMBLES = 1 << 14,
    STANDS_FOR_MORE = 1 << 15
};

enum { RECORD_WORDS = 8, SITE_FRAMES = 12, CALLS_KEPT = 256 };

#define THREAD_LOCAL static __thread __attribute__((tls_model("initial-exec")))

static __attribute__((noreturn)) void fail(const char *what, const char *help)
{
    fprintf(stderr, "error: %s: %s\nhelp: %s\n", what, strerror(errno), help);
    _exit(1);
}

// Zeroed memory that takes room only where it is used.
static void *reserve(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        fail("SimVal has no room to watch the model's memory", "watch a smaller model, or lift `ulimit -v`");
    return memory;
}

// ---- The file ----

static struct {
    // Counts the files, from 1. A site or an object is described once in each.
    uint32_t number;
    int descriptor;
    size_t held;
    char buffer[1 << 16];
} log_file = {.descriptor = -1};

static void flush_log(void)
{
    for (size_t done = 0; log_file.descriptor >= 0 && done < log_file.held;) {
        const ssize_t written = write(log_file.descriptor, log_file.buffer + done, log_file.held - done);
        if (written < 0 && errno != EINTR)
            fail("SimVal cannot write the model's accesses", "make room beside the trace, or watch a shorter run");
        done += written > 0 ? (size_t)written : 0;
    }
    log_file.held = 0;
}

// The last of the `words` is set to the length of `text`, if there is one.
static void write_record(uint32_t words[RECORD_WORDS], const char *text)
{
    const size_t length = text ? strnlen(text, sizeof log_file.buffer / 2) : 0, size = RECORD_WORDS * sizeof *words;
    if (log_file.held + size + length > sizeof log_file.buffer)
        flush_log();
    if (text) {
        words[RECORD_WORDS - 1] = (uint32_t)length;
        memcpy(log_file.buffer + log_file.held + size, text, length);
    }
    memcpy(log_file.buffer + log_file.held, words, size);
    log_file.held += size + length;
}

// ---- Sites ----

// The instrumented functions that are running. Only the innermost are kept.
THREAD_LOCAL struct {
    uintptr_t return_address, frame;
} calls[CALLS_KEPT];
THREAD_LOCAL unsigned call_depth;

// An instruction with the calls that led to it.
typedef struct {
    uintptr_t frames[SITE_FRAMES];
    uint32_t file, number;
    // If it allocates: how often a name was sought for one of its blocks.
    uint32_t searches;
} site;

static site *site_at(uintptr_t instruction)
{
    enum { SLOTS = 1 << 20 };
    static site **slots, unknown;
    static size_t count;
    site wanted = {.frames = {instruction}};
    uint64_t hash = instruction;
    for (unsigned i = 1; i < SITE_FRAMES && i <= call_depth; i++) {
        wanted.frames[i] = calls[(call_depth - i) % CALLS_KEPT].return_address;
        hash = (hash ^ wanted.frames[i]) * 0x9E3779B97F4A7C15u;
    }
    slots = slots ? slots : reserve(SLOTS * sizeof *slots);
    size_t slot = (hash * 0x9E3779B97F4A7C15u >> 32) % SLOTS;
    while (slots[slot] && memcmp(slots[slot]->frames, wanted.frames, sizeof wanted.frames) != 0)
        slot = (slot + 1) % SLOTS;
    if (!slots[slot] && count < SLOTS / 2 && (slots[slot] = malloc(sizeof wanted))) {
        *slots[slot] = wanted;
        count++;
    }
    return slots[slot] ? slots[slot] : &unknown;
}

// Its number in the file, from 1.
static uint32_t site_number(site *it)
{
    static uint32_t file, count;
    static char text[SITE_FRAMES * 1024];
    if (it->file == log_file.number)
        return it->number;
    size_t length = 0;
    text[0] = '\0';
    for (size_t i = 0; i < SITE_FRAMES && it->frames[i]; i++) {
        // A return address is one past the call, and may belong to the next line.
        const uintptr_t address = it->frames[i] - 1;
        const simval_object *object = simval_object_at(address);
        if (object)
            length += (size_t)sprintf(text + length, "%.1000s\t%#lx\n", object->path, (unsigned long)(address - object->bias));
    }
    write_record((uint32_t[RECORD_WORDS]){SITE_RECORD}, text);
    count = file == log_file.number ? count + 1 : 1;
    file = it->file = log_file.number;
    return it->number = count;
}

#endif
