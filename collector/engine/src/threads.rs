//! A thread for each worker, all starting together.

use std::num::NonZero;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use simval_cluster::{Backoff, Cluster};

use crate::hop::Ball;
use crate::{Control, Effort, Error};

/// How many threads this process can really run at once.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

/// The workers of one run, on all ranks.
#[derive(Clone, Copy)]
pub(crate) struct Crew<'a> {
    pub(crate) cluster: &'a Cluster,
    pub(crate) control: &'a Control,
    pub(crate) size: usize,
}

/// Tells the others if the model panics, or they would wait for ever.
struct Alarm<'a>(&'a Control);

impl Drop for Alarm<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.mark_broken();
        }
    }
}

impl Crew<'_> {
    /// Whether all ranks mean the same `run`. One that did not would hang the rest.
    pub(crate) fn check<F>(self, run: impl FnOnce() -> String) -> Result<(), Error<F>> {
        if self.cluster.is_alone() {
            return Ok(());
        }
        self.cluster.dissenter((self.size, run())).map_or(Ok(()), |rank| Err(Error::Dissent(rank)))
    }

    /// Runs this rank's workers, and returns what each leaves and what the whole crew took.
    ///
    /// None begins before all are running, since waking an idle core can take a millisecond that is no part of simulating.
    pub(crate) fn run<W: Send, F: Send>(
        self,
        workers: Vec<W>,
        work: impl Fn(W) -> (F, Effort) + Sync,
    ) -> std::io::Result<(Vec<F>, Effort)> {
        let (hops_ns, balls) = (Mutex::new(Vec::new()), [Ball::default(), Ball::default()]);
        let note = |hop_ns: Option<f64>| hops_ns.lock().expect("a note does not panic").extend(hop_ns);
        let link = self.cluster.link(self.cluster.ranks().min(self.size) - 1);
        let play = |place: usize, ball: &Ball| match place {
            _ if link.is_some() || self.size == 1 => {}
            0 => note(ball.serve(self.control)),
            1 => ball.answer(self.control),
            _ => {}
        };
        let meet_ranks = || {
            self.cluster.barrier();
            note(link.map(|link| link.latency_ns()));
            self.cluster.barrier();
        };
        if workers.is_empty() {
            meet_ranks();
        }
        // The other ranks count as one more.
        let absent = AtomicUsize::new(workers.len() + 1);
        let arrive = |left: usize| {
            absent.fetch_sub(1, Ordering::Relaxed);
            let mut backoff = Backoff::new(false);
            while absent.load(Ordering::Relaxed) > left && !self.control.is_broken() {
                if self.cluster.is_alone() { thread::yield_now() } else { backoff.pause() }
            }
        };
        let finished = on_threads(workers, self.control, &|place, worker| {
            let _alarm = Alarm(self.control);
            if place == 0 {
                arrive(1);
                if !self.control.is_broken() {
                    meet_ranks();
                }
            }
            arrive(0);
            play(place, &balls[0]);
            let finished = (!self.control.is_broken()).then(|| work(worker));
            play(place, &balls[1]);
            finished
        })?;
        let (left, efforts): (_, Vec<_>) = finished.into_iter().flatten().unzip();
        let mut effort = self.cluster.all_gather(efforts).into_iter().flatten().fold(Effort::default(), Effort::beside);
        note(link.map(|link| link.latency_ns()));
        effort.hops_ns = hops_ns.into_inner().expect("a note does not panic");
        Ok((left, effort))
    }
}

/// Runs a lone worker on this thread. Several each get a new one, so that what they allocate and keep writing shares no
/// cache line with what this thread has allocated for all to read.
fn on_threads<W: Send, F: Send>(
    workers: Vec<W>,
    control: &Control,
    work: &(dyn Fn(usize, W) -> F + Sync),
) -> std::io::Result<Vec<F>> {
    if workers.len() == 1 {
        return Ok(workers.into_iter().map(|worker| work(0, worker)).collect());
    }
    thread::scope(|scope| {
        let spawn = |(place, worker)| {
            thread::Builder::new().name(format!("worker {place}")).spawn_scoped(scope, move || work(place, worker))
        };
        let threads: Result<Vec<_>, _> = workers.into_iter().enumerate().map(spawn).collect();
        let threads = threads.inspect_err(|_| control.mark_broken())?.into_iter();
        Ok(threads.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect())
    })
}
