/* The event table that every adapter writes through. C99 or C++, on POSIX, for one thread.
 *
 *     simval_options options = simval_options_for("ns-3");
 *     options.ticks_per_second = 1000000000;
 *     simval_table *table = simval_table_open(&options);
 *     ... before each event:  id = simval_table_begin(table, node, time, cause, kind);
 *     simval_table_close(table);
 *
 * An event lasts until the next one begins, so its work includes the scheduler's. The table takes out its own cost and
 * the time in which the system ran something else. It measures set-up and memory, and saves what it holds on exit and
 * on a fatal signal. Every function does nothing when the table is null. Names that end in `_` are private.
 *
 * It obeys the variables that `simval trace` sets:
 *
 *     SIMVAL_RECORD               A folder, in which each table creates a recording and reports its progress.
 *     SIMVAL_WATCH                With the library of `--shared` loaded: tells that library of each event.
 *     SIMVAL_FROM, SIMVAL_UNTIL   The window of simulated time, in seconds or in the model's own unit.
 *
 * A time is a number of ticks. With `has_real_times` it is `simval_real(t)` of a double. In strict C, include this
 * before any system header, or define _DEFAULT_SOURCE.
 */
#ifndef SIMVAL_TABLE_H
#define SIMVAL_TABLE_H

#include "../common/simval-stopwatch.h"

#include "../common/simval-file.h"
#include "../common/simval-process.h"
#include "../common/simval-watch.h"

#define SIMVAL_NO_KIND UINT32_MAX
#define SIMVAL_NEVER UINT64_MAX

/* What a kill loses is no older than this. */
enum { SIMVAL_WRITE_EVERY_NS = 100000000 };

typedef struct {
    /* As the trace's `origin` names it. */
    const char *simulator;
    /* Where to write unless SIMVAL_RECORD is set: a recording if it ends in ".rec", and otherwise CSV. May be null. */
    const char *path;
    /* 0 if the time has no unit. */
    uint64_t ticks_per_second;
    int has_real_times;
    /* Whether CSV has the column `after`. */
    int has_after;
    /* The window, unless the variables give one. An event at `until` is outside it. */
    uint64_t from, until;
    /* Reports that the file cannot be written, and need not return. By default the program ends with the message. */
    void (*fail)(const char *message);
} simval_options;

typedef struct simval_table {
    /* The window in force. */
    uint64_t from, until;
    /* The memory that the adapter itself holds, which is left out of the model's. It may add to this at any time. */
    uint64_t own_bytes;
    /* Null unless `simval trace --shared` watches this run. */
    const simval_watch *sharing;

    simval_stopwatch watch;
    simval_options options;
    /* Every event that was offered counts. Those before the window are skipped. */
    uint64_t events, skipped, written, last_time, write_at;
    size_t held, after_count, after_room;
    simval_after *after;
    /* Null between events. */
    simval_row *running;
    double event_cost_ns, own_setup_ns;
    /* When the first event began, on the monotonic clock, and the table's own time until then. */
    uint64_t began_at_ns;
    double own_at_beginning_ns;
    uint64_t setup_bytes;
    int suspensions, is_active, has_begun, is_whole, is_over, has_global, has_failed, progress;
    volatile sig_atomic_t is_writing;
    struct simval_table *next;
    simval_row rows[SIMVAL_ROWS_HELD];
    simval_file file;
} simval_table;

/* What the tables of a process share. */
typedef struct {
    simval_table *open;
    /* The CPU time of the process when its last simulation stopped. The set-up of the next one counts from there. */
    uint64_t stopped_at_ns;
} simval_tables_;

static inline simval_tables_ *simval_tables_state_(void) {
    static simval_tables_ state;
    return &state;
}

static inline simval_options simval_options_for(const char *simulator) {
    const simval_options options = {simulator, NULL, 0, 0, 0, 0, SIMVAL_NEVER, NULL};
    return options;
}

/* Whether `simval trace` or `simval try` has asked for a recording. */
static inline int simval_is_recording(void) {
    const char *folder = getenv("SIMVAL_RECORD");
    return folder && *folder;
}

/* The time in "SIMVAL_FROM" or "SIMVAL_UNTIL", or `otherwise`. An adapter stops the run by it even with no table. */
static inline uint64_t simval_window_time(const simval_options *options, const char *variable, uint64_t otherwise) {
    const char *text = getenv(variable);
    if (!text || !*text) return otherwise;
    const long double value = simval_read_decimal(text);
    if (value < 0) {
        fprintf(stderr, "error: %s is \"%s\", which is not a time\nhelp: give a number such as 0.25\n", variable, text);
        exit(1);
    }
    const long double time = value * (long double)(options->ticks_per_second ? options->ticks_per_second : 1);
    if (options->has_real_times) return simval_real((double)time);
    return time < (long double)INT64_MAX ? (uint64_t)(time + 0.5L) : (uint64_t)INT64_MAX;
}

/* ---- Work ---- */

/* What happens between these two calls is neither work nor set-up. They may nest, but must not span a `begin`. */
static inline void simval_table_suspend(simval_table *table) {
    if (!table || table->suspensions++ > 0) return;
    if (table->running) table->running->work_ns += simval_stopwatch_lap(&table->watch) - table->watch.reading_ns;
    else simval_stopwatch_skip(&table->watch);
}

static inline void simval_table_resume(simval_table *table) {
    if (table && --table->suspensions == 0) table->own_setup_ns += simval_stopwatch_skip(&table->watch);
}

/* Ends the running event early. Call it before what is not the model's work, such as an event of the engine's own. */
static inline void simval_table_end(simval_table *table) {
    if (!table || !table->running) return;
    if (table->sharing && !table->is_writing) table->sharing->leave();
    if (table->suspensions == 0) table->running->work_ns += simval_stopwatch_lap(&table->watch);
    table->running = NULL;
}

/* Every write is between these two, so that a signal never finds half of one. */
static inline void simval_table_lock_(simval_table *table) {
    simval_table_suspend(table);
    table->is_writing = 1;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    simval_file_unseal(&table->file);
}

static inline void simval_table_unlock_(simval_table *table) {
    if (table->is_whole && table->file.is_regular) simval_file_seal(&table->file);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    table->is_writing = 0;
    simval_table_resume(table);
    if (!table->file.error || table->has_failed) return;
    table->has_failed = 1;
    char message[1024];
    snprintf(message, sizeof message, "SimVal cannot write %.800s: %s. Check that its folder exists and has room",
             table->file.path.letters, strerror(table->file.error));
    if (table->options.fail) {
        table->options.fail(message);
    } else {
        fprintf(stderr, "error: %s\n", message);
        exit(1);
    }
}

static inline void simval_table_write_rows_(simval_table *table) {
    simval_file *file = &table->file;
    for (size_t place = 0; place < table->held && !table->has_global; place++)
        if (table->rows[place].node == SIMVAL_GLOBAL) {
            table->has_global = 1;
            simval_file_setting(file, "unplaced: [\"global\"]");
        }
    simval_file_rows(file, table->rows, table->held, table->written + 1, table->after, table->after_count);
    table->written += table->held;
    table->held = table->after_count = 0;
}

static inline void simval_table_write_totals_(simval_table *table) {
    simval_file *file = &table->file;
    const uint64_t peak = simval_peak_bytes(), own = table->own_bytes + sizeof *table;
    if (peak > own) simval_file_number(file, "peak_bytes", peak - own > table->setup_bytes ? peak - own : table->setup_bytes);
    simval_file_number(file, "descheduled_ns", simval_whole_ns(table->watch.descheduled_ns));
    simval_file_number(file, "disturbed_ns", simval_whole_ns(table->watch.disturbed_ns));
}

static inline void simval_table_write_progress_(const simval_table *table) {
    if (table->progress < 0) return;
    const simval_options *options = &table->options;
    const double time = options->has_real_times ? simval_real_value(table->last_time) : (double)table->last_time;
    simval_digits events, seconds;
    char line[80];
    const int length = snprintf(line, sizeof line, "%s %s\n", simval_whole_digits(&events, table->events),
                                simval_real_digits(&seconds, time / (options->ticks_per_second ? (double)options->ticks_per_second : 1)));
    /* Progress is only for show, so a failure is passed over. */
    if (pwrite(table->progress, line, (size_t)length, 0) == length && ftruncate(table->progress, length) != 0) return;
}

/* Tells `simval try` the wall-clock time since the first event, less the recorder's own, in a file beside the recording. */
static inline void simval_table_write_elapsed_(const simval_table *table) {
    if (table->progress < 0) return;
    const double own_ns = table->own_setup_ns - table->own_at_beginning_ns + table->event_cost_ns * (double)table->events;
    const double elapsed_ns = (double)(simval_clock_ns(CLOCK_MONOTONIC) - table->began_at_ns) - own_ns;
    char path[4096];
    snprintf(path, sizeof path, "%.4000s.ns", table->file.path.letters);
    FILE *file = fopen(path, "w");
    if (!file) return;
    fprintf(file, "%llu", (unsigned long long)simval_whole_ns(elapsed_ns));
    fclose(file);
}

/* Writes the rows that are held, and from time to time the progress. No event may be running. */
static __attribute__((noinline, unused)) void simval_table_write_(simval_table *table) {
    simval_table_lock_(table);
    if (table->held > 0) simval_table_write_rows_(table);
    if (table->watch.now >= table->write_at) {
        table->write_at = table->watch.now + simval_stopwatch_counts(&table->watch, SIMVAL_WRITE_EVERY_NS);
        if (!table->file.is_csv) simval_table_write_totals_(table);
        simval_table_write_progress_(table);
    }
    simval_file_flush(&table->file);
    simval_table_unlock_(table);
}

/* Ends the running event and leaves the file whole, under its own name. More events may follow. */
static inline void simval_table_pause(simval_table *table) {
    if (!table) return;
    simval_table_end(table);
    if (table->sharing) table->sharing->flush();
    simval_table_lock_(table);
    if (table->is_active) simval_table_write_elapsed_(table);
    simval_table_write_rows_(table);
    if (!table->is_over) simval_table_write_totals_(table);
    simval_table_write_progress_(table);
    table->is_active = 0;
    table->is_whole = 1;
    simval_tables_state_()->stopped_at_ns = simval_clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    simval_table_unlock_(table);
}

/* The same, for a simulator that knows the time at which it has stopped. That gives the trace's `simulated_length`. */
static inline void simval_table_pause_at(simval_table *table, uint64_t time) {
    if (!table) return;
    simval_table_end(table);
    if (!table->is_over) {
        simval_digits digits;
        time = time < table->from ? table->from : time > table->until ? table->until : time;
        simval_table_lock_(table);
        simval_file_short_setting(&table->file, "simulated_length", simval_file_span(&table->file, table->from, time, &digits));
        simval_table_unlock_(table);
    }
    simval_table_pause(table);
}

static inline void simval_table_measure_setup_(simval_table *table) {
    const uint64_t now_ns = simval_clock_ns(CLOCK_PROCESS_CPUTIME_ID), since_ns = simval_tables_state_()->stopped_at_ns;
    /* The clock of a forked child starts again. */
    const double setup_ns = (double)(now_ns >= since_ns ? now_ns - since_ns : now_ns) - table->own_setup_ns;
    const uint64_t resident = simval_resident_bytes(), own = table->own_bytes + sizeof *table;
    simval_file_number(&table->file, "setup_ns", simval_whole_ns(setup_ns));
    if (resident > own) simval_file_number(&table->file, "setup_bytes", table->setup_bytes = resident - own);
}

/* A watched table never becomes active, so that no other run pays for asking whether it is watched. */
static inline int simval_table_activate_(simval_table *table, uint32_t node, uint64_t time) {
    if (table->sharing) table->sharing->enter(node == SIMVAL_GLOBAL ? SIMVAL_WATCH_NO_NODE : node, time, NULL);
    else table->is_active = 1;
    return 1;
}

/* Deals with the first event, the first after a pause, and those outside the window. Returns whether it is inside. */
static __attribute__((noinline, unused)) int simval_table_admit_(simval_table *table, uint32_t node, uint64_t time) {
    if (table->is_over) return 0;
    if (!table->has_begun || table->is_whole) {
        table->is_whole = 0;
        simval_table_lock_(table);
        if (!table->has_begun) simval_table_measure_setup_(table);
        simval_table_unlock_(table);
        if (!table->has_begun) {
            table->began_at_ns = simval_clock_ns(CLOCK_MONOTONIC);
            table->own_at_beginning_ns = table->own_setup_ns;
        }
        table->has_begun = 1;
    }
    if (time >= table->until) {
        simval_table_pause_at(table, time);
        table->is_over = 1;
        return 0;
    }
    if (table->written + table->held > 0) return simval_table_activate_(table, node, time);
    if (time < table->from) {
        if (++table->skipped % SIMVAL_ROWS_HELD == 1) simval_table_write_(table);
        return 0;
    }
    simval_stopwatch_restart(&table->watch);
    return simval_table_activate_(table, node, time);
}

/* The id in the file of an event that has begun, or 0 if it is not there. */
static inline uint64_t simval_table_id_(const simval_table *table, uint64_t event) {
    return event > table->skipped && event < table->events ? event - table->skipped : 0;
}

/* Ends the running event and begins another. Returns its number: 1 for the first call, 2 for the next and so on, inside
 * the window or not. `cause` is the number of the event that scheduled it, or 0. */
static inline uint64_t simval_table_begin(simval_table *table, uint32_t node, uint64_t time, uint64_t cause, uint32_t kind) {
    if (!table) return 0;
    table->events++;
    table->last_time = time;
    if (__builtin_expect(!table->is_active || time >= table->until, 0) && !simval_table_admit_(table, node, time))
        return table->events;
    /* One reading ends the last event and starts this one, unless a write comes between. */
    if (table->running) table->running->work_ns += simval_stopwatch_lap(&table->watch);
    else simval_stopwatch_skip(&table->watch);
    if (__builtin_expect(table->held == SIMVAL_ROWS_HELD || table->watch.now >= table->write_at, 0)) {
        table->running = NULL;
        simval_table_write_(table);
    }
    simval_row *row = &table->rows[table->held];
    if (time < table->from) time = table->from;
    row->time = table->options.has_real_times ? time : time - table->from;
    row->cause = simval_table_id_(table, cause);
    row->bytes = 0;
    row->node = node;
    row->kind = kind + 1;
    row->work_ns = -table->event_cost_ns;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    table->held++;
    table->running = row;
    return table->events;
}

/* Whether an event is being recorded now. Outside the window none is, and an adapter may save itself the trouble. */
static inline int simval_table_is_running(const simval_table *table) { return table && table->running; }

/* Whether an event has come at or after the window's end. The file is then whole, and takes only settings. */
static inline int simval_table_is_over(const simval_table *table) { return table && table->is_over; }

/* These describe the running event: the size of the message that caused it, and what was not known when it began. */
static inline void simval_table_set_bytes(simval_table *table, uint64_t bytes) {
    if (simval_table_is_running(table)) table->running->bytes = bytes + 1;
}

static inline void simval_table_set_node(simval_table *table, uint32_t node) {
    if (simval_table_is_running(table)) table->running->node = node;
}

static inline void simval_table_set_kind(simval_table *table, uint32_t kind) {
    if (simval_table_is_running(table)) table->running->kind = kind + 1;
}

/* Gives the running event a further cause. */
static inline void simval_table_add_after(simval_table *table, uint64_t cause) {
    if (!simval_table_is_running(table) || !simval_table_id_(table, cause)) return;
    if (table->after_count == table->after_room) {
        simval_table_lock_(table);
        table->after_room = 2 * table->after_room + 64;
        table->after = (simval_after *)simval_resize(table->after, table->after_room * sizeof *table->after);
        simval_table_unlock_(table);
    }
    const simval_after after = {table->held - 1, simval_table_id_(table, cause)};
    table->after[table->after_count++] = after;
}

/* Measures what recording adds to an event, which is then taken out of each. `empty_event` takes the adapter's whole
 * path, with one `simval_table_begin`, for an event that does nothing. Call this before the first real event. Without
 * it, only the table's own share is taken out. The calls leave no rows, and use no numbers up. */
static inline void simval_table_calibrate(simval_table *table, void (*empty_event)(void *), void *context) {
    enum { BATCHES = 15, EVENTS = 256 };
    if (!table || table->has_begun) return;
    const uint64_t start_ns = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID), until = table->until;
    const double own_setup_ns = table->own_setup_ns;
    const int suspensions = table->suspensions;
    double least_ns = 0;
    table->until = table->write_at = SIMVAL_NEVER;
    table->event_cost_ns = table->suspensions = 0;
    table->is_active = 1;
    /* The least of several means, since an interrupt spoils a batch. */
    for (int batch = 0; batch < BATCHES; batch++) {
        for (int event = 0; event < EVENTS; event++) empty_event(context);
        simval_table_end(table);
        double total_ns = 0;
        for (size_t place = 0; place < table->held; place++) total_ns += table->rows[place].work_ns;
        if (batch == 0 || total_ns < least_ns) least_ns = total_ns;
        table->held = table->after_count = 0;
    }
    table->event_cost_ns = least_ns / EVENTS;
    table->until = until;
    table->events = table->last_time = table->write_at = 0;
    table->is_active = 0;
    table->suspensions = suspensions;
    table->own_setup_ns = own_setup_ns + (double)(simval_clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
}

/* ---- Names and settings, which may be given at any time until the table is closed ---- */

static inline void simval_table_name_(simval_table *table, simval_names *names, enum simval_block block, uint32_t number,
                                      const char *name) {
    simval_table_lock_(table);
    simval_names_set(names, number, name);
    if (!table->file.is_csv) simval_file_block(&table->file, block, number, name, strlen(name));
    simval_table_unlock_(table);
}

/* What has no name goes by its number. Give a name before the next `begin` after the number's first use, and before
 * any setting that has the node. Named numbers should have few gaps. */
static inline void simval_table_name_node(simval_table *table, uint32_t node, const char *name) {
    if (table && node != SIMVAL_GLOBAL) simval_table_name_(table, &table->file.nodes, SIMVAL_BLOCK_NODE_NAME, node, name);
}

static inline void simval_table_name_kind(simval_table *table, uint32_t kind, const char *name) {
    if (table && kind != SIMVAL_NO_KIND) simval_table_name_(table, &table->file.kinds, SIMVAL_BLOCK_KIND_NAME, kind, name);
}

/* Any setting of docs/traces.md. The value is one line. */
static inline void simval_table_setting(simval_table *table, const char *key, const char *value) {
    if (!table) return;
    simval_table_lock_(table);
    simval_text line = {0, 0, 0};
    simval_text_add(&line, key);
    simval_text_add(&line, ": ");
    simval_text_add(&line, value);
    simval_file_setting(&table->file, line.letters);
    free(line.letters);
    simval_table_unlock_(table);
}

/* Writes a setting from a pattern, in which `$` stands for the next of `texts` as a JSON string, and `@` for the names
 * of the nodes with commas between. */
static inline void simval_table_json_(simval_table *table, const char *key, const char *pattern, const char *const *texts,
                                      const uint32_t *nodes, size_t count) {
    if (!table) return;
    simval_table_suspend(table);
    simval_text value = {0, 0, 0};
    simval_digits digits;
    for (; *pattern; pattern++) {
        if (*pattern == '$') simval_text_add_json(&value, *texts++);
        else if (*pattern != '@') simval_text_add_bytes(&value, pattern, 1);
        for (size_t index = 0; *pattern == '@' && index < count; index++) {
            simval_text_add(&value, index > 0 ? ", " : "");
            simval_text_add_json(&value, simval_file_node(&table->file, nodes[index], &digits));
        }
    }
    simval_table_resume(table);
    simval_table_setting(table, key, value.letters);
    free(value.letters);
}

/* The least delay that the model promises between nodes. Give it once. */
static inline void simval_table_lookahead(simval_table *table, uint64_t delay) {
    simval_digits digits;
    if (table) simval_table_setting(table, "lookahead", simval_file_span(&table->file, 0, delay, &digits));
}

/* The delay that the model declares from one node to another. Of several for one link, the least counts. */
static inline void simval_table_link(simval_table *table, uint32_t from, uint32_t to, uint64_t delay) {
    if (!table) return;
    simval_digits digits;
    const uint32_t ends[] = {from, to};
    const char *text = simval_file_span(&table->file, 0, delay, &digits);
    simval_table_json_(table, "link_lookaheads", "[[@, $]]", &text, ends, 2);
}

/* These nodes cannot be parted. `by` says what binds them, such as "Wi-Fi channel 3", and may be null. */
static inline void simval_table_together(simval_table *table, const uint32_t *nodes, size_t count, const char *by) {
    simval_table_json_(table, "together", "[[@]]", &by, nodes, count);
    if (by) simval_table_json_(table, "bindings", "[{\"nodes\": [@], \"by\": $}]", &by, nodes, count);
}

/* The user's name for a node, or its role. */
static inline void simval_table_label(simval_table *table, uint32_t node, const char *label) {
    simval_table_json_(table, "labels", "{@: $}", &label, &node, 1);
}

/* A fact, with one group of nodes or with none. `value` may be null. Call this again for each further group. */
static inline void simval_table_fact(simval_table *table, const char *kind, const char *subject, const uint32_t *nodes,
                                     size_t count, const char *value) {
    const char *const texts[] = {kind, subject, value};
    char pattern[80] = "[{\"kind\": $, \"subject\": $";
    strcat(strcat(strcat(pattern, count > 0 ? ", \"groups\": [[@]]" : ""), value ? ", \"value\": $" : ""), "}]");
    simval_table_json_(table, "facts", pattern, texts, nodes, count);
}

/* Says that the adapter looks for this kind of fact, so that finding none means something. */
static inline void simval_table_looked_for(simval_table *table, const char *kind) {
    simval_table_json_(table, "looked_for", "[$]", &kind, NULL, 0);
}

/* A warning, whose kind is such as "debug_build". */
static inline void simval_table_warning(simval_table *table, const char *kind, const char *message, const char *help) {
    const char *const texts[] = {kind, message, help};
    simval_table_json_(table, "warnings", "[{\"kind\": $, \"message\": $, \"help\": $}]", texts, NULL, 0);
}

/* ---- Opening and closing ---- */

/* Writes what the table holds, and leaves a file that is not whole as it is. Safe in a signal handler. */
static inline void simval_table_save_(simval_table *table) {
    if (table->is_writing || table->is_whole) return;
    table->is_writing = 1;
    simval_table_end(table);
    if (table->has_begun) {
        simval_table_write_rows_(table);
        simval_table_write_totals_(table);
    }
    simval_file_flush(&table->file);
    table->is_writing = 0;
}

static inline void simval_tables_save_(void) {
    for (simval_table *table = simval_tables_state_()->open; table; table = table->next) simval_table_save_(table);
}

static inline void simval_table_empty_event_(void *table) { simval_table_begin((simval_table *)table, 0, 0, 0, 0); }

static inline void simval_table_open_file_(simval_table *table) {
    table->progress = -1;
    if (!simval_is_recording()) {
        simval_file_open(&table->file, table->options.path);
        return;
    }
    char name[64];
    simval_text path = {0, 0, 0};
    simval_text_add(&path, getenv("SIMVAL_RECORD"));
    const size_t folder_length = path.length;
    snprintf(name, sizeof name, "/%020llu-%ld.rec", (unsigned long long)simval_clock_ns(CLOCK_MONOTONIC), (long)getpid());
    simval_text_add(&path, name);
    simval_file_open(&table->file, path.letters);
    table->sharing = simval_watch_find();
    if (table->sharing) {
        table->sharing->open(path.letters);
        table->sharing->ignore(table, sizeof *table);
    }
    path.length = folder_length;
    simval_text_add(&path, "/progress");
    table->progress = open(path.letters, O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
    free(path.letters);
}

/* Starts the table of one simulation. Returns null if neither SIMVAL_RECORD nor `options->path` asks for one. */
static inline simval_table *simval_table_open(const simval_options *options) {
    if (!simval_is_recording() && !(options->path && *options->path)) return NULL;
    const uint64_t start_ns = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    simval_table *table = (simval_table *)memset(simval_resize(NULL, sizeof *table), 0, sizeof *table);
    table->options = *options;
    table->from = table->file.origin = simval_window_time(options, "SIMVAL_FROM", options->from);
    table->until = simval_window_time(options, "SIMVAL_UNTIL", options->until);
    table->file.has_real_times = options->has_real_times;
    table->file.has_after = options->has_after;
    simval_table_open_file_(table);
    simval_stopwatch_start(&table->watch);
    simval_table_calibrate(table, simval_table_empty_event_, table);
    table->next = simval_tables_state_()->open;
    simval_tables_state_()->open = table;
    simval_before_death(simval_tables_save_);

    if (!table->file.is_csv) simval_file_block(&table->file, SIMVAL_BLOCK_NODE_NAME, SIMVAL_GLOBAL, "global", 6);
    simval_table_json_(table, "origin", "{\"simulator\": $}", &options->simulator, NULL, 0);
    if (options->ticks_per_second) simval_file_number(&table->file, "tick_rate", options->ticks_per_second);
    table->own_setup_ns = (double)(simval_clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
    return table;
}

/* Frees the table of a run that failed. Its rows are kept, as a recording that is cut short or as CSV named ".partial". */
static inline void simval_table_abandon(simval_table *table) {
    if (!table) return;
    simval_table_save_(table);
    simval_table **link = &simval_tables_state_()->open;
    while (*link && *link != table) link = &(*link)->next;
    if (*link) *link = table->next;
    simval_tables_state_()->stopped_at_ns = simval_clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    if (table->progress >= 0) close(table->progress);
    simval_file_close(&table->file);
    free(table->after);
    free(table);
}

/* Leaves the file whole, and frees the table. */
static inline void simval_table_close(simval_table *table) {
    if (!table) return;
    if (!table->is_whole) simval_table_pause(table);
    simval_file_seal(&table->file);
    simval_table_abandon(table);
}

#endif
