// Moves a model's logical processes to the ranks that a plan names. A part of simval-ross.c.
//
// The model first maps its processes in its own way. At tw_run a process is still only a number, a type and its random
// number streams, since ROSS has not initialised it, and so the ranks can exchange them. Nothing is done if each process
// is already where the plan wants it.

#ifndef SIMVAL_MOVE_H
#define SIMVAL_MOVE_H

#include "simval-kinds.h"
#include "simval-mapping.h"

enum { HANDLERS = 6 };

// An LP type as another rank can understand it. Ranks load the same files, but at different addresses.
typedef struct {
    struct {
        uint64_t object, offset;
    } handlers[HANDLERS];
    uint64_t state_bytes;
} portable_type;

// Its random number streams follow it, since the model may have seeded them itself.
typedef struct {
    uint64_t gid, type;
} portable_process;

// The model's own number of processes on this rank. Its handlers find this in g_tw_nlp, and ROSS the real number.
static tw_lpid model_nlp;

static portable_type portable(const tw_lptype *type)
{
    const uintptr_t handlers[HANDLERS] = {(uintptr_t)type->init,   (uintptr_t)type->pre_run, (uintptr_t)type->event,
                                          (uintptr_t)type->revent, (uintptr_t)type->commit,  (uintptr_t)type->final};
    portable_type made = {.state_bytes = type->state_sz};
    for (size_t i = 0; i < HANDLERS; i++) {
        const simval_object *home = handlers[i] ? simval_object_at(handlers[i]) : NULL;
        if (handlers[i] && !home)
            fail("a handler is in no loaded file, so its process cannot move", "plan with --placement blocks");
        for (const simval_object *object = simval_objects(); home && object != home->next; object = object->next)
            made.handlers[i].object++;
        made.handlers[i].offset = home ? handlers[i] - home->start : 0;
    }
    return made;
}

static tw_lptype local_type(const portable_type *type)
{
    uintptr_t at[HANDLERS] = {0};
    for (size_t i = 0; i < HANDLERS; i++) {
        const simval_object *object = simval_objects();
        for (uint64_t number = 1; object && number <= type->handlers[i].object; number++, object = object->next)
            at[i] = object->start + type->handlers[i].offset;
    }
    return (tw_lptype){.init = (init_f)at[0], .pre_run = (pre_run_f)at[1], .event = (event_f)at[2], .revent = (revent_f)at[3],
                       .commit = (commit_f)at[4], .final = (final_f)at[5], .map = simval_rank_of, .state_sz = type->state_bytes};
}

// Returns the types of all ranks, with room for `most` of each rank. This rank's are in the order of `own`.
static tw_lptype *exchange_types(tw_lptype *const *own, int count, int *most)
{
    PMPI_Allreduce(&count, most, 1, MPI_INT, MPI_MAX, MPI_COMM_ROSS);
    const size_t total = (size_t)*most * tw_nnodes();
    portable_type *all = zeroed(total, sizeof *all);
    for (int i = 0; i < count; i++)
        all[g_tw_mynode * *most + i] = portable(own[i]);
    PMPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, all, *most * (int)sizeof *all, MPI_BYTE, MPI_COMM_ROSS);
    tw_lptype *types = zeroed(total, sizeof *types);
    for (size_t i = 0; i < total; i++) {
        types[i] = local_type(&all[i]);
        g_tw_delta_sz = ROSS_MAX(g_tw_delta_sz, types[i].state_sz);
    }
    free(all);
    return types;
}

static size_t stream_bytes(void)
{
    return g_tw_rng_default ? g_tw_nRNG_per_lp * sizeof(tw_rng_stream) : 0;
}

// Sends each process to its rank, and returns those that arrive here. Each has `size` bytes.
static unsigned char *exchange_processes(size_t size, tw_lptype **types)
{
    const unsigned ranks = tw_nnodes();
    int *counts = zeroed(5 * ranks, sizeof(int)), *starts = counts + ranks, *filled = starts + ranks;
    int *arriving = filled + ranks, *arriving_at = arriving + ranks, type_count = 0, most_types;
    tw_lptype **own = zeroed(g_tw_nlp, sizeof *own);
    int *type_of = zeroed(g_tw_nlp, sizeof *type_of);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        counts[simval_rank_of(g_tw_lp[i]->gid)]++;
        while (type_of[i] < type_count && own[type_of[i]] != g_tw_lp[i]->type)
            type_of[i]++;
        own[type_of[i]] = g_tw_lp[i]->type;
        type_count = ROSS_MAX(type_count, type_of[i] + 1);
    }
    *types = exchange_types(own, type_count, &most_types);
    MPI_Alltoall(counts, 1, MPI_INT, arriving, 1, MPI_INT, MPI_COMM_ROSS);
    for (unsigned rank = 1; rank < ranks; rank++) {
        starts[rank] = starts[rank - 1] + counts[rank - 1];
        arriving_at[rank] = arriving_at[rank - 1] + arriving[rank - 1];
    }

    unsigned char *out = zeroed(g_tw_nlp, size), *in = zeroed((size_t)arriving_at[ranks - 1] + arriving[ranks - 1], size);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_peid rank = simval_rank_of(g_tw_lp[i]->gid);
        portable_process *process = (portable_process *)(out + (size_t)(starts[rank] + filled[rank]++) * size);
        *process = (portable_process){g_tw_lp[i]->gid, g_tw_mynode * most_types + type_of[i]};
        if (stream_bytes())
            memcpy(process + 1, g_tw_lp[i]->rng, stream_bytes());
    }
    MPI_Datatype record;
    MPI_Type_contiguous((int)size, MPI_BYTE, &record);
    MPI_Type_commit(&record);
    MPI_Alltoallv(out, counts, starts, record, in, arriving, arriving_at, record, MPI_COMM_ROSS);
    MPI_Type_free(&record);
    free(out), free(type_of), free(own), free(counts);
    return in;
}

// Kernel processes take blocks of the rank's processes, as they do in ROSS's linear mapping.
static void rebuild_processes(tw_lpid count)
{
    const size_t size = sizeof(portable_process) + stream_bytes();
    tw_lptype *types;
    unsigned char *arrived = exchange_processes(size, &types);
    // The model sized its pool of events for its own share.
    if (count > g_tw_nlp)
        g_tw_events_per_pe = (unsigned)fmin((double)g_tw_events_per_pe * (double)count / (double)g_tw_nlp, INT_MAX);
    model_nlp = g_tw_nlp;
    g_tw_nlp = count;
    g_tw_lp = tw_calloc(TW_LOC, "LPs", sizeof *g_tw_lp, count);
    for (tw_kpid kp = 0; kp < g_tw_nkp; kp++)
        g_tw_kp[kp]->lp_count = 0;
    for (tw_lpid i = 0; i < count; i++) {
        const portable_process *process = (const portable_process *)(arrived + i * size);
        const tw_lpid id = simval_mapping.of[process->gid].local_index;
        tw_lp_onpe(id, g_tw_pe, process->gid);
        tw_lp_onkp(g_tw_lp[id], g_tw_kp[id / ((count + g_tw_nkp - 1) / g_tw_nkp)]);
        g_tw_lp[id]->type = &types[process->type];
        if (stream_bytes()) {
#if IS_ROSS_8
            tw_rand_init_streams(g_tw_lp[id], g_tw_nRNG_per_lp, g_tw_nRNG_core_per_lp);
#else
            tw_rand_init_streams(g_tw_lp[id], g_tw_nRNG_per_lp);
#endif
            memcpy(g_tw_lp[id]->rng, process + 1, stream_bytes());
        }
    }
    free(arrived);
    g_tw_mapping = CUSTOM;
    g_tw_custom_lp_global_to_local_map = simval_local_lp;
}

// Returns whether any process has moved.
static bool follow_plan(const char *path)
{
    // The processes of all ranks, those that the plan wants elsewhere, and those that cannot move.
    uint64_t own[3] = {g_tw_nlp}, all[3];
    PMPI_Allreduce(own, all, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    const tw_lpid count = simval_read_places(path, all[0]);
    for (tw_lpid i = 0; i < g_tw_nlp; i++) {
        const tw_lp *lp = g_tw_lp[i];
        if (lp->gid >= all[0])
            fail("the model's processes are not numbered from 0 without gaps", "run it without `simval rank`");
        own[1] += simval_rank_of(lp->gid) != g_tw_mynode;
        own[2] += lp->cur_state || (lp->rng && !g_tw_rng_default) || g_st_use_analysis_lps || g_st_ev_trace || g_st_model_stats;
    }
    PMPI_Allreduce(own, all, 3, MPI_UINT64_T, MPI_SUM, MPI_COMM_ROSS);
    if (all[1] > 0 && all[2] > 0 && tw_ismaster())
        fputs("warning: SimVal leaves the processes where the model put them, since it has set up their states, streams "
              "or instrumentation already\n", stderr);
    if (all[1] > 0 && all[2] == 0)
        rebuild_processes(count);
    return all[1] > 0 && all[2] == 0;
}

#endif
