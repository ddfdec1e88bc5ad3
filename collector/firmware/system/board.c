#include "board.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>

#include "timer.h"

/* An LED is lit when its pin is low. */
enum { YELLOW_PIN = _BV(PA0), GREEN_PIN = _BV(PA1), RED_PIN = _BV(PA2), LED_PINS = YELLOW_PIN | GREEN_PIN | RED_PIN };

SETTING uint16_t TOS_LOCAL_ADDRESS = 1;

void board_start(void) {
    PORTA = LED_PINS;
    DDRA = LED_PINS;
    timer_start_clock();
    set_sleep_mode(SLEEP_MODE_PWR_SAVE);
    sleep_enable();
}

void board_show(uint8_t value) {
    uint8_t lit = ((value & 1) ? RED_PIN : 0) | ((value & 2) ? GREEN_PIN : 0) | ((value & 4) ? YELLOW_PIN : 0);
    PORTA = (PORTA | LED_PINS) & ~lit;
}

void board_sleep_once(void) {
    /* The instruction after `sei` runs before any interrupt, so a wake-up cannot slip in between. */
    sei();
    sleep_cpu();
    cli();
}

void board_run(void) {
    sei();
    for (;;) sleep_cpu();
}
