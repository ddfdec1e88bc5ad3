//! The options that say how to simulate.
