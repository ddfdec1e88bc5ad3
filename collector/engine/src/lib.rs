//! Runs nodes on real CPUs under each synchronisation protocol.
//!
//! A model implements [`Node`], and never knows the protocol. There is a worker thread per CPU, and each node stays on
//! its worker as resumable state, because handing over between threads costs a hundred times a node's step.
//!
//! ```
//! use simval_engine::{Network, Node, Protocol, Settings};
//! use simval_trace::{Event, EventKind, Links, NodeId, SimSpan, SimTime};
//!
//! /// Writes and reads by turns, and counts what it hears.
//! #[derive(Clone, Default)]
//! struct Chatter {
//!     steps: u64,
//!     heard: u64,
//! }
//!
//! impl Node for Chatter {
//!     type Message = ();
//!     type Output = ();
//!     type Fault = std::convert::Infallible;
//!
//!     fn advance(&mut self, _: &mut Vec<()>) -> Event {
//!         let at = SimTime(10 * self.steps);
//!         self.steps += 1;
//!         match self.steps {
//!             1 => Event::new(EventKind::Start, at),
//!             102 => Event::new(EventKind::Stop, at),
//!             even if even % 2 == 0 => Event::lasting(EventKind::Write, at, SimTime::NEVER),
//!             _ => Event::new(EventKind::Read, at),
//!         }
//!     }
//!     fn written(&self) {}
//!     fn hear(&mut self, _: NodeId, _: SimTime, _: ()) {
//!         self.heard += 1;
//!     }
//!     fn fault(&self) -> Option<Self::Fault> {
//!         None
//!     }
//!     fn digest(&self) -> u64 {
//!         self.heard
//!     }
//! }
//!
//! let mut nodes = vec![Chatter::default(); 3];
//! Network::new(&mut nodes, &Links::all(3), SimSpan(5)).run(&Settings::new(Protocol::Optimistic, 2))?;
//! assert_eq!(nodes[0].heard, 2 * 50);
//! # Ok::<(), simval_engine::Error<std::convert::Infallible>>(())
//! ```
//!
//! # Guarantees
//!
//! - A read at `t` sees exactly the neighbours' writes with `at + lookahead < t <= until + lookahead` that no earlier
//!   read saw, in order of time and then sender.
//! - So the digest, the output and the error of a run are the same under all [`Settings`], and on any [`Cluster`].
//! - Only committed history reaches the output or becomes an error.
//! - Besides the output, a run's memory does not grow with its length.

mod abroad;
mod control;
mod doorbell;
mod effort;
mod error;
mod hop;
mod inbox;
mod layout;
mod mailbox;
mod meter;
mod node;
mod outcome;
mod pace;
mod partitioned;
mod protocol;
mod quarters;
mod run;
mod settings;
mod stepper;
mod threads;
mod timer;
mod worker;

pub use control::Control;
pub use effort::{Counts, Effort};
pub use error::Error;
#[doc(hidden)]
pub use meter::Dilation;
pub use node::Node;
pub use outcome::Outcome;
#[doc(hidden)]
pub use pace::Pace;
#[doc(hidden)]
pub use partitioned::{Envelope, Partition, PartitionProtocol, Partitions};
pub use run::{Network, trace_header};
pub use settings::{Placement, Protocol, Settings};
pub use simval_cluster::{Cluster, Wire};
#[doc(hidden)]
pub use stepper::Stepper;
pub use threads::cores;
pub use timer::Timer;
