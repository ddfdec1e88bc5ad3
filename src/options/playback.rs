//! The options that say what to predict.
