//! The motes under a debugger. They take turns in windows shorter than the lookahead, so no read comes too early, and
//! wherever one stops the others are within a window of it.

use std::ops::Range;

use gdbstub::common::{Signal, Tid};
use gdbstub::stub::MultiThreadStopReason;
use gdbstub::target::ext::breakpoints::WatchKind;
use simval_engine::{Error, Outcome, Stepper};
use simval_mica2::{ChipFault, Fault, LOOKAHEAD, Mote, Observer, Output, Step};

use super::target::DATA_SPACE;
use crate::Scenario;

pub(super) type Stop = MultiThreadStopReason<u32>;

/// In cycles. An instruction may end a little past a window.
const WINDOW: u64 = LOOKAHEAD.0 * 2 / 3;
/// How many turns the motes take between two looks at the connection.
const TURNS_PER_LOOK: usize = 1024;

/// Breakpoints and watchpoints, by byte address and by data address.
#[derive(Default)]
pub(super) struct Points {
    pub(super) breaks: Vec<u32>,
    pub(super) watches: Vec<(Range<u32>, WatchKind)>,
}

/// What the debugger has asked for when it resumed the run.
#[derive(Default)]
pub(super) struct Orders {
    /// The mote that is to run one instruction.
    pub(super) stepping: Option<usize>,
    /// The motes that it has named.
    pub(super) named: Vec<usize>,
    /// It expects only those to run. The others must too, since they share the channel, but they stop at no point.
    pub(super) is_locked: bool,
}

pub(super) struct Network<'a> {
    pub(super) scenario: &'a Scenario,
    pub(super) motes: Stepper<'a, Mote>,
    pub(super) points: Points,
    /// For each mote, whether the points apply to it.
    pub(super) has_points: Vec<bool>,
    pub(super) orders: Orders,
    /// The mote that stopped last.
    current: usize,
    /// The mote, the cycle and the address of the last stop at a breakpoint, which going on does not repeat.
    last_break: Option<(usize, u64, u32)>,
    /// The end of the present window, and the mote whose turn it is.
    limit: u64,
    turn: usize,
    /// What the debugger is told at the end, once a mote has crashed. The others then finish their window.
    crash: Option<Signal>,
    is_over: bool,
}

pub(super) fn thread(mote: usize) -> Tid {
    Tid::MIN.saturating_add(mote)
}

impl<'a> Network<'a> {
    pub(super) fn new(scenario: &'a Scenario, motes: Stepper<'a, Mote>) -> Self {
        Self {
            scenario,
            motes,
            points: Points::default(),
            has_points: vec![true; scenario.nodes()],
            orders: Orders::default(),
            current: 0,
            last_break: None,
            limit: WINDOW,
            turn: 0,
            crash: None,
            is_over: false,
        }
    }

    pub(super) fn forget_debugger(&mut self) {
        (self.points, self.orders) = Default::default();
        self.has_points.fill(true);
    }

    pub(super) fn is_over(&self) -> bool {
        self.is_over
    }

    pub(super) fn outcome(self) -> Result<Outcome<Output>, Error<Fault>> {
        self.motes.outcome()
    }

    pub(super) fn interrupted(&self) -> Stop {
        Stop::SignalWithThread { tid: thread(self.orders.stepping.unwrap_or(self.current)), signal: Signal::SIGINT }
    }

    /// Returns why the network has stopped, unless it has only run for long enough.
    pub(super) fn run_a_while(&mut self) -> Option<Stop> {
        // A step is over at once where it can be, so that stepping past a breakpoint moves no other mote.
        if let Some(stop) = self.orders.stepping.and_then(|mote| self.take_turn(mote)) {
            return Some(stop);
        }
        for _ in 0..TURNS_PER_LOOK {
            if self.turn == self.scenario.nodes() {
                let running = (0..self.turn).filter(|&mote| !self.motes.has_stopped(mote));
                let Some(earliest) =
                    running.map(|mote| self.motes.node(mote).position()).min().filter(|_| self.crash.is_none())
                else {
                    self.is_over = true;
                    return Some(self.crash.map_or(Stop::Exited(0), Stop::Terminated));
                };
                (self.limit, self.turn) = (earliest + WINDOW, 0);
            }
            if let Some(stop) = self.take_turn(self.turn) {
                return Some(stop);
            }
            self.turn += 1;
        }
        None
    }

    /// Runs a mote to the end of the window, unless it stops first.
    fn take_turn(&mut self, mote: usize) -> Option<Stop> {
        let (limit, tid, orders) = (self.limit, thread(mote), &self.orders);
        let may_stop = !orders.is_locked || orders.named.contains(&mote);
        let points = Some(&self.points).filter(|_| may_stop && self.has_points[mote]);
        let points = points.filter(|points| !points.breaks.is_empty() || !points.watches.is_empty());
        let chip = self.motes.node(mote).chip();
        let is_at_last_break = self.last_break == Some((mote, chip.now(), chip.program_counter()));
        let mut watch = Watch { points, is_stepping: orders.stepping == Some(mote), is_at_last_break, tid, stop: None };
        while watch.stop.is_none() && !self.motes.has_stopped(mote) {
            let node = self.motes.node(mote);
            if node.position() >= limit && node.chip().fault().is_none() {
                return None;
            }
            let observer = (points.is_some() || watch.is_stepping).then_some(&mut watch as &mut dyn Observer);
            self.motes.advance(mote, |node, log| node.advance_until(limit, observer, log));
            if let Some(fault) = self.motes.node(mote).chip().fault().filter(|_| self.motes.has_stopped(mote)) {
                let signal =
                    if matches!(fault, ChipFault::StackOverflow { .. }) { Signal::SIGSEGV } else { Signal::SIGILL };
                self.crash.get_or_insert(signal);
                watch.stop = may_stop.then_some(Stop::SignalWithThread { tid, signal });
            }
        }
        let (stop, chip) = (watch.stop?, self.motes.node(mote).chip());
        self.current = mote;
        if stop == Stop::SwBreak(tid) {
            self.last_break = Some((mote, chip.now(), chip.program_counter()));
        }
        Some(stop)
    }
}

/// Watches one mote for one turn.
struct Watch<'a> {
    points: Option<&'a Points>,
    is_stepping: bool,
    is_at_last_break: bool,
    tid: Tid,
    stop: Option<Stop>,
}

impl Observer for Watch<'_> {
    fn stops_before(&mut self, address: u32) -> bool {
        if !self.is_at_last_break && self.points.is_some_and(|points| points.breaks.contains(&address)) {
            self.stop = Some(Stop::SwBreak(self.tid));
        }
        self.stop.is_some()
    }

    fn stops_after(&mut self, step: &Step) -> bool {
        self.is_at_last_break = false;
        let hit = |(watched, kind): &(Range<u32>, WatchKind)| {
            let reads = step.read.clone().filter(|_| *kind != WatchKind::Write);
            let writes = step.written.clone().filter(|_| *kind != WatchKind::Read);
            let address = reads.chain(writes).find(|address| watched.contains(address))?;
            Some(Stop::Watch { tid: self.tid, kind: *kind, addr: DATA_SPACE + address })
        };
        let stepped = self.is_stepping.then_some(Stop::SignalWithThread { tid: self.tid, signal: Signal::SIGTRAP });
        self.stop = self.points.and_then(|points| points.watches.iter().find_map(hit)).or(stepped);
        self.stop.is_some()
    }
}
