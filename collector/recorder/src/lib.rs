//! Records an event table from inside any simulator, for `simval` to replay.
//!
//! Call [`Log::begin`] before each event. Keep the id that it returns in every event that this one schedules, and pass
//! it back as their cause.
//!
//! ```
//! use simval_recorder::Recorder;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("run.rec");
//! let recorder = Recorder::create(path, 1_000_000)?; // a tick is a microsecond
//! recorder.name_node(0, "client");
//! recorder.name_node(1, "server");
//!
//! let mut log = recorder.log(); // one for each thread
//! let request = log.begin(0, 100, None);
//! // ... the client sends a request ...
//! log.begin(1, 350, Some(request));
//! log.set_bytes(1500); // optional, as are a kind and further causes
//! // ... the server handles it ...
//! drop(log);
//!
//! recorder.finish()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! C and C++ link the static library and include `include/simval_recorder.h`.
//!
//! # Guarantees
//!
//! - An event's work is its thread's time on the CPU, less the recorder's own cost as measured at the start. Time in
//!   which the thread slept or the system ran something else is taken out, and so is writing the file.
//! - A log holds 48 kB, and 12 bytes for each kind, size and further cause of its last 2,048 events.
//!   Threads share a lock only to write a full block.
//! - After a crash the file is readable. Each log loses only its last block: at most 2,048 events, which began within
//!   a tenth of a second.
//! - Recording never fails or panics in the middle of a run. [`Recorder::finish`] reports any failure to write.

mod c_api;
mod error;
mod file;
mod log;
mod recorder;
mod timesheet;
mod watch;

pub use error::Error;
pub use log::{EventId, Log};
pub use recorder::Recorder;
