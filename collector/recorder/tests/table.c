/* Drives adapters/common/simval-table.h for .ci/checks/recorder.sh: `table SCENE [PATH]`. It is C99 and C++. */
#include "../../../adapters/common/simval-table.h"

#include <sys/wait.h>

static void compute(uint64_t ns) {
    const uint64_t until = simval_clock_ns(CLOCK_THREAD_CPUTIME_ID) + ns;
    while (simval_clock_ns(CLOCK_THREAD_CPUTIME_ID) < until) {}
}

static void lose(long ns) {
    const struct timespec span = {0, ns};
    nanosleep(&span, NULL);
}

/* A chain of events a tick apart, on two nodes in turn. */
static void chain(simval_table *table, uint64_t from, uint64_t until) {
    for (uint64_t time = from; time < until; time++) {
        simval_table_begin(table, (uint32_t)(time % 2), time, time, 0);
        simval_table_set_bytes(table, 64);
    }
}

/* A run that pauses and goes on, with every kind of setting. */
static void settings(simval_table *table) {
    const uint32_t pair[] = {0, 1};
    simval_table_name_node(table, 0, "a \"b\", c");
    simval_table_name_kind(table, 0, "hop<int, 2>");
    chain(table, 0, 3000);
    simval_table_pause_at(table, 3000);
    simval_table_link(table, 0, 1, 1);
    chain(table, 3000, 5000);
    simval_table_begin(table, SIMVAL_GLOBAL, 5000, 0, SIMVAL_NO_KIND);
    simval_table_add_after(table, 4999);
    simval_table_add_after(table, 5000);
    simval_table_pause_at(table, 1000000);
    simval_table_together(table, pair, 2, "a\tbus");
    simval_table_label(table, 1, "switch");
    simval_table_fact(table, "shared-random", "rng\\0", pair, 2, "7 draws");
    simval_table_fact(table, "output-file", "out.txt", NULL, 0, NULL);
    simval_table_looked_for(table, "shared-random");
    simval_table_warning(table, "debug_build", "a debug build", "optimise it");
}

/* 30 ms of set-up; then 50 ms of work, 80 ms off the CPU, and 40 ms that are left out. */
static void work(simval_table *table) {
    compute(30000000);
    simval_table_begin(table, 0, 0, 0, 0);
    compute(50000000);
    simval_table_begin(table, 0, 1, 1, 1);
    lose(80000000);
    simval_table_suspend(table);
    compute(40000000);
    simval_table_resume(table);
}

static int overflow(int depth) {
    const volatile char frame[4096] = {(char)depth};
    return depth < 0 ? 0 : overflow(depth + 1) + frame[0];
}

int main(int count, char **arguments) {
    const char *scene = count > 1 ? arguments[1] : "";
    simval_options options = simval_options_for("test");
    options.path = count > 2 ? arguments[2] : NULL;
    options.has_real_times = strcmp(scene, "real") == 0;
    options.ticks_per_second = options.has_real_times ? 0 : 1000;
    options.has_after = 1;
    simval_table *table = simval_table_open(&options);
    if (strcmp(scene, "settings") == 0) {
        settings(table);
    } else if (strcmp(scene, "work") == 0) {
        work(table);
    } else if (options.has_real_times) {
        for (uint32_t tenths = 0; tenths < 200; tenths++)
            simval_table_begin(table, tenths % 2, simval_real(tenths / 10.0), tenths, SIMVAL_NO_KIND);
    } else {
        chain(table, 0, strcmp(scene, "many") == 0 ? 10000000 : 1500);
    }
    if (strcmp(scene, "abort") == 0) abort();
    if (strcmp(scene, "overflow") == 0) return overflow(0);
    if (strcmp(scene, "terminate") == 0) raise(SIGTERM);
    if (strcmp(scene, "exit") == 0) exit(3);
    if (strcmp(scene, "fork") == 0) {
        if (fork() == 0) exit(0);
        wait(NULL);
    }
    simval_table_close(table);
    return 0;
}
