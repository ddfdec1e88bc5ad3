//! What is recorded is what `simval` reads.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, mem, thread};

use simval_recorder::{Error, Recorder};
use simval_trace::{Access, LinkLookahead, NO_CAUSE, NodeId, ReadOptions, SimSpan, TableRows, Trace, WarningKind};
use tempfile::TempDir;

fn start() -> (Recorder, PathBuf, TempDir) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("run.rec");
    (Recorder::create(&path, 1000).unwrap(), path, folder)
}

fn read(path: &Path) -> simval_trace::Result<TableRows> {
    match simval_trace::read(path, &ReadOptions::default())? {
        Trace::Table(rows) => Ok(rows),
        Trace::Channel(_) => panic!("a recording is an event table"),
    }
}

/// Each event's node, time and the row of its cause.
fn events(rows: &TableRows) -> Vec<(&str, u64, u32)> {
    (0..rows.len()).map(|row| (rows.header.name(rows.nodes()[row]), rows.times()[row].0, rows.causes()[row])).collect()
}

/// The file was packed by another program, from the description in the docs.
#[test]
fn a_file_of_version_1_still_reads() {
    let rows = read(Path::new("tests/version-1.rec")).unwrap();
    assert_eq!(events(&rows), [("router", 10, NO_CAUSE), ("9", 30, 0)]);
    assert_eq!([0, 1].map(|row| rows.work(row).0), [1200, 800]);
    assert_eq!((rows.header.lookahead, rows.header.scale.ticks_per_second()), (Some(SimSpan(5)), Some(1000.0)));
    assert!(rows.header.warnings.is_empty());
}

fn details(rows: &TableRows) -> Vec<(Option<&str>, u64, Vec<u32>)> {
    let kind = |row| rows.kind_of(row).map(|kind| rows.kinds()[kind].as_str());
    (0..rows.len()).map(|row| (kind(row), rows.bytes_of(row), rows.after(row).collect())).collect()
}

/// That file too was packed from the description.
#[test]
fn a_recording_with_details_is_read_as_the_file_of_version_2_is() {
    let (recorder, path, _folder) = start();
    recorder.name_node(7, "router");
    recorder.keep_together(&[9, 3]);
    recorder.set_link_delay(7, 9, 5);
    recorder.set_unplaced(8);
    let mut log = recorder.log();
    let (sent, freed) = (log.begin(7, 10, None), log.begin(8, 20, None));
    log.flush();
    log.set_bytes(1);
    log.begin(9, 30, Some(sent));
    log.set_kind(4);
    log.end();
    log.set_bytes(1500);
    log.add_after(freed);
    drop(log);
    recorder.name_kind(4, "join");
    recorder.finish().unwrap();

    for rows in [read(&path).unwrap(), read(Path::new("tests/version-2.rec")).unwrap()] {
        assert_eq!(events(&rows), [("router", 10, NO_CAUSE), ("8", 20, NO_CAUSE), ("9", 30, 0)]);
        assert_eq!(details(&rows), [(None, 0, vec![]), (None, 0, vec![]), (Some("join"), 1500, vec![1])]);
        assert_eq!(rows.header.nodes, ["3", "8", "9", "router"]);
        assert_eq!((rows.header.together, rows.header.unplaced), (vec![vec![NodeId(0), NodeId(2)]], vec![NodeId(1)]));
        assert_eq!(
            rows.header.link_lookaheads,
            [LinkLookahead { from: NodeId(3), to: NodeId(2), lookahead: SimSpan(5) }]
        );
    }
}

#[test]
fn details_stay_with_their_events_over_many_blocks_and_logs() {
    let (recorder, path, _folder) = start();
    let mut logs = [recorder.log(), recorder.log()];
    for time in 0..9000 {
        let log = &mut logs[time as usize % 2];
        log.begin(0, time, None);
        log.set_bytes(time);
    }
    drop(logs);
    recorder.finish().unwrap();
    let rows = read(&path).unwrap();
    assert!((0..rows.len()).map(|row| rows.bytes_of(row)).eq(0..9000));
}

#[test]
fn state_has_names_that_a_table_can_hold() {
    let (recorder, path, folder) = start();
    let mut log = recorder.log();
    log.begin(0, 0, None);
    [3, 1, 3].into_iter().for_each(|state| log.add_read(state));
    log.add_write(2);
    log.begin(1, 1, None);
    log.add_write(1);
    drop(log);
    recorder.name_state(1, "routing table");
    recorder.name_state(2, "true");
    recorder.finish().unwrap();
    let copy = folder.path().join("copy.csv");
    read(&path).unwrap().write(&copy).unwrap();
    for rows in [read(&path).unwrap(), read(&copy).unwrap()] {
        let uses = [0, 1].map(|row| [Access::Read, Access::Write].map(|access| rows.state_of(row, access)));
        assert_eq!(uses, [["routing_table state:3", "state:true"], ["", "routing_table"]]);
    }
}

#[test]
fn causes_pass_between_threads_and_blocks() {
    const EACH: u64 = 5000;
    let (recorder, path, _folder) = start();
    let (send, receive) = mpsc::channel();
    thread::scope(|scope| {
        let mut log = recorder.log();
        scope.spawn(move || (0..EACH).for_each(|turn| send.send(log.begin(0, 2 * turn, None)).unwrap()));
        let mut log = recorder.log();
        for (turn, cause) in (0..).zip(receive) {
            log.begin(1, 2 * turn + 1, Some(cause));
        }
    });
    recorder.name_node(1, "echo");
    recorder.finish().unwrap();

    let pair = |turn| [("0", 2 * turn, NO_CAUSE), ("echo", 2 * turn + 1, 2 * turn as u32)];
    assert_eq!(events(&read(&path).unwrap()), (0..EACH).flat_map(pair).collect::<Vec<_>>());
}

fn cpu_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call writes only `time`.
    assert_eq!(unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) }, 0);
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// Keeps the thread on the CPU for at least `span`, and returns for how long.
fn compute(span: Duration) -> Duration {
    let start = cpu_time();
    while cpu_time() - start < span {}
    cpu_time() - start
}

/// Each bound comes from the thread's own clock around the same calls, so a busy machine cannot break it.
#[test]
fn work_is_the_time_on_the_cpu_inside_an_event() {
    let (recorder, path, _folder) = start();
    let (mut log, span) = (recorder.log(), Duration::from_millis(20));
    let mut spent = [Duration::ZERO; 3];
    log.begin(0, 0, None);
    spent[0] = compute(span);
    log.end();
    compute(span);
    thread::sleep(span);
    log.begin(0, 1, None);
    spent[1] = compute(span);
    log.begin(0, 2, None);
    spent[2] = compute(span / 2);
    thread::sleep(3 * span);
    drop(log);
    recorder.finish().unwrap();

    let rows = read(&path).unwrap();
    for (row, spent) in spent.into_iter().enumerate() {
        let work = Duration::from_nanos(rows.work(row).0);
        assert!(work.abs_diff(spent) < span / 4, "{work:?} for {spent:?}");
    }
    assert!(rows.header.descheduled.unwrap().0 > 2 * span.as_nanos() as u64);
}

#[test]
#[cfg(target_os = "linux")]
fn the_memory_before_the_first_event_is_told_from_the_peak() {
    const MEGABYTE: u64 = 1 << 20;
    let (recorder, path, _folder) = start();
    let _model = std::hint::black_box(vec![1u8; 40 * MEGABYTE as usize]);
    let mut log = recorder.log();
    log.begin(0, 0, None);
    drop(std::hint::black_box(vec![1u8; 80 * MEGABYTE as usize]));
    drop(log);
    recorder.finish().unwrap();
    let header = read(&path).unwrap().header;
    assert!((40..110).contains(&(header.setup_bytes.unwrap() / MEGABYTE)), "{header:?}");
    assert!(header.peak_bytes.unwrap() >= 119 * MEGABYTE && header.setup.is_some(), "{header:?}");
}

/// That file was packed from the description too, with a window that starts at 0.1.
#[test]
fn a_file_of_version_3_has_packed_events() {
    let rows = read(Path::new("tests/version-3.rec")).unwrap();
    let times: Vec<_> = rows.times().iter().map(|time| rows.header.scale.format(time.0)).collect();
    assert_eq!(times, ["0.2", "0.6", "10"]);
    assert_eq!(rows.causes(), [NO_CAUSE, 0, 0]);
    assert_eq!(details(&rows), [(None, 0, vec![]), (Some("join"), 1500, vec![]), (Some("0"), 0, vec![1])]);
    assert_eq!([0, 1, 2].map(|row| rows.work(row).0), [1200, 5, 50_000_000_000]);
    assert_eq!((rows.header.nodes.join(" "), rows.header.setup_bytes), ("300 router".to_owned(), Some(4096)));
}

#[test]
fn a_crash_keeps_the_full_blocks_and_the_old_ones() {
    let (recorder, path, _folder) = start();
    let mut log = recorder.log();
    for time in 0..5000 {
        log.begin(0, time, None);
    }
    assert!(read(&path).unwrap().len() > 5000 - 2048);
    thread::sleep(Duration::from_millis(120));
    log.begin(0, 5000, None);
    mem::forget((log, recorder));

    let rows = read(&path).unwrap();
    assert_eq!(rows.len(), 5000);
    assert!(rows.header.warns_of(WarningKind::CutShort));
}

#[test]
fn no_cut_or_changed_file_passes_for_a_whole_one() {
    let whole = fs::read("tests/version-1.rec").unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for at in 0..whole.len() {
        let mut changed = whole.clone();
        changed[at] ^= 0x10;
        for content in [&whole[..at], &changed] {
            fs::write(&file, content).unwrap();
            let is_noticed = read(file.path()).map_or(true, |rows| rows.header.warns_of(WarningKind::CutShort));
            assert!(is_noticed, "byte {at}");
        }
    }
}

#[test]
fn nodes_with_one_name_stay_apart() {
    let (recorder, path, _folder) = start();
    for node in [3, 4] {
        recorder.name_node(node, "host");
        recorder.log().begin(node, 0, None);
    }
    recorder.finish().unwrap();
    assert_eq!(read(&path).unwrap().header.nodes, ["host[3]", "host[4]"]);
}

#[test]
fn a_name_loses_the_blanks_at_its_ends_as_in_csv() {
    let (recorder, path, _folder) = start();
    for (node, name) in [(3, "\0\0"), (4, "\u{feff}host\0")] {
        recorder.name_node(node, name);
        recorder.log().begin(node, 0, None);
    }
    recorder.finish().unwrap();
    assert_eq!(read(&path).unwrap().header.nodes, ["3", "host"]);
}

#[test]
fn failures_are_reported() {
    let (recorder, path, _folder) = start();
    assert!(matches!(Recorder::create(path.join("below-a-file"), 0), Err(Error::Write { .. })));
    let _open = recorder.log();
    assert!(matches!(recorder.finish(), Err(Error::LogStillOpen { .. })));
}
