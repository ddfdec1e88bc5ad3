#include "serial.h"

#include <avr/interrupt.h>
#include <avr/io.h>
#include <stdlib.h>

#include "board.h"

enum { BAUD = 57600, WAITING_LINES = 8 };

static struct line {
    const char *verb;
    struct message message;
} lines[WAITING_LINES];
static volatile uint8_t noted, sent;

void serial_report(const char *verb, struct message message) {
    if ((uint8_t)(noted - sent) == WAITING_LINES) return;
    lines[noted % WAITING_LINES] = (struct line){verb, message};
    noted++;
}

/* Waits until each character has gone, since the USART stops in power-save sleep. */
static void put_text(const char *text) {
    for (; *text; text++) {
        UCSR0A = _BV(TXC0);
        UDR0 = *text;
        loop_until_bit_is_set(UCSR0A, TXC0);
    }
}

static void put_number(uint16_t number) {
    char digits[sizeof "65535"];
    put_text(" ");
    put_text(utoa(number, digits, 10));
}

void serial_run(void) {
    UBRR0L = F_CPU / 16 / BAUD - 1;
    UCSR0B = _BV(TXEN0);
    for (;;) {
        while (noted == sent) board_sleep_once();
        struct line line = lines[sent % WAITING_LINES];
        sei();
        put_text(line.verb);
        put_number(line.message.origin);
        put_number(line.message.count);
        put_text("\n");
        cli();
        sent++;
    }
}
