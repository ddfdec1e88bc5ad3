//! Replays an ideal trace on virtual CPUs, to predict a parallel run and say what is in its way.
//!
//! Three things make a prediction. A trace says what must be computed, an [`Engine`] by what rules its parts keep in
//! step, and a [`Machine`] with a profile what each step costs. A [`Playback`] holds them with its [`Options`]. It can
//! [`predict`](Playback::predict) one run,
//! [`sweep`](Playback::sweep) many on all cores, [`explain`](Playback::explain) one, or give its
//! [`timeline`](Playback::timeline).
//!
//! ```
//! use simval_antrace::{Builtin, Playback};
//! use simval_ideal_trace::{EventTable, IdealTrace};
//! use simval_overhead_profiles::Profile;
//! use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime};
//!
//! // Two nodes each work for a microsecond, and then for another on what the other sent.
//! let mut rows = TableRows::new(Header::new(["a", "b"]));
//! for (from, to) in [(NodeId(0), NodeId(1)), (NodeId(1), NodeId(0))] {
//!     let cause = rows.push(from, SimTime(0), WallTime(1000), None);
//!     rows.push(to, SimTime(10), WallTime(1000), Some(cause));
//! }
//! let trace = IdealTrace::Table(EventTable::new(rows)?);
//!
//! let playback = Playback::new(&trace, Profile::zero());
//! assert_eq!(playback.predict(&Builtin::Conservative, 2)?.speedup, 2.0);
//!
//! let sweep = playback.sweep(Builtin::ALL, &[1, 2, 4], &|| ());
//! let verdict = playback.explain_best(&sweep.predictions, &|| ())?.verdict;
//! assert_eq!((verdict.parallelise, verdict.cpus), (true, 2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Adding a protocol
//!
//! A [`Protocol`] runs each event on a [`Cpu`] of the [`Scheduler`], which keeps the time and the accounts. Placement,
//! machines, ranges, sweeps and timelines then work for it as they do for the rest, and so do explanations and reports
//! once it is [added](Playback::with_protocol). This one runs together only the
//! events that have the same time, and so needs no lookahead beyond a tick.
//!
//! ```
//! use simval_antrace::{Error, Piece, Playback, Protocol, Scheduler};
//! use simval_ideal_trace::{EventTable, IdealTrace};
//! use simval_overhead_profiles::{Overhead, Profile};
//! use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime};
//!
//! struct TimeStepped;
//!
//! impl Protocol for TimeStepped {
//!     fn name(&self) -> &str {
//!         "time-stepped"
//!     }
//!
//!     fn play(&self, playback: &Playback<'_>, scheduler: &mut Scheduler) -> Result<(), Error> {
//!         let IdealTrace::Table(table) = playback.trace() else {
//!             return Err(Error::Unfinished { protocol: self.name().to_owned() });
//!         };
//!         let (mut step_start, mut step_end) = (0.0, 0.0);
//!         for index in 0..table.events() {
//!             if index > 0 && table.times()[index] > table.times()[index - 1] {
//!                 step_start = step_end;
//!                 scheduler.counts.syncs += 1;
//!             }
//!             let piece = Piece::of_event(table, index);
//!             let mut cpu = scheduler.seat(scheduler.worker_of(piece.node), step_start);
//!             cpu.wait_until(step_start);
//!             cpu.run(piece);
//!             cpu.pay(Overhead::SyncSend, 1);
//!             step_end = cpu.now().max(step_end);
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let mut rows = TableRows::new(Header::numbered(2));
//! for (node, at, work) in [(0, 0, 300), (1, 0, 100), (1, 1, 200)] {
//!     rows.push(NodeId(node), SimTime(at), WallTime(work), None);
//! }
//! let trace = IdealTrace::Table(EventTable::new(rows)?);
//! let profile = Profile::parse("mine", "sync_send_ns = 10")?;
//! let prediction = Playback::new(&trace, profile).predict(&TimeStepped, 2)?;
//! assert_eq!((prediction.wall_ns, prediction.syncs), (310 + 210, 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Guarantees
//!
//! With no overhead, on CPUs of speed 1:
//!
//! - On one CPU, a protocol that never rolls back takes exactly the trace's work.
//! - No prediction is below the work divided by the CPUs, nor below the critical path.
//! - With a CPU for each node of a channel trace, `conservative` takes the longest path through its waits.
//! - With a CPU for each node of an event table, `windowed` takes the sum over its rounds of the busiest node's work.
//!
//! With any costs:
//!
//! - The same trace, options and seed give the same result, on any number of cores.
//! - The parts of a prediction's [`CpuTime`] add up to its CPUs times its wall-clock time.
//! - Only links between CPUs bound the lookahead. A lookahead that is given holds as given.
//! - A partition is never slower than blocks or round-robin, and no placement parts nodes that are together.
//! - The search of `hybrid` is never slower than `conservative` or `optimistic`.
//! - A protocol that cannot advance gives an [`Error`], and never hangs.

mod error;
mod estimate;
mod explain;
mod kernel;
mod memo;
mod model;
mod options;
mod parallelism;
mod playback;
mod protocols;
mod replay;
mod scale;
mod search;
#[doc(hidden)]
pub mod sheet;
mod source;
#[doc(hidden)]
pub mod units;
mod warning;

pub use error::Error;
pub use estimate::prediction::{CpuTime, Prediction};
pub use explain::{
    Answer, Campaign, Cause, CauseKind, CutLink, Deadline, Doubt, EngineWay, Explanation, GroupShare, Hazard, Holdup,
    KindShare, LinkShare, NewEngine, NextRun, NodeShare, Opening, OtherEngine, Request, ScalingPoint, Sharing,
    StateCost, Suggestion, SuggestionKind, Verdict, protocol_in_words,
};
pub use kernel::timeline::{Activity, Arrow, Span, Timeline};
pub use kernel::{Counts, Cpu, Mail, Nanos, Piece, Scheduler};
pub use model::engine::{Effect, Engine, EnginePlan, Setting};
pub use model::machine::{Benchmarks, Machine};
pub use options::{Cancellation, Options, Saving};
pub use parallelism::{Stretch, parallelism};
pub use playback::Playback;
pub use protocols::time_parallel::{TimeParallel, TimeParallelPrediction};
pub use protocols::{Builtin, Protocol};
pub use scale::{LargeModel, ScaleError, SelfCheck, Traced, scale};
pub use search::placement::{Placement, PlacementFile};
pub use search::sweep::{Progress, Skipped, Sweep, cpu_counts_to, sweep};
pub use warning::Warning;

/// The most CPUs in one prediction.
pub const MAX_CPUS: usize = 1 << 20;
