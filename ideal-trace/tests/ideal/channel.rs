//! What is work in a channel trace, and its critical path.

use proptest::prelude::*;
use simval_ideal_trace::{ChannelBuilder, ChannelTrace};
use simval_trace::{Event, EventKind, Header, Links, NodeId, SimSpan, SimTime, WallTime, WarningKind};

use crate::support::*;

fn work_before_each_event(trace: &ChannelTrace) -> Vec<u64> {
    trace.timeline(NodeId(0)).iter().map(|step| step.work.0).collect()
}

#[test]
fn pauses_and_the_time_before_the_start_are_not_work() {
    let rows = "A,wait_start,0,0\nA,wait_stop,40,0\nA,start,100,0\nA,read,110,5\n\
                A,wait_start,112,5\nA,sync_start,120,5\nA,wait_stop,130,5\nA,sync_stop,150,5\n\
                A,safe_time_start,151,5\nA,safe_time_stop,160,5\nA,tx_on,164,6\nA,stop,170,9\n";
    let trace = as_channel(load(format!("{CHANNEL_HEADER}{rows}")));
    assert_eq!(work_before_each_event(&trace), [0, 10, 2 + 1 + 4, 6]);
}

#[test]
fn the_cost_of_logging_is_taken_off_without_bias_and_never_below_zero() {
    let rows = "A,start,0,0\nA,read,10,1\nA,read,11,2\nA,read,21,3\nA,stop,31,4\n";
    let trace = as_channel(load(format!("# logging_ns: 2.5\n{CHANNEL_HEADER}{rows}")));
    assert_eq!(work_before_each_event(&trace), [0, 8, 0, 6, 7]);
    assert_eq!(trace.work(), WallTime(31 - 10));
}

#[test]
fn rows_that_cannot_be_are_refused_at_their_line() {
    for (rows, expected) in [
        ("B,start,0,1200\nB,read,5,900\n", ":4: node \"B\" goes back in time (sim_time 900, after 1200)"),
        ("B,start,9,0\nB,read,5,1\n", ":4: node \"B\" goes back in time (wall_ns 5, after 9)"),
        ("B,read,0,0\n", ":3: node \"B\" has a read before its start"),
        ("B,start,0,0\nB,start,1,0\n", ":4: node \"B\" starts twice"),
        ("B,start,0,0\nB,stop,1,0\nB,write,2,0\n", ":5: node \"B\" has a write after its stop"),
        ("B,start,0,0\nB,wait_stop,1,0\n", ":4: node \"B\" has wait_stop with no wait_start"),
        ("B,start,0,0\nB,sync_start,1,0\nB,stop,9,0\n", ":5: node \"B\" has sync_start with no sync_stop"),
        ("B,start,0,0\nB,raed,1,0\n", ":4: \"raed\" is not an event of a channel trace\nhelp: did you mean `read`?"),
        ("B,start,0,0\n# links: B-C\n", ":4: a link names \"C\""),
    ] {
        assert_refused(format!("{CHANNEL_HEADER}{rows}"), expected);
    }
}

#[test]
fn a_node_that_never_stops_is_stopped_with_a_warning() {
    let trace = load(format!("{CHANNEL_HEADER}A,start,0,0\nA,read,7,3\n"));
    assert_eq!((trace.events(), trace.work(), warnings(&trace)), (3, WallTime(7), vec![WarningKind::CutShort]));
}

#[test]
fn links_may_join_names_that_hold_dashes() {
    let rows = ["n-1", "n-2", "n-10"].map(|node| format!("{node},start,0,0\n{node},stop,1,1\n")).concat();
    let trace = as_channel(load(format!("# links: n-10-n-1\n{CHANNEL_HEADER}{rows}")));
    assert_eq!(trace.header().nodes, ["n-1", "n-2", "n-10"]);
    assert_eq!(trace.links().pairs().collect::<Vec<_>>(), [(NodeId(0), NodeId(2))]);
}

#[test]
fn the_critical_path_waits_only_for_writes_that_are_seen() {
    // B's read at 5 does not see the write at 5. Its read at 6 does, so it waits until 8 and then works for 7 more.
    let rows = "A,start,0,0\nA,write,8,5\nA,stop,11,10\nB,start,0,0\nB,read,2,5\nB,read,6,6\nB,stop,13,9\n";
    let trace = load(format!("{CHANNEL_HEADER}{rows}"));
    let path = trace.critical_path();
    assert_eq!((path.length, &path.work_by_node[..]), (WallTime(15), &[WallTime(8), WallTime(7)][..]));
    assert_eq!(path.links.iter().map(|link| (link.from.0, link.to.0, link.crossings)).collect::<Vec<_>>(), [(0, 1, 1)]);
}

pub(crate) fn random_trace() -> impl Strategy<Value = ChannelTrace> {
    let kind = prop::sample::select(vec![EventKind::Read, EventKind::Read, EventKind::Write, EventKind::Sleep]);
    let lasts = prop_oneof![4 => 0..6u64, 1 => Just(1 << 40), 1 => Just(u64::MAX)];
    let work = prop_oneof![20 => 0..50u64, 1 => Just(1 << 33)];
    let steps = prop::collection::vec(prop::collection::vec((kind, 0..4u64, lasts, work), 0..12), 1..5);
    (steps, 0..4u64, prop::option::of(prop::collection::vec((0..4u32, 0..4u32), 0..5))).prop_map(
        |(steps, lookahead, pairs)| {
            let mut header = Header::numbered(steps.len());
            header.lookahead = Some(SimSpan(lookahead));
            if let Some(pairs) = pairs {
                let node = |number| NodeId(number % steps.len() as u32);
                header.links = Links::from_pairs(steps.len(), pairs.into_iter().map(|(a, b)| (node(a), node(b))));
            }
            let mut builder = ChannelBuilder::new(header);
            for (node, steps) in NodeId::all(steps.len()).zip(steps) {
                let mut at = SimTime::ZERO;
                builder.push(node, Event::new(EventKind::Start, at), WallTime::ZERO);
                for (kind, gap, lasts, work) in steps {
                    at = at + SimSpan(gap);
                    builder.push(node, Event::lasting(kind, at, at + SimSpan(lasts)), WallTime(work));
                }
                builder.push(node, Event::new(EventKind::Stop, at), WallTime(1));
            }
            builder.finish().unwrap()
        },
    )
}

/// The definition itself: every event in order of time, and every read against every write.
fn longest_path_by_brute_force(trace: &ChannelTrace) -> WallTime {
    let steps_of = |node| trace.timeline(node).iter().map(move |step| (node, step));
    let mut steps: Vec<_> = NodeId::all(trace.nodes()).flat_map(steps_of).collect();
    steps.sort_by_key(|(_, step)| step.event.at);
    let (mut reached, mut writes) = (vec![WallTime::ZERO; trace.nodes()], Vec::<(NodeId, Event, WallTime)>::new());
    for (node, step) in steps {
        let (now, at) = (&mut reached[node.index()], step.event.at);
        *now += step.work;
        for &(from, write, written) in writes.iter().filter(|_| step.event.kind == EventKind::Read) {
            let is_heard = trace.links().neighbours(node).any(|neighbour| neighbour == from);
            if is_heard && write.at + trace.lookahead() < at && at <= write.until + trace.lookahead() {
                *now = written.max(*now);
            }
        }
        writes.extend((step.event.kind == EventKind::Write).then_some((node, step.event, *now)));
    }
    reached.into_iter().max().unwrap()
}

proptest! {
    #[test]
    fn the_critical_path_is_the_longest_path(trace in random_trace()) {
        prop_assert_eq!(trace.critical_path().length, longest_path_by_brute_force(&trace));
    }
}
