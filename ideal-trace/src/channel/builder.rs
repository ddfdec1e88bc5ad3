//! Builds an ideal channel trace from steps, or from the rows of a normal one.

use std::sync::OnceLock;

use simval_trace::{
    ChannelRows, Error, Event, EventKind, Header, Kind, NodeId, Result, Row, WallTime, Warning, WarningKind,
};

use super::stripper::{Phase, Stripper};
use super::{ChannelTrace, Timeline};
use crate::health::Health;

/// Takes each node's events in order. The events of different nodes may mix in any way.
///
/// ```
/// use simval_ideal_trace::ChannelBuilder;
/// use simval_trace::{Event, EventKind, Header, NodeId, SimTime, WallTime};
///
/// let mut builder = ChannelBuilder::new(Header::numbered(1));
/// builder.push(NodeId(0), Event::new(EventKind::Start, SimTime(0)), WallTime(0));
/// builder.push(NodeId(0), Event::new(EventKind::Stop, SimTime(9)), WallTime(250));
/// assert_eq!(builder.finish()?.work(), WallTime(250));
/// # Ok::<(), simval_trace::Error>(())
/// ```
pub struct ChannelBuilder {
    stripper: Stripper,
    kept: Kept,
    first_error: Option<Error>,
}

struct Kept {
    timelines: Vec<Timeline>,
    health: Health,
}

impl Kept {
    #[inline(always)]
    fn push(&mut self, node: NodeId, event: Event, work: WallTime) {
        let work = if event.kind == EventKind::Start { WallTime::ZERO } else { work };
        self.health.note(work);
        self.timelines[node.index()].push(event, work);
    }
}

impl ChannelBuilder {
    /// A trace of the nodes that `header` names.
    pub fn new(header: Header) -> Self {
        let timelines = vec![Timeline::default(); header.nodes.len()];
        Self { stripper: Stripper::new(header), kept: Kept { timelines, health: Health::default() }, first_error: None }
    }

    /// Adds an event, and the work before it. An event that is out of order makes [`finish`](Self::finish) fail.
    #[inline]
    pub fn push(&mut self, node: NodeId, event: Event, work: WallTime) {
        match self.stripper.admit(node, event.kind, event.at, event.until) {
            Ok(()) => self.kept.push(node, event, work),
            Err(error) => self.first_error = self.first_error.take().or(Some(error)),
        }
    }

    /// Adds rows of a normal trace, less their pauses and the header's cost of logging.
    pub fn push_rows(&mut self, rows: &ChannelRows) -> Result<()> {
        rows.iter().try_for_each(|row| self.push_row(row))
    }

    #[inline(always)]
    pub(super) fn push_row(&mut self, row: Row) -> Result<()> {
        self.stripper.strip(
            row,
            #[inline(always)]
            |event, work| self.kept.push(row.node, event, work),
        )
    }

    /// Makes room for about `events` in all.
    pub(super) fn reserve(&mut self, events: usize) {
        let each = events / self.kept.timelines.len().max(1);
        self.kept.timelines.iter_mut().for_each(|timeline| timeline.reserve(each + each / 4));
    }

    /// The trace. A node that has not stopped is stopped at its last event, with a warning.
    pub fn finish(mut self) -> Result<ChannelTrace> {
        self.first_error.take().map_or(Ok(()), Err)?;
        if self.stripper.nodes.iter().all(|node| node.phase == Phase::NotStarted) {
            return Err(Error::invalid("the trace has no events", "check that the run which wrote it got under way"));
        }
        self.stop_the_rest();
        let Self { stripper: Stripper { mut header, .. }, kept: Kept { timelines, health }, .. } = self;
        if header.links.nodes() != timelines.len() {
            return Err(Error::invalid(
                "the links are of another number of nodes",
                "build them for the header's nodes",
            ));
        }
        if timelines.iter().map(Timeline::work).sum::<WallTime>().0 > u64::MAX / 2 {
            return Err(Error::invalid("the work adds up to centuries", "check that wall_ns is in nanoseconds"));
        }
        health.diagnose(&mut header);
        (header.kind, header.logging_ns) = (Kind::Ideal, 0.0);
        Ok(ChannelTrace {
            header,
            timelines,
            critical_path: OnceLock::new(),
            sample: OnceLock::new(),
            short_sample: OnceLock::new(),
        })
    }

    fn stop_the_rest(&mut self) {
        let nodes = NodeId::all(self.kept.timelines.len());
        let unfinished: Vec<_> =
            nodes.filter(|node| self.stripper.nodes[node.index()].phase != Phase::Stopped).collect();
        for &node in &unfinished {
            let state = self.stripper.nodes[node.index()];
            if state.phase == Phase::NotStarted {
                self.push(node, Event::new(EventKind::Start, state.at), WallTime::ZERO);
            }
            self.kept.push(node, Event::new(EventKind::Stop, state.at), WallTime::ZERO);
        }
        let header = &mut self.stripper.header;
        if let Some(&first) = unfinished.first().filter(|_| !header.warns_of(WarningKind::CutShort)) {
            let (count, name) = (unfinished.len(), header.name(first));
            let message = format!(
                "{count} of {} nodes have no `stop` (first {name:?}), so the trace may be cut short; each stops at its last event",
                header.nodes.len()
            );
            header.warnings.push(Warning::new(WarningKind::CutShort, message, "trace the run to its end"));
        }
    }
}
