//! A MAC with no contention and no collisions: a frame takes its airtime, and everyone in range receives it.

use simval_trace::SimSpan;

use super::{Backlog, Mac, MacContext};
use crate::{Address, Frame, Keys, Packet, Result};

#[derive(Clone)]
pub(crate) struct Ideal {
    backlog: Backlog,
    /// The frame in the air will reach its addressee.
    reaches: bool,
}

impl Ideal {
    pub(crate) fn read(keys: &mut Keys<'_>) -> Result<Self> {
        Ok(Self { backlog: Backlog::read(keys)?, reaches: true })
    }

    fn send_first(&mut self, cx: &mut MacContext<'_>) {
        if let Some((to, packet)) = self.backlog.first() {
            let frame = Frame::data(to, packet.clone(), packet.bytes, cx.radio().airtime(packet.bytes));
            self.reaches = cx.kernel.transmit(cx.node, SimSpan::ZERO, frame, true);
        }
    }
}

impl Mac for Ideal {
    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
        if self.backlog.push(cx, to, packet) {
            self.send_first(cx);
        }
    }

    fn sent(&mut self, cx: &mut MacContext<'_>, _: &Frame) {
        if self.reaches {
            self.backlog.finish();
        } else {
            self.backlog.fail(cx);
        }
        self.send_first(cx);
    }

    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
        if frame.is_for(cx.node()) {
            cx.deliver(frame);
        }
    }
}
