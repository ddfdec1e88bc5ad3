//! MACA (Karn, 1990): a request and a clear to send before each packet, with no carrier sense and no acknowledgement.
//!
//! A node that overhears a request keeps quiet for the answer, and one that overhears the answer for the packet.

use simval_trace::{SimSpan, SimTime};

use super::{Backlog, Mac, MacContext};
use crate::time::sum;
use crate::{Address, Frame, FrameKind, Keys, Packet, Result};

/// The size of a request, of its answer, and of a packet's header.
const HEADER_BYTES: u32 = 20;
/// In slots, each of which is as long as a request.
const LEAST_WINDOW: u64 = 4;
const MOST_DOUBLINGS: u8 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Idle,
    BackingOff,
    AwaitingCts,
    Sending,
}

#[derive(Clone)]
pub(crate) struct Maca {
    /// From the decision to send a request until its end.
    slot: SimSpan,
    most_retries: u8,
    retries: u8,
    phase: Phase,
    deadline: SimTime,
    quiet_until: SimTime,
    backlog: Backlog,
}

impl Maca {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self {
            slot: sum([keys.radio().turnaround, keys.radio().airtime(HEADER_BYTES)]),
            most_retries: keys.whole("retries", 0..=255)?.unwrap_or(7) as u8,
            retries: 0,
            phase: Phase::Idle,
            deadline: SimTime::NEVER,
            quiet_until: SimTime::ZERO,
            backlog: Backlog::read(keys)?,
        })
    }

    fn back_off(&mut self, cx: &mut MacContext<'_>) {
        let wait = cx.random_span(self.slot * (LEAST_WINDOW << self.retries.min(MOST_DOUBLINGS)));
        (self.phase, self.deadline) = (Phase::BackingOff, self.quiet_until.max(cx.now()) + wait);
        cx.set_timer(self.deadline, 0);
    }

    /// Turns to the first packet of the backlog, if there is one.
    fn start_afresh(&mut self, cx: &mut MacContext<'_>) {
        (self.phase, self.deadline, self.retries) = (Phase::Idle, SimTime::NEVER, 0);
        if self.backlog.first().is_some() {
            self.back_off(cx);
        }
    }

    fn data_frame(&self, cx: &MacContext<'_>) -> Frame {
        let (to, packet) = self.backlog.first().expect("only a node with a packet asks for the channel");
        let bytes = packet.bytes.saturating_add(HEADER_BYTES);
        Frame::data(to, packet.clone(), bytes, cx.radio().airtime(bytes))
    }

    /// Sends a request or its answer, for a packet that will take `reserves`.
    fn signal(cx: &mut MacContext<'_>, kind: FrameKind, to: Address, reserves: SimSpan) {
        cx.transmit(Frame { reserves, ..Frame::new(kind, to, HEADER_BYTES, cx.radio().airtime(HEADER_BYTES)) });
    }

    fn seize_channel(&mut self, cx: &mut MacContext<'_>) {
        let data = self.data_frame(cx);
        if data.to.node().is_some() {
            Self::signal(cx, FrameKind::Rts, data.to, sum([cx.radio().turnaround, data.airtime]));
            (self.phase, self.deadline) = (Phase::AwaitingCts, cx.set_timer_after(self.slot * 2, 0));
        } else {
            self.phase = Phase::Sending;
            cx.transmit(data);
        }
    }

    fn keep_quiet(&mut self, until: SimTime) {
        self.quiet_until = self.quiet_until.max(until);
    }
}

impl Mac for Maca {
    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
        if self.backlog.push(cx, to, packet) {
            self.start_afresh(cx);
        }
    }

    fn sent(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if frame.kind == FrameKind::Data {
            self.backlog.finish();
            self.start_afresh(cx);
        }
    }

    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        let now = cx.now();
        match (frame.kind, frame.is_for(cx.node())) {
            (FrameKind::Rts, false) => self.keep_quiet(now + self.slot),
            (FrameKind::Cts, false) => self.keep_quiet(now + frame.reserves),
            (FrameKind::Rts, true) if self.phase != Phase::AwaitingCts && self.quiet_until <= now => {
                self.keep_quiet(now + self.slot + frame.reserves);
                Self::signal(cx, FrameKind::Cts, frame.from.into(), frame.reserves);
            }
            (FrameKind::Cts, true) if self.phase == Phase::AwaitingCts => {
                self.phase = Phase::Sending;
                cx.transmit(self.data_frame(cx));
            }
            (FrameKind::Data, true) => cx.deliver(frame),
            _ => {}
        }
    }

    fn timer(&mut self, cx: &mut MacContext<'_>, _: u32) {
        match self.phase {
            _ if cx.now() != self.deadline => {}
            Phase::BackingOff if cx.now() < self.quiet_until => self.back_off(cx),
            Phase::BackingOff => self.seize_channel(cx),
            Phase::AwaitingCts if self.retries < self.most_retries => {
                self.retries += 1;
                self.back_off(cx);
            }
            Phase::AwaitingCts => {
                self.backlog.fail(cx);
                self.start_afresh(cx);
            }
            Phase::Idle | Phase::Sending => {}
        }
    }
}
