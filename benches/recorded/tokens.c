/* A model for benches/recording.py: `tokens EVENTS ROUNDS LONG_EVENTS [FILE.rec]`.
 *
 * Tokens go round a ring, and each event hashes ROUNDS times. LONG_EVENTS of them also compute for 50 ms.
 *
 *     cc -O2 -pthread -Iadapters/c benches/recorded/tokens.c adapters/c/simval_recorder.c -o tokens
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "simval_recorder.h"

enum { STATIONS = 64, LONG_EVENT_NS = 50000000 };
enum kind { HOP, LONG };

static long long cpu_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count < 4) return fputs("usage: tokens EVENTS ROUNDS LONG_EVENTS [FILE.rec]\n", stderr), 2;
    const long events = atol(arguments[1]), rounds = atol(arguments[2]), long_every = events / (atol(arguments[3]) + 1) + 1;
    simval_recorder *recorder = count > 4 ? simval_recorder_create(arguments[4], 0, NULL) : NULL;
    simval_recorder_name_kind(recorder, HOP, "hop");
    simval_recorder_name_kind(recorder, LONG, "long");
    simval_log *log = simval_log_open(recorder);
    simval_event causes[STATIONS] = {SIMVAL_NO_CAUSE};
    volatile uint64_t hash = 0;
    for (long event = 0, next_long = long_every; event < events; event++) {
        const long token = event % STATIONS, time = event / STATIONS;
        causes[token] = simval_log_begin(log, (uint32_t)((token + time) % STATIONS), (uint64_t)time, causes[token]);
        simval_log_set_kind(log, event == next_long ? LONG : HOP);
        for (long round = 0; round < rounds; round++) hash = hash * 33 ^ (uint64_t)round;
        if (event == next_long) {
            for (const long long until = cpu_ns() + LONG_EVENT_NS; cpu_ns() < until;) {}
            next_long += long_every;
        }
    }
    simval_log_close(log);
    return simval_recorder_finish(recorder) != 0;
}
