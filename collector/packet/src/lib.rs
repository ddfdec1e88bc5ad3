//! A packet-level simulator of wireless networks, from ten nodes to millions.
//!
//! A scenario chooses a model for each layer. Each layer is a trait, so a model can also come from outside:
//!
//! ```
//! use simval_packet::{Address, Backlog, Frame, Mac, MacContext, Models, Packet};
//!
//! /// Transmits at once, and never again.
//! #[derive(Clone)]
//! struct Aloha(Backlog);
//!
//! impl Aloha {
//!     fn send_first(&self, cx: &mut MacContext<'_>) {
//!         if let Some((to, packet)) = self.0.first() {
//!             cx.transmit(Frame::data(to, packet.clone(), packet.bytes, cx.radio().airtime(packet.bytes)));
//!         }
//!     }
//! }
//!
//! impl Mac for Aloha {
//!     fn send(&mut self, cx: &mut MacContext<'_>, to: Address, packet: Packet) {
//!         if self.0.push(cx, to, packet) {
//!             self.send_first(cx);
//!         }
//!     }
//!     fn sent(&mut self, cx: &mut MacContext<'_>, _: &Frame) {
//!         self.0.finish();
//!         self.send_first(cx);
//!     }
//!     fn receive(&mut self, cx: &mut MacContext<'_>, frame: &Frame) {
//!         if frame.is_for(cx.node()) {
//!             cx.deliver(frame);
//!         }
//!     }
//! }
//!
//! let mut models = Models::new();
//! models.add_mac("aloha", |keys| Ok(Aloha(Backlog::read(keys)?)));
//! let scenario = models.parse("node_count = 20 \n seconds = 60 \n mac = { model = 'aloha', queue = 4 }")?;
//! assert!(scenario.run()?.delivery_ratio > Some(0.95));
//! # Ok::<(), simval_packet::Error>(())
//! ```
//!
//! An application may be an `async fn`: see [`Program`].
//!
//! # Guarantees
//!
//! - Events run in order of time. At one instant come boots, the ends of frames, the starts of frames, and then the
//!   timers of the MAC, routing, transport and application. Within each of those the order is by node (for a frame,
//!   its sender) and then by token.
//! - A node affects another only through a frame, and no sooner than [`Radio::lookahead`] after it sends that.
//! - Each node has its own random stream. Movement, fading and the bundled traffic do not draw on it.
//! - So one scenario gives the same [`Results`] and log under every protocol and CPU count.
//! - A transmission costs its neighbourhood, and one entry in the queue.

mod application;
mod approximate;
mod capture;
mod content;
mod context;
mod kernel;
mod keys;
mod ledger;
mod log;
mod mac;
mod packet;
mod radio;
mod recorder;
mod region;
mod results;
mod routing;
mod scenario;
mod simulation;
mod stack;
mod tally;
mod time;
mod transport;
mod view;

pub use application::host::{Host, Socket};
pub use application::program::Program;
pub use application::{Application, ApplicationContext};
pub use approximate::abstraction::Modes;
pub use approximate::comparison::Comparison;
pub use approximate::time_parallel::{Estimate, TimeParallel};
pub use capture::Captured;
pub use content::Content;
pub use context::Context;
pub use fastrand::Rng;
pub use keys::Keys;
pub use log::{Activity, Note, write_log};
pub use mac::{Backlog, Mac, MacContext};
pub use packet::{Address, Frame, FrameKind, Packet, Payload};
pub use radio::{Fading, Interference, Propagation, Radio, Reception};
pub use recorder::Sink;
pub use results::{FlowResults, NodeResults, Results};
pub use routing::{Routing, RoutingContext};
pub use scenario::{Models, Placement, Scenario};
pub use simulation::{Run, Simulation};
pub use simval_engine::{Cluster, Protocol, Settings, Timer};
pub use simval_field::{Area, Leg, Movement, Position};
pub use simval_files::{Error, Result};
pub use simval_trace::{NodeId, SimSpan, SimTime};
pub use time::{TICKS_PER_SECOND, in_seconds, seconds};
pub use transport::{Transport, TransportContext};
pub use view::{Film, Viewer};
