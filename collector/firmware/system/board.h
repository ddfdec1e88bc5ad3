/* The Mica2's clock, LEDs and sleep, and the way that a scenario sets a variable.
 *
 * After start-up every program runs only in interrupt handlers, which do not nest. So nothing needs a lock.
 */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

#define F_CPU 7372800UL

/* Marks a variable whose initial value the simulator may overwrite in the image. It keeps a place in the image even
 * when it is zero, and the compiler assumes nothing about it. */
#define SETTING __attribute__((section(".data"))) volatile

/* The node's id, under the name by which simulators know it from TinyOS. */
extern volatile uint16_t TOS_LOCAL_ADDRESS;

/* Darkens the LEDs, starts the timers and chooses power-save sleep. */
void board_start(void);

/* Shows the low three bits: red 1, green 2, yellow 4. */
void board_show(uint8_t value);

/* Sleeps until an interrupt has been handled. Interrupts are off before and after. */
void board_sleep_once(void);

/* Sleeps between interrupts for ever. */
void board_run(void) __attribute__((noreturn));

#endif
