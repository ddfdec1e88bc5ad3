//! How fast event tables replay on one core: `cargo bench --workspace --bench tables`. With `-- large`, it sets 100
//! million events against 10 million.
//!
//! The table is PHOLD with 100,000 nodes and no locality, so nearly every event crosses CPUs. Each timing starts from
//! the loaded table and includes all the indexes that playback builds. Cases take turns, round after round.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use simval_antrace::{Builtin, Options, Playback};
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::Profile;
use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime};

const NODES: u32 = 100_000;
const LOOKAHEAD: u64 = 1_000_000;
const EVENTS: usize = 10_000_000;
const ROUNDS: usize = 3;
/// No further round of a protocol starts after this long.
const PATIENCE: Duration = Duration::from_secs(8);

fn main() {
    let trace = phold(EVENTS);
    if std::env::args().any(|word| word == "large") { large(trace) } else { protocols(&trace) }
}

fn protocols(trace: &IdealTrace) {
    println!("| Protocol | Million events a second on 8 CPUs | Time against a bare heap | 1,024 CPUs against 8 |");
    println!("|---|---|---|---|");
    for &protocol in Builtin::ALL {
        let (start, mut fastest) = (Instant::now(), [f64::INFINITY; 3]);
        for _ in (0..ROUNDS).take_while(|_| start.elapsed() < PATIENCE) {
            let times = [timed(bare_heap), replay(trace, protocol, 8), replay(trace, protocol, 1024)];
            fastest = std::array::from_fn(|case| fastest[case].min(times[case]));
        }
        let [heap, few, many] = fastest;
        println!("| `{protocol}` | {:.1} | {:.2} | {:.2} |", EVENTS as f64 / few / 1e6, few / heap, many / few);
    }
}

fn large(small: IdealTrace) {
    // One long run meets both the fast and the slow spells of a machine, so it is set against a mean.
    let mean = |&protocol| (0..ROUNDS).map(|_| replay(&small, protocol, 8)).sum::<f64>() / ROUNDS as f64;
    let means: Vec<_> = Builtin::ALL.iter().map(mean).collect();
    drop(small);
    println!("| On 8 CPUs | 100 million events | Against 10 million |\n|---|---|---|");
    let trace = phold(10 * EVENTS);
    for (&protocol, mean) in Builtin::ALL.iter().zip(means) {
        let long = replay(&trace, protocol, 8);
        println!("| {protocol} | {long:.2} s | {:.1} |", long / mean);
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak_kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    if let Some(peak_kib) = peak_kib.map(|kib: u64| kib as f64) {
        println!("Peak memory, table included: {:.2} GiB", peak_kib / f64::from(1 << 20));
    }
}

/// Hybrid is given every other node, so that it makes one replay and no search.
fn replay(trace: &IdealTrace, protocol: Builtin, cpus: usize) -> f64 {
    let mut options = Options::default();
    options.optimistic_nodes = Some(NodeId::all(trace.nodes()).step_by(2).collect());
    let playback = Playback::new(trace, Profile::default()).with_options(options);
    timed(|| drop(black_box(playback.predict(&protocol, cpus).expect("PHOLD has lookahead"))))
}

fn delay(random: &mut Rng) -> u64 {
    LOOKAHEAD + (-(1.0 - random.f64()).ln() * LOOKAHEAD as f64) as u64
}

fn phold(events: usize) -> IdealTrace {
    let mut random = Rng::with_seed(1);
    let mut pending: BinaryHeap<_> = (0..NODES).map(|node| Reverse((delay(&mut random), node, None))).collect();
    let mut rows = TableRows::new(Header::numbered(NODES as usize));
    while rows.len() < events
        && let Some(mut earliest) = pending.peek_mut()
    {
        let Reverse((at, node, cause)) = *earliest;
        let row = rows.push(NodeId(node), SimTime(at), WallTime(random.u64(500..1500)), cause);
        *earliest = Reverse((at + delay(&mut random), random.u32(..NODES), Some(row)));
    }
    IdealTrace::Table(EventTable::new(rows).expect("each cause comes before its effect"))
}

/// The least that a sequential simulator does for as many events: a pop and a push, with as many pending.
fn bare_heap() {
    let mut random = Rng::with_seed(1);
    let mut pending: BinaryHeap<_> = (0..NODES).map(|node| Reverse((random.u64(..2 * LOOKAHEAD), node))).collect();
    for _ in 0..EVENTS {
        let Reverse((at, node)) = pending.pop().expect("each pop is followed by a push");
        pending.push(Reverse((at + LOOKAHEAD + random.u64(..2 * LOOKAHEAD), node)));
    }
    black_box(pending);
}

fn timed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}
