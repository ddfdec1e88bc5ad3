// Follows the events of a simulation, and logs their accesses to memory that is written and that several nodes use.

#ifndef SIMVAL_WATCH_EVENTS_H
#define SIMVAL_WATCH_EVENTS_H

#include "../common/simval-watch.h"
#include "objects.h"
#include "shadow.h"

#include <pthread.h>
#include <sched.h>

// An instruction is logged only so often in one event, which bounds the cost of a loop over a shared table.
enum { MOST_PER_INSTRUCTION = 16, MOST_HELD = 4096 };
// One that has only ever walked the event queue is no longer logged after this. It would make most of the file.
enum { MOST_QUEUE_ACCESSES = 2000 };
#define MOST_EVENTS ((uint32_t)1 << 30)

// An access of the running event. A hook runs before the store, so what was written is known only later.
typedef struct {
    uint32_t words[RECORD_WORDS];
    // 0 once the value has been described.
    uintptr_t address;
    size_t size;
    uint64_t before;
} held_access;

typedef struct {
    uintptr_t instruction, last_address;
    // How often it was logged in that event.
    uint32_t event, count;
    // How many different members of queued events it has accessed in a row.
    uint32_t queue_accesses;
} instruction_notes;

static struct {
    // The events of earlier simulations end at `base`.
    uint32_t events, base, *nodes;
    uint64_t time;
    bool has_seen_access;
    held_access held[MOST_HELD];
    size_t held_count;
    instruction_notes instructions[4096];
} run;

// The event that this thread runs, or 0.
THREAD_LOCAL uint32_t running;
// The thread's stack, and the address below which that holds only temporaries.
THREAD_LOCAL object stack;
THREAD_LOCAL uintptr_t stack_floor;

// ---- One thread at a time, and never the watch's own calls of malloc or memcpy ----

static bool is_locked;
THREAD_LOCAL bool is_inside;

static inline void lock(void)
{
    is_inside = true;
    while (__atomic_test_and_set(&is_locked, __ATOMIC_ACQUIRE))
        sched_yield();
}

static inline void unlock(void)
{
    __atomic_clear(&is_locked, __ATOMIC_RELEASE);
    is_inside = false;
}

// ---- What a value says about its variable ----

static uint64_t value_at(uintptr_t address, size_t size)
{
    uint64_t value = 0;
    memcpy(&value, (const void *)address, size < sizeof value ? size : sizeof value);
    return value;
}

static bool is_id(uint64_t value)
{
    return (value & ~SIMVAL_WATCH_ID_BITS) == SIMVAL_WATCH_ID_MARK;
}

static bool holds_id(uintptr_t start, uintptr_t end)
{
    enum { WORD = sizeof(uint64_t), MOST_BYTES = 512 };
    for (uintptr_t address = start; address + WORD <= end && address < start + MOST_BYTES; address += WORD)
        if (is_id(value_at(address, WORD)))
            return true;
    return false;
}

// The next block at this address must not look like an event.
static void erase_ids(const object *block)
{
    for (uint64_t *word = (uint64_t *)block->start; (uintptr_t)(word + 1) <= block->start + block->size; word++)
        if (is_id(*word))
            *word = 0;
}

// The end of a vector points just past its last element, so the search starts a little earlier.
static bool points_to_id(uint64_t pointer)
{
    enum { BEHIND = 64, AHEAD = 128, LEAST_POINTER = 1 << 16 };
    if (pointer < LEAST_POINTER || pointer % sizeof pointer != 0)
        return false;
    const object *target = known_object(pointer);
    if (!target && !(target = known_object(pointer - 1)))
        return false;
    const uintptr_t end = target->start + target->size;
    return holds_id(pointer - target->start > BEHIND ? pointer - BEHIND : target->start,
                    end - pointer > AHEAD ? pointer + AHEAD : end);
}

// Whether the value is the time, as ticks or as a double in a unit that is a power of 1000 of them.
static bool is_time(uint64_t value, size_t size, uint64_t time)
{
    double real;
    memcpy(&real, &value, sizeof real);
    for (int power = 0; size == sizeof real && power <= 4; power++, real *= 1000)
        if (real > (double)time - 1 && real < (double)time + 1 && real > 1e-9)
            return true;
    return value == time;
}

// A generator's next state differs from the last in about half of its bits, the high ones too.
static bool is_scrambled(uint64_t before, uint64_t after, size_t size)
{
    const size_t bits = size < sizeof after ? 8 * size : 64;
    return bits >= 32 && (size_t)__builtin_popcountll(before ^ after) >= bits / 4 && (before ^ after) >> (bits - 8) != 0;
}

static void describe_value(held_access *it, uint64_t next_time)
{
    if (!it->address)
        return;
    const uint64_t value = value_at(it->address, it->size);
    it->words[0] |= holds_id(it->address, it->address + it->size) ? HOLDS_ID : 0;
    it->words[0] |= it->size >= sizeof value && points_to_id(value) ? POINTS_TO_ID : 0;
    it->words[0] |= is_time(value, it->size, run.time) || is_time(value, it->size, next_time) ? HOLDS_CLOCK : 0;
    it->words[0] |= is_scrambled(it->before, value, it->size) ? SCRAMBLES : 0;
    it->address = 0;
}

// Call this before memory is freed.
static void describe_values_in(uintptr_t start, size_t size)
{
    for (size_t i = 0; i < run.held_count; i++)
        if (run.held[i].address - start < size)
            describe_value(&run.held[i], run.time);
}

static void write_held(uint64_t next_time)
{
    for (size_t i = 0; i < run.held_count; i++) {
        describe_value(&run.held[i], next_time);
        write_record(run.held[i].words, NULL);
    }
    run.held_count = 0;
}

// ---- Accesses ----

static uint32_t in_file(uint32_t event)
{
    return event > run.base ? event - run.base : 0;
}

static bool is_beside_shared_id(const object *it, uintptr_t address)
{
    enum { WORD = sizeof(uint64_t), REACH = 56 };
    const uintptr_t middle = address - address % WORD;
    for (uintptr_t word = middle - REACH; word <= middle + REACH; word += WORD)
        if (word >= it->start && word + WORD <= it->start + it->size && is_id(*(const uint64_t *)word) &&
            shadow_of(word)->user == MANY_USERS)
            return true;
    return false;
}

// `history` is that of the access's first shared byte. `name` is given for state that has no symbol.
static void hold(uintptr_t address, size_t size, uint32_t flags, uintptr_t instruction, shadow history, const char *name)
{
    instruction_notes *notes = &run.instructions[instruction % (sizeof run.instructions / sizeof *run.instructions)];
    if (notes->instruction != instruction || notes->event <= run.base)
        *notes = (instruction_notes){.instruction = instruction};
    notes->count = notes->event == running ? notes->count + 1 : 1;
    notes->event = running;
    if (notes->count > MOST_PER_INSTRUCTION || notes->queue_accesses > MOST_QUEUE_ACCESSES)
        return;
    if (run.held_count == MOST_HELD)
        write_held(run.time);
    object *it = address - stack.start < stack.size ? &stack : object_at(address);
    notes->queue_accesses = is_beside_shared_id(it, address) ? notes->queue_accesses + (address != notes->last_address) : 0;
    notes->last_address = address;
    const bool is_own_read = history.reader && run.nodes[history.reader] == run.nodes[running];
    const uint32_t reader = is_own_read ? history.other_reader : history.reader;
    flags |= ACCESS_RECORD | (notes->count == MOST_PER_INSTRUCTION ? STANDS_FOR_MORE : 0);
    flags |= it->storage == HEAP_OF_EVENT && holds_id(it->start, it->start + it->size) ? HOLDS_ID : 0;
    const uint32_t where = site_number(site_at(instruction)), what = object_number(it, name);
    held_access *held = &run.held[run.held_count++];
    *held = (held_access){{flags, in_file(running), where, what, (uint32_t)(address - it->start), (uint32_t)size,
                           in_file(history.writer), in_file(reader)},
                          address, size, value_at(address, size)};
    if (!(flags & WRITES))
        describe_value(held, run.time);
}

static __attribute__((noinline)) void follow(uintptr_t address, size_t size, uint32_t flags, uintptr_t instruction,
                                             const char *name)
{
    run.has_seen_access |= !name;
    if (address - stack.start < stack_floor - stack.start)
        return;
    lock();
    const uint32_t event = running, node = run.nodes[event];
    shadow history = {0};
    for (uintptr_t byte = address; byte < address + size; byte++) {
        shadow *it = shadow_of(byte);
        if (it->user == IGNORED)
            continue;
        if (it->writer <= run.base && it->reader <= run.base)
            *it = (shadow){.user = node + 1};
        else if (it->user != node + 1)
            it->user = MANY_USERS;
        if (it->user == MANY_USERS && !history.user && (flags & WRITES || it->writer > run.base))
            history = *it;
        if (flags & WRITES) {
            it->writer = event;
            it->reader = it->other_reader = 0;
        } else if (it->reader != event) {
            it->other_reader = it->reader && run.nodes[it->reader] != node ? it->reader : it->other_reader;
            it->reader = event;
        }
    }
    if (history.user)
        hold(address, size, flags, instruction, history, name);
    unlock();
}

// ---- What a recorder calls ----

static void watch_leave(void)
{
    lock();
    running = 0;
    write_held(run.time);
    unlock();
}

static void watch_flush(void)
{
    watch_leave();
    lock();
    flush_log();
    unlock();
}

static void watch_open(const char *recording)
{
    char path[4096];
    watch_flush();
    snprintf(path, sizeof path, "%.4000s.uses", recording);
    if (log_file.descriptor >= 0)
        close(log_file.descriptor);
    if ((log_file.descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)) < 0)
        fail(path, "write the trace to a folder that has room");
    log_file.number++;
    run.base = run.events;
    run.nodes = run.nodes ? run.nodes : reserve(MOST_EVENTS * sizeof *run.nodes);
}

static void find_stack(void)
{
    pthread_attr_t attributes;
    void *start = NULL;
    stack.storage = STACK;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &start, &stack.size);
        pthread_attr_destroy(&attributes);
    }
    stack.start = (uintptr_t)start;
}

static void watch_enter(uint32_t node, uint64_t time, const void *frame)
{
    lock();
    write_held(time);
    if (stack.storage != STACK)
        find_stack();
    stack_floor = frame ? (uintptr_t)frame : call_depth ? calls[(call_depth - 1) % CALLS_KEPT].frame : 0;
    if (stack_floor - stack.start > stack.size)
        stack_floor = stack.start + stack.size;
    if (++run.events == MOST_EVENTS) {
        errno = EOVERFLOW;
        fail("SimVal cannot watch so many events", "watch a shorter run");
    }
    run.nodes[run.events] = node;
    run.time = time;
    running = node < IGNORED - 1 && log_file.descriptor >= 0 ? run.events : 0;
    write_record((uint32_t[RECORD_WORDS]){EVENT_RECORD, node, (uint32_t)time, (uint32_t)(time >> 32), run.has_seen_access}, NULL);
    unlock();
}

static void watch_ignore(const void *start, size_t size)
{
    lock();
    for (size_t i = 0; i < size; i++)
        shadow_of((uintptr_t)start + i)->user = IGNORED;
    unlock();
}

static void watch_excuse(const void *variable)
{
    lock();
    const object *it = known_object((uintptr_t)variable);
    if (it && it->file == log_file.number)
        write_record((uint32_t[RECORD_WORDS]){EXCUSE_RECORD, it->number}, NULL);
    flush_log();
    unlock();
}

#endif
