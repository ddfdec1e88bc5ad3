// SimVal's adapter for ROSS 7.2 and 8. It records a run as an event table, looks for what would break a parallel run, and puts
// the logical processes where a plan wants them. The model needs no change.
//
// `simval trace` and `simval rank` preload it, compiled with SIMVAL_PRELOAD, if ROSS is a shared library. Otherwise link
// it with the model, adding `-Wl,--wrap=tw_run`. SIMVAL_TRACE=events.csv then records without `simval trace`. With none
// of SimVal's variables set, the model runs as if this file were not there.

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "simval-kinds.h"

#include "../common/simval-rand.h"
#include "simval-commits.h"
#include "simval-move.h"
#include "simval-rollbacks.h"
#include "simval-sizes.h"

#include <dlfcn.h>

static simval_table *table;
static simval_rand draws;

// Whether this is a sequential run that is recorded. Only that is searched for hazards.
static bool is_searching;

// Whether ROSS has control, and not the model's main function or one of its final handlers.
static bool is_in_engine;

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

// ---- The sequential run ----

// Names the process whose code runs next.
static inline void attribute_to(uint32_t node, bool must_look)
{
    simval_rand_look(&draws, node);
    if (simval_globals_is_due(&watch) || must_look) {
        simval_table_suspend(table);
        simval_globals_look(&watch, node);
        simval_table_resume(table);
    }
}

// The conservative scheduler's own test, in its own arithmetic.
static bool is_too_soon(const tw_event *sent)
{
    return TW_STIME_DBL(sent->recv_ts) - TW_STIME_DBL(sent->send_ts) < g_tw_lookahead;
}

// The table shows the sends that are plainly shorter than the lookahead, but not those that miss it by rounding.
static void note_if_rounded(const tw_event *sent, kind *sender)
{
    const double arrival = TW_STIME_DBL(sent->recv_ts);
    if (!sender->has_rounded_send && arrival >= TW_STIME_DBL(sent->send_ts) + g_tw_lookahead) {
        simval_digits digits;
        sender->has_rounded_send = true;
        simval_table_fact(table, "rounded-send", sender->name, NULL, 0, simval_real_digits(&digits, g_tw_lookahead));
    }
}

// Nor does it show when the events were sent that have no cause.
static void check_first_sends(const tw_lp *lp)
{
    kind *sender = kind_of(lp);
    for (const tw_event *sent = lp->pe->cur_event->caused_by_me; sent; sent = sent->cause_next)
        if (!sender->has_short_start && is_too_soon(sent)) {
            simval_digits digits;
            sender->has_short_start = true;
            simval_table_fact(table, "short-first-send", sender->name, NULL, 0, simval_real_digits(&digits, g_tw_lookahead));
        }
}

#ifdef USE_RAND_TIEBREAKER
static inline void note_ties(const tw_event *event, const tw_lp *lp)
{
    (void)event, (void)lp;
}
#else
// Without the tie-breaker, simultaneous events run in the order in which they happen to arrive.
static inline void note_ties(const tw_event *event, const tw_lp *lp)
{
    enum { MOST_REPORTED = 1000 };
    static struct arrival {
        double time;
        uint32_t sender_plus_one;
    } *last;
    static unsigned reported;
    last = last ? last : zeroed(local_processes(), sizeof *last);
    const struct arrival earlier = last[lp->id], now = {TW_STIME_DBL(event->recv_ts), (uint32_t)event->send_lp + 1};
    last[lp->id] = now;
    if (earlier.sender_plus_one && earlier.time == now.time && reported++ <= MOST_REPORTED) {
        const uint32_t nodes[] = {(uint32_t)lp->gid, earlier.sender_plus_one - 1, now.sender_plus_one - 1};
        simval_table_fact(table, "simultaneous-arrivals", kind_of(lp)->name, nodes, reported > MOST_REPORTED ? 0 : 3, NULL);
    }
}
#endif

// An event carries the number of its cause in `delta_size`, which ROSS uses only once the event's handler has begun.
static void record_event(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    kind *its = kind_of(lp);
    tw_event *event = lp->pe->cur_event;
    const uint64_t time = simval_real(TW_STIME_DBL(event->recv_ts));
    const uint64_t number = simval_table_begin(table, (uint32_t)lp->gid, time, event->delta_size, its->number);
    simval_table_set_bytes(table, g_tw_msg_sz);
    event->delta_size = 0;
    attribute_to((uint32_t)lp->gid, false);
    note_ties(event, lp);
    // The buffers of messages are ROSS's, and it uses them again and again. One takes all that come after the run's end.
    if (table->sharing && message) {
        table->sharing->ignore(event, g_tw_event_msg_sz);
        table->sharing->ignore(lp->pe->abort_event, g_tw_event_msg_sz);
    }
    its->model->event(state, flags, message, lp);
    for (tw_event *sent = event->caused_by_me; sent; sent = sent->cause_next) {
        sent->delta_size = number;
        if (is_too_soon(sent))
            note_if_rounded(sent, its);
    }
}

static void start_process(init_f handler, void *state, tw_lp *lp)
{
    if (g_tw_event_msg_sz - g_tw_msg_sz - sizeof(tw_event) >= sizeof(double))
        fail("the adapter was compiled with the headers of another ROSS than the model's",
             "put the model's own ROSS first in PKG_CONFIG_PATH, or give its headers with -I in CFLAGS");
    simval_rand_look(&draws, (uint32_t)lp->gid);
    if (handler)
        handler(state, lp);
    check_first_sends(lp);
}

static void search_init(void *state, tw_lp *lp)
{
    start_process(kind_of(lp)->model->init, state, lp);
}

static void search_pre_run(void *state, tw_lp *lp)
{
    start_process(kind_of(lp)->model->pre_run, state, lp);
}

// Models add up their results here, so the first calls are all watched.
static void search_final(void *state, tw_lp *lp)
{
    enum { ALWAYS_WATCHED = 64 };
    static uint32_t watched;
    const final_f final = kind_of(lp)->model->final;
    simval_table_end(table);
    attribute_to((uint32_t)lp->gid, lp->id == 0 || (final && watched++ < ALWAYS_WATCHED));
    is_in_engine = false;
    if (final)
        final(state, lp);
    is_in_engine = true;
}

static void do_nothing(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    (void)state, (void)flags, (void)message, (void)lp;
}

static void record_empty_event(void *context)
{
    static tw_event event;
    static tw_pe pe = {.cur_event = &event};
    static const tw_lptype empty = {.event = do_nothing};
    static kind nothing = {.model = &empty};
    static tw_lp lp = {.pe = &pe, .type = &nothing.front};
    event.send_lp = UINT32_MAX; // No sender, and so no tie.
    record_event(context, NULL, NULL, &lp);
}

// A function as small as this one has a symbol only where nothing is inlined.
static void warn_if_not_optimised(void)
{
    if (simval_address_of("tw_event_data"))
        simval_table_warning(table, "debug_build", "ROSS or the model was compiled without optimisation",
                             "build both with -O2, or CMAKE_BUILD_TYPE=Release, and trace again: that is the cheapest speedup");
}

// The model's reductions come after tw_run, so this waits for MPI_Finalize or the program's end.
static void finish_search(void)
{
    if (!is_searching || is_in_engine || !table)
        return;
    report_sharing(table);
    simval_table_close(table);
    table = NULL;
}

// Many models reduce their totals only in a parallel run. A copy is told that it has made one, and goes on to the end.
static void look_for_parallel_reductions(void)
{
    double seconds = 0.2;
    if (!has_unreduced_sharing() || !rehearse(&seconds, false))
        return;
    g_tw_synchronization_protocol = CONSERVATIVE;
    sizes.ranks = 2;
    int *world_size = (int *)simval_address_of("world_size");
    if (world_size)
        *world_size = sizes.ranks;
}

static void start_search(void)
{
    simval_digits digits;
    simval_table_lookahead(table, simval_real(g_tw_lookahead));
    simval_table_setting(table, "process_count", simval_whole_digits(&digits, local_processes()));
    simval_table_looked_for(table, "simultaneous-arrivals");
    warn_if_not_optimised();
    report_sizes(table);
    report_rollbacks(table);
    report_commits(table);
    simval_rand_start(&draws);
    const uint64_t gap = watch.gap;
    watch.gap = UINT64_MAX;
    simval_table_calibrate(table, record_empty_event, NULL);
    watch.gap = gap;
    watch.events = 0;
    for (kind *it = kinds; it; it = it->next) {
        it->front.init = search_init;
        it->front.pre_run = search_pre_run;
        it->front.event = record_event;
        it->front.final = search_final;
    }
}

static void check_all_recorded(void)
{
    tw_stat executed = 0;
    for (tw_kpid i = 0; i < g_tw_nkp; i++)
        executed += g_tw_kp[i]->s_nevent_processed;
    if (executed != table->events)
        fail("ROSS executed events that were not recorded", "give each process its type before tw_run, and keep it");
}

// ---- One rank of a parallel run ----

#define CALL_MODEL(handler, ...)                         \
    do {                                                 \
        const tw_lpid real_nlp = g_tw_nlp;               \
        g_tw_nlp = model_nlp ? model_nlp : real_nlp;     \
        if (kind_of(lp)->model->handler)                 \
            kind_of(lp)->model->handler(__VA_ARGS__);    \
        g_tw_nlp = real_nlp;                             \
    } while (0)

static void rank_init(void *state, tw_lp *lp)
{
    CALL_MODEL(init, state, lp);
}

static void rank_pre_run(void *state, tw_lp *lp)
{
    CALL_MODEL(pre_run, state, lp);
}

static void rank_event(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    CALL_MODEL(event, state, flags, message, lp);
}

static void rank_reverse(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    CALL_MODEL(revent, state, flags, message, lp);
}

// Only committed events are recorded, for their processes and times. A message follows its event in memory.
static void rank_commit(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    const uint64_t time = simval_real(TW_STIME_DBL(((const tw_event *)message - 1)->recv_ts));
    if (table && time >= table->from)
        simval_table_begin(table, (uint32_t)lp->gid, time, 0, kind_of(lp)->number);
    CALL_MODEL(commit, state, flags, message, lp);
}

static void rank_final(void *state, tw_lp *lp)
{
    CALL_MODEL(final, state, lp);
}

static void start_rank(void)
{
    for (kind *it = kinds; it; it = it->next) {
        it->front.init = rank_init;
        it->front.pre_run = rank_pre_run;
        it->front.event = rank_event;
        it->front.revent = it->model->revent ? rank_reverse : NULL;
        it->front.commit = rank_commit;
        it->front.final = rank_final;
    }
    // ROSS prints this report on the first rank. `simval try` takes what comes before it for settings, and not results.
    if (table && !tw_ismaster())
        puts("\nROSS Core Configuration: \n\tTotal events");
}

// ---- Where ROSS is intercepted ----

static void report_failure(const char *message)
{
    fail(message, "SIMVAL_TRACE must name a file in a folder that exists and has room");
}

static bool is_recording(void)
{
    return simval_is_recording() || variable("SIMVAL_TRACE");
}

static void run(void (*real_run)(void))
{
    if (is_rehearsing)
        end_rehearsal();
    const bool is_parallel = tw_nnodes() > 1;
    if (is_recording() && g_tw_synchronization_protocol != SEQUENTIAL && !(is_parallel && simval_is_recording()))
        fail("only a sequential run can be recorded", "run on one rank with --synch=1, or unset SIMVAL_TRACE");
    simval_options options = simval_options_for("ROSS");
    options.path = variable("SIMVAL_TRACE");
    options.has_real_times = true;
    options.fail = report_failure;
    g_tw_ts_end = fmin(g_tw_ts_end, simval_real_value(simval_window_time(&options, "SIMVAL_UNTIL", simval_real(DBL_MAX))));

    is_in_engine = true;
    const bool has_moved = is_parallel && variable("SIMVAL_PLAN") && follow_plan(variable("SIMVAL_PLAN"));
    if (has_moved || is_recording())
        find_kinds();
    is_searching = is_recording() && !is_parallel;
    if (is_searching) {
        start_watching();
        check_rollbacks(real_run);
        check_commits(real_run);
    }
    table = simval_table_open(&options);
    for (const kind *it = kinds; it; it = it->next)
        simval_table_name_kind(table, it->number, it->name);
    is_searching ? start_search() : start_rank();

    real_run();

    is_in_engine = false;
    g_tw_nlp = model_nlp ? model_nlp : g_tw_nlp;
    if (is_searching) {
        check_all_recorded();
        attribute_to(SIMVAL_NO_WRITER, true);
        simval_rand_report(&draws, table);
        atexit(finish_search);
    }
    simval_table_pause(table);
    if (is_searching)
        look_for_parallel_reductions();
}

#ifdef SIMVAL_PRELOAD
void tw_run(void)
{
    run((void (*)(void))dlsym(RTLD_NEXT, "tw_run"));
}
#else
void __real_tw_run(void);

void __wrap_tw_run(void)
{
    run(__real_tw_run);
}
#endif

// MPI's profiling interface reaches the other steps of ROSS, however it is linked. A profiler may replace these.
#define INTERCEPTED __attribute__((weak)) int

// The plan's file has a comment for each option that gives the size of one rank.
static void share_options(const char *plan, int ranks)
{
    FILE *file = fopen(plan, "r");
    char line[256], name[128];
    while (file && fgets(line, sizeof line, file))
        if (sscanf(line, "# per-rank option: --%127s", name) == 1)
            share_option(name, ranks);
    if (file)
        fclose(file);
}

static bool is_in_function(const void *address, const char *name)
{
    simval_symbol symbol;
    return simval_symbol_at((uintptr_t)address, &symbol) && strcmp(symbol.name, name) == 0;
}

// tw_init asks this straight after it has read the options.
INTERCEPTED MPI_Comm_size(MPI_Comm comm, int *size)
{
    const int status = PMPI_Comm_size(comm, size);
    const char *plan = g_tw_pe ? NULL : variable("SIMVAL_PLAN");
    if (!g_tw_pe && (plan || is_recording()) && is_in_function(__builtin_return_address(0), "tw_net_start")) {
        if (*size > 1 && plan)
            share_options(plan, *size);
        else if (*size == 1 && is_recording() && IS_ROSS_8)
            check_sizes();
    }
    if (sizes.ranks && comm != MPI_COMM_SELF)
        *size = sizes.ranks;
    return status;
}

INTERCEPTED MPI_Comm_rank(MPI_Comm comm, int *rank)
{
    const int status = PMPI_Comm_rank(comm, rank);
    if (sizes.ranks && comm != MPI_COMM_SELF)
        *rank = sizes.rank;
    return status;
}

static void before_collective(const void *sent, const void *received, int count, MPI_Datatype type)
{
    if (is_searching && !is_in_engine)
        note_reduction(sent == MPI_IN_PLACE ? received : sent, count, type);
}

// Since ROSS 8, tw_define_lps begins by adding up the ranks' processes.
INTERCEPTED MPI_Allreduce(const void *sent, void *received, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
    if (sizes.ranks && sizes.count && sent == &g_tw_nlp) {
        *sizes.count = (int64_t)g_tw_nlp;
        end_rehearsal();
    }
    before_collective(sent, received, count, type);
    return PMPI_Allreduce(sent, received, count, type, op, comm);
}

INTERCEPTED MPI_Reduce(const void *sent, void *received, int count, MPI_Datatype type, MPI_Op op, int root, MPI_Comm comm)
{
    before_collective(sent, received, count, type);
    return PMPI_Reduce(sent, received, count, type, op, root, comm);
}

INTERCEPTED MPI_Gather(const void *sent, int count, MPI_Datatype type, void *received, int received_count,
                       MPI_Datatype received_type, int root, MPI_Comm comm)
{
    before_collective(sent, NULL, count, type);
    return PMPI_Gather(sent, count, type, received, received_count, received_type, root, comm);
}

// A copy has no connections, and MPI must not poll them.
INTERCEPTED MPI_Testsome(int count, MPI_Request requests[], int *done, int indices[], MPI_Status statuses[])
{
    *done = 0;
    return is_rehearsing ? MPI_SUCCESS : PMPI_Testsome(count, requests, done, indices, statuses);
}

// tw_error ends here, and MPI then skips the exit handlers.
INTERCEPTED MPI_Abort(MPI_Comm comm, int status)
{
    if (sizes.ranks && sizes.count)
        *sizes.count = COUNT_REFUSED;
    if (is_rehearsing)
        abandon_rollbacks(NULL);
    simval_table *failed = table;
    table = NULL;
    simval_table_abandon(failed);
    return PMPI_Abort(comm, status);
}

INTERCEPTED MPI_Finalize(void)
{
    if (is_rehearsing)
        end_rehearsal();
    finish_search();
    return PMPI_Finalize();
}
