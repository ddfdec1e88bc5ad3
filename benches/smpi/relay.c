/* A ROSS model for SimGrid's SMPI, in which tokens hop between processes. Each event takes exactly the virtual time that
 * it declares, so a run takes the same time whenever it is made. benches/relay.py writes the same model's event table. */
#include <ross.h>

enum Shape { ANYWHERE, TORUS, RING };

static unsigned total = 1024, tokens = 2, shape = ANYWHERE, work_ns = 5000, undo_ns = 500;
static double lookahead = 0.1, far_share = 0.25;

static tw_peid rank_of(tw_lpid id) { return id / g_tw_nlp; }

static void pass_token(tw_lp *lp, tw_lpid to) {
    tw_event_send(tw_event_new(to, lookahead + tw_rand_exponential(lp->rng, 1), lp));
}

static void start(void *state, tw_lp *lp) {
    for (unsigned i = 0; i < tokens; i++) pass_token(lp, lp->gid);
}

static unsigned destination(unsigned from, double draw) {
    const unsigned side = sqrt(total), steps[] = {1, total - 1, side, total - side};
    if (shape == ANYWHERE) return draw * total;
    return (from + (shape == TORUS ? steps[(int)(draw * 4)] : 1)) % total;
}

static void forward(void *state, tw_bf *bits, void *message, tw_lp *lp) {
    const double first = tw_rand_unif(lp->rng), second = tw_rand_unif(lp->rng);
    const int is_slow = shape == RING && lp->gid % 256 < 16;
    smpi_execute_flops((unsigned)(work_ns * (is_slow ? 4 : 1) * (0.5 + first)));
    pass_token(lp, first > far_share ? lp->gid : destination(lp->gid, second));
}

static void backward(void *state, tw_bf *bits, void *message, tw_lp *lp) {
    for (int i = 0; i < 3; i++) tw_rand_reverse_unif(lp->rng);
    smpi_execute_flops(undo_ns);
}

static tw_lptype types[] = {{start, NULL, forward, backward, NULL, NULL, rank_of, 8}, {0}};
static const tw_optdef options[] = {
    TWOPT_GROUP("relay"),
    TWOPT_UINT("total", total, "processes"),
    TWOPT_UINT("tokens", tokens, "tokens on each process"),
    TWOPT_UINT("shape", shape, "0 anywhere, 1 a torus, 2 a one-way ring with slow stretches"),
    TWOPT_UINT("work", work_ns, "mean work of an event, in ns"),
    TWOPT_DOUBLE("ahead", lookahead, "lookahead"),
    TWOPT_DOUBLE("far", far_share, "share of the hops that leave their process"),
    TWOPT_END(),
};

int main(int argc, char **argv) {
    tw_opt_add(options);
    tw_init(&argc, &argv);
    g_tw_lookahead = lookahead;
    g_tw_events_per_pe = 4 * tokens * total / tw_nnodes() + 8192;
    tw_define_lps(total / tw_nnodes(), sizeof(unsigned long));
    for (unsigned i = 0; i < g_tw_nlp; i++) tw_lp_settype(i, types);
    MPI_Barrier(MPI_COMM_WORLD);
    const double began = MPI_Wtime();
    tw_run();
    if (!g_tw_mynode) printf("relay seconds %.9f\n", MPI_Wtime() - began);
    tw_end();
}
