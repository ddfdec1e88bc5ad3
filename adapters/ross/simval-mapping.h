// Lets a ROSS model read a SimVal placement by itself, without `simval rank`. Include it in one file, and write
//
//   tw_define_lps(simval_read_mapping("plan.csv", total_lps), sizeof(message));
//
// with `simval_rank_of` as the `map` of every LP type. A local index then says nothing about a process, so choose each
// one's type by `g_tw_lp[i]->gid`.

#ifndef SIMVAL_MAPPING_H
#define SIMVAL_MAPPING_H

#include <ross.h>

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static struct {
    tw_lpid total;
    struct simval_place {
        unsigned rank, local_index;
    } *of;
} simval_mapping;

static inline tw_peid simval_rank_of(tw_lpid gid)
{
    return simval_mapping.of[gid].rank;
}

static inline tw_lp *simval_local_lp(tw_lpid gid)
{
    return g_tw_lp[simval_mapping.of[gid].local_index];
}

// Kernel processes take blocks of this rank's logical processes, as in ROSS's linear mapping.
static inline void simval_place_lps(void)
{
    const tw_lpid per_kp = (g_tw_nlp + g_tw_nkp - 1) / g_tw_nkp;
    for (tw_kpid kp = 0; kp < g_tw_nkp; kp++)
        tw_kp_onpe(kp, g_tw_pe);
    for (tw_lpid gid = 0; gid < simval_mapping.total; gid++) {
        const struct simval_place place = simval_mapping.of[gid];
        if (place.rank == g_tw_mynode) {
            tw_lp_onpe(place.local_index, g_tw_pe, gid);
            tw_lp_onkp(g_tw_lp[place.local_index], g_tw_kp[place.local_index / per_kp]);
        }
    }
}

// Reads `node,cpu` rows, and returns how many of the `total` processes are on this rank. One that the file leaves out,
// since it had no event, is on rank 0.
static inline tw_lpid simval_read_places(const char *path, tw_lpid total)
{
    FILE *file = fopen(path, "r");
    if (!file)
        tw_error(TW_LOC, "cannot read %s; write it with `simval explain --write-placement`", path);
    simval_mapping.total = total;
    simval_mapping.of = (struct simval_place *)tw_calloc(TW_LOC, "mapping", sizeof *simval_mapping.of, total);

    char line[256];
    for (unsigned number = 1; fgets(line, sizeof line, file); number++) {
        // A spreadsheet may have chosen another separator, or added quotes.
        for (char *mark = line; (mark = strpbrk(mark, ",;\""));)
            *mark = ' ';
        uint64_t gid;
        unsigned rank;
        char more;
        if (sscanf(line, "%" SCNu64 " %u %c", &gid, &rank, &more) == 2) {
            if (gid >= total || rank >= tw_nnodes())
                tw_error(TW_LOC, "%s:%u: this run has %" PRIu64 " processes on %u ranks; is the plan for another?",
                         path, number, (uint64_t)total, tw_nnodes());
            simval_mapping.of[gid].rank = rank;
        } else if (sscanf(line, " %c", &more) == 1 && more != '#' && strpbrk(line, "0123456789")) {
            tw_error(TW_LOC, "%s:%u: expected a process and its rank, such as 12,1", path, number);
        }
    }
    fclose(file);

    unsigned here = 0;
    for (tw_lpid gid = 0; gid < total; gid++)
        if (simval_mapping.of[gid].rank == g_tw_mynode)
            simval_mapping.of[gid].local_index = here++;
    if (here == 0)
        tw_error(TW_LOC, "%s puts no process on rank %lu; run on fewer ranks", path, (unsigned long)g_tw_mynode);
    return here;
}

// The same, and it has tw_define_lps place the processes so.
static inline tw_lpid simval_read_mapping(const char *path, tw_lpid total)
{
    const tw_lpid here = simval_read_places(path, total);
    g_tw_mapping = CUSTOM;
    g_tw_custom_initial_mapping = simval_place_lps;
    g_tw_custom_lp_global_to_local_map = simval_local_lp;
    return here;
}

#endif
