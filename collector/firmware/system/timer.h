/* Software timers on Timer 0, which counts the 32 kHz crystal and so runs in power-save sleep. */
#ifndef TIMER_H
#define TIMER_H

#include <stdint.h>

/* A tick is 1/1024 s. This rounds up. */
#define TIMER_TICKS(ms) (((ms) * 1024UL + 999) / 1000)

typedef void (*timer_handler)(void);

void timer_start_clock(void);

/* Calls `expired` every `period_ms`, without drift. The period is from 1 ms to 9 hours. */
void timer_every(uint32_t period_ms, timer_handler expired);

/* Calls `expired` once, at the `ticks`th tick from now. Replaces the last such request. */
void timer_after(uint16_t ticks, timer_handler expired);

/* Sleeps for `ticks`, in place of any `timer_after`. For start-up, while interrupts are still off. */
void timer_wait(uint16_t ticks);

#endif
