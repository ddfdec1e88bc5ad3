/* What a recorder learns from its process: the memory in use, and the moment at which it ends. C99 or C++, on POSIX. */
#ifndef SIMVAL_PROCESS_H
#define SIMVAL_PROCESS_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The bytes in a line of Linux's /proc/self/status, such as "VmRSS:", or 0. Safe in a signal handler. */
static inline uint64_t simval_memory_(const char *field) {
    char status[4096];
    const int file = open("/proc/self/status", O_RDONLY);
    if (file < 0) return 0;
    const ssize_t length = read(file, status, sizeof status - 1);
    close(file);
    status[length > 0 ? length : 0] = 0;
    const char *at = strstr(status, field);
    uint64_t kilobytes = 0;
    for (; at && *at && *at != '\n'; at++)
        if (*at >= '0' && *at <= '9') kilobytes = 10 * kilobytes + (uint64_t)(*at - '0');
    return 1024 * kilobytes;
}

/* The resident memory of the process now, and the most that it has had. Both are 0 where the system does not say. */
static inline uint64_t simval_resident_bytes(void) { return simval_memory_("VmRSS:"); }
static inline uint64_t simval_peak_bytes(void) { return simval_memory_("VmHWM:"); }

enum { SIMVAL_CRASH_SIGNALS = 5, SIMVAL_FATAL_SIGNALS = 11 };

typedef struct {
    void (*save)(void);
    struct sigaction earlier[SIMVAL_FATAL_SIGNALS];
} simval_last_words_;

static inline simval_last_words_ *simval_last_words_state_(void) {
    static simval_last_words_ state;
    return &state;
}

/* Those of a crash come first. */
static inline int simval_fatal_signal_(int index) {
    static const int signals[SIMVAL_FATAL_SIGNALS] = {SIGSEGV, SIGBUS, SIGFPE,  SIGILL,  SIGABRT, SIGINT,
                                                      SIGTERM, SIGHUP, SIGQUIT, SIGPIPE, SIGXCPU};
    return signals[index];
}

/* Saves, and then lets the signal do what it would have done. */
static inline void simval_on_signal_(int number, siginfo_t *info, void *context) {
    const int error = errno;
    simval_last_words_ *state = simval_last_words_state_();
    int index = 0;
    while (simval_fatal_signal_(index) != number) index++;
    state->save();
    sigaction(number, &state->earlier[index], NULL);
    /* A fault comes again by itself when the handler returns, with its address intact for whoever reports it. */
    const int is_fault = index < SIMVAL_CRASH_SIGNALS && info && info->si_code > 0;
    if (!is_fault) raise(number);
    (void)context;
    errno = error;
}

/* This also runs when the recorder's library is unloaded, so it must leave no handler behind. */
static inline void simval_on_exit_(void) {
    simval_last_words_ *state = simval_last_words_state_();
    state->save();
    for (int index = 0; index < SIMVAL_FATAL_SIGNALS; index++) {
        struct sigaction now;
        if (sigaction(simval_fatal_signal_(index), NULL, &now) == 0 && now.sa_sigaction == simval_on_signal_)
            sigaction(simval_fatal_signal_(index), &state->earlier[index], NULL);
    }
}

/* Has `save` called on exit and on a fatal signal. An interrupt that the program handles itself is left to it. */
static inline void simval_before_death(void (*save)(void)) {
    simval_last_words_ *state = simval_last_words_state_();
    if (state->save) return;
    state->save = save;
    atexit(simval_on_exit_);

    /* After a stack overflow the handler needs a stack of its own. It is never freed. */
    stack_t stack;
    if (sigaltstack(NULL, &stack) == 0 && (stack.ss_flags & SS_DISABLE)) {
        static void *memory;
        stack.ss_size = 1 << 17;
        stack.ss_flags = 0;
        stack.ss_sp = memory = malloc(stack.ss_size);
        if (memory) sigaltstack(&stack, NULL);
    }
    struct sigaction action;
    memset(&action, 0, sizeof action);
    action.sa_sigaction = simval_on_signal_;
    action.sa_flags = SA_SIGINFO | SA_ONSTACK;
    sigfillset(&action.sa_mask);
    for (int index = 0; index < SIMVAL_FATAL_SIGNALS; index++) {
        struct sigaction *earlier = &state->earlier[index];
        sigaction(simval_fatal_signal_(index), NULL, earlier);
        if (index < SIMVAL_CRASH_SIGNALS || earlier->sa_handler == SIG_DFL)
            sigaction(simval_fatal_signal_(index), &action, NULL);
    }
}

#endif
