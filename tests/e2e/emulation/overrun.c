/* Fills a buffer of 8 bytes with 9, a little later on each node, and so spoils the variable after it. */
#include <avr/eeprom.h>
#include <avr/io.h>
#include <stdint.h>
#include <util/delay_basic.h>

volatile uint16_t TOS_LOCAL_ADDRESS = 1;
uint8_t EEMEM stored = 77;

struct {
    uint8_t buffer[8];
    volatile uint8_t guard;
} state;

__attribute__((noinline)) void fill(uint8_t count) {
    for (uint8_t i = 0; i < count; i++) ((volatile uint8_t *)&state)[i] = 40 + i;
}

int main(void) {
    for (uint16_t i = 0; i <= TOS_LOCAL_ADDRESS; i++) _delay_loop_2(20000);
    fill(TOS_LOCAL_ADDRESS == 2 ? 9 : 8);
    DDRA = 7;
    for (;;) PORTA = state.guard;
}
