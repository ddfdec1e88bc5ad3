//! Two ways to give up a little accuracy for speed, where more CPUs for the nodes gain nothing.

pub(crate) mod abstraction;
pub(crate) mod comparison;
mod load;
mod samples;
pub(crate) mod time_parallel;
