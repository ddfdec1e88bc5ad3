/* A clocked model: a pipeline of modules with a register between each two. docs/own-simulator.md explains its causes. */
#include "simval_recorder.h"

enum { MODULES = 8, CYCLES = 5000 };

/* Stands for a module's real work. */
static uint64_t evaluate(uint64_t input) {
    volatile uint64_t hash = input;
    for (uint64_t round = 0; round < 2000; round++) hash = hash * 33 ^ round;
    return hash;
}

struct signal {
    uint64_t value;
    simval_event driver;
};

int main(void) {
    simval_recorder *recorder = simval_recorder_create("clocked.rec", 0, NULL);
    simval_recorder_set_lookahead(recorder, 1);
    simval_log *log = simval_log_open(recorder);
    struct signal now[MODULES + 1] = {{0, SIMVAL_NO_CAUSE}}, next[MODULES + 1];
    for (uint64_t cycle = 0; cycle < CYCLES; cycle++) {
        for (uint32_t module = 0; module < MODULES; module++) {
            simval_event event = simval_log_begin(log, module, cycle, now[module].driver);
            next[module + 1] = (struct signal){evaluate(now[module].value), event};
        }
        for (uint32_t module = 1; module <= MODULES; module++) now[module] = next[module];
    }
    simval_log_close(log);
    return !recorder || simval_recorder_finish(recorder);
}
