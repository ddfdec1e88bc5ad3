// Puts the adapter's handlers in front of the model's. A part of simval-ross.c.

#ifndef SIMVAL_KINDS_H
#define SIMVAL_KINDS_H

#include "../common/simval-table.h"

#include "../common/simval-symbols.h"

#include <ross.h>

#include <inttypes.h>

#ifdef MAX_TIE_CHAIN
#define IS_ROSS_8 1
#else
#define IS_ROSS_8 0
#endif

// One of the model's LP types. Its processes point at `front`, whose handlers call those of `model`.
typedef struct kind {
    tw_lptype front;
    const tw_lptype *model;
    uint32_t number;
    char *name;
    bool has_short_start, has_rounded_send;
    struct kind *next;
} kind;

static kind *kinds;

static _Noreturn void fail(const char *what, const char *help)
{
    fprintf(stderr, "error: %s\nhelp: %s\n", what, help);
    tw_net_abort();
    exit(1);
}

static void *zeroed(size_t count, size_t size)
{
    return memset(simval_resize(NULL, count * size + 1), 0, count * size + 1);
}

static tw_lpid local_processes(void)
{
    return g_tw_nlp + g_st_analysis_nlp;
}

static kind *kind_of(const tw_lp *lp)
{
    return (kind *)lp->type;
}

// A kind is named after its event handler, or after its first process if the program is stripped.
static kind *new_kind(const tw_lp *lp)
{
    kind *added = zeroed(1, sizeof *added);
    *added = (kind){.front = *lp->type, .model = lp->type, .number = kinds ? kinds->number + 1 : 0, .next = kinds};
    added->name = simval_name_at((uintptr_t)lp->type->event);
    if (!added->name) {
        enum { NAME_BYTES = 40 };
        added->name = zeroed(NAME_BYTES, 1);
        snprintf(added->name, NAME_BYTES, "type of LP %" PRIu64, (uint64_t)lp->gid);
    }
    return kinds = added;
}

// Gives each process of this rank its kind, whose handlers are the model's until the caller replaces them.
static void find_kinds(void)
{
    for (tw_lpid i = 0; i < local_processes(); i++) {
        tw_lp *lp = g_tw_lp[i];
        if (!lp || !lp->type)
            fail("a process has no type", "give each process its type before tw_run");
        kind *known = kinds;
        while (known && known->model != lp->type)
            known = known->next;
        lp->type = &(known ? known : new_kind(lp))->front;
    }
}

#endif
