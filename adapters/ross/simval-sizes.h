// Finds out whether a model has the same processes on several ranks as on one. A part of simval-ross.c.
//
// A ROSS model tells tw_define_lps how many processes each rank has. Some multiply their size by the ranks, as PHOLD
// does, and many lose the remainder of a division. So copies of the model are told that they are one rank of several,
// and run as far as tw_define_lps.

#ifndef SIMVAL_SIZES_H
#define SIMVAL_SIZES_H

#include "simval-rehearsal.h"

// What a copy reports in place of a count.
enum { COUNT_UNKNOWN = -1, COUNT_REFUSED = -2 };

static struct {
    bool is_known, grows_with_ranks;
    // The option that gives the size of each rank, if there is one.
    const char *option;
    // The ranks must divide this number, unless it is 0.
    uint64_t dividend;
    // In a copy: who it is told that it is, and where its count goes.
    int rank, ranks;
    int64_t *count;
    double seconds;
} sizes = {.seconds = 0.4};

static uint64_t option_value(const tw_optdef *option)
{
    return option->type == TWOPTTYPE_UINT        ? *(unsigned *)option->value
           : option->type == TWOPTTYPE_ULONG     ? *(unsigned long *)option->value
           : option->type == TWOPTTYPE_ULONGLONG ? *(unsigned long long *)option->value
                                                 : 0;
}

static void set_option(const tw_optdef *option, uint64_t value)
{
    if (option->type == TWOPTTYPE_UINT)
        *(unsigned *)option->value = (unsigned)value;
    else if (option->type == TWOPTTYPE_ULONG)
        *(unsigned long *)option->value = value;
    else
        *(unsigned long long *)option->value = value;
}

// The options that the model has added are whole numbers or not, and come before ROSS's own. This gives those that are,
// by their index, and then NULL. ROSS keeps the list to itself, so a stripped program seems to have none.
static const tw_optdef *model_option(size_t index)
{
    const tw_optdef *const *group = (const tw_optdef *const *)simval_address_of("opt_groups");
    for (; group && *group; group++)
        for (const tw_optdef *option = *group; option->type; option++) {
            if (option->type == TWOPTTYPE_GROUP && strcmp(option->help, "ROSS MPI Kernel") == 0)
                return NULL;
            if (option_value(option) > 0 && index-- == 0)
                return option;
        }
    return NULL;
}

// The processes of all ranks together, with `halved` at half its value unless it is NULL. A copy returns from here at
// once, and from each caller, since no caller goes on while `is_rehearsing`.
static int64_t count_processes(int ranks, const tw_optdef *halved)
{
    int64_t total = 0;
    for (int rank = 0; rank < ranks && !is_rehearsing; rank++) {
        *sizes.count = COUNT_UNKNOWN;
        if (rehearse(&sizes.seconds, false)) {
            sizes.rank = rank;
            sizes.ranks = ranks;
            g_tw_mynode = (tw_peid)rank;
            g_tw_synchronization_protocol = ranks > 1 ? CONSERVATIVE : SEQUENTIAL;
            if (halved)
                set_option(halved, option_value(halved) / 2);
        } else if (*sizes.count < 0) {
            return *sizes.count;
        }
        total += *sizes.count;
    }
    return is_rehearsing ? COUNT_UNKNOWN : total;
}

// Looks for an option to which the processes of each rank are proportional.
static void find_size_option(uint64_t alone)
{
    const tw_optdef *option;
    for (size_t i = 0; !sizes.option && !is_rehearsing && (option = model_option(i)); i++) {
        const uint64_t value = option_value(option);
        if (value > 1 && alone % value == 0 && count_processes(2, option) == (int64_t)(2 * alone / value * (value / 2))) {
            sizes.option = option->name;
            sizes.dividend = value;
        }
    }
}

// Call this once ROSS has read its options, and before it asks how many ranks there are.
static void check_sizes(void)
{
    // CODES shares out the processes of its configuration, remainder included. It reads that with MPI, as no copy can.
    sizes.is_known = simval_address_of("codes_mapping_setup") != 0;
    if (sizes.is_known)
        return;
    sizes.count = shared_memory(sizeof *sizes.count);
    const int64_t alone = count_processes(1, NULL);
    const int64_t on_two = alone > 1 ? count_processes(2, NULL) : COUNT_UNKNOWN;
    if (on_two == COUNT_UNKNOWN)
        return;
    if (on_two > alone + 1) {
        sizes.is_known = sizes.grows_with_ranks = true;
        find_size_option((uint64_t)alone);
        return;
    }
    int ranks = 2;
    while (alone % ranks == 0)
        ranks++;
    const int64_t uneven = ranks == 2 ? on_two : count_processes(ranks, NULL);
    sizes.is_known = uneven != COUNT_UNKNOWN && (ranks == 2 || on_two == alone);
    sizes.dividend = uneven == alone ? 0 : (uint64_t)alone;
}

static void report_sizes(simval_table *table)
{
    simval_digits digits;
    const char *dividend = simval_whole_digits(&digits, sizes.dividend);
    if (!sizes.is_known)
        return;
    simval_table_looked_for(table, "size-per-rank");
    if (sizes.option) {
        char option[128];
        snprintf(option, sizeof option, "--%s", sizes.option);
        simval_table_fact(table, "option-per-rank", option, NULL, 0, dividend);
        simval_table_fact(table, "equal-shares", option, NULL, 0, dividend);
    } else if (sizes.grows_with_ranks) {
        simval_table_fact(table, "size-per-rank", "tw_define_lps", NULL, 0, NULL);
    } else if (sizes.dividend) {
        simval_table_fact(table, "equal-shares", "tw_define_lps", NULL, 0, dividend);
    }
}

// Divides an option among the ranks, so that they have the processes of the sequential run between them.
static void share_option(const char *name, int ranks)
{
    const tw_optdef *option;
    for (size_t i = 0; (option = model_option(i)); i++)
        if (strcmp(option->name, name) == 0 && option_value(option) % (uint64_t)ranks == 0) {
            set_option(option, option_value(option) / (uint64_t)ranks);
            return;
        }
    char what[256];
    snprintf(what, sizeof what, "the plan divides --%s among the ranks, and %d ranks cannot share it equally", name, ranks);
    fail(what, "give this option for the whole model, as a multiple of the number of ranks");
}

#endif
