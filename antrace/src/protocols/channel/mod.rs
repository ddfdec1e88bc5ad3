//! The protocols on channel traces. Each takes the steps of its namesake in the real engine, and pays where that does.

pub(crate) mod conservative;
mod history;
pub(crate) mod lazysync;
mod multi_hop;
mod network;
mod one_hop;
pub(crate) mod optimistic;
mod rounds;
mod threads;
pub(crate) mod windowed;
