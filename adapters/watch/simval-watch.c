// The library that `simval trace --shared` loads into a model in place of ThreadSanitizer's.
//
// With -fsanitize=thread, a compiler puts a call before every access to memory. ThreadSanitizer's own library would
// report a variable once, and only if no chain of messages happens to order its uses. To price the variable, playback
// needs every event that reads or writes it. So this library takes those calls itself. It has the soname of the real
// one, which the loader then leaves out.
//
// Unless SIMVAL_WATCH is set, every call returns at once. That run gives the events their work.

#define _GNU_SOURCE
#undef _FORTIFY_SOURCE

#include "events.h"

#include <dlfcn.h>
#include <malloc.h>

#define CALLER ((uintptr_t)__builtin_return_address(0))

// The function that this one stands in for.
#define NEXT(name)                                                                \
    __extension__({                                                               \
        static __typeof__(name) *next;                                            \
        next ? next : (next = (__typeof__(name) *)dlsym(RTLD_NEXT, #name));       \
    })

// Null unless the model is instrumented and is to be watched.
const simval_watch *simval_watch_1;

// While this is above 0 the thread runs the recorder, or initialises a static variable, as every rank would for itself.
THREAD_LOCAL int paused;

static void watch_pause(int change)
{
    paused += change;
}

static inline bool is_watching(void)
{
    return running && !is_inside && !paused;
}

static inline void note(const volatile void *address, size_t size, uint32_t flags, uintptr_t instruction)
{
    if (__builtin_expect(is_watching(), 0))
        follow((uintptr_t)address, size, flags, instruction, NULL);
}

// ---- Start and end ----

// A child must not write its parent's file.
static void after_fork(void)
{
    is_locked = false;
    running = 0;
    log_file.descriptor = -1;
}

// Each instrumented file calls this when it is loaded.
void __tsan_init(void)
{
    static const simval_watch watch = {watch_open, watch_enter, watch_leave, watch_flush, watch_ignore, watch_excuse,
                                       watch_pause};
    if (!simval_watch_1 && getenv("SIMVAL_WATCH")) {
        pthread_atfork(NULL, NULL, after_fork);
        simval_watch_1 = &watch;
    }
}

__attribute__((destructor)) static void finish(void)
{
    if (simval_watch_1 && !is_inside)
        watch_flush();
}

// ---- The compiler's calls ----

void __tsan_func_entry(void *return_address)
{
    calls[call_depth % CALLS_KEPT].return_address = (uintptr_t)return_address;
    calls[call_depth++ % CALLS_KEPT].frame = (uintptr_t)__builtin_frame_address(0);
}

void __tsan_func_exit(void)
{
    call_depth -= call_depth > 0;
}

#define ACCESSES(prefix, size)                                                                         \
    void __tsan_##prefix##read##size(const void *address) { note(address, size, 0, CALLER); }          \
    void __tsan_##prefix##write##size(const void *address) { note(address, size, WRITES, CALLER); }
#define ALL_SIZES(prefix) ACCESSES(prefix, 1) ACCESSES(prefix, 2) ACCESSES(prefix, 4) ACCESSES(prefix, 8) ACCESSES(prefix, 16)

ALL_SIZES()
ALL_SIZES(unaligned_)
ALL_SIZES(volatile_)

void __tsan_read_range(const void *address, size_t size) { note(address, size, 0, CALLER); }
void __tsan_write_range(const void *address, size_t size) { note(address, size, WRITES, CALLER); }

#define UPDATE(address) (note(address, sizeof *address, 0, CALLER), note(address, sizeof *address, WRITES, CALLER))
#define ATOMIC_UPDATE(bits, name, builtin)                                                  \
    uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t *address, uint##bits##_t value) \
    {                                                                                       \
        UPDATE(address);                                                                    \
        return builtin(address, value, __ATOMIC_SEQ_CST);                                   \
    }
#define ATOMIC_COMPARE(bits, name)                                                                            \
    int __tsan_atomic##bits##_##name(uint##bits##_t *address, uint##bits##_t *expected, uint##bits##_t value) \
    {                                                                                                         \
        UPDATE(address);                                                                                      \
        return __atomic_compare_exchange_n(address, expected, value, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);  \
    }
// The compiler also passes a memory order. The strongest serves for all.
#define ATOMICS(bits)                                                                                                   \
    uint##bits##_t __tsan_atomic##bits##_load(const uint##bits##_t *address)                                            \
    {                                                                                                                   \
        note(address, sizeof *address, 0, CALLER);                                                                      \
        return __atomic_load_n(address, __ATOMIC_SEQ_CST);                                                              \
    }                                                                                                                   \
    void __tsan_atomic##bits##_store(uint##bits##_t *address, uint##bits##_t value)                                     \
    {                                                                                                                   \
        note(address, sizeof *address, WRITES, CALLER);                                                                 \
        __atomic_store_n(address, value, __ATOMIC_SEQ_CST);                                                             \
    }                                                                                                                   \
    uint##bits##_t __tsan_atomic##bits##_compare_exchange_val(uint##bits##_t *address, uint##bits##_t expected,         \
                                                              uint##bits##_t value)                                     \
    {                                                                                                                   \
        UPDATE(address);                                                                                                \
        return __sync_val_compare_and_swap(address, expected, value);                                                   \
    }                                                                                                                   \
    ATOMIC_UPDATE(bits, exchange, __atomic_exchange_n)                                                                  \
    ATOMIC_UPDATE(bits, fetch_add, __atomic_fetch_add)                                                                  \
    ATOMIC_UPDATE(bits, fetch_sub, __atomic_fetch_sub)                                                                  \
    ATOMIC_UPDATE(bits, fetch_and, __atomic_fetch_and)                                                                  \
    ATOMIC_UPDATE(bits, fetch_or, __atomic_fetch_or)                                                                    \
    ATOMIC_UPDATE(bits, fetch_xor, __atomic_fetch_xor)                                                                  \
    ATOMIC_UPDATE(bits, fetch_nand, __atomic_fetch_nand)                                                                \
    ATOMIC_COMPARE(bits, compare_exchange_strong)                                                                       \
    ATOMIC_COMPARE(bits, compare_exchange_weak)

ATOMICS(8)
ATOMICS(16)
ATOMICS(32)
ATOMICS(64)

void __tsan_atomic_thread_fence(void) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }
void __tsan_atomic_signal_fence(void) { __atomic_signal_fence(__ATOMIC_SEQ_CST); }

// An object's class is no state, and a model's own annotations are about its threads.
void __tsan_vptr_update(void) {}
void __tsan_vptr_read(void) {}
void __tsan_acquire(void) {}
void __tsan_release(void) {}
void __tsan_ignore_thread_begin(void) {}
void __tsan_ignore_thread_end(void) {}
void __tsan_switch_to_fiber(void) {}
void __tsan_destroy_fiber(void) {}
void *__tsan_create_fiber(void) { return &run; }
void *__tsan_get_current_fiber(void) { return &run; }

// ---- The heap ----

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), __libc_free(void *);

static void *allocated(void *block, size_t size, uintptr_t instruction)
{
    if (simval_watch_1 && !is_inside && block && size) {
        lock();
        const enum storage storage = running ? HEAP_OF_EVENT : HEAP_OF_SETUP;
        add_object((object){.start = (uintptr_t)block, .size = size, .storage = storage, .allocation = site_at(instruction)});
        unlock();
    }
    return block;
}

static void release(void *block)
{
    if (!simval_watch_1 || is_inside || !block)
        return;
    lock();
    object *it = known_object((uintptr_t)block);
    if (it) {
        describe_values_in(it->start, it->size);
        if (it->allocation)
            erase_ids(it);
        forget(it->start, it->size);
        remove_object(it);
    }
    unlock();
}

void *malloc(size_t size) { return allocated(__libc_malloc(size), size, CALLER); }
void *calloc(size_t count, size_t size) { return allocated(__libc_calloc(count, size), count * size, CALLER); }
void *aligned_alloc(size_t alignment, size_t size) { return allocated(NEXT(aligned_alloc)(alignment, size), size, CALLER); }

int posix_memalign(void **block, size_t alignment, size_t size)
{
    const int error = NEXT(posix_memalign)(block, alignment, size);
    allocated(error ? NULL : *block, size, CALLER);
    return error;
}

void *realloc(void *block, size_t size)
{
    if (!simval_watch_1 || is_inside || !block || !size) {
        release(block);
        return allocated(__libc_realloc(block, size), size, CALLER);
    }
    // A watched block always moves, so that the old one is released like any other.
    const size_t old_size = malloc_usable_size(block);
    void *moved = allocated(__libc_malloc(size), size, CALLER);
    if (moved) {
        NEXT(memmove)(moved, block, old_size < size ? old_size : size);
        free(block);
    }
    return moved;
}

void free(void *block)
{
    release(block);
    __libc_free(block);
}

// The C++ library's `new` would hide the line that allocates. It is still called to throw when memory runs out.
#define OPERATOR_NEW(name)                                                \
    void *name(size_t size)                                               \
    {                                                                     \
        void *block = __libc_malloc(size ? size : 1);                     \
        return block ? allocated(block, size, CALLER) : NEXT(name)(size); \
    }

OPERATOR_NEW(_Znwm)
OPERATOR_NEW(_Znam)

int __cxa_guard_acquire(void *guard)
{
    const int is_first = NEXT(__cxa_guard_acquire)(guard);
    paused += is_first != 0;
    return is_first;
}

void __cxa_guard_release(void *guard) { paused--, NEXT(__cxa_guard_release)(guard); }
void __cxa_guard_abort(void *guard) { paused--, NEXT(__cxa_guard_abort)(guard); }

// ---- The C library's functions that touch the model's memory, or have state of their own ----

static void note_if_models(const void *address, size_t size, uint32_t flags, uintptr_t instruction)
{
    if (!is_watching() || !size)
        return;
    lock();
    const bool is_models = is_instrumented_code(instruction);
    unlock();
    if (is_models)
        note(address, size, flags, instruction);
}

#define COPY(name)                                        \
    void *name(void *to, const void *from, size_t size)   \
    {                                                     \
        note_if_models(from, size, 0, CALLER);            \
        note_if_models(to, size, WRITES, CALLER);         \
        return NEXT(memmove)(to, from, size);             \
    }
#define FILL(name)                                  \
    void *name(void *to, int byte, size_t size)     \
    {                                               \
        note_if_models(to, size, WRITES, CALLER);   \
        return NEXT(memset)(to, byte, size);        \
    }

COPY(memcpy)
COPY(memmove)
COPY(__tsan_memcpy)
COPY(__tsan_memmove)
FILL(memset)
FILL(__tsan_memset)

static void draw(void *state, size_t size, const char *name, uintptr_t instruction)
{
    if (is_watching())
        follow((uintptr_t)state, size, WRITES | DRAWS, instruction, name);
}

#define GENERATOR(type, name, state)                                            \
    type name(void)                                                             \
    {                                                                           \
        draw(&state, sizeof state, #name "()", CALLER);                         \
        return NEXT(name)();                                                    \
    }
#define REENTRANT_GENERATOR(type, name, parameter, size) \
    type name(parameter)                                 \
    {                                                    \
        draw(state, size, NULL, CALLER);                 \
        return NEXT(name)(state);                        \
    }

// These stand for the two generators that the C library hides.
static char additive_state, congruential_state;

GENERATOR(int, rand, additive_state)
GENERATOR(long, random, additive_state)
GENERATOR(double, drand48, congruential_state)
GENERATOR(long, lrand48, congruential_state)
GENERATOR(long, mrand48, congruential_state)
REENTRANT_GENERATOR(int, rand_r, unsigned *state, sizeof *state)
REENTRANT_GENERATOR(double, erand48, unsigned short state[3], 3 * sizeof *state)
REENTRANT_GENERATOR(long, nrand48, unsigned short state[3], 3 * sizeof *state)
REENTRANT_GENERATOR(long, jrand48, unsigned short state[3], 3 * sizeof *state)

// The model was linked with ThreadSanitizer's versions of these, which have no version number. The loader would give it
// the C library's oldest, and those behave differently.
#define NEWEST(type, name, version, parameters, arguments)                                \
    type name parameters                                                                  \
    {                                                                                     \
        static __typeof__(name) *newest;                                                  \
        if (!newest && !(newest = (__typeof__(name) *)dlvsym(RTLD_NEXT, #name, version))) \
            newest = NEXT(name);                                                          \
        return newest arguments;                                                          \
    }

NEWEST(char *, realpath, "GLIBC_2.3", (const char *path, char *resolved), (path, resolved))
NEWEST(int, sched_getaffinity, "GLIBC_2.3.4", (pid_t process, size_t size, cpu_set_t *set), (process, size, set))
NEWEST(int, pthread_cond_init, "GLIBC_2.3.2", (pthread_cond_t *it, const pthread_condattr_t *how), (it, how))
NEWEST(int, pthread_cond_destroy, "GLIBC_2.3.2", (pthread_cond_t *it), (it))
NEWEST(int, pthread_cond_signal, "GLIBC_2.3.2", (pthread_cond_t *it), (it))
NEWEST(int, pthread_cond_broadcast, "GLIBC_2.3.2", (pthread_cond_t *it), (it))
NEWEST(int, pthread_cond_wait, "GLIBC_2.3.2", (pthread_cond_t *it, pthread_mutex_t *mutex), (it, mutex))
NEWEST(int, pthread_cond_timedwait, "GLIBC_2.3.2", (pthread_cond_t *it, pthread_mutex_t *mutex, const struct timespec *until),
       (it, mutex, until))
