/* The CC1000 radio at 433 MHz and 19.2 kbit/s, as TinyOS 1.1 sets it, so that the two hear each other.
 *
 * While it receives or transmits, the radio clocks the SPI port: SPI_STC_vect comes once a byte.
 */
#ifndef CC1000_H
#define CC1000_H

#include <avr/io.h>
#include <stdbool.h>
#include <stdint.h>

/* The crystal needs 2 ms, and the first tick of a wait may be a short one. */
enum { CC1000_CRYSTAL_TICKS = 4 };

/* Resets and calibrates the radio, asleep for most of the 75 ms, and leaves it off. */
void cc1000_start(void);

/* Switches the radio off, and lets the processor sleep in power-save. */
void cc1000_power_down(void);

/* The first step from off. `cc1000_power_up` may follow after CC1000_CRYSTAL_TICKS. */
void cc1000_start_crystal(void);

/* Starts to receive, and keeps the processor's sleep light enough for the SPI port and the ADC. */
void cc1000_power_up(void);

/* Turns round from transmitting to receiving. */
void cc1000_receive(void);

/* Turns round from receiving to transmitting. */
void cc1000_transmit(uint8_t first_byte);

/* Starts to measure the signal strength. ADC_vect comes when `cc1000_channel_is_clear` has the answer. */
void cc1000_sense_channel(void);

bool cc1000_channel_is_clear(void);

/* The local oscillator is above the carrier, which inverts what is received. */
static inline uint8_t cc1000_read(void) { return (uint8_t)~SPDR; }

static inline void cc1000_write(uint8_t byte) { SPDR = byte; }

#endif
