//! What each plot shows.

mod curves;
mod validation;

pub use curves::Series;
pub use validation::Validated;
