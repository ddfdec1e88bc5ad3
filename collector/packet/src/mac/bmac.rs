//! B-MAC (Polastre, Hill and Culler, 2004): carrier sense with short random backoffs, and low-power listening.
//!
//! With a check interval, a radio sleeps and wakes that often to sample the channel, and each packet has a preamble
//! long enough to span one interval.

use std::sync::Arc;

use simval_trace::{SimSpan, SimTime};

use super::{Backlog, Mac, MacContext, Repeats};
use crate::time::{seconds, sum};
use crate::{Address, Frame, FrameKind, Keys, Packet, Result};

/// TinyOS's header and checksum.
const HEADER_BYTES: u32 = 7;
const ACK_BYTES: u32 = 5;

/// The end of a backoff, or of the wait for an acknowledgement.
const DEADLINE: u32 = 0;
const CHECK: u32 = 1;
const SAMPLED: u32 = 2;

struct Settings {
    byte_time: SimSpan,
    initial_backoff_bytes: u64,
    congestion_backoff_bytes: u64,
    acknowledges: bool,
    retries: u8,
    check_interval: Option<SimSpan>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    BackingOff,
    Sending,
    AwaitingAck,
}

#[derive(Clone)]
pub(crate) struct BMac {
    settings: Arc<Settings>,
    deadline: SimTime,
    phase: Phase,
    retries: u8,
    backlog: Backlog,
    repeats: Repeats,
}

impl BMac {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        let settings = Settings {
            byte_time: seconds(8.0 / keys.radio().rate_bps).max(SimSpan(1)),
            initial_backoff_bytes: keys.whole("initial_backoff_bytes", 1..=1_000_000)?.unwrap_or(32),
            congestion_backoff_bytes: keys.whole("congestion_backoff_bytes", 1..=1_000_000)?.unwrap_or(16),
            acknowledges: keys.flag("ack")?.unwrap_or(true),
            retries: keys.whole("retries", 0..=255)?.unwrap_or(3) as u8,
            check_interval: keys.span("check_interval_s", 1e-3..=1e4)?,
        };
        let (backlog, repeats) = (Backlog::read(keys)?, Repeats::default());
        Ok(Self {
            settings: Arc::new(settings),
            deadline: SimTime::NEVER,
            phase: Phase::Idle,
            retries: 0,
            backlog,
            repeats,
        })
    }

    fn back_off(&mut self, cx: &mut MacContext<'_>, most_bytes: u64) {
        self.phase = Phase::BackingOff;
        let bytes = cx.random().u64(1..=most_bytes);
        self.deadline = cx.set_timer_after(self.settings.byte_time * bytes, DEADLINE);
    }

    /// Turns to the first packet of the backlog, if there is one.
    fn start_afresh(&mut self, cx: &mut MacContext<'_>) {
        (self.phase, self.deadline, self.retries) = (Phase::Idle, SimTime::NEVER, 0);
        if self.backlog.first().is_some() {
            cx.wake();
            self.back_off(cx, self.settings.initial_backoff_bytes);
        }
        self.rest(cx);
    }

    /// Sleeps if the node may. Where only the channel keeps it awake, it tries again when that is quiet.
    fn rest(&self, cx: &mut MacContext<'_>) {
        if self.settings.check_interval.is_some() {
            let (is_idle, is_busy) = (self.phase == Phase::Idle, cx.is_busy());
            cx.watch_channel(is_idle && is_busy);
            if is_idle && !is_busy {
                cx.sleep();
            }
        }
    }

    fn transmit(&mut self, cx: &mut MacContext<'_>) {
        let (to, packet) = self.backlog.first().expect("only a node with a packet backs off");
        let bytes = packet.bytes.saturating_add(HEADER_BYTES);
        let preamble = self.settings.check_interval.unwrap_or_default();
        let frame = Frame::data(to, packet.clone(), bytes, sum([preamble, cx.radio().airtime(bytes)]));
        let preamble = sum([preamble, cx.radio().preamble]);
        self.phase = Phase::Sending;
        cx.transmit(Frame { preamble, sequence: self.backlog.sequence(), ..frame });
    }

    fn is_acknowledged(&self, frame: &Frame) -> bool {
        self.settings.acknowledges && frame.to.node().is_some()
    }

    fn deadline_passes(&mut self, cx: &mut MacContext<'_>) {
        match self.phase {
            Phase::BackingOff if cx.is_busy() => self.back_off(cx, self.settings.congestion_backoff_bytes),
            Phase::BackingOff => self.transmit(cx),
            Phase::AwaitingAck if self.retries < self.settings.retries => {
                self.retries += 1;
                self.back_off(cx, self.settings.initial_backoff_bytes);
            }
            Phase::AwaitingAck => {
                self.backlog.fail(cx);
                self.start_afresh(cx);
            }
            Phase::Idle | Phase::Sending => {}
        }
    }
}

impl Mac for BMac {
    fn start(&mut self, cx: &mut MacContext<'_>) {
        if let Some(interval) = self.settings.check_interval {
            let phase = cx.random_span(interval);
            cx.set_timer_after(phase, CHECK);
            cx.sleep();
        }
    }

    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
        if self.backlog.push(cx, to, packet) {
            self.start_afresh(cx);
        }
    }

    fn sent(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if frame.kind == FrameKind::Ack {
            self.rest(cx);
        } else if self.is_acknowledged(frame) {
            self.phase = Phase::AwaitingAck;
            self.deadline = cx.set_timer_after(sum([cx.radio().turnaround, cx.radio().airtime(ACK_BYTES)]), DEADLINE);
        } else {
            self.backlog.finish();
            self.start_afresh(cx);
        }
    }

    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        match frame.kind {
            _ if !frame.is_for(cx.node()) => {}
            FrameKind::Ack if self.phase == Phase::AwaitingAck => {
                self.backlog.finish();
                self.start_afresh(cx);
            }
            FrameKind::Data if self.is_acknowledged(frame) => {
                cx.transmit(Frame::new(FrameKind::Ack, frame.from.into(), ACK_BYTES, cx.radio().airtime(ACK_BYTES)));
                if self.repeats.is_new(frame) {
                    cx.deliver(frame);
                }
            }
            _ => cx.deliver(frame),
        }
    }

    fn timer(&mut self, cx: &mut MacContext<'_>, token: u32) {
        match (token, self.settings.check_interval) {
            (CHECK, Some(interval)) => {
                cx.wake();
                cx.set_timer_after(cx.radio().detection, SAMPLED);
                cx.set_timer_after(interval, CHECK);
            }
            (SAMPLED, _) => self.rest(cx),
            _ if cx.now() == self.deadline => self.deadline_passes(cx),
            _ => {}
        }
    }

    fn channel_quiet(&mut self, cx: &mut MacContext<'_>) {
        self.rest(cx);
    }
}
