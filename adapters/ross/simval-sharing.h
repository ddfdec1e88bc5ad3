// Finds the global variables that several processes write. A part of simval-ross.c.
//
// ROSS models often count in a global variable and add up the ranks' counts with MPI at the end. That is sound, so a
// variable that the model hands to a reduction is not reported.

#ifndef SIMVAL_SHARING_H
#define SIMVAL_SHARING_H

#include "../common/simval-globals.h"
#include "simval-rehearsal.h"

// What is known of a variable besides who writes it.
typedef struct {
    bool is_reduced;
    // From the rehearsal of rollbacks: an event changed it, and its value depended on the earlier one; its value went
    // up; and it went down.
    bool carries_over, has_risen, has_fallen;
    // The number of a kind, plus 1, whose reverse handler does not restore it.
    uint32_t unrestored_by;
} variable_notes;

static simval_globals watch = {.gap = UINT64_MAX};
static variable_notes *notes_of;

static bool is_ross_library(const char *path)
{
    return strstr(path, "/libROSS.") != NULL;
}

static bool is_ross_variable(const char *name, const char *source)
{
    static const char *const names[] = {"g_tw_", "g_st_", "g_io_", "tw_", "ompi_", "percent_complete", NULL};
    static const char *const sources[] = {"simval-", "tw-", "st-", "ross-", "rand-clcg4.", "network-mpi.", "mpi_allreduce.",
                                          "splay.", "buddy.", "hash-quadratic.", "analysis-lp.", "crv-state.", NULL};
    // CODES gathers the ranks' output itself, and looks up processes through scratch variables.
    static const char *const of_codes[] = {"lp-io.", "codes_mapping.", NULL};
    return simval_starts_with_any(name, names) || simval_starts_with_any(source, sources) ||
           simval_starts_with_any(source, of_codes);
}

static void start_watching(void)
{
    const simval_globals_filter filter = {is_ross_library, is_ross_variable};
    simval_globals_start(&watch, &filter);
    notes_of = shared_memory((watch.count + 1) * sizeof *notes_of);
}

static bool is_pointer(uint64_t word)
{
    const uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    const bool is_plausible = (word >> 40 && !(word >> 48)) || (word >= watch.heap_start && word < (uintptr_t)sbrk(0));
    return word && is_plausible && msync((void *)(uintptr_t)(word / page * page), 1, MS_ASYNC) == 0;
}

// A model may hand over the variable itself, or a copy of a number.
static bool is_among(const simval_variable *variable, const unsigned char *data, size_t count, size_t size)
{
    static const unsigned char zeros[sizeof(uint64_t)];
    const void *value = (const void *)variable->address;
    for (size_t i = 0; i < variable->span_count; i++)
        if ((uintptr_t)data - variable->spans[i].start < variable->spans[i].size)
            return true;
    if (variable->size > size || size > sizeof zeros || memcmp(value, zeros, variable->size) == 0)
        return false;
    for (size_t i = 0; i < count; i++)
        if (memcmp(data + i * size, value, variable->size) == 0)
            return true;
    return false;
}

static void note_reduction(const void *data, int count, MPI_Datatype type)
{
    int size = 0;
    if (watch.count == 0 || !data || MPI_Type_size(type, &size) != MPI_SUCCESS)
        return;
    for (size_t i = 0; i < watch.count; i++)
        notes_of[i].is_reduced |= is_among(&watch.variables[i], data, (size_t)count, (size_t)size);
}

static bool has_unreduced_sharing(void)
{
    size_t i = 0;
    while (i < watch.count && (watch.variables[i].sharers.count == 0 || notes_of[i].is_reduced))
        i++;
    return i < watch.count;
}

static void report_variable(void *table, const char *name, const uint32_t *nodes, size_t count)
{
    // The watch samples events, so when it has seen this many sharers, others are likely.
    enum { MOST_NAMED = 16 };
    size_t index = 0;
    while (watch.variables[index].name != name)
        index++;
    const variable_notes *notes = &notes_of[index];
    // Such a variable is overwritten before each use, as those are in which CODES looks up a process.
    const bool is_scratch = notes->has_risen && notes->has_fallen && !notes->carries_over;
    if (!notes->is_reduced && !is_scratch)
        simval_table_fact(table, "shared-variable", name, nodes, count < MOST_NAMED ? count : 0, NULL);
}

static void report_sharing(simval_table *table)
{
    simval_globals_report(&watch, report_variable, table);
    for (size_t i = 0; table->sharing && i < watch.count; i++)
        for (size_t span = 0; notes_of[i].is_reduced && span < watch.variables[i].span_count; span++)
            table->sharing->excuse((const void *)watch.variables[i].spans[span].start);
    if (watch.is_complete)
        simval_table_looked_for(table, "shared-variable");
}

#endif
