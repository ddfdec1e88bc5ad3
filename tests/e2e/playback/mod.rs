//! Predictions from traces.
