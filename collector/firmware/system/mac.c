#include "mac.h"

#include <avr/interrupt.h>

#include "board.h"
#include "cc1000.h"
#include "timer.h"

/* An index into `modes`. */
SETTING uint8_t mac_listening_mode = 0;
/* A first backoff lasts from 1 to this many byte times. After finding the channel busy, half as many. */
SETTING uint8_t mac_backoff_window = 32;
/* If set, the radio is on only to send. */
SETTING uint8_t mac_send_only = 0;
/* With the address, this chooses the backoffs. */
SETTING uint16_t mac_seed = 0;

/* The byte times left of the backoff. A simulator may take it as a promise: it falls by at most one in each SPI
 * interrupt, and the transmitter stays off until it is zero. */
volatile uint8_t mac_backoff;

/* A preamble spans the off time, at 2.4 bytes a millisecond, with room for the radio to start and lock on. */
static const struct mode {
    uint8_t off_ticks;
    uint16_t preamble_bytes;
} modes[] = {
    {0, 28}, {TIMER_TICKS(20), 94}, {TIMER_TICKS(85), 250}, {TIMER_TICKS(135), 371}, {TIMER_TICKS(185), 490},
};

/* After so many bytes of nothing, a duty-cycled radio goes off if the channel is clear. */
enum { QUIET_BYTES = 8 };

static struct mode mode;
static mac_received_handler on_received;
static mac_sent_handler on_sent;
static uint16_t random_state;

static enum { OFF, STARTING, LISTENING, TRANSMITTING } radio;
static uint8_t quiet_bytes;

static enum { NO_FRAME, WAITING, SENSING } outgoing;
static uint8_t frame[FRAME_BYTES];
static uint8_t frame_bytes_sent;
static uint16_t preamble_left;

/* A xorshift generator, of period 65,535. */
static uint16_t next_random(void) {
    random_state ^= random_state << 7;
    random_state ^= random_state >> 9;
    random_state ^= random_state << 8;
    return random_state;
}

static void back_off(uint8_t window) {
    outgoing = WAITING;
    mac_backoff = 1 + ((next_random() >> 8) * window >> 8);
}

static void count_down_backoff(void) {
    if (!mac_backoff || --mac_backoff) return;
    outgoing = SENSING;
    cc1000_sense_channel();
}

static void begin_listening(void) {
    radio = LISTENING;
    quiet_bytes = 1;
    frame_restart();
}

static void crystal_is_ready(void) {
    cc1000_power_up();
    begin_listening();
    if (outgoing != NO_FRAME) back_off(mac_backoff_window);
}

static void wake_radio(void) {
    radio = STARTING;
    cc1000_start_crystal();
    timer_after(CC1000_CRYSTAL_TICKS, crystal_is_ready);
}

static void rest_radio(void) {
    radio = OFF;
    cc1000_power_down();
    if (!mac_send_only) timer_after(mode.off_ticks, wake_radio);
}

static void receive_byte(void) {
    struct message message;
    enum frame_progress progress = frame_decode(cc1000_read(), &message);
    if (progress != FRAME_NOTHING) {
        quiet_bytes = 0;
        if (progress == FRAME_COMPLETE && on_received) on_received(message);
    } else if (quiet_bytes < QUIET_BYTES) {
        quiet_bytes++;
    } else if (mode.off_ticks && outgoing == NO_FRAME) {
        cc1000_sense_channel();
    }
}

static void finish_sending(void) {
    cc1000_receive();
    begin_listening();
    outgoing = NO_FRAME;
    if (on_sent) on_sent();
    if (mac_send_only && outgoing == NO_FRAME) rest_radio();
}

static void send_byte(void) {
    if (preamble_left) {
        cc1000_write(FRAME_PREAMBLE);
        preamble_left--;
    } else if (frame_bytes_sent < FRAME_BYTES) {
        cc1000_write(frame[frame_bytes_sent++]);
    } else {
        finish_sending();
    }
}

ISR(SPI_STC_vect) {
    if (radio == LISTENING) {
        count_down_backoff();
        receive_byte();
    } else if (radio == TRANSMITTING) {
        send_byte();
    }
}

/* The signal strength is in: for carrier sense, or to see whether the radio may rest. */
ISR(ADC_vect) {
    bool is_clear = cc1000_channel_is_clear() && quiet_bytes > 0;
    if (outgoing == SENSING && is_clear) {
        radio = TRANSMITTING;
        preamble_left = mode.preamble_bytes - 1;
        frame_bytes_sent = 0;
        cc1000_transmit(FRAME_PREAMBLE);
    } else if (outgoing == SENSING) {
        back_off(mac_backoff_window / 2);
    } else if (outgoing == NO_FRAME && is_clear) {
        rest_radio();
    } else if (!is_clear) {
        quiet_bytes = 0;
    }
}

void mac_start(mac_received_handler received, mac_sent_handler sent) {
    on_received = received;
    on_sent = sent;
    mode = modes[mac_listening_mode < sizeof modes / sizeof *modes ? mac_listening_mode : 0];
    /* The multiplier scatters neighbouring ids. The state must not be zero. */
    random_state = (TOS_LOCAL_ADDRESS * 40503U + mac_seed) | 1;
    cc1000_start();
    if (!mac_send_only) wake_radio();
}

bool mac_send(struct message message) {
    if (outgoing != NO_FRAME) return false;
    frame_encode(message, frame);
    outgoing = WAITING;
    if (radio == LISTENING) {
        back_off(mac_backoff_window);
    } else if (radio == OFF) {
        wake_radio();
    }
    return true;
}
