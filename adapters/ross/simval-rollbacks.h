// Tests the model's reverse handlers and messages on a copy of the run. A part of simval-ross.c.
//
// The copy runs the first events under ROSS's optimistic scheduler. It executes each, rolls it back and executes it
// again, which must have the same outcome: the same state, random numbers and sends. It also replaces each pointer that
// arrives from another process by one that cannot be followed, as it could not be on another rank.

#ifndef SIMVAL_ROLLBACKS_H
#define SIMVAL_ROLLBACKS_H

#include "simval-sharing.h"

enum { MOST_POINTERS = 1 << 16, POINTER_STRIDE = 4096, MOST_COMPARED_BYTES = 1024 };

typedef struct {
    // What a rollback gets wrong, if anything.
    char fault[96];
    bool crashes, prints, follows_pointer, uses_local_id;
} kind_findings;

typedef struct {
    unsigned char *state, *variables;
    tw_rng_stream *streams;
    uint64_t sends;
} outcome;

static struct {
    // These two are shared with the real run.
    kind_findings *of_kind;
    uint64_t *events;
    outcome before, first, second;
    // Whether this event's outcomes include the global variables.
    bool has_variables;
    kind_findings *reversing;
    // Each replaced pointer leads to a stride of its own in `forbidden`.
    unsigned char *forbidden;
    struct replaced_pointer {
        uintptr_t original;
        tw_lpid owner;
        uint32_t receiver;
    } *replaced;
    size_t replaced_count;
} rollbacks;

// A pointer that comes back to the process that sent it is valid again.
static void replace_pointers(unsigned char *message, const tw_event *event, const tw_lp *lp)
{
    for (size_t at = 0; event->send_lp != lp->gid && at + sizeof(uintptr_t) <= g_tw_msg_sz; at += sizeof(uintptr_t)) {
        uintptr_t word;
        memcpy(&word, message + at, sizeof word);
        const size_t index = (word - (uintptr_t)rollbacks.forbidden) / POINTER_STRIDE;
        if (index < rollbacks.replaced_count) {
            word = rollbacks.replaced[index].owner == lp->gid ? rollbacks.replaced[index].original : word;
        } else if (rollbacks.replaced_count < MOST_POINTERS && (uint64_t)word >> 40 && is_pointer(word)) {
            rollbacks.replaced[rollbacks.replaced_count] = (struct replaced_pointer){word, event->send_lp, kind_of(lp)->number};
            word = (uintptr_t)rollbacks.forbidden + rollbacks.replaced_count++ * POINTER_STRIDE + POINTER_STRIDE / 4;
        }
        memcpy(message + at, &word, sizeof word);
    }
}

// The copy has crashed, or ROSS has stopped it.
static _Noreturn void abandon_rollbacks(const void *address)
{
    const size_t index = ((uintptr_t)address - (uintptr_t)rollbacks.forbidden) / POINTER_STRIDE;
    if (index < rollbacks.replaced_count)
        rollbacks.of_kind[rollbacks.replaced[index].receiver].follows_pointer = true;
    else if (rollbacks.reversing)
        rollbacks.reversing->crashes = true;
    if (rollbacks.events)
        *rollbacks.events = 0;
    end_rehearsal();
}

static void on_crash(int signal_number, siginfo_t *info, void *context)
{
    (void)context;
    abandon_rollbacks(signal_number == SIGSEGV ? info->si_addr : NULL);
}

static size_t compared_bytes(size_t variable)
{
    return watch.variables[variable].size <= MOST_COMPARED_BYTES ? watch.variables[variable].size : 0;
}

static void take_outcome(outcome *taken, const tw_lp *lp)
{
    memcpy(taken->state, lp->cur_state, lp->type->state_sz);
    if (lp->rng && g_tw_rng_default)
        memcpy(taken->streams, lp->rng, g_tw_nRNG_per_lp * sizeof *lp->rng);
    taken->sends = 0;
    for (const tw_event *sent = lp->pe->cur_event->caused_by_me; sent; sent = sent->cause_next)
        taken->sends += simval_real(TW_STIME_DBL(sent->recv_ts)) * (2 * sent->dest_lpid + 1);
    for (size_t i = 0, at = 0; rollbacks.has_variables && i < watch.count; at += compared_bytes(i++))
        memcpy(taken->variables + at, (const void *)watch.variables[i].address, compared_bytes(i));
}

// The offset of the first word that differs, or `size`. Memory may move, and a subtraction may round.
static size_t first_difference(const unsigned char *left, const unsigned char *right, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        union {
            uint64_t word;
            double real;
        } a = {0}, b = {0};
        memcpy(&a, left + at, ROSS_MIN(size - at, sizeof a));
        memcpy(&b, right + at, ROSS_MIN(size - at, sizeof b));
        const bool is_rounded = fabs(a.real) > 1e-30 && fabs(a.real) < 1e30 && fabs(a.real - b.real) < 1e-9 * fabs(a.real);
        if (a.word != b.word && !is_rounded && !(is_pointer(a.word) && is_pointer(b.word)))
            return at;
    }
    return size;
}

// Whether the second outcome is the first. If not, `fault` says how it differs.
static bool is_repeated(const tw_lp *lp, char *fault, size_t room)
{
    const outcome *first = &rollbacks.first, *second = &rollbacks.second;
    const size_t offset = first_difference(first->state, second->state, lp->type->state_sz);
    for (unsigned i = 0; i < g_tw_nRNG_per_lp; i++)
        if (memcmp(first->streams[i].Cg, second->streams[i].Cg, sizeof first->streams[i].Cg) != 0)
            return snprintf(fault, room, "the random number stream rng[%u]", i) < 0;
    if (offset < lp->type->state_sz)
        return snprintf(fault, room, "bytes %zu to %zu of the state", offset, offset + sizeof(uint64_t) - 1) < 0;
    return first->sends == second->sends || snprintf(fault, room, "something on which the event's sends depend") < 0;
}

// Call this after the rollback, and then after the second execution.
static void compare_variables(const tw_lp *lp, bool is_rolled_back)
{
    for (size_t i = 0, at = 0; rollbacks.has_variables && i < watch.count; at += compared_bytes(i++)) {
        const size_t size = compared_bytes(i);
        const unsigned char *before = rollbacks.before.variables + at, *first = rollbacks.first.variables + at;
        const unsigned char *now = (const unsigned char *)watch.variables[i].address;
        size_t top = size;
        while (top > 0 && before[top - 1] == first[top - 1])
            top--;
        if (top == 0)
            continue;
        variable_notes *notes = &notes_of[i];
        *(first[top - 1] > before[top - 1] ? &notes->has_risen : &notes->has_fallen) = true;
        if (is_rolled_back) {
            notes->carries_over |= first_difference(before, now, size) == size;
        } else if (first_difference(first, now, size) < size) {
            notes->carries_over = true;
            notes->unrestored_by = kind_of(lp)->number + 1;
        }
    }
}

static void execute(outcome *taken, tw_event *event, tw_lp *lp)
{
    memset(&event->cv, 0, sizeof event->cv);
    kind_of(lp)->model->event(lp->cur_state, &event->cv, tw_event_data(event), lp);
    take_outcome(taken, lp);
}

// A handler that gives another outcome under another `lp->id` depends on the rank's own numbering of its processes.
static void execute_with_other_id(tw_event *event, tw_lp *lp, kind_findings *findings)
{
    char fault[sizeof findings->fault];
    const tw_lpid id = lp->id;
    tw_event_rollback(event);
    lp->id = (id + 1) % g_tw_nlp;
    execute(&rollbacks.second, event, lp);
    lp->id = id;
    findings->uses_local_id |= !is_repeated(lp, fault, sizeof fault);
}

static void rehearse_event(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    enum { DENSE_EVENTS = 256, SPARSE_STEP = 17 };
    (void)state, (void)flags;
    tw_event *event = lp->pe->cur_event;
    kind_findings *findings = &rollbacks.of_kind[kind_of(lp)->number];
    const uint64_t count = count_rehearsed_event(rollbacks.events);
    rollbacks.has_variables = count < DENSE_EVENTS || count % SPARSE_STEP == 0;
    replace_pointers(message, event, lp);

    take_outcome(&rollbacks.before, lp);
    execute(&rollbacks.first, event, lp);
    if (!kind_of(lp)->model->revent || *findings->fault || lp->suspend_flag || lp->pe->cev_abort)
        return;

    rollbacks.reversing = findings;
    tw_event_rollback(event);
    compare_variables(lp, true);
    // A remark that a model prints only once is not repeated.
    fflush(NULL);
    has_written = 0;
    execute(&rollbacks.second, event, lp);
    fflush(NULL);
    findings->prints |= has_written;
    compare_variables(lp, false);
    rollbacks.reversing = NULL;
    if (is_repeated(lp, findings->fault, sizeof findings->fault) && rollbacks.has_variables)
        execute_with_other_id(event, lp, findings);
}

static void prepare_copy(void)
{
    size_t state_bytes = 0, variable_bytes = 0;
    for (kind *it = kinds; it; it = it->next) {
        state_bytes = ROSS_MAX(state_bytes, it->front.state_sz);
        it->front.event = rehearse_event;
        it->front.final = rehearse_final;
    }
    for (size_t i = 0; i < watch.count; i++)
        variable_bytes += compared_bytes(i);
    outcome *const outcomes[] = {&rollbacks.before, &rollbacks.first, &rollbacks.second};
    for (size_t i = 0; i < 3; i++)
        *outcomes[i] = (outcome){zeroed(state_bytes, 1), zeroed(variable_bytes, 1), zeroed(g_tw_nRNG_per_lp, sizeof(tw_rng_stream)), 0};
    rollbacks.replaced = zeroed(MOST_POINTERS, sizeof *rollbacks.replaced);
    rollbacks.forbidden = mmap(NULL, (size_t)MOST_POINTERS * POINTER_STRIDE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (rollbacks.forbidden == MAP_FAILED)
        end_rehearsal();
    const struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO};
    for (int i = 0; i < SIMVAL_CRASH_SIGNALS; i++)
        sigaction(simval_fatal_signal_(i), &action, NULL);
    rehearse_optimistically(4);
}

// Call this in place of tw_run, which `run` is. It comes before the processes are initialised, since a model may
// prepare for rollbacks only if the protocol is optimistic then.
static void check_rollbacks(void (*run)(void))
{
    double seconds_to_start = 3;
    rollbacks.of_kind = shared_memory((kinds->number + 1) * sizeof *rollbacks.of_kind);
    rollbacks.events = shared_memory(sizeof *rollbacks.events);
    if (!g_st_use_analysis_lps && rehearse(&seconds_to_start, true)) {
        prepare_copy();
        run();
        end_rehearsal();
    }
}

static void report_kind(simval_table *table, const kind *it)
{
    const kind_findings *findings = &rollbacks.of_kind[it->number];
    char *named = it->model->revent ? simval_name_at((uintptr_t)it->model->revent) : NULL;
    const char *reverse = named ? named : it->name;
    if (!it->model->revent)
        simval_table_fact(table, "no-reverse-handler", it->name, NULL, 0, NULL);
    if (findings->crashes)
        simval_table_fact(table, "failing-reverse-handler", reverse, NULL, 0, NULL);
    if (*findings->fault)
        simval_table_fact(table, "wrong-reverse-handler", reverse, NULL, 0, findings->fault);
    for (size_t i = 0; i < watch.count; i++)
        if (notes_of[i].unrestored_by == it->number + 1)
            simval_table_fact(table, "wrong-reverse-handler", reverse, NULL, 0, watch.variables[i].name);
    if (findings->prints)
        simval_table_fact(table, "output-in-handler", it->name, NULL, 0, NULL);
    if (findings->follows_pointer)
        simval_table_fact(table, "pointer-in-message", it->name, NULL, 0, NULL);
    if (findings->uses_local_id)
        simval_table_fact(table, "local-id", it->name, NULL, 0, NULL);
    free(named);
}

static void report_rollbacks(simval_table *table)
{
    for (const kind *it = kinds; it; it = it->next)
        report_kind(table, it);
    simval_table_looked_for(table, "no-reverse-handler");
    if (*rollbacks.events > 0) {
        simval_table_looked_for(table, "wrong-reverse-handler");
        simval_table_looked_for(table, "pointer-in-message");
    }
}

#endif
