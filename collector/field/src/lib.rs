//! Where nodes stand, who hears whom, and what their sensors see.
//!
//! ```
//! use simval_trace::NodeId;
//!
//! let positions = simval_field::grid(25, 5, 10.0);
//! let links = simval_field::links_within(&positions, 19.0)?;
//! assert_eq!(links.degree(NodeId(0)), 3);
//! assert_eq!(links.degree(NodeId(12)), 8);
//! # Ok::<(), simval_field::TooManyLinks>(())
//! ```
//!
//! # Guarantees
//!
//! - Lengths are in metres. Two nodes exactly one range apart hear each other.
//! - Finding the links takes time in proportion to the nodes and links, not to all pairs of nodes.
//! - One seed gives one random layout, and adding nodes to it leaves the others where they were.

mod bins;
#[doc(hidden)]
pub mod cache;
mod cells;
mod channel;
mod layout;
mod links;
mod measured;
mod movement;
mod moving_bins;
mod position;
mod readings;
mod rows;
#[doc(hidden)]
pub mod tcl;
mod tracks;

#[doc(hidden)]
pub use layout::{grid, read_topology, uniform};
#[doc(hidden)]
pub use links::{TooManyLinks, links_within};
pub use movement::{Area, Leg, Movement, Paths, RandomWalk, RandomWaypoint, Still};
pub use position::Position;
#[doc(hidden)]
pub use readings::{Reading, read_readings};
// For our simulators alone, and no promise.
#[doc(hidden)]
pub use {
    channel::{Channel, Gains, Link, PathLoss},
    measured::Measured,
    moving_bins::MovingBins,
    tracks::{Track, Tracks, read_first_tracks, read_tracks},
};
