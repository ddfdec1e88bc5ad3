//! A thread for each worker.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::Control;
use crate::hop::Ball;

/// Tells the others if the model panics, or they would wait for ever.
struct Alarm<'a>(&'a Control);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.mark_broken();
        }
    }
}

/// Runs a lone worker on this thread. Several each get a new one, so that what they allocate and keep writing shares no
/// cache line with what this thread has allocated for all to read.
///
/// None begins before all are running, since waking an idle core can take a millisecond that is no part of simulating.
/// The first two then tell `control` how far apart their cores are.
pub(crate) fn together<W: Send, F: Send>(
    workers: Vec<W>,
    control: &Control,
    work: impl Fn(W) -> F + Sync,
) -> std::io::Result<Vec<F>> {
    let (absent, ball, is_alone) = (AtomicUsize::new(workers.len()), Ball::default(), workers.len() == 1);
    let work = &|id, worker| {
        let _alarm = Alarm(control);
        absent.fetch_sub(1, Ordering::Relaxed);
        while absent.load(Ordering::Relaxed) > 0 {
            if control.is_broken() {
                return None;
            }
            thread::yield_now();
        }
        match id {
            0 if !is_alone => control.note_hop(ball.serve()),
            1 => ball.answer(),
            _ => {}
        }
        Some(work(worker))
    };
    if is_alone {
        return Ok(workers.into_iter().filter_map(|worker| work(0, worker)).collect());
    }
    thread::scope(|scope| {
        let spawn = |(id, worker)| {
            thread::Builder::new().name(format!("worker {id}")).spawn_scoped(scope, move || work(id, worker))
        };
        let threads: Result<Vec<_>, _> = workers.into_iter().enumerate().map(spawn).collect();
        let threads = threads.inspect_err(|_| control.mark_broken())?.into_iter();
        Ok(threads
            .filter_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect())
    })
}
