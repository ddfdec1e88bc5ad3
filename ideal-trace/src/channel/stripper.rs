//! Checks the rows of a channel trace, and takes out of them all that is not work.

use simval_trace::{Entry, Error, Event, EventKind, Header, NodeId, Pause, Result, Row, SimTime, WallTime};

/// The cost of logging is counted in this fraction of a nanosecond.
const FRACTION_BITS: u32 = 16;

pub(crate) struct Stripper {
    pub(super) header: Header,
    pub(super) nodes: Vec<NodeState>,
    logging_cost: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NodeState {
    pub(super) phase: Phase,
    /// The time of the last event.
    pub(super) at: SimTime,
    /// The stamp of the last row.
    wall: WallTime,
    /// When the pauses that followed that row were over.
    resumed: WallTime,
    /// How many pauses of each sort have started and not stopped. They may nest and overlap.
    open: [u32; 3],
    /// The work since the last event.
    work: WallTime,
    /// The cost of logging that has not been taken off any work yet.
    owed: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    NotStarted,
    Running,
    Stopped,
}

impl Stripper {
    pub(crate) fn new(header: Header) -> Self {
        let logging_cost = (header.logging_ns * f64::from(1 << FRACTION_BITS)).round() as u64;
        Self { nodes: vec![NodeState::default(); header.nodes.len()], header, logging_cost }
    }

    /// Takes `row`, and if it is an event hands that to `keep` with the work before it.
    ///
    /// Whole rows and steps are never moved here, and never passed to the cold paths: a copy of one through memory
    /// costs more than all the rest.
    #[inline(always)]
    pub(crate) fn strip(&mut self, row: Row, keep: impl FnOnce(Event, WallTime)) -> Result<()> {
        let Some(node) = self.nodes.get_mut(row.node.index()).filter(|node| node.wall <= row.wall) else {
            return Err(self.bad_stamp(row.node, row.wall));
        };
        if node.open == [0; 3] {
            node.work += row.wall - node.resumed;
        }
        (node.wall, node.resumed) = (row.wall, row.wall + row.pauses.total());
        let (kind, at, until) = match row.entry {
            Entry::Event(Event { kind, at, until }) => (kind, at, until),
            Entry::PauseStart(pause, _) => return self.start_pause(row.node, pause),
            Entry::PauseStop(pause, _) => return self.stop_pause(row.node, pause),
        };
        // What a short interval cannot pay is taken off the next ones, so that the total has no bias.
        let paid = (node.owed >> FRACTION_BITS).min(node.work.0);
        node.owed = (node.owed - (paid << FRACTION_BITS)).saturating_add(self.logging_cost);
        let work = WallTime(std::mem::take(&mut node.work).0 - paid);
        self.admit(row.node, kind, at, until)?;
        keep(Event { kind, at, until }, work);
        Ok(())
    }

    /// Checks that such an event may come next on `id`.
    #[inline(always)]
    pub(super) fn admit(&mut self, id: NodeId, kind: EventKind, at: SimTime, until: SimTime) -> Result<()> {
        let in_order = |node: &&mut NodeState| node.at <= at && at <= until && at < SimTime::NEVER;
        let Some(node) = self.nodes.get_mut(id.index()).filter(in_order) else {
            return Err(self.bad_time(id, at, until));
        };
        node.at = at;
        match (node.phase, kind) {
            (Phase::Running, kind) if !matches!(kind, EventKind::Start | EventKind::Stop) => {}
            (Phase::NotStarted, EventKind::Start) => node.phase = Phase::Running,
            (Phase::Running, EventKind::Stop) if node.open == [0; 3] => node.phase = Phase::Stopped,
            _ => return Err(self.out_of_turn(id, kind)),
        }
        Ok(())
    }

    fn start_pause(&mut self, id: NodeId, pause: Pause) -> Result<()> {
        let open = &mut self.nodes[id.index()].open[pause as usize];
        *open = open.saturating_add(1);
        Ok(())
    }

    fn stop_pause(&mut self, id: NodeId, pause: Pause) -> Result<()> {
        let open = &mut self.nodes[id.index()].open[pause as usize];
        let Some(fewer) = open.checked_sub(1) else {
            let what = format!("has {0}_stop with no {0}_start before it", pause.name());
            return Err(self.error(id, &what, "add the row that starts it, or remove this one"));
        };
        *open = fewer;
        Ok(())
    }

    #[cold]
    fn bad_stamp(&self, id: NodeId, wall: WallTime) -> Error {
        let before = self.nodes.get(id.index()).map_or(0, |node| node.wall.0);
        self.error(id, &format!("goes back in time (wall_ns {}, after {before})", wall.0), IN_ORDER)
    }

    #[cold]
    fn bad_time(&self, id: NodeId, at: SimTime, until: SimTime) -> Error {
        let before = self.nodes.get(id.index()).map_or(SimTime::ZERO, |node| node.at);
        let show = |time: SimTime| self.header.scale.format(time.0);
        if at < before {
            self.error(id, &format!("goes back in time (sim_time {}, after {})", show(at), show(before)), IN_ORDER)
        } else if until < at {
            let what =
                format!("has an event that ends before it begins (until {}, sim_time {})", show(until), show(at));
            self.error(id, &what, "`until` is the sim_time at which the event ends, not its length")
        } else {
            self.error(id, "has an event at the end of time", "leave out the events that never happen")
        }
    }

    #[cold]
    fn out_of_turn(&self, id: NodeId, kind: EventKind) -> Error {
        let name = kind.name();
        let node = &self.nodes[id.index()];
        let open = [Pause::Sync, Pause::SafeTime, Pause::Wait].into_iter().find(|&pause| node.open[pause as usize] > 0);
        match (node.phase, open) {
            (Phase::NotStarted, _) => {
                let help = "give each node a `start` row first; its work is counted from there";
                self.error(id, &format!("has a {name} before its start"), help)
            }
            (Phase::Running, Some(pause)) if kind == EventKind::Stop => {
                let what = format!("has {0}_start with no {0}_stop before it stops", pause.name());
                self.error(id, &what, "add the row that ends the pause; until then nothing counts as work")
            }
            (Phase::Running, _) => self.error(id, "starts twice", IN_ORDER),
            (Phase::Stopped, _) => self.error(id, &format!("has a {name} after its stop"), IN_ORDER),
        }
    }

    fn error(&self, id: NodeId, what: &str, help: &str) -> Error {
        match self.header.nodes.get(id.index()) {
            Some(name) => Error::invalid(format!("node {name:?} {what}"), help),
            None => Error::invalid(format!("node number {id} is not in the header"), "name every node there"),
        }
    }
}

const IN_ORDER: &str = "a node's rows must be in order; is this two runs in one file?";
