/* A MAC in the manner of B-MAC: random backoff, carrier sense, a CRC and low-power listening.
 *
 * In low-power listening the radio is off but for a short check of the channel, and a preamble is longer than the
 * time between two checks. So every node of a network must have the same listening mode.
 */
#ifndef MAC_H
#define MAC_H

#include <stdbool.h>

#include "frame.h"

typedef void (*mac_received_handler)(struct message message);
typedef void (*mac_sent_handler)(void);

/* Starts the radio. Either handler may be NULL, and either may call `mac_send`. */
void mac_start(mac_received_handler received, mac_sent_handler sent);

/* Broadcasts `message` as soon as the channel is clear. Refuses it if the last one has not gone yet. */
bool mac_send(struct message message);

#endif
