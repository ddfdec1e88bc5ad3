//! IEEE 802.11's distributed coordination function, with RTS and CTS.
//!
//! A node draws its backoff when its last exchange ends, and counts it from the start of the latest quiet spell. So a
//! packet that comes after a long quiet goes at once, and a node with nothing to send has no timer running.

use std::sync::Arc;

use simval_trace::{SimSpan, SimTime};

use super::{Backlog, Mac, MacContext, Repeats};
use crate::time::{seconds, sum};
use crate::{Address, Frame, FrameKind, Keys, Packet, Result};

/// The header, the checksum, and 8 bytes of LLC that name the protocol above.
const DATA_HEADER_BYTES: u32 = 36;
const RTS_BYTES: u32 = 20;
/// A CTS and an ACK are of one size.
const REPLY_BYTES: u32 = 14;
/// How often an RTS, or a frame sent without one, is tried.
const SHORT_TRIES: u8 = 7;
/// How often a frame that follows a CTS is tried.
const LONG_TRIES: u8 = 4;

struct Settings {
    slot: SimSpan,
    sifs: SimSpan,
    difs: SimSpan,
    eifs: SimSpan,
    rts: SimSpan,
    reply: SimSpan,
    basic_rate_bps: f64,
    rts_threshold_bytes: u32,
    least_window: u16,
    greatest_window: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    Contending,
    AwaitingCts,
    AwaitingAck,
    Broadcasting,
}

#[derive(Clone)]
pub(crate) struct Dcf {
    settings: Arc<Settings>,
    /// Until when others have reserved the channel: the network allocation vector.
    reserved_until: SimTime,
    /// When the backoff or the wait for a reply ends. Never, while the backoff is frozen.
    deadline: SimTime,
    counting_since: SimTime,
    phase: Phase,
    backoff_slots: u16,
    window: u16,
    short_tries: u8,
    long_tries: u8,
    backlog: Backlog,
    repeats: Repeats,
}

impl Dcf {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let radio = *keys.radio();
        let basic_rate_bps = keys.number("basic_rate_bps", 1.0..=1e12)?.unwrap_or(radio.rate_bps.min(1e6));
        let rts_threshold_bytes = keys.whole("rts_threshold_bytes", 0..=u32::MAX.into())?.unwrap_or(0) as u32;
        let least_window = keys.whole("cw_min", 1..=32_767)?.unwrap_or(31);
        let greatest_window = keys.whole("cw_max", least_window..=32_767)?.unwrap_or(least_window.max(1023));

        // A frame begun in one slot is sensed before the next. For 802.11b this gives the standard's 20 and 10 µs.
        let (slot, sifs) = (sum([radio.lookahead(), seconds(1e-6)]), radio.turnaround * 2);
        let [rts, reply] = [RTS_BYTES, REPLY_BYTES].map(|bytes| radio.airtime_at(basic_rate_bps, bytes));
        let difs = sum([sifs, slot * 2]);
        let (least_window, greatest_window) = (least_window as u16, greatest_window as u16);
        let eifs = sum([sifs, reply, difs]);
        let settings = Settings {
            slot,
            sifs,
            difs,
            eifs,
            rts,
            reply,
            basic_rate_bps,
            rts_threshold_bytes,
            least_window,
            greatest_window,
        };
        Ok(Self {
            settings: Arc::new(settings),
            reserved_until: SimTime::ZERO,
            deadline: SimTime::NEVER,
            counting_since: SimTime::ZERO,
            phase: Phase::Idle,
            backoff_slots: 0,
            window: least_window,
            short_tries: 0,
            long_tries: 0,
            backlog: Backlog::read(keys)?,
            repeats: Repeats::default(),
        })
    }

    /// Counts the backoff down, or waits for the quiet in which it can.
    fn contend(&mut self, cx: &mut MacContext<'_>) {
        (self.phase, self.deadline) = (Phase::Contending, SimTime::NEVER);
        cx.watch_channel(true);
        if cx.is_busy() {
            return;
        }
        let Settings { slot, difs, eifs, .. } = *self.settings;
        let space = if cx.is_garbled() { eifs } else { difs };
        self.counting_since = (cx.quiet_since() + space).max(self.reserved_until + difs);
        let end = self.counting_since + slot * self.backoff_slots.into();
        if end <= cx.now() {
            self.seize_channel(cx);
        } else {
            self.deadline = end;
            cx.set_timer(end, 0);
        }
    }

    fn seize_channel(&mut self, cx: &mut MacContext<'_>) {
        cx.watch_channel(false);
        self.deadline = SimTime::NEVER;
        let data = self.data_frame(cx);
        if self.needs_rts(&data) {
            let Settings { sifs, rts, reply, .. } = *self.settings;
            let reserves = sum([sifs, reply, sifs, data.airtime, data.reserves]);
            self.phase = Phase::AwaitingCts;
            cx.transmit(Frame { reserves, ..Frame::new(FrameKind::Rts, data.to, RTS_BYTES, rts) });
        } else {
            self.phase = if data.to.node().is_some() { Phase::AwaitingAck } else { Phase::Broadcasting };
            cx.transmit(data);
        }
    }

    fn needs_rts(&self, data: &Frame) -> bool {
        data.to.node().is_some() && data.bytes > self.settings.rts_threshold_bytes
    }

    fn data_frame(&self, cx: &MacContext<'_>) -> Frame {
        let (to, packet) = self.backlog.first().expect("only a node with a packet contends");
        let (rate_bps, reserves) = match to.node() {
            Some(_) => (cx.radio().rate_bps, sum([self.settings.sifs, self.settings.reply])),
            None => (self.settings.basic_rate_bps, SimSpan::ZERO),
        };
        let bytes = packet.bytes.saturating_add(DATA_HEADER_BYTES);
        let frame = Frame::data(to, packet.clone(), bytes, cx.radio().airtime_at(rate_bps, bytes));
        Frame { reserves, sequence: self.backlog.sequence(), ..frame }
    }

    fn reply(&self, cx: &mut MacContext<'_>, kind: FrameKind, request: &Frame) {
        let Settings { sifs, reply, .. } = *self.settings;
        let reserves = SimSpan(request.reserves.0.saturating_sub(sifs.0 + reply.0));
        cx.transmit_after(sifs, Frame { reserves, ..Frame::new(kind, request.from.into(), REPLY_BYTES, reply) });
    }

    /// Turns to the next packet, when the last has been taken off the backlog.
    fn start_afresh(&mut self, cx: &mut MacContext<'_>) {
        (self.window, self.short_tries, self.long_tries) = (self.settings.least_window, 0, 0);
        (self.phase, self.deadline) = (Phase::Idle, SimTime::NEVER);
        self.backoff_slots = cx.random().u16(..=self.window);
        if self.backlog.first().is_some() {
            self.contend(cx);
        }
    }

    fn no_reply(&mut self, cx: &mut MacContext<'_>) {
        self.reserved_until = self.reserved_until.max(cx.now());
        if self.phase == Phase::AwaitingAck && self.needs_rts(&self.data_frame(cx)) {
            self.long_tries += 1;
        } else {
            self.short_tries += 1;
        }
        if self.short_tries == SHORT_TRIES || self.long_tries == LONG_TRIES {
            self.backlog.fail(cx);
            return self.start_afresh(cx);
        }
        self.window = (2 * self.window + 1).min(self.settings.greatest_window);
        self.backoff_slots = cx.random().u16(..=self.window);
        self.contend(cx);
    }
}

impl Mac for Dcf {
    fn start(&mut self, cx: &mut MacContext<'_>) {
        self.start_afresh(cx);
    }

    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
        if self.backlog.push(cx, to, packet) {
            self.contend(cx);
        }
    }

    fn sent(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if self.phase == Phase::Broadcasting {
            self.backlog.finish();
            self.start_afresh(cx);
        } else if matches!(frame.kind, FrameKind::Rts | FrameKind::Data) {
            self.deadline = cx.set_timer_after(sum([self.settings.sifs, self.settings.reply]), 0);
        }
    }

    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if frame.to.node().is_none() {
            return cx.deliver(frame);
        }
        if !frame.is_for(cx.node()) {
            self.reserved_until = self.reserved_until.max(cx.now() + frame.reserves);
            return;
        }
        match (frame.kind, self.phase) {
            (FrameKind::Rts, Phase::Idle | Phase::Contending) if self.reserved_until <= cx.now() => {
                self.reply(cx, FrameKind::Cts, frame);
            }
            (FrameKind::Cts, Phase::AwaitingCts) => {
                (self.phase, self.deadline, self.short_tries) = (Phase::AwaitingAck, SimTime::NEVER, 0);
                cx.transmit_after(self.settings.sifs, self.data_frame(cx));
            }
            (FrameKind::Data, _) => {
                self.reply(cx, FrameKind::Ack, frame);
                if self.repeats.is_new(frame) {
                    cx.deliver(frame);
                }
            }
            (FrameKind::Ack, Phase::AwaitingAck) => {
                self.backlog.finish();
                self.start_afresh(cx);
            }
            _ => {}
        }
    }

    fn timer(&mut self, cx: &mut MacContext<'_>, _: u32) {
        match self.phase {
            _ if cx.now() != self.deadline => {}
            Phase::Contending => self.seize_channel(cx),
            Phase::AwaitingCts | Phase::AwaitingAck => self.no_reply(cx),
            Phase::Idle | Phase::Broadcasting => {}
        }
    }

    fn channel_busy(&mut self, cx: &mut MacContext<'_>) {
        let counted = (cx.now() - self.counting_since).0 / self.settings.slot.0;
        self.backoff_slots -= counted.min(self.backoff_slots.into()) as u16;
        self.deadline = SimTime::NEVER;
    }

    fn channel_quiet(&mut self, cx: &mut MacContext<'_>) {
        if self.deadline == SimTime::NEVER {
            self.contend(cx);
        }
    }
}
