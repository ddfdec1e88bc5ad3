//! Real runs, and predictions against them.
