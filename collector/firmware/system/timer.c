#include "timer.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <stdbool.h>
#include <stddef.h>

#include "board.h"

enum {
    DIVIDE_BY_32 = _BV(CS01) | _BV(CS00),
    /* The counter could pass a nearer compare value before the write reaches it. */
    SHORTEST_ALARM = 2,
    /* The counter must be read before it wraps. */
    LONGEST_ALARM = 250,
};

/* A timer runs while it has a handler. */
struct timer {
    uint32_t due;
    timer_handler expired;
};

static struct timer periodic, one_shot;
static uint32_t every_ms;
static uint8_t leftover_125ths;
static volatile bool waiting;

/* Ticks since start-up. */
static uint32_t now(void) {
    static uint32_t ticks;
    ticks += (uint8_t)(TCNT0 - (uint8_t)ticks);
    return ticks;
}

/* A write takes two crystal cycles to reach the counter, and sleeping before then may lose the alarm. */
static void await_writes(void) {
    while (ASSR & (_BV(TCN0UB) | _BV(OCR0UB) | _BV(TCR0UB))) {}
}

static int32_t ticks_left(const struct timer *timer, uint32_t time) {
    return timer->expired ? (int32_t)(timer->due - time) : INT32_MAX;
}

static void set_alarm(void) {
    uint32_t time = now();
    int32_t ticks = LONGEST_ALARM;
    if (ticks_left(&periodic, time) < ticks) ticks = ticks_left(&periodic, time);
    if (ticks_left(&one_shot, time) < ticks) ticks = ticks_left(&one_shot, time);
    if (ticks < SHORTEST_ALARM) ticks = SHORTEST_ALARM;
    /* The interrupt comes as the counter leaves the compare value. */
    OCR0 = (uint8_t)(time + ticks - 1);
    await_writes();
}

/* A millisecond is 128/125 ticks. */
static void add_period(void) {
    uint32_t in_125ths = every_ms * 128 + leftover_125ths;
    periodic.due += in_125ths / 125;
    leftover_125ths = in_125ths % 125;
}

ISR(TIMER0_COMP_vect) {
    /* After power-save sleep the counter reads stale until the crystal's next edge, which a write waits for. */
    TCCR0 = DIVIDE_BY_32;
    await_writes();

    uint32_t time = now();
    if (ticks_left(&one_shot, time) <= 0) {
        timer_handler expired = one_shot.expired;
        one_shot.expired = NULL;
        expired();
    }
    while (ticks_left(&periodic, time) <= 0) {
        add_period();
        periodic.expired();
    }
    set_alarm();
}

void timer_start_clock(void) {
    ASSR = _BV(AS0);
    TCNT0 = 0;
    OCR0 = LONGEST_ALARM;
    TCCR0 = DIVIDE_BY_32;
    await_writes();
    TIFR = _BV(OCF0);
    TIMSK |= _BV(OCIE0);
}

void timer_every(uint32_t period_ms, timer_handler expired) {
    every_ms = period_ms;
    periodic = (struct timer){now(), expired};
    add_period();
    set_alarm();
}

void timer_after(uint16_t ticks, timer_handler expired) {
    one_shot = (struct timer){now() + ticks, expired};
    set_alarm();
}

static void stop_waiting(void) { waiting = false; }

void timer_wait(uint16_t ticks) {
    waiting = true;
    timer_after(ticks, stop_waiting);
    while (waiting) board_sleep_once();
}
