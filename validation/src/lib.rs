//! Measures this machine's overheads, and checks predictions against real runs.
