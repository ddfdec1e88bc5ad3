//! The protocols, a file each. Each drives one [`Worker`] until its nodes have stopped.

mod clocks;
mod conservative;
mod history;
mod lazysync;
mod optimistic;
mod ready;
mod rounds;
mod windowed;

use crate::meter::Meter;
use crate::worker::Worker;
use crate::{Node, Protocol};

pub(crate) fn drive<N: Node, M: Meter>(worker: &mut Worker<'_, N, M>) {
    match worker.shared.settings.protocol {
        Protocol::Conservative => conservative::drive(worker, conservative::AtOnce),
        Protocol::LazySync => conservative::drive(worker, lazysync::Lazily::new(worker.shared)),
        Protocol::Windowed => windowed::drive(worker),
        Protocol::Hybrid if !worker.shared.optimists.contains(&true) => {
            conservative::drive(worker, conservative::AtOnce)
        }
        Protocol::Optimistic | Protocol::Hybrid => optimistic::drive(worker),
    }
}
