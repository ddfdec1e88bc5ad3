/* Writes the event table of a PHOLD whose tokens hop a normally distributed distance around a ring of processes.
 *
 *     cc -O2 gauss.c -o gauss -lm && ./gauss PROCESSES LOOKAHEAD MEAN SIGMA END WORK_NS > gauss.csv
 *
 * With a SIGMA of 0 they hop to any process. The rows come token by token, and so are not in order of time. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { TOKENS_PER_PROCESS = 15 };

static long hop(long from, long processes, double sigma) {
    if (sigma == 0) return drand48() * processes;
    const double radius = sqrt(-2 * log(1 - drand48())), angle = 2 * M_PI * drand48();
    return ((from + lround(sigma * radius * sin(angle))) % processes + processes) % processes;
}

int main(int argc, char **argv) {
    if (argc != 7) return fputs("usage: gauss PROCESSES LOOKAHEAD MEAN SIGMA END WORK_NS\n", stderr), 2;
    const long processes = atol(argv[1]);
    const double lookahead = atof(argv[2]), mean = atof(argv[3]), sigma = atof(argv[4]), end = atof(argv[5]);
    long id = 0;
    printf("# simulator: ROSS\n# lookahead: %s\nid,node,sim_time,work_ns,cause\n", argv[2]);
    for (long token = 0; token < TOKENS_PER_PROCESS * processes; token++) {
        long node = token / TOKENS_PER_PROCESS, cause = 0, now = 0;
        while ((now += lookahead - (mean - lookahead) * log(1 - drand48())) < end) {
            printf("%ld,%ld,%ld,%s,%ld\n", ++id, node, now, argv[6], cause);
            node = hop(node, processes, sigma);
            cause = id;
        }
    }
}
