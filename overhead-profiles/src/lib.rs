//! What synchronisation costs on a machine.

mod overhead;

pub use overhead::{Costs, Overhead};
