// Tokens hop around a ring of processes. --habit adds one thing that a parallel run may not survive.

#include <ross.h>

#include <inttypes.h>

typedef struct {
    uint64_t hops, sum;
} station;

typedef struct {
    uint64_t value, saved_sum;
    const uint64_t *payload;
} token;

static char habit[1024] = "plain";
static unsigned stations = 64, work = 2000;
static tw_lpid per_rank;
static uint64_t all_hops, all_sums, global_hops;

// On the heap, so that its address differs from rank to rank.
static uint64_t *constant;

static int has(const char *name)
{
    return strcmp(habit, name) == 0;
}

static tw_peid rank_of(tw_lpid gid)
{
    return gid / g_tw_nlp;
}

static void send_token(tw_lpid to, double delay, uint64_t value, tw_lp *lp)
{
    tw_event *event = tw_event_new(to, delay, lp);
    token *sent = tw_event_data(event);
    *sent = (token){.value = value, .payload = has("pointer") ? constant : NULL};
    tw_event_send(event);
}

static void start(station *state, tw_lp *lp)
{
    (void)state;
    // In "idle", the last quarter of the processes never has an event.
    if (!has("idle") || lp->gid < stations * 3 / 4)
        send_token(lp->gid, (has("short-start") ? 0 : 1) + tw_rand_unif(lp->rng), lp->gid, lp);
}

static void hop(station *state, tw_bf *flags, token *message, tw_lp *lp)
{
    (void)flags;
    uint64_t value = message->value + lp->gid + (has("local-id") ? lp->id : 0);
    for (unsigned i = 0; i < work; i++)
        value = (value ^ (value >> 29)) * UINT64_C(0xbf58476d1ce4e5b9) + 1;
    value += has("rand") ? (uint64_t)rand() : 0;
    value += message->payload ? *message->payload : 0;
    message->saved_sum = state->sum;
    state->sum = (state->sum * 31 + value % 1000) % 1000003;
    state->hops++;
    global_hops += has("global") || has("reduced") || has("unreversed-global") ? 2 : 0;
    if (has("print"))
        printf("station %" PRIu64 " has sum %" PRIu64 "\n", (uint64_t)lp->gid, state->sum);
    if (has("crash") && tw_now(lp) > 50)
        tw_error(TW_LOC, "the model gives up");

    const double draw = tw_rand_unif(lp->rng);
    const tw_lpid used = has("idle") ? stations * 3 / 4 : stations;
    // In "evens", a token stays among the even processes or the odd ones, so blocks are a poor placement.
    const tw_lpid to = (lp->gid + (has("evens") ? 2 + 2 * (tw_lpid)(draw * 30) : 1)) % used;
    const int is_short = has("short-send") && state->hops % 10 == 0;
    const double delay = has("rounded") ? g_tw_lookahead : (is_short ? 0 : 1.001) + draw;
    send_token(is_short ? lp->gid : to, delay, value, lp);
}

static void undo_hop(station *state, tw_bf *flags, token *message, tw_lp *lp)
{
    (void)flags;
    state->sum = message->saved_sum;
    state->hops -= !has("unreversed-state");
    global_hops -= has("global") || has("reduced") ? 2 : 0;
    if (!has("unreversed-draw"))
        tw_rand_reverse_unif(lp->rng);
}

static void commit_hop(station *state, tw_bf *flags, token *message, tw_lp *lp)
{
    (void)flags;
    if ((has("commit-state") || has("commit-message")) && message->value % 20 == 0)
        printf("station %" PRIu64 " had sum %" PRIu64 "\n", (uint64_t)lp->gid, has("commit-state") ? state->sum : message->saved_sum);
}

static void finish(station *state, tw_lp *lp)
{
    (void)lp;
    all_hops += state->hops;
    all_sums += state->sum;
}

int main(int argc, char **argv)
{
    static const tw_optdef options[] = {
        TWOPT_CHAR("habit", habit, "what the model does"),
        TWOPT_UINT("stations", stations, "processes on all ranks together, or on each with the habit per-rank"),
        TWOPT_UINT("work", work, "multiplications in an event"),
        TWOPT_END(),
    };
    static tw_lptype type = {.init = (init_f)start, .event = (event_f)hop, .revent = (revent_f)undo_hop,
                             .commit = (commit_f)commit_hop, .final = (final_f)finish, .map = rank_of,
                             .state_sz = sizeof(station)};
    constant = calloc(1, sizeof *constant);
    tw_opt_add(options);
    tw_init(&argc, &argv);
    per_rank = has("fixed-per-rank") ? 64 : has("per-rank") ? stations : stations / tw_nnodes();
    stations = (unsigned)(per_rank * tw_nnodes());
    type.revent = has("no-reverse") ? NULL : type.revent;
    g_tw_lookahead = has("rounded") ? 0.1 : 1;
    g_tw_events_per_pe = (unsigned)per_rank + 16;
    tw_define_lps(per_rank, sizeof(token));
    for (tw_lpid i = 0; i < g_tw_nlp; i++)
        tw_lp_settype(i, &type);
    tw_run();

    uint64_t own[] = {all_hops, all_sums}, totals[2], counted = global_hops;
    MPI_Reduce(own, totals, 2, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_ROSS);
    if (!has("global") && tw_nnodes() > 1)
        MPI_Reduce(&global_hops, &counted, 1, MPI_UINT64_T, MPI_SUM, 0, MPI_COMM_ROSS);
    if (tw_ismaster())
        printf("%" PRIu64 " hops, %" PRIu64 " counted, sum %" PRIu64 "\n", totals[0], counted, totals[1]);
    tw_end();
    return 0;
}
