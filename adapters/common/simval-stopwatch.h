/* Measures the time that a thread spends on the CPU, at the cost of one read of the cycle counter per interval.
 *
 * The thread's own CPU clock leaves out the time in which the system ran something else, but reading it is a system
 * call. So intervals are timed by the wall clock, and the CPU clock is read only
 *
 *   - after a suspiciously long interval. What the CPU clock has fallen behind since its last reading is then taken
 *     out of that interval. An interval that really computed leaves the two clocks level, and stays long;
 *   - at a checkpoint every few milliseconds, so that small losses in short intervals are not charged to a later long
 *     one. These losses stay in the work, and are counted in `disturbed_ns`.
 *
 * C99 or C++, on POSIX. In strict C, include this before any system header, or define _DEFAULT_SOURCE.
 */
#ifndef SIMVAL_STOPWATCH_H
#define SIMVAL_STOPWATCH_H

#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif

#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

enum {
    /* An interval is suspicious if it is this many times the recent mean, within the next two limits. */
    SIMVAL_SUSPICIOUS_FACTOR = 8,
    /* About the least time for which another process runs. */
    SIMVAL_LEAST_SUSPICIOUS_NS = 20000,
    /* Below any scheduler's time slice. */
    SIMVAL_MOST_SUSPICIOUS_NS = 400000,
    SIMVAL_CHECKPOINT_NS = 2000000
};

typedef struct {
    /* Time in which the thread did not run, and which was taken out of the work. */
    double descheduled_ns;
    /* Time in which the thread did not run, but which was spread too thinly to be taken out. */
    double disturbed_ns;
    /* What one reading adds to an interval. */
    double reading_ns;

    double ns_per_count;
    int uses_cycle_counter;
    /* These are in counts of the wall clock. */
    uint64_t now, checked_at, checkpoint, suspicious_work, suspicious_gap;
    uint64_t cpu_ns_at_check, laps_since_check;
    pthread_t thread;
} simval_stopwatch;

static inline uint64_t simval_clock_ns(clockid_t clock) {
    struct timespec time = {0, 0};
    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000u + (uint64_t)time.tv_nsec;
}

static inline uint64_t simval_stopwatch_count_(const simval_stopwatch *watch) {
#if defined(__x86_64__)
    if (watch->uses_cycle_counter) return __builtin_ia32_rdtsc();
#endif
    (void)watch;
    return simval_clock_ns(CLOCK_MONOTONIC);
}

/* How many counts of `now` make `ns` nanoseconds. */
static inline uint64_t simval_stopwatch_counts(const simval_stopwatch *watch, double ns) {
    return (uint64_t)(ns / watch->ns_per_count);
}

/* Reads the CPU clock, and returns how much of the interval that has just ended was spent on the CPU. */
static __attribute__((noinline, unused)) double simval_stopwatch_check_(simval_stopwatch *watch, uint64_t counts,
                                                                        int is_suspicious, int is_work) {
    /* The differences are signed, since the counter may step back when the thread moves to another CPU. */
    const double interval_ns = (int64_t)counts > 0 ? (double)counts * watch->ns_per_count : 0;
    const double wall_ns = (double)(int64_t)(watch->now - watch->checked_at) * watch->ns_per_count;
    const uint64_t cpu_now_ns = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    const int is_comparable = cpu_now_ns > 0 && pthread_equal(watch->thread, pthread_self());
    const double cpu_ns = is_comparable ? (double)(cpu_now_ns - watch->cpu_ns_at_check) : wall_ns;
    const double lost_ns = wall_ns > cpu_ns ? wall_ns - cpu_ns : 0;
    const double taken_ns = !is_suspicious ? 0 : lost_ns < interval_ns ? lost_ns : interval_ns;
    watch->descheduled_ns += is_work ? taken_ns : 0;
    watch->disturbed_ns += lost_ns - taken_ns;

    double limit_ns = SIMVAL_SUSPICIOUS_FACTOR * cpu_ns / (double)(watch->laps_since_check + 1);
    if (limit_ns < SIMVAL_LEAST_SUSPICIOUS_NS) limit_ns = SIMVAL_LEAST_SUSPICIOUS_NS;
    if (limit_ns > SIMVAL_MOST_SUSPICIOUS_NS) limit_ns = SIMVAL_MOST_SUSPICIOUS_NS;
    watch->suspicious_work = simval_stopwatch_counts(watch, limit_ns);
    watch->cpu_ns_at_check = cpu_now_ns;
    watch->laps_since_check = 0;
    watch->thread = pthread_self();
    /* The system call belongs to no interval. It is also where the kernel is likeliest to switch threads. */
    watch->checked_at = simval_stopwatch_count_(watch);
    const double call_ns = (double)(int64_t)(watch->checked_at - watch->now) * watch->ns_per_count;
    if (call_ns > SIMVAL_LEAST_SUSPICIOUS_NS) watch->descheduled_ns += call_ns;
    watch->now = watch->checked_at;
    watch->checkpoint = watch->now + simval_stopwatch_counts(watch, SIMVAL_CHECKPOINT_NS);
    return interval_ns - taken_ns;
}

static inline double simval_stopwatch_interval_(simval_stopwatch *watch, uint64_t suspicious, int is_work) {
    const uint64_t before = watch->now;
    watch->now = simval_stopwatch_count_(watch);
    const uint64_t counts = watch->now - before;
    if (__builtin_expect(counts > suspicious || watch->now > watch->checkpoint, 0))
        return simval_stopwatch_check_(watch, counts, counts > suspicious, is_work);
    watch->laps_since_check += (uint64_t)is_work;
    return (double)(int64_t)counts * watch->ns_per_count;
}

/* Ends an interval of work and starts the next interval. Returns its nanoseconds on the CPU, with one reading. */
static inline double simval_stopwatch_lap(simval_stopwatch *watch) {
    return simval_stopwatch_interval_(watch, watch->suspicious_work, 1);
}

/* The same for an interval that is not work, such as waiting or the recorder's own writing. */
static inline double simval_stopwatch_skip(simval_stopwatch *watch) {
    return simval_stopwatch_interval_(watch, watch->suspicious_gap, 0);
}

/* Reads both wall clocks at one instant: the closest of several tries, since the thread may be stopped in one. */
static inline void simval_stopwatch_pair_(const simval_stopwatch *watch, uint64_t *count, uint64_t *ns) {
    uint64_t closest = UINT64_MAX;
    for (int attempt = 0; attempt < 8; attempt++) {
        const uint64_t before = simval_stopwatch_count_(watch), between = simval_clock_ns(CLOCK_MONOTONIC);
        const uint64_t width = simval_stopwatch_count_(watch) - before;
        if (width <= closest) {
            closest = width;
            *count = before + width / 2;
            *ns = between;
        }
    }
}

/* Uses the cycle counter only if the processor says that its rate is constant. */
static inline void simval_stopwatch_choose_clock_(simval_stopwatch *watch) {
    watch->ns_per_count = 1;
#if defined(__x86_64__)
    enum { CALIBRATION_NS = 500000, INVARIANT_COUNTER = 1 << 8 };
    unsigned a = 0, b = 0, c = 0, features = 0;
    if (!__get_cpuid(0x80000007, &a, &b, &c, &features) || !(features & INVARIANT_COUNTER)) return;
    watch->uses_cycle_counter = 1;
    uint64_t first_count = 0, first_ns = 0, count = 0, ns = 0;
    simval_stopwatch_pair_(watch, &first_count, &first_ns);
    do simval_stopwatch_pair_(watch, &count, &ns);
    while (ns - first_ns < CALIBRATION_NS);
    if (count > first_count) watch->ns_per_count = (double)(ns - first_ns) / (double)(count - first_count);
    else watch->uses_cycle_counter = 0;
#endif
}

/* Starts afresh on the calling thread. A copy of a calibrated stopwatch needs only this. */
static inline void simval_stopwatch_restart(simval_stopwatch *watch) {
    simval_stopwatch_check_(watch, 0, 0, 0);
    watch->suspicious_work = watch->suspicious_gap;
    watch->descheduled_ns = watch->disturbed_ns = 0;
}

/* Calibrates the stopwatch, which takes under a millisecond, and starts its first interval. */
static inline void simval_stopwatch_start(simval_stopwatch *watch) {
    enum { BATCHES = 15, READINGS = 128 };
    memset(watch, 0, sizeof *watch);
    watch->thread = pthread_self();
    simval_stopwatch_choose_clock_(watch);
    watch->suspicious_gap = simval_stopwatch_counts(watch, SIMVAL_LEAST_SUSPICIOUS_NS);
    simval_stopwatch_restart(watch);
    /* The least of several means, since an interrupt spoils a batch. */
    for (int batch = 0; batch < BATCHES; batch++) {
        double total_ns = 0;
        for (int reading = 0; reading < READINGS; reading++) total_ns += simval_stopwatch_lap(watch);
        if (batch == 0 || total_ns / READINGS < watch->reading_ns) watch->reading_ns = total_ns / READINGS;
    }
    simval_stopwatch_restart(watch);
}

#endif
