//! The size of the report on a large trace, and the time to draw it beside the time of its replays.
//!
//! `cargo bench --workspace --bench report [-- EVENTS NODES [FOLDER]]`

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::path::PathBuf;
use std::time::Instant;

use simval_antrace::Playback;
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_overhead_profiles::Profile;
use simval_reports::{Folder, Plan, PlotFormat, Report, Study, units};
use simval_trace::{Header, NodeId, SimTime, TableRows, WallTime};

const LOOKAHEAD: u64 = 1_000;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    let events = arguments.next().map_or(Ok(2_000_000), |text| text.parse())?;
    let nodes = arguments.next().map_or(Ok(10_000), |text| text.parse())?;
    let scratch = tempfile::tempdir()?;
    let folder = arguments.next().map_or_else(|| scratch.path().to_owned(), PathBuf::from);
    let trace = ring(events, nodes)?;

    let started = Instant::now();
    let study = Study::new("ring", &Playback::new(&trace, Profile::default()), &Plan::new(&trace), &|| ())?;
    let replaying = started.elapsed();

    let started = Instant::now();
    let report = Report::new(format!("A ring of {} nodes", units::count(nodes)), vec![study])?;
    let page = Folder::new(&folder, None::<PathBuf>)?.write(&report, &[PlotFormat::Svg, PlotFormat::Png])?;
    let drawing = started.elapsed();

    let [replaying, drawing] = [replaying, drawing].map(|time| units::duration(time.as_nanos() as f64));
    let size = units::bytes(page.metadata()?.len() as f64);
    println!("| Events | Nodes | Replays, on all cores | Drawing the page and every plot | The page |");
    println!("|---|---|---|---|---|");
    println!("| {} | {} | {replaying} | {drawing} | {size} |", units::count(events), units::count(nodes));
    Ok(())
}

/// PHOLD on a ring: each event takes 1 to 9 µs, and causes one more on a node at most two places away.
fn ring(events: u32, nodes: u32) -> Result<IdealTrace, Box<dyn Error>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut rows = TableRows::new(Header::new((0..nodes).map(|node| format!("net.host[{node}].app"))));
    let mut pending: BinaryHeap<_> = (0..nodes).map(|node| Reverse((random.u64(..LOOKAHEAD), node, None))).collect();
    for _ in 0..events {
        let Reverse((time, node, cause)) = pending.pop().ok_or("there are no nodes")?;
        let row = rows.push(NodeId(node), SimTime(time), WallTime(random.u64(1_000..9_000)), cause);
        let next = (node + 2 * nodes + random.u32(..5) - 2) % nodes;
        pending.push(Reverse((time + LOOKAHEAD + random.u64(..4 * LOOKAHEAD), next, Some(row))));
    }
    Ok(IdealTrace::Table(EventTable::new(rows)?))
}
