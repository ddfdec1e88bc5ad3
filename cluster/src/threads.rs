//! Threads that stand in for ranks, so that a program for a cluster can be tested without MPI.

use std::collections::{HashMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

use crate::transport::Transport;
use crate::{Address, Cluster, Port};

/// A message, after its sender.
type Letter = (usize, Vec<u8>);

#[derive(Default)]
struct Switchboard {
    /// By rank and port.
    queues: HashMap<(usize, usize), VecDeque<Letter>>,
    is_broken: bool,
}

#[derive(Clone)]
struct Extension {
    switchboard: Arc<Mutex<Switchboard>>,
    rank: usize,
    port: usize,
}

impl Cluster {
    /// Runs `program` on so many threads, each a rank of one cluster, and returns their results in order of rank.
    ///
    /// # Panics
    ///
    /// If `program` does on any rank.
    pub fn of_threads<T: Send>(ranks: usize, program: impl Fn(&Self) -> T + Sync) -> Vec<T> {
        let switchboard = Arc::<Mutex<Switchboard>>::default();
        let run = &|rank| {
            let extension = Extension { switchboard: Arc::clone(&switchboard), rank, port: 0 };
            let cluster = Self::over(Box::new(extension.clone()), rank, ranks);
            catch_unwind(AssertUnwindSafe(|| program(&cluster))).inspect_err(|_| extension.lock().is_broken = true)
        };
        thread::scope(|scope| {
            let threads: Vec<_> = (0..ranks).map(|rank| scope.spawn(move || run(rank))).collect();
            threads
                .into_iter()
                .map(|thread| thread.join().flatten().unwrap_or_else(|panic| resume_unwind(panic)))
                .collect()
        })
    }
}

impl Extension {
    fn lock(&self) -> MutexGuard<'_, Switchboard> {
        self.switchboard.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl Transport for Extension {
    fn port(&self, port: usize) -> Box<dyn Port> {
        Box::new(Self { port, ..self.clone() })
    }
}

impl Port for Extension {
    fn send(&mut self, to: Address, bytes: &[u8]) {
        self.lock().queues.entry((to.rank, to.port)).or_default().push_back((self.rank, bytes.to_vec()));
    }

    fn receive(&mut self, rank: Option<usize>, bytes: &mut Vec<u8>) -> Option<usize> {
        let mut switchboard = self.lock();
        assert!(!switchboard.is_broken, "another rank has failed");
        let queue = switchboard.queues.get_mut(&(self.rank, self.port))?;
        let place = queue.iter().position(|&(sender, _)| rank.is_none_or(|rank| rank == sender))?;
        let sender;
        (sender, *bytes) = queue.remove(place)?;
        Some(sender)
    }

    fn backlog(&mut self) -> usize {
        0
    }
}
