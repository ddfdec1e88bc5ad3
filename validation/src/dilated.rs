//! Real runs on more workers than the machine has cores, with time stretched into sleeps.
//!
//! They test the protocol's logic, and not the caches: the run is given the same work and costs as the prediction.

use std::fmt::Display;

use simval_engine::{Dilation, Node, Protocol, Settings, Timer};
use simval_ideal_trace::{ChannelTrace, IdealTrace, Timeline};
use simval_overhead_profiles::Costs;
use simval_trace::{Event, EventKind, NodeId, SimTime, WallTime};

use crate::excerpt::Excerpt;
use crate::subject::{Channel, failed};
use crate::{Error, Run};

/// How long the work of an average event lasts once it is stretched. Shorter sleeps are far less even.
const STRETCHED_EVENT_NS: f64 = 2e6;
/// About how long a stretched run lasts. A whole scenario would take hours, so an excerpt stands in for it.
const STRETCHED_RUN_NS: f64 = 2.5e9;
/// The least length of an excerpt in lookaheads, and how many of them come before its first write.
const LEAST_LOOKAHEADS: u64 = 24;
const LEAD_IN: u64 = 4;

type Runner<'a> = Box<dyn Fn(&Settings, Costs) -> Result<Run, Error> + 'a>;

/// An excerpt of a simulation, ready to be predicted and to be run with time stretched.
pub struct DilatedTrial<'a> {
    pub(crate) trace: IdealTrace,
    pub(crate) digest: u64,
    pub(crate) factor: f64,
    pub(crate) run: Runner<'a>,
}

/// `whole` is the trace of `nodes`, and `predicted` the time for all of it without stretching.
pub(crate) fn prepare<'a, N: Node<Fault: Display> + 'a>(
    channel: Channel<'a>,
    nodes: Vec<N>,
    whole: &ChannelTrace,
    predicted: WallTime,
    timer: &Timer,
) -> Result<DilatedTrial<'a>, Error> {
    let factor = STRETCHED_EVENT_NS * whole.events() as f64 / whole.work().0.max(1) as f64;
    let (start, end) = typical_stretch(whole, STRETCHED_RUN_NS / (factor * predicted.0.max(1) as f64));

    let mut nodes: Vec<_> = nodes.into_iter().map(|node| Excerpt::until(node, start)).collect();
    // Recording to nowhere spares compiling the engine once more.
    channel.network(&mut nodes).record(&Settings::new(Protocol::default(), 1), timer, &|_| ()).map_err(failed)?;
    nodes.iter_mut().for_each(|node| node.extend(end));
    let (trace, digest) =
        channel.trace(timer, |settings, sink| channel.network(&mut nodes.clone()).record(settings, timer, sink))?;

    let IdealTrace::Channel(channel_trace) = &trace else { unreachable!("a channel was traced") };
    let timelines: Vec<_> = NodeId::all(trace.nodes()).map(|node| steps(channel_trace.timeline(node))).collect();
    let run = move |settings: &Settings, costs| {
        let work = |node: NodeId, event| work_before(&timelines[node.index()], event);
        let dilation = Dilation::new(factor, costs, &work);
        Ok(channel.network(&mut nodes.clone()).run_dilated(settings, dilation).map_err(failed)?.into())
    };
    Ok(DilatedTrial { trace, digest, factor, run: Box::new(run) })
}

/// The times between which `share` of the events lie, from just before the middle write, so that nodes interact.
fn typical_stretch(trace: &ChannelTrace, share: f64) -> (SimTime, SimTime) {
    let times_of = |wanted: fn(EventKind) -> bool| {
        let events = NodeId::all(trace.nodes()).flat_map(|node| trace.timeline(node).iter().map(|step| step.event));
        let mut times: Vec<_> = events.filter(|event| wanted(event.kind)).map(|event| event.at).collect();
        times.sort_unstable();
        times
    };
    let (all, bursts) = (times_of(|_| true), times_of(|kind| kind == EventKind::TxOn));
    let middle = bursts.get(bursts.len() / 2).or(all.get(all.len() / 2)).copied().unwrap_or_default();
    let start = SimTime(middle.0.saturating_sub((trace.lookahead() * LEAD_IN).0));
    let last = all.partition_point(|&time| time < start).saturating_add((share * all.len() as f64) as usize);
    let end = all.get(last).copied().unwrap_or(trace.end());
    (start, end.max(start + trace.lookahead() * LEAST_LOOKAHEADS))
}

fn steps(timeline: &Timeline) -> Vec<(Event, WallTime)> {
    timeline.iter().map(|step| (step.event, step.work)).collect()
}

/// The traced work that leads to `event`. An event on a wrong path takes that of the next traced one.
fn work_before(steps: &[(Event, WallTime)], event: Event) -> WallTime {
    let from_then = &steps[steps.partition_point(|(traced, _)| traced.at < event.at)..];
    let mut at_once = from_then.iter().take_while(|(traced, _)| traced.at == event.at);
    let found = at_once.find(|(traced, _)| traced.kind == event.kind).or(from_then.first());
    found.map_or(WallTime::ZERO, |&(_, work)| work)
}
