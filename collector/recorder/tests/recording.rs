//! What is recorded is what `simval` reads.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{fs, mem, thread};

use simval_recorder::{Error, Recorder};
use simval_trace::{NO_CAUSE, ReadOptions, SimSpan, TableRows, Trace, WarningKind};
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

/// Each bound comes from the system's clock around the same calls, so a busy machine cannot break it.
#[test]
fn work_is_the_time_inside_an_event_and_not_the_time_between() {
    let (recorder, path, _folder) = start();
    let mut log = recorder.log();
    let pause = Duration::from_millis(5);
    let before = Instant::now();
    log.begin(0, 0, None);
    thread::sleep(pause);
    log.end();
    let around = before.elapsed();
    thread::sleep(4 * pause);
    log.begin(0, 1, None);
    thread::sleep(pause);
    log.begin(0, 2, None);
    drop(log);
    recorder.finish().unwrap();

    let rows = read(&path).unwrap();
    let [ended, chained] = [0, 1].map(|row| Duration::from_nanos(rows.work(row).0));
    assert!((pause.mul_f64(0.99)..around.mul_f64(1.01)).contains(&ended), "{ended:?} within {around:?}");
    assert!(chained > pause.mul_f64(0.99), "{chained:?}");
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
