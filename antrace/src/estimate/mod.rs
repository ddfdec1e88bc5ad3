//! From a finished replay to a prediction: its time, how that time follows each cost, and its range.

pub(crate) mod prediction;
mod range;
mod slopes;
mod thrashing;
