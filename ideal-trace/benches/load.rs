//! How fast traces are logged, written and loaded, and how much memory loading takes.
//!
//! `cargo bench --bench load --workspace [-- MILLIONS_OF_TABLE_EVENTS]`. Each load runs in a process of its own, in turn
//! with the baseline: reading the same file into one small buffer and doing nothing with it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use simval_ideal_trace::{IdealTrace, convert};
use simval_trace::{
    ChannelRows, ChannelWriter, Ending, Event, EventKind, Header, NodeId, Pauses, ReadOptions, SimSpan, SimTime,
    TableEvent, TableWriter, WallTime,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const MOTES: u32 = 24;
/// The radio bytes in a minute.
const BYTES: u64 = 144_000;
const BYTE_CYCLES: u64 = 3072;
const PHOLD_NODES: u32 = 100_000;

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let [flag, path] = &arguments[..]
        && flag == "--load"
    {
        return load_and_report(Path::new(path));
    }
    let millions: u64 = arguments.first().map_or(Ok(10), |count| count.parse())?;
    let folder = tempfile::tempdir()?;
    let path = |name| folder.path().join(name);

    let (pushing, writing, rows) = write_motes(&path("motes.arrow"))?;
    println!("| Trace | Million events | Loading, ns an event | Times the baseline | Peak, bytes an event |");
    println!("|---|---|---|---|---|");
    measure("24 motes over 60 s, normal, native", &path("motes.arrow"))?;
    write_phold(&path("phold.arrow"), millions * 1_000_000, false)?;
    measure("PHOLD on 100,000 nodes, native", &path("phold.arrow"))?;
    if millions <= 10 {
        convert(path("phold.arrow"), path("phold.csv"), &ReadOptions::default())?;
        measure("The same as CSV", &path("phold.csv"))?;
    }
    write_phold(&path("phold.arrow"), millions * 1_000_000, true)?;
    measure("The same, native, with its rows out of order", &path("phold.arrow"))?;
    let (logging, writing) = (per(pushing, rows), per(writing, rows));
    println!(
        "\nLogging a row of a channel trace takes {logging:.0} ns, and writing it to the native file {writing:.0} ns."
    );
    Ok(())
}

fn per(time: Duration, count: u64) -> f64 {
    time.as_secs_f64() * 1e9 / count as f64
}

/// Each mote reads or writes once a byte. Returns the time to push the rows, the time to write them, and their count.
fn write_motes(path: &Path) -> Result<(Duration, Duration, u64)> {
    let mut header = Header::numbered(MOTES as usize);
    (header.lookahead, header.logging_ns) = (Some(SimSpan(BYTE_CYCLES)), 12.5);
    let (mut writer, mut rows) = (ChannelWriter::create(path, &header)?, ChannelRows::new());
    let (began, mut writing, mut wall) = (Instant::now(), Duration::ZERO, 0);
    let pauses = Pauses { sync: WallTime(20), safe_time: WallTime(10), wait: WallTime(5000) };
    for byte in 0..=BYTES {
        for mote in 0..MOTES {
            let at = SimTime(byte * BYTE_CYCLES);
            let kind = match byte {
                0 => EventKind::Start,
                BYTES => EventKind::Stop,
                _ if byte % 600 / 25 == u64::from(mote) => EventKind::Write,
                _ => EventKind::Read,
            };
            rows.push(NodeId(mote), Event::new(kind, at), WallTime(wall + byte % 64), pauses);
            wall += 220;
        }
        if rows.is_full() {
            let start = Instant::now();
            writer.write(&mut rows)?;
            writing += start.elapsed();
        }
    }
    let pushing = began.elapsed() - writing;
    writer.write(&mut rows)?;
    writer.finish(Ending::default())?;
    Ok((pushing, writing, (BYTES + 1) * u64::from(MOTES)))
}

/// Each event schedules one more, on any node. Rows are written as they are executed, or else as they are scheduled.
fn write_phold(path: &Path, events: u64, as_scheduled: bool) -> Result<()> {
    let mut writer = TableWriter::create(path, &Header::numbered(PHOLD_NODES as usize))?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut pending = BinaryHeap::new();
    let (mut scheduled, mut executed) = (0, 0);
    let mut now = (0, None);
    while executed < events {
        if scheduled < events {
            scheduled += 1;
            let (at, node) = (now.0 + 1000 + random.u64(..100_000), random.u32(..PHOLD_NODES));
            pending.push(Reverse((at, scheduled, node, now.1)));
            if as_scheduled {
                writer.push(table_event(scheduled, node, at, now.1))?;
            }
        }
        if (scheduled >= PHOLD_NODES.into() || scheduled == events)
            && let Some(Reverse((at, number, node, cause))) = pending.pop()
        {
            executed += 1;
            now = (at, Some(if as_scheduled { number } else { executed }));
            if !as_scheduled {
                writer.push(table_event(executed, node, at, cause))?;
            }
        }
    }
    Ok(writer.finish(Ending::default())?)
}

fn table_event(id: u64, node: u32, at: u64, cause: Option<u64>) -> TableEvent {
    TableEvent { id, node: NodeId(node), at: SimTime(at), work: WallTime(500 + at % 1000), cause }
}

/// Prints the fastest of three runs, since other work on the machine only ever adds time.
fn measure(name: &str, path: &Path) -> Result<()> {
    let (mut bare, mut best) = (Duration::MAX, [f64::INFINITY; 3]);
    for _ in 0..3 {
        let (began, mut file, mut buffer) = (Instant::now(), File::open(path)?, vec![0; 256 << 10]);
        while file.read(&mut buffer)? > 0 {}
        bare = bare.min(began.elapsed());
        let output = Command::new(std::env::current_exe()?).arg("--load").arg(path).output()?;
        let figures: [f64; 3] =
            serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr))?;
        best = std::array::from_fn(|index| best[index].min(figures[index]));
    }
    let [events, load, peak] = best;
    println!("| {name} | {:.1} | {load:.0} | {:.1} | {peak:.0} |", events / 1e6, load / per(bare, events as u64));
    Ok(())
}

/// Prints the events, and for each the time to load it and the peak of memory, with the critical path found.
fn load_and_report(path: &Path) -> Result<()> {
    let began = Instant::now();
    let trace = IdealTrace::load(path, &ReadOptions::default())?;
    let loading = began.elapsed();
    trace.critical_path();
    let events = trace.events() as u64;
    let status = fs::read_to_string("/proc/self/status")?;
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("the system gives no peak of memory")?;
    let peak_bytes = 1024.0 * peak.trim_end_matches("kB").trim().parse::<f64>()?;
    println!("{:?}", [events as f64, per(loading, events), peak_bytes / events as f64]);
    Ok(())
}
