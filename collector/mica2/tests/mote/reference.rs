//! The runs that were recorded under Avrora, in `avrora-runs.json`.

use serde::Deserialize;
use simval_trace::{Links, NodeId};

use crate::{bundled, frames, leds, motes, run_linked, tinyos};

#[derive(Deserialize)]
struct Case {
    name: String,
    images: Vec<Group>,
    seconds: f64,
    stagger_cycles: u64,
    positions: Option<Vec<(f64, f64)>>,
    range_m: Option<f64>,
    compare: Tolerances,
    nodes: Vec<Recorded>,
}

#[derive(Deserialize)]
struct Group {
    image: String,
    count: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tolerances {
    /// The LEDs show the same values in the same order, each within this many cycles.
    leds_within: Option<u64>,
    /// Each frame is the same, and the counts are within one.
    #[serde(default)]
    frames: bool,
    /// Each node's counts are within this fraction, or within one.
    counts_within: Option<f64>,
    /// The counts of all nodes together are within this fraction.
    totals_within: Option<f64>,
}

#[derive(Deserialize)]
struct Recorded {
    #[serde(default)]
    leds: Vec<(u64, u8)>,
    sent: Sent,
    heard: usize,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Sent {
    Count(usize),
    Frames(Vec<String>),
}

impl Case {
    fn links(&self) -> Links {
        let (Some(positions), Some(range)) = (&self.positions, self.range_m) else {
            return Links::all(self.nodes.len());
        };
        let ids = NodeId::all(positions.len());
        let pairs = ids.clone().flat_map(|a| ids.clone().filter(move |&b| a < b).map(move |b| (a, b)));
        let in_range = |(a, b): &(NodeId, NodeId)| {
            let (a, b) = (positions[a.index()], positions[b.index()]);
            (a.0 - b.0).hypot(a.1 - b.1) <= range
        };
        Links::from_pairs(positions.len(), pairs.filter(in_range))
    }
}

fn assert_near(what: &str, ours: usize, recorded: usize, fraction: f64) {
    println!("{what}: {ours} against {recorded}");
    assert!(ours.abs_diff(recorded) as f64 <= (fraction * recorded as f64).max(1.0), "{what}");
}

fn check(name: &str) {
    let cases: Vec<Case> = serde_json::from_str(include_str!("avrora-runs.json")).unwrap();
    let case = cases.iter().find(|case| case.name == name).unwrap();
    let load = |image: &str| if image.starts_with("crunch.c") { bundled("crunch") } else { tinyos(image) };
    let images: Vec<_> = case.images.iter().flat_map(|group| vec![load(&group.image); group.count]).collect();
    let motes = motes(&images.iter().collect::<Vec<_>>(), case.seconds, case.stagger_cycles, |_| {});
    let logs = run_linked(motes, &case.links()).outputs;

    let mut totals = [(0, 0); 2];
    for (log, recorded) in logs.iter().zip(&case.nodes) {
        if let Some(tolerance) = case.compare.leds_within {
            let ((times, lit), (recorded_times, recorded_lit)): ((Vec<_>, Vec<_>), (Vec<_>, Vec<_>)) =
                (leds(log).into_iter().unzip(), recorded.leds.iter().copied().unzip());
            assert_eq!(lit, recorded_lit);
            let worst = times.iter().zip(recorded_times).map(|(ours, theirs)| ours.abs_diff(theirs)).max().unwrap();
            println!("{name}: LEDs within {worst} cycles");
            assert!(worst <= tolerance);
        }
        let sent = frames(log, "tx");
        let recorded_sent = match &recorded.sent {
            Sent::Count(count) => *count,
            Sent::Frames(recorded) => {
                // A burst goes on for a few bytes after its frame.
                sent.iter().zip(recorded).for_each(|(ours, theirs)| assert!(ours.starts_with(theirs), "{ours}"));
                recorded.len()
            }
        };
        let counts = [(sent.len(), recorded_sent), (frames(log, "rx").len(), recorded.heard)];
        for (total, (ours, theirs)) in totals.iter_mut().zip(counts) {
            *total = (total.0 + ours, total.1 + theirs);
            if let Some(fraction) = case.compare.counts_within.or(case.compare.frames.then_some(0.0)) {
                assert_near(&format!("{name}: frames"), ours, theirs, fraction);
            }
        }
    }
    if let Some(fraction) = case.compare.totals_within {
        assert_near(&format!("{name}: all sent"), totals[0].0, totals[0].1, fraction);
        assert_near(&format!("{name}: all heard"), totals[1].0, totals[1].1, fraction);
    }
}

#[test]
fn crunch_matches_avrora() {
    check("crunch");
}

macro_rules! tinyos_cases {
    ($($test:ident: $case:literal,)*) => {$(
        #[test]
        #[ignore = "needs SIMVAL_TINYOS_IMAGES"]
        fn $test() {
            check($case);
        }
    )*};
}

tinyos_cases! {
    blink_matches_avrora: "blink",
    count_matches_avrora: "count",
    blink_in_tinyos_2_matches_avrora: "blink-tinyos2",
    one_sender_and_three_receivers_match_avrora: "one-sender-three-receivers",
    a_receiver_out_of_range_matches_avrora: "out-of-range",
    a_tinyos_2_pair_matches_avrora: "tinyos2-pair",
    twelve_senders_and_twelve_receivers_match_avrora: "twelve-and-twelve",
}
