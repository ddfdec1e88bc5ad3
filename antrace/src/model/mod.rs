//! What a replay assumes: the engine's rules, the machine, and what happens to work when a model is split.

pub(crate) mod engine;
pub(crate) mod machine;
pub(crate) mod memory;
pub(crate) mod prices;
pub(crate) mod split;
