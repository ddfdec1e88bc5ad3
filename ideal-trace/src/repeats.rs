//! Takes the noise out of a trace's work, given several traces of one deterministic run.

use std::cmp::Ordering;
use std::path::Path;

use simval_trace::{Error, Header, NO_CAUSE, NodeId, ReadOptions, Result, WallTime, WarningKind};

use crate::health::still_disturbed;
use crate::{ChannelBuilder, ChannelTrace, EventTable, IdealTrace};

/// A cost holds lost time if it is over twice the event's usual one and this much more. An interrupt takes less, and so
/// does a core that runs at another speed.
const LONGEST_INTERRUPT: WallTime = WallTime(50_000);

/// How one trace differs from the first.
type Difference = String;

impl IdealTrace {
    /// Reads repeats of one deterministic run, and gives each event the median of its costs. The rest is as in the first.
    ///
    /// The header says [how many](Header::repeats) there were, and how their total work varied. Time that a run
    /// lost to other programs is in none of these figures.
    pub fn load_repeats(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let (first_path, others) =
            paths.split_first().ok_or_else(|| Error::invalid("no trace is given", "name one"))?;
        let first = Self::load(first_path, options)?;
        if others.is_empty() {
            return Ok(first);
        }
        let mut header = first.header().clone();
        let (mut works, mut measured) = (vec![first.works()], vec![Measured::of(&header)]);
        for path in others {
            let repeat = Self::load(path, options)?;
            works.push(first.works_in(&repeat).map_err(|difference| {
                let what = format!("this is no repeat of {}: {difference}", first_path.as_ref().display());
                let help =
                    "trace the same model with the same seed each time; `simval convert` joins the parts of one run";
                Error::invalid(what, help).in_file(path)
            })?);
            measured.push(Measured::of(repeat.header()));
            let new: Vec<_> =
                repeat.header().warnings.iter().filter(|warning| !header.warns_of(warning.kind)).collect();
            header.warnings.extend(new.into_iter().cloned());
        }
        let Medians { works: medians, totals, lost } = Medians::of(&works);
        Measured::note_medians(&mut header, &measured);
        note_totals(&mut header, totals);
        // Whether the medians still hold lost time is found afresh.
        header.warnings.retain(|warning| warning.kind != WarningKind::Descheduled);
        header.disturbed = header.descheduled.map(|_| lost);
        header.warnings.extend(still_disturbed(lost, medians.iter().copied().sum()));
        match first {
            Self::Table(table) => Ok(Self::Table(table.with_work(header, medians.into_iter()))),
            Self::Channel(channel) => {
                let mut builder = ChannelBuilder::new(header);
                let steps = NodeId::all(channel.nodes())
                    .flat_map(|node| channel.timeline(node).iter().map(move |step| (node, step)));
                steps.zip(medians).for_each(|((node, step), work)| builder.push(node, step.event, work));
                builder.finish().map(Self::Channel)
            }
        }
    }

    /// The work of each event: in a table by index, and in a channel trace node by node.
    fn works(&self) -> Vec<WallTime> {
        match self {
            Self::Table(table) => (0..table.events()).map(|event| table.work_of(event)).collect(),
            Self::Channel(channel) => {
                NodeId::all(self.nodes()).flat_map(|node| channel.timeline(node).iter()).map(|step| step.work).collect()
            }
        }
    }

    /// What each of the events of this trace cost in `repeat`.
    fn works_in(&self, repeat: &Self) -> Result<Vec<WallTime>, Difference> {
        if repeat.events() != self.events() {
            return Err(format!("it has {} events, not {}", repeat.events(), self.events()));
        }
        if repeat.header().nodes != self.header().nodes {
            return Err("it has other nodes".to_owned());
        }
        match (self, repeat) {
            (Self::Table(first), Self::Table(repeat)) => matched_works(first, repeat),
            (Self::Channel(first), Self::Channel(again)) => compare_steps(first, again).map(|()| repeat.works()),
            _ => Err("one is an event table, and the other a channel trace".to_owned()),
        }
    }
}

/// What the costs of all the runs come to.
struct Medians {
    /// Of each event.
    works: Vec<WallTime>,
    /// The work of each run, with the median in place of each cost that holds lost time.
    totals: Vec<WallTime>,
    /// The lost time that is in the medians, because most runs lost time in the same event.
    lost: WallTime,
}

impl Medians {
    fn of(runs: &[Vec<WallTime>]) -> Self {
        let holds_lost_time =
            |cost: WallTime, usual: WallTime| cost.0.saturating_sub(LONGEST_INTERRUPT.0) / 2 > usual.0;
        let mut medians = Self { works: Vec::new(), totals: vec![WallTime::ZERO; runs.len()], lost: WallTime::ZERO };
        let mut costs = Vec::new();
        for event in 0..runs[0].len() {
            costs.clear();
            costs.extend(runs.iter().map(|run| run[event]));
            let (work, least) = (median(&mut costs), costs[0]);
            if holds_lost_time(work, least) {
                medians.lost.0 = medians.lost.0.saturating_add(work.0 - least.0);
            }
            for (total, run) in medians.totals.iter_mut().zip(runs) {
                let cost = if holds_lost_time(run[event], work) { work } else { run[event] };
                total.0 = total.0.saturating_add(cost.0);
            }
            medians.works.push(work);
        }
        medians
    }
}

/// The figures of a header that differ from run to run.
struct Measured {
    pace_ns: Option<f64>,
    setup: Option<WallTime>,
    setup_bytes: Option<u64>,
    peak_bytes: Option<u64>,
    descheduled: Option<WallTime>,
}

impl Measured {
    fn of(header: &Header) -> Self {
        let &Header { pace_ns, setup, setup_bytes, peak_bytes, descheduled, .. } = header;
        Self { pace_ns, setup, setup_bytes, peak_bytes, descheduled }
    }

    fn note_medians(header: &mut Header, runs: &[Self]) {
        fn middle<T: Copy + PartialOrd>(runs: &[Measured], figure: impl Fn(&Measured) -> Option<T>) -> Option<T> {
            let mut values: Vec<_> = runs.iter().filter_map(figure).collect();
            values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
            values.get(values.len() / 2).copied()
        }
        header.pace_ns = middle(runs, |run| run.pace_ns);
        header.setup = middle(runs, |run| run.setup);
        header.setup_bytes = middle(runs, |run| run.setup_bytes);
        header.peak_bytes = middle(runs, |run| run.peak_bytes);
        // It also says that lost time was taken out, which must then hold for every run.
        header.descheduled =
            middle(runs, |run| run.descheduled).filter(|_| runs.iter().all(|run| run.descheduled.is_some()));
    }
}

/// Events are matched by their turn on their node, since threads may write those of one instant in any order.
fn matched_works(first: &EventTable, repeat: &EventTable) -> Result<Vec<WallTime>, Difference> {
    let mut waiting = vec![Vec::new(); first.nodes()];
    for (event, node) in first.event_nodes().iter().enumerate().rev() {
        waiting[node.index()].push(event as u32);
    }
    let (mut matches, mut works) = (Vec::with_capacity(first.events()), vec![WallTime::ZERO; first.events()]);
    let (scale, first_scale) = (repeat.header().scale, first.header().scale);
    for (event, (&node, at)) in repeat.event_nodes().iter().zip(repeat.times()).enumerate() {
        let differs = |how: &str| {
            format!("the event of {:?} at sim_time {} {how}", repeat.header().name(node), scale.format(at.0))
        };
        let twin = waiting[node.index()].pop().ok_or_else(|| differs("is one too many"))? as usize;
        let first_at = first.times()[twin];
        if (first_at != *at || scale != first_scale) && first_scale.format(first_at.0) != scale.format(at.0) {
            return Err(differs(&format!("is at {} there", first_scale.format(first_at.0))));
        }
        let matched = |cause: u32| matches.get(cause as usize).copied().unwrap_or(NO_CAUSE);
        let has_same_further_causes = first.after(twin).count() == repeat.after(event).count()
            && repeat
                .after(event)
                .all(|cause| first.further_causes().binary_search(&(twin as u32, matched(cause))).is_ok());
        if matched(repeat.causes()[event]) != first.causes()[twin] || !has_same_further_causes {
            return Err(differs("has another cause"));
        }
        matches.push(twin as u32);
        works[twin] = repeat.work_of(event);
    }
    Ok(works)
}

fn compare_steps(first: &ChannelTrace, repeat: &ChannelTrace) -> Result<(), Difference> {
    let header = repeat.header();
    for node in NodeId::all(first.nodes()) {
        // Each timeline ends with its only stop, so one that is longer differs there.
        let mut pairs = repeat.timeline(node).iter().zip(first.timeline(node).iter());
        if let Some((step, _)) = pairs.find(|(step, first)| step.event != first.event) {
            let at = header.scale.format(step.event.at.0);
            return Err(format!("the event of {:?} at sim_time {at} is another there", header.name(node)));
        }
    }
    Ok(())
}

fn note_totals(header: &mut Header, mut totals: Vec<WallTime>) {
    let logs: Vec<_> = totals.iter().map(|total| (total.0 as f64).ln()).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    let variance = logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / (logs.len() - 1) as f64;
    header.repeats = totals.len();
    header.work_spread = Some(variance.sqrt()).filter(|spread| spread.is_finite());
    header.median_work = Some(median(&mut totals));
}

/// It leaves `times` sorted.
fn median(times: &mut [WallTime]) -> WallTime {
    times.sort_unstable();
    WallTime(times[(times.len() - 1) / 2].0.midpoint(times[times.len() / 2].0))
}
