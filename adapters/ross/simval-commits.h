// Finds the commit handlers whose effect depends on when they are called. A part of simval-ross.c.
//
// A sequential run commits each event at once. An optimistic run commits it later, when further events have changed the
// state. So one copy of the run commits late and notes the effect of each commit: what it prints with the C library, and
// what it adds to the state. If there was any effect, a second copy commits at once, and must have the same effects.

#ifndef SIMVAL_COMMITS_H
#define SIMVAL_COMMITS_H

#include "simval-sharing.h"

enum { COMMIT_SLOTS = 1 << 14 };

// Shared with the real run.
static struct commit_notes {
    uint64_t late_events, early_events, with_effect;
    // A direct-mapped cache, so a collision only forgets a commit.
    struct commit_effect {
        uint64_t event, effect;
    } late[COMMIT_SLOTS];
    bool kind_reads_state[];
} *commits;

static uint64_t mixed(uint64_t digest, uint64_t value)
{
    digest = (digest + value + 1) * 0x9e3779b97f4a7c15;
    return digest ^ digest >> 29;
}

// A digest of what has been printed to any stream since they were flushed, or 0.
static uint64_t unflushed_output(void)
{
    uint64_t digest = 0;
#ifdef __GLIBC__
    extern FILE *_IO_list_all;
    for (const FILE *stream = _IO_list_all; stream; stream = stream->_chain)
        for (const char *letter = stream->_IO_write_base; letter < stream->_IO_write_ptr; letter++)
            digest = mixed(digest, (unsigned char)*letter);
#endif
    return digest;
}

static struct commit_effect commit_event(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    // A message follows its event in memory.
    const tw_event *event = (const tw_event *)message - 1;
    const size_t words = lp->type->state_sz / sizeof(uint64_t);
    uint64_t *before = memcpy(zeroed(words + 1, sizeof *before), state, words * sizeof *before), after;
    fflush(NULL);
    kind_of(lp)->model->commit(state, flags, message, lp);
    uint64_t effect = unflushed_output();
    for (size_t i = 0; i < words; i++) {
        memcpy(&after, (const char *)state + i * sizeof after, sizeof after);
        if (after != before[i] && !is_pointer(after) && !is_pointer(before[i]))
            effect = mixed(mixed(effect, i), after - before[i]);
    }
    free(before);
    return (struct commit_effect){mixed(mixed(mixed(0, lp->gid), event->send_lp), simval_real(TW_STIME_DBL(event->recv_ts))), effect};
}

static void commit_late(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    const struct commit_effect made = commit_event(state, flags, message, lp);
    struct commit_effect *noted = &commits->late[made.event % COMMIT_SLOTS];
    // Simultaneous events from one sender cannot be told apart, so neither is compared.
    const bool has_twin = noted->event == made.event;
    if (has_twin || made.effect != 0 || noted->effect == 0)
        *noted = (struct commit_effect){made.event, has_twin ? 0 : made.effect};
    commits->with_effect += made.effect != 0;
}

static void commit_at_once(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    const struct commit_effect made = commit_event(state, flags, message, lp), late = commits->late[made.event % COMMIT_SLOTS];
    if (late.event == made.event && late.effect != 0 && late.effect != made.effect)
        commits->kind_reads_state[kind_of(lp)->number] = true;
}

static void event_of_late_copy(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    count_rehearsed_event(&commits->late_events);
    kind_of(lp)->model->event(state, flags, message, lp);
}

static void event_of_early_copy(void *state, tw_bf *flags, void *message, tw_lp *lp)
{
    count_rehearsed_event(&commits->early_events);
    kind_of(lp)->model->event(state, flags, message, lp);
}

static void rehearse_commits(void (*run)(void), bool is_late)
{
    enum { BATCHES_BEFORE_COMMIT = 64 };
    double seconds_to_start = 3;
    if (g_st_use_analysis_lps || !rehearse(&seconds_to_start, true))
        return;
    for (kind *it = kinds; it; it = it->next) {
        it->front.event = is_late ? event_of_late_copy : event_of_early_copy;
        it->front.commit = !it->model->commit ? NULL : is_late ? commit_late : commit_at_once;
        it->front.final = rehearse_final;
    }
    if (is_late)
        rehearse_optimistically(BATCHES_BEFORE_COMMIT);
    run();
    end_rehearsal();
}

static bool has_commit_handler(void)
{
    const kind *it = kinds;
    while (it && !it->model->commit)
        it = it->next;
    return it != NULL;
}

// Call this in place of tw_run, which `run` is.
static void check_commits(void (*run)(void))
{
    commits = shared_memory(sizeof *commits + (kinds->number + 1) * sizeof *commits->kind_reads_state);
    if (has_commit_handler())
        rehearse_commits(run, true);
    if (commits->with_effect > 0)
        rehearse_commits(run, false);
}

static void report_commits(simval_table *table)
{
    for (const kind *it = kinds; it; it = it->next)
        if (commits->kind_reads_state[it->number]) {
            char *name = simval_name_at((uintptr_t)it->model->commit);
            simval_table_fact(table, "state-in-commit", name ? name : it->name, NULL, 0, NULL);
            free(name);
        }
    if (!has_commit_handler() || commits->late_events > 0)
        simval_table_looked_for(table, "state-in-commit");
}

#endif
