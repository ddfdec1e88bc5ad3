/* Runs the flash on standard input under simavr, up to its last word. Prints the processor's state after each
 * instruction, and then the SRAM. */
#include <simavr/sim_avr.h>
#include <stdio.h>

enum { FLASH_BYTES = 128 * 1024, SRAM_START = 0x100, SRAM_END = 0x1100, MOST_STEPS = 100000 };

static void print_bytes(const uint8_t *bytes, int count) {
    for (int index = 0; index < count; index++) printf("%02x", bytes[index]);
    putchar('\n');
}

int main(void) {
    static uint8_t flash[FLASH_BYTES];
    size_t size = fread(flash, 1, sizeof flash, stdin);
    avr_t *avr = avr_make_mcu_by_name("atmega128");
    if (!avr || size < 2) return 1;
    avr_init(avr);
    avr_loadcode(avr, flash, size, 0);
    avr_cycle_count_t start = avr->cycle;
    for (int step = 0; step < MOST_STEPS && avr->pc != size - 2; step++) {
        avr_run(avr);
        unsigned status = 0;
        for (int bit = 0; bit < 8; bit++) status |= (unsigned)(avr->sreg[bit] != 0) << bit;
        printf("cycle %llu pc %x sreg %02x sp %02x%02x ", (unsigned long long)(avr->cycle - start), avr->pc, status,
               avr->data[R_SPH], avr->data[R_SPL]);
        print_bytes(avr->data, 32);
    }
    print_bytes(avr->data + SRAM_START, SRAM_END - SRAM_START);
    return 0;
}
