/* The calls of simval_recorder.h in plain C, for a simulator that is built without Rust. Compile it with your model.
 * It needs POSIX threads and clocks, and records the same as libsimval_recorder.a.
 */
#include "../common/simval-stopwatch.h"

#include "../common/simval-blocks.h"
#include "../common/simval-process.h"
#include "../common/simval-watch.h"
#include "simval_recorder.h"

#include <stdio.h>

enum { BLOCK_EVENTS = 1024, LONGEST_NAME_BYTES = 4096 };
/* What is lost in a crash is no older than this. */
enum { BLOCK_NS = 100000000 };

/* The CPU time of the process when its last recording was finished. The set-up of the next one counts from there. */
static uint64_t last_finish_ns;

/* What the threads share. */
struct sink {
    pthread_mutex_t lock;
    FILE *file;
    int error; /* Once a write has failed, no more is written: a reader stops at the torn block anyway. */
    uint64_t reserved_ids;
    size_t open_logs;
    int is_abandoned; /* The recorder was finished too early, so the last log frees it. */
    int has_begun;
    uint64_t setup_bytes, totals_due;
    double descheduled_ns, disturbed_ns;
};

struct simval_recorder {
    struct sink *sink;
    simval_crc crc;
    simval_stopwatch calibrated;
    uint64_t own_setup_ns;
    /* Null unless `simval trace --shared` watches this run. */
    const simval_watch *sharing;
};

struct simval_log {
    const simval_recorder *recorder;
    const simval_watch *sharing;
    simval_stopwatch watch;
    uint64_t first_id, due;
    int is_running;
    size_t event_count, detail_count;
    simval_row events[BLOCK_EVENTS];
    unsigned char details[2 * BLOCK_EVENTS][SIMVAL_DETAIL_BYTES], packed[BLOCK_EVENTS * SIMVAL_MOST_PACKED_BYTES];
};

static void write_block(const simval_recorder *recorder, enum simval_block kind, uint64_t number, const void *body,
                        size_t length) {
    if (!recorder) return;
    unsigned char head[SIMVAL_HEAD_BYTES];
    simval_put_head(head, &recorder->crc, kind, number, body, length);
    struct sink *sink = recorder->sink;
    pthread_mutex_lock(&sink->lock);
    if (!sink->error) {
        int is_written = fwrite(head, sizeof head, 1, sink->file) && (!length || fwrite(body, length, 1, sink->file));
        if (!is_written || fflush(sink->file)) sink->error = errno ? errno : EIO;
    }
    pthread_mutex_unlock(&sink->lock);
}

static void write_number(const simval_recorder *recorder, const char *key, uint64_t value) {
    char line[64];
    const int length = snprintf(line, sizeof line, "%s: %llu", key, (unsigned long long)value);
    write_block(recorder, SIMVAL_BLOCK_SETTING, 0, line, (size_t)length);
}

/* The first event of any log ends the set-up. */
static void end_setup(const simval_recorder *recorder) {
    const uint64_t now_ns = simval_clock_ns(CLOCK_PROCESS_CPUTIME_ID), bytes = simval_resident_bytes();
    const uint64_t other_ns = __atomic_load_n(&last_finish_ns, __ATOMIC_RELAXED) + recorder->own_setup_ns;
    struct sink *sink = recorder->sink;
    pthread_mutex_lock(&sink->lock);
    const int is_first = !sink->has_begun;
    sink->has_begun = 1;
    if (is_first) sink->setup_bytes = bytes;
    pthread_mutex_unlock(&sink->lock);
    if (is_first) write_number(recorder, "setup_ns", now_ns > other_ns ? now_ns - other_ns : 0);
    if (is_first && bytes) write_number(recorder, "setup_bytes", bytes);
}

static void write_totals(const simval_recorder *recorder) {
    const uint64_t peak = simval_peak_bytes();
    struct sink *sink = recorder->sink;
    pthread_mutex_lock(&sink->lock);
    const double descheduled_ns = sink->descheduled_ns, disturbed_ns = sink->disturbed_ns;
    const uint64_t setup_bytes = sink->setup_bytes;
    pthread_mutex_unlock(&sink->lock);
    if (peak) write_number(recorder, "peak_bytes", peak > setup_bytes ? peak : setup_bytes);
    write_number(recorder, "descheduled_ns", simval_whole_ns(descheduled_ns));
    write_number(recorder, "disturbed_ns", simval_whole_ns(disturbed_ns));
}

simval_recorder *simval_recorder_create(const char *path, uint64_t ticks_per_second, int *error) {
    const uint64_t start_ns = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    /* `simval trace` takes the recording from a folder of its own. */
    const char *folder = getenv("SIMVAL_OWN_SIMULATOR") ? getenv("SIMVAL_RECORD") : NULL;
    char in_folder[4096];
    if (path && folder) {
        snprintf(in_folder, sizeof in_folder, "%.4000s/%020llu-%ld.rec", folder,
                 (unsigned long long)simval_clock_ns(CLOCK_MONOTONIC), (long)getpid());
        path = in_folder;
    }
    simval_recorder *recorder = (simval_recorder *)malloc(sizeof *recorder);
    struct sink *sink = (struct sink *)calloc(1, sizeof *sink);
    int failure = !path ? EINVAL : !recorder || !sink ? ENOMEM : 0;
    if (!failure && !(sink->file = fopen(path, "wb"))) failure = errno ? errno : EIO;
    if (error) *error = failure;
    if (failure) {
        free(recorder);
        free(sink);
        return NULL;
    }
    pthread_mutex_init(&sink->lock, NULL);
    recorder->sink = sink;
    recorder->sharing = folder ? simval_watch_find() : NULL;
    if (recorder->sharing) recorder->sharing->open(path);
    simval_stopwatch_start(&recorder->calibrated);
    simval_crc_start(&recorder->crc);
    fwrite(SIMVAL_FILE_START, SIMVAL_FILE_START_BYTES, 1, sink->file);
    write_block(recorder, SIMVAL_BLOCK_TICKS_PER_SECOND, ticks_per_second, NULL, 0);
    recorder->own_setup_ns = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;
    return recorder;
}

void simval_recorder_set_lookahead(const simval_recorder *recorder, uint64_t ticks) {
    write_block(recorder, SIMVAL_BLOCK_LOOKAHEAD, ticks, NULL, 0);
}

void simval_recorder_name_node(const simval_recorder *recorder, uint32_t node, const char *name) {
    if (name) write_block(recorder, SIMVAL_BLOCK_NODE_NAME, node, name, strnlen(name, LONGEST_NAME_BYTES));
}

void simval_recorder_name_kind(const simval_recorder *recorder, uint32_t kind, const char *name) {
    if (name) write_block(recorder, SIMVAL_BLOCK_KIND_NAME, kind, name, strnlen(name, LONGEST_NAME_BYTES));
}

void simval_recorder_name_state(const simval_recorder *recorder, uint32_t state, const char *name) {
    if (name) write_block(recorder, SIMVAL_BLOCK_STATE_NAME, state, name, strnlen(name, LONGEST_NAME_BYTES));
}

void simval_recorder_set_link_delay(const simval_recorder *recorder, uint32_t from, uint32_t to, uint64_t ticks) {
    unsigned char ends[8];
    simval_put(ends, from, 4);
    simval_put(ends + 4, to, 4);
    write_block(recorder, SIMVAL_BLOCK_LINK, ticks, ends, sizeof ends);
}

/* Groups that overlap are one, so a large group goes in pieces that share its first node. */
void simval_recorder_keep_together(const simval_recorder *recorder, const uint32_t *nodes, size_t count) {
    unsigned char piece[4096];
    for (size_t next = 1; nodes && next < count;) {
        size_t length = 4;
        simval_put(piece, nodes[0], 4);
        for (; length < sizeof piece && next < count; length += 4) simval_put(piece + length, nodes[next++], 4);
        write_block(recorder, SIMVAL_BLOCK_TOGETHER, 0, piece, length);
    }
}

void simval_recorder_set_unplaced(const simval_recorder *recorder, uint32_t node) {
    write_block(recorder, SIMVAL_BLOCK_UNPLACED, node, NULL, 0);
}

static int destroy(const simval_recorder *recorder) {
    struct sink *sink = recorder->sink;
    int error = fclose(sink->file) && !sink->error ? errno : sink->error;
    pthread_mutex_destroy(&sink->lock);
    free(sink);
    free((void *)recorder);
    return error;
}

int simval_recorder_finish(simval_recorder *recorder) {
    if (!recorder) return 0;
    pthread_mutex_lock(&recorder->sink->lock);
    int is_busy = recorder->sink->is_abandoned = recorder->sink->open_logs > 0;
    pthread_mutex_unlock(&recorder->sink->lock);
    if (is_busy) return EBUSY;
    if (recorder->sharing) recorder->sharing->flush();
    write_totals(recorder);
    write_block(recorder, SIMVAL_BLOCK_END, 0, NULL, 0);
    __atomic_store_n(&last_finish_ns, simval_clock_ns(CLOCK_PROCESS_CPUTIME_ID), __ATOMIC_RELAXED);
    return destroy(recorder);
}

/* The events of a block have consecutive ids. */
static void start_block(simval_log *log) {
    struct sink *sink = log->recorder->sink;
    pthread_mutex_lock(&sink->lock);
    log->first_id = sink->reserved_ids + 1;
    sink->reserved_ids += BLOCK_EVENTS;
    pthread_mutex_unlock(&sink->lock);
    log->event_count = 0;
}

simval_log *simval_log_open(const simval_recorder *recorder) {
    if (!recorder) return NULL;
    simval_log *log = (simval_log *)calloc(1, sizeof *log);
    pthread_mutex_lock(&recorder->sink->lock);
    if (log) recorder->sink->open_logs++;
    else recorder->sink->error = ENOMEM;
    pthread_mutex_unlock(&recorder->sink->lock);
    if (!log) return NULL;
    if (recorder->sharing) recorder->sharing->ignore(log, sizeof *log);
    log->recorder = recorder;
    log->sharing = recorder->sharing;
    log->watch = recorder->calibrated;
    start_block(log);
    return log;
}

static void write_details(simval_log *log) {
    const size_t length = log->detail_count * SIMVAL_DETAIL_BYTES;
    if (length) write_block(log->recorder, SIMVAL_BLOCK_DETAILS, log->first_id, log->details, length);
    log->detail_count = 0;
}

/* Adds the log's lost time to the recording's. The totals are written now and then, so that a crash leaves them too. */
static void report_lost_time(simval_log *log) {
    struct sink *sink = log->recorder->sink;
    pthread_mutex_lock(&sink->lock);
    sink->descheduled_ns += log->watch.descheduled_ns;
    sink->disturbed_ns += log->watch.disturbed_ns;
    const int is_due = log->watch.now >= sink->totals_due;
    if (is_due) sink->totals_due = log->watch.now + simval_stopwatch_counts(&log->watch, BLOCK_NS);
    pthread_mutex_unlock(&sink->lock);
    log->watch.descheduled_ns = log->watch.disturbed_ns = 0;
    if (is_due) write_totals(log->recorder);
}

/* The details go first, so that a crash leaves no event without them. */
static void write_events(simval_log *log) {
    if (!log->event_count) return;
    write_details(log);
    const size_t length = simval_pack(log->packed, log->events, log->event_count, log->first_id);
    write_block(log->recorder, SIMVAL_BLOCK_PACKED_EVENTS, log->first_id, log->packed, length);
    report_lost_time(log);
    start_block(log);
}

/* Ends the running event, and says whether there was one. */
static int stop(simval_log *log) {
    if (!log->is_running) return 0;
    log->events[log->event_count - 1].work_ns += simval_stopwatch_lap(&log->watch) - log->watch.reading_ns;
    log->is_running = 0;
    return 1;
}

static inline simval_event begin(simval_log *log, uint32_t node, uint64_t time, simval_event cause) {
    /* One reading ends the last event and starts this one, unless a write comes between. */
    int has_started = stop(log);
    if (!log->event_count || log->event_count == BLOCK_EVENTS || log->watch.now > log->due) {
        if (!log->due) {
            end_setup(log->recorder);
            simval_stopwatch_restart(&log->watch);
        }
        write_events(log);
        log->due = log->watch.now + simval_stopwatch_counts(&log->watch, BLOCK_NS);
        has_started = 0;
    }
    const simval_row event = {time, cause, 0, node, 0, 0};
    log->events[log->event_count] = event;
    if (!has_started) simval_stopwatch_skip(&log->watch);
    log->is_running = 1;
    return log->first_id + log->event_count++;
}

/* It is never inlined, so that its frame lies just below the event loop's. */
__attribute__((noinline)) simval_event simval_log_begin(simval_log *log, uint32_t node, uint64_t time, simval_event cause) {
    if (!log) return SIMVAL_NO_CAUSE;
    if (!log->sharing) return begin(log, node, time, cause);
    log->sharing->enter(node, time, __builtin_frame_address(0));
    return begin(log, node, time, cause & SIMVAL_WATCH_ID_BITS) | SIMVAL_WATCH_ID_MARK;
}

static void note(simval_log *log, enum simval_detail which, uint64_t value) {
    if (!log || !log->event_count) return;
    if (log->detail_count == sizeof log->details / SIMVAL_DETAIL_BYTES) {
        const int was_running = stop(log);
        write_details(log);
        simval_stopwatch_skip(&log->watch);
        log->is_running = was_running;
    }
    simval_put_detail(log->details[log->detail_count++], log->event_count - 1, which, value);
}

/* A row holds one more than the value, so the largest goes as a detail. */
void simval_log_set_kind(simval_log *log, uint32_t kind) {
    if (log && log->event_count) log->events[log->event_count - 1].kind = kind + 1;
    if (kind == UINT32_MAX) note(log, SIMVAL_DETAIL_KIND, kind);
}

void simval_log_set_bytes(simval_log *log, uint64_t bytes) {
    if (log && log->event_count) log->events[log->event_count - 1].bytes = bytes + 1;
    if (bytes == UINT64_MAX) note(log, SIMVAL_DETAIL_BYTE_COUNT, bytes);
}

void simval_log_add_after(simval_log *log, simval_event cause) {
    if (log && log->sharing) cause &= SIMVAL_WATCH_ID_BITS;
    if (cause != SIMVAL_NO_CAUSE) note(log, SIMVAL_DETAIL_AFTER, cause);
}

void simval_log_add_read(simval_log *log, uint32_t state) { note(log, SIMVAL_DETAIL_READ, state); }

void simval_log_add_write(simval_log *log, uint32_t state) { note(log, SIMVAL_DETAIL_WRITE, state); }

void simval_log_end(simval_log *log) {
    if (log) stop(log);
    if (log && log->sharing) log->sharing->leave();
}

void simval_log_flush(simval_log *log) {
    simval_log_end(log);
    if (log) write_events(log);
}

void simval_log_close(simval_log *log) {
    if (!log) return;
    simval_log_flush(log);
    struct sink *sink = log->recorder->sink;
    pthread_mutex_lock(&sink->lock);
    int is_last = --sink->open_logs == 0 && sink->is_abandoned;
    pthread_mutex_unlock(&sink->lock);
    if (is_last) destroy(log->recorder);
    free(log);
}
