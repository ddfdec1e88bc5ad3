/* Lines of text on USART 0, at 57,600 baud.
 *
 * A handler only notes a line. The main loop sends it, with interrupts on, so that the radio misses no byte.
 */
#ifndef SERIAL_H
#define SERIAL_H

#include "frame.h"

/* Notes the line "VERB ORIGIN COUNT". It is dropped if eight lines are waiting. `verb` must stay as it is. */
void serial_report(const char *verb, struct message message);

/* In place of `board_run`: sleeps between interrupts for ever, and sends the lines. */
void serial_run(void) __attribute__((noreturn));

#endif
