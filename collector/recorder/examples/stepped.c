/* A time-stepped model: heat spreads along a rod that is cut into blocks. docs/own-simulator.md explains its causes. */
#include "simval_recorder.h"

enum { BLOCKS = 16, CELLS = 4096, STEPS = 500 };
enum state { TOTAL_HEAT };

static double heat[2][BLOCKS * CELLS + 2] = {{1}, {1}};
static double total_heat;

static double advance(uint32_t block, const double *before, double *after) {
    double sum = 0;
    for (uint32_t cell = block * CELLS + 1; cell <= (block + 1) * CELLS; cell++)
        sum += after[cell] = (before[cell - 1] + before[cell] + before[cell + 1]) / 3;
    return sum;
}

int main(void) {
    simval_recorder *recorder = simval_recorder_create("stepped.rec", 0, NULL);
    simval_recorder_set_lookahead(recorder, 1);
    simval_recorder_name_state(recorder, TOTAL_HEAT, "total_heat");
    simval_log *log = simval_log_open(recorder);
    /* Each block's event, with none beyond the two ends. */
    simval_event events[2][BLOCKS + 2] = {{SIMVAL_NO_CAUSE}};
    for (uint64_t step = 0; step < STEPS; step++) {
        const simval_event *last = events[step % 2];
        for (uint32_t block = 0; block < BLOCKS; block++) {
            events[1 - step % 2][block + 1] = simval_log_begin(log, block, step, last[block]);
            simval_log_add_after(log, last[block + 2]);
            simval_log_add_write(log, TOTAL_HEAT);
            total_heat += advance(block, heat[step % 2], heat[1 - step % 2]);
        }
    }
    simval_log_close(log);
    return !recorder || simval_recorder_finish(recorder) || total_heat <= 0;
}
