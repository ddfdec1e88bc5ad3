/* How a recorder tells the watch on shared state which event is running. C99 or C++.
 *
 * The watch is the library that `simval trace --shared` loads into a model in place of ThreadSanitizer's. Its source is
 * in adapters/watch. In any other run there is no watch, and a recorder calls none of this.
 */
#ifndef SIMVAL_WATCH_H
#define SIMVAL_WATCH_H

#include <stddef.h>
#include <stdint.h>

/* In place of a node: an event that belongs to none, whose accesses are not watched. */
#define SIMVAL_WATCH_NO_NODE UINT32_MAX

/* A recorder that hands event ids to the model sets these top bits in them. The watch then knows the model's own event
 * queue by the ids that it holds. */
#define SIMVAL_WATCH_ID_MARK 0x5AD3E70000000000u
#define SIMVAL_WATCH_ID_BITS 0x000000FFFFFFFFFFu

typedef struct {
    /* Starts to watch a simulation, and writes what it sees beside the file `recording`. */
    void (*open)(const char *recording);
    /* Begins the recording's next event, and ends any that is running. The stack below `frame` holds only the event's
     * temporaries. If it is null, that is the stack below the innermost instrumented function. */
    void (*enter)(uint32_t node, uint64_t time, const void *frame);
    void (*leave)(void);
    /* Ends the running event and writes all that is held. More events may follow. */
    void (*flush)(void);
    /* This memory is the simulator's own. */
    void (*ignore)(const void *start, size_t size);
    /* The model combines the ranks' copies of this variable by itself. */
    void (*excuse)(const void *variable);
    /* With 1, this thread's accesses are the recorder's own until a call with -1. */
    void (*pause)(int change);
} simval_watch;

#if defined(__linux__) && defined(__GNUC__)

/* A weak reference, so that no model needs -ldl for this. */
static void *simval_watch_dlsym_(void *, const char *) __attribute__((weakref("dlsym")));

/* The watch, or null if this run has none. */
static inline const simval_watch *simval_watch_find(void) {
    const simval_watch *const *watch =
        simval_watch_dlsym_ ? (const simval_watch *const *)simval_watch_dlsym_(NULL, "simval_watch_1") : NULL;
    return watch ? *watch : NULL;
}

#else

static inline const simval_watch *simval_watch_find(void) { return NULL; }

#endif

#endif
