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

/// Runs the first worker on this thread, where the nodes were made and are still in the cache.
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
    let mut workers = workers.into_iter().enumerate();
    let (_, first) = workers.next().expect("a run has a worker");
    thread::scope(|scope| {
        let spawn = |(id, worker)| {
            thread::Builder::new().name(format!("worker {id}")).spawn_scoped(scope, move || work(id, worker))
        };
        let others = workers.map(spawn).collect::<Result<Vec<_>, _>>().inspect_err(|_| control.mark_broken())?;
        let first = work(0, first);
        let others =
            others.into_iter().map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        Ok([first].into_iter().chain(others).flatten().collect())
    })
}
