//! Medium access: when a node may put a packet on the air.

mod backlog;
pub(crate) mod bmac;
pub(crate) mod dcf;
pub(crate) mod ideal;
pub(crate) mod maca;

use simval_trace::{NodeId, SimSpan, SimTime};

pub use self::backlog::Backlog;
use crate::{Address, Context, Frame, Packet, Radio};

/// What a [`Mac`] can see and do.
pub type MacContext<'a> = Context<'a, dyn Mac>;

/// One node's medium access protocol. Each node starts as a clone of the value that the scenario made.
#[expect(unused_variables, reason = "the names document the methods that do nothing by default")]
pub trait Mac: Send + 'static {
    /// The node boots.
    fn start(&mut self, cx: &mut MacContext<'_>) {}

    /// Routing wants `packet` sent over one link.
    fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet);

    /// This node's own frame has ended.
    fn sent(&mut self, cx: &mut MacContext<'_>, frame: &Frame);

    /// A whole frame has arrived, whomever it is for.
    fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame);

    /// A timer is due.
    fn timer(&mut self, cx: &mut MacContext<'_>, token: u32) {}

    /// While the channel is watched: another node's signal has broken the quiet.
    fn channel_busy(&mut self, cx: &mut MacContext<'_>) {}

    /// While the channel is watched: the last signal has ended, which may be this node's own.
    fn channel_quiet(&mut self, cx: &mut MacContext<'_>) {}
}

impl MacContext<'_> {
    /// The radio's speeds and delays.
    #[inline]
    pub fn radio(&self) -> &Radio {
        &self.kernel.channel.air.radio
    }

    /// Puts a frame on the air as soon as the radio has turned around. From now until it ends the radio is deaf.
    ///
    /// # Panics
    ///
    /// If the node's last frame has not ended.
    pub fn transmit(&mut self, frame: Frame) {
        self.transmit_after(SimSpan::ZERO, frame);
    }

    /// As [`transmit`](Self::transmit), but no sooner than `gap` from now.
    pub fn transmit_after(&mut self, gap: SimSpan, frame: Frame) {
        self.kernel.transmit(self.node, gap, frame, false);
    }

    /// Whether the radio senses a signal or is transmitting.
    #[inline]
    pub fn is_busy(&mut self) -> bool {
        self.kernel.radio(self.node).is_busy()
    }

    /// When the last signal ended.
    #[inline]
    pub fn quiet_since(&mut self) -> SimTime {
        self.kernel.radio(self.node).quiet_since
    }

    /// Whether the last busy spell ended in a frame that the radio tried and failed to receive.
    #[inline]
    pub fn is_garbled(&mut self) -> bool {
        self.kernel.radio(self.node).is_garbled
    }

    /// Starts or stops the calls of `channel_busy` and `channel_quiet`. A node that does not watch costs far less.
    #[inline]
    pub fn watch_channel(&mut self, watches: bool) {
        self.kernel.radio(self.node).is_watched = watches;
    }

    /// Turns the radio off, unless it is transmitting.
    pub fn sleep(&mut self) {
        self.kernel.sleep(self.node);
    }

    /// Turns the radio on. It receives a frame whose preamble is still in the air.
    pub fn wake(&mut self) {
        self.kernel.wake(self.node);
    }

    /// Passes a frame's packet up the stack.
    #[inline]
    pub fn deliver(&mut self, frame: &Frame) {
        match &frame.packet {
            Some(packet) if packet.bypasses_routing() => {
                self.above.above.enter(self.kernel, self.node, |transport, cx| transport.receive(cx, packet));
            }
            Some(packet) => {
                self.kernel.note_fate(packet, true);
                self.above.enter(self.kernel, self.node, |routing, cx| routing.receive(cx, frame.from, packet));
            }
            None => {}
        }
    }

    /// Gives up on a packet, and tells routing that the link to `to` seems broken.
    pub fn link_failed(&mut self, to: NodeId, packet: Packet) {
        self.count("dropped_link_failure");
        self.kernel.note_fate(&packet, false);
        self.above.enter(self.kernel, self.node, |routing, cx| routing.link_failed(cx, to, packet));
    }

    /// Drops a packet for which there is no room.
    pub fn overflow(&mut self, packet: Packet) {
        self.count("dropped_queue_full");
        if packet.bypasses_routing() {
            self.kernel.owe_neighbours(self.node);
        }
    }
}

/// The last frame taken from each neighbour, to tell a repeat whose acknowledgement was lost.
#[derive(Clone, Default)]
struct Repeats(Vec<(NodeId, u32)>);

impl Repeats {
    fn is_new(&mut self, frame: &Frame) -> bool {
        match self.0.iter_mut().find(|(from, _)| *from == frame.from) {
            Some((_, last)) => std::mem::replace(last, frame.sequence) != frame.sequence,
            None => {
                self.0.push((frame.from, frame.sequence));
                true
            }
        }
    }
}
