//! A recording from its start to its end.

use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use simval_stopwatch::{TimedRun, Totals};

use crate::file::{Block, BlockFile, MOST_ITEMS};
use crate::timesheet::{BLOCK_EVENTS, BLOCK_NS, OwnCost, Timesheet};
use crate::{Error, Log};

/// A longer name is cut.
const LONGEST_NAME_BYTES: usize = 4096;

/// A recording being made. If it is dropped and not [finished](Self::finish), the file reads as that of a crashed run.
#[derive(Debug)]
pub struct Recorder {
    path: PathBuf,
    own_cost: OwnCost,
    shared: Arc<Shared>,
}

/// What all the logs use.
#[derive(Debug)]
pub(crate) struct Shared {
    file: Mutex<BlockFile>,
    reserved_ids: AtomicU64,
    run: TimedRun,
    /// When the totals are next written, so that a run which crashes has them too.
    totals_due_ns: AtomicU64,
}

impl Recorder {
    /// Starts a recording at `path`, in place of any file there. `ticks_per_second` is the number of ticks in a
    /// simulated second, or 0 if the simulation's time has no unit.
    pub fn create(path: impl AsRef<Path>, ticks_per_second: u64) -> Result<Self, Error> {
        let path = path.as_ref().to_owned();
        let mut file = BlockFile::create(&path).map_err(|cause| Error::Write { path: path.clone(), cause })?;
        file.write(Block::TicksPerSecond, ticks_per_second, &[]);
        let (run, own_cost) = TimedRun::start(OwnCost::measure);
        let shared = Arc::new(Shared { file: Mutex::new(file), reserved_ids: 0.into(), run, totals_due_ns: 0.into() });
        Ok(Self { path, own_cost, shared })
    }

    /// States the least delay, in ticks, that the model promises between an event and one that it causes on another
    /// node. Without this, playback takes the least delay that occurred.
    pub fn set_lookahead(&self, ticks: u64) {
        self.shared.write(Block::Lookahead, ticks, &[]);
    }

    /// Gives `node` a name for reports. Without one it goes by its number.
    pub fn name_node(&self, node: u32, name: &str) {
        self.name(Block::NodeName, node, name);
    }

    /// Gives a [kind](Log::set_kind) of event a name for reports. Without one it goes by its number.
    pub fn name_kind(&self, kind: u32, name: &str) {
        self.name(Block::KindName, kind, name);
    }

    /// Gives a piece of [state](Log::add_read) a name for reports. Without one it goes by its number.
    pub fn name_state(&self, state: u32, name: &str) {
        self.name(Block::StateName, state, name);
    }

    fn name(&self, block: Block, number: u32, name: &str) {
        self.shared.write(block, number.into(), &name.as_bytes()[..name.floor_char_boundary(LONGEST_NAME_BYTES)]);
    }

    /// States the delay, in ticks, that the model declares for the link from one node to another. Each direction is a
    /// link of its own.
    pub fn set_link_delay(&self, from: u32, to: u32, ticks: u64) {
        self.shared.write(Block::Link, ticks, [from, to].map(u32::to_le_bytes).as_flattened());
    }

    /// States that `nodes` share state, so that no placement may part them. Groups may overlap.
    pub fn keep_together(&self, nodes: &[u32]) {
        let Some((first, others)) = nodes.split_first() else { return };
        for others in others.chunks(MOST_ITEMS) {
            let body: Vec<_> = [first].into_iter().chain(others).flat_map(|node| node.to_le_bytes()).collect();
            self.shared.write(Block::Together, 0, &body);
        }
    }

    /// States that `node` stands for the events that belong to no part of the model.
    pub fn set_unplaced(&self, node: u32) {
        self.shared.write(Block::Unplaced, node.into(), &[]);
    }

    /// A log for one thread.
    pub fn log(&self) -> Log {
        Log::new(self.shared.clone(), Timesheet::new(&self.shared.run, self.own_cost))
    }

    /// Marks the recording as whole, once every log has been dropped.
    pub fn finish(self) -> Result<(), Error> {
        let Self { path, shared, .. } = self;
        let Some(shared) = Arc::into_inner(shared) else { return Err(Error::LogStillOpen { path }) };
        shared.write_totals(shared.run.finish());
        let file = shared.file.into_inner().unwrap_or_else(PoisonError::into_inner);
        file.finish().map_err(|cause| Error::Write { path, cause })
    }
}

impl Shared {
    pub(crate) fn write(&self, block: Block, number: u64, rest: &[u8]) {
        self.file.lock().unwrap_or_else(PoisonError::into_inner).write(block, number, rest);
    }

    pub(crate) fn keep_totals_fresh(&self) {
        let now_ns = self.run.now_ns();
        if now_ns >= self.totals_due_ns.load(Ordering::Relaxed) {
            self.totals_due_ns.store(now_ns + BLOCK_NS, Ordering::Relaxed);
            self.write_totals(self.run.totals());
        }
    }

    fn write_totals(&self, totals: Totals) {
        let settings = [
            ("setup_ns", totals.setup_ns),
            ("setup_bytes", totals.setup_bytes),
            ("peak_bytes", totals.peak_bytes),
            ("descheduled_ns", totals.descheduled_ns),
            ("disturbed_ns", totals.disturbed_ns),
        ];
        for setting in settings.into_iter().filter_map(|(key, value)| Some(format!("{key}: {}", value?))) {
            self.write(Block::Setting, 0, setting.as_bytes());
        }
    }

    /// The first of a block's worth of ids.
    pub(crate) fn reserve_ids(&self) -> NonZeroU64 {
        NonZeroU64::MIN.saturating_add(self.reserved_ids.fetch_add(BLOCK_EVENTS as u64, Ordering::Relaxed))
    }
}
