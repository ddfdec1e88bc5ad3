//! Writing loses nothing, and a native file that is not as it was written is refused.

use std::fs;

use proptest::prelude::*;
use simval_ideal_trace::{ChannelBuilder, IdealTrace, convert};
use simval_trace::ErrorKind;
use simval_trace::{
    ChannelRows, ChannelWriter, Ending, Event, EventKind, Header, NodeId, Pauses, ReadOptions, SimSpan, SimTime,
    TableEvent, TableWriter, TimeScale, WallTime, Warning, WarningKind,
};

use crate::channel::random_trace;
use crate::support::*;
use crate::table::{random_rows, table_of};

/// One node that works for 100 ns between its events, whatever its pauses.
fn normal_rows(reads: u64, pauses: impl Fn(u64) -> Pauses) -> ChannelRows {
    let (mut rows, mut wall) = (ChannelRows::new(), WallTime(7));
    for index in 0..reads + 2 {
        let kind = match index {
            0 => EventKind::Start,
            _ if index <= reads => EventKind::Read,
            _ => EventKind::Stop,
        };
        rows.push(NodeId(0), Event::new(kind, SimTime(index)), wall, pauses(index));
        wall += pauses(index).total() + WallTime(100);
    }
    rows
}

fn pauses_of_every_size(index: u64) -> Pauses {
    Pauses { sync: WallTime(index % 3 * 40_000), safe_time: WallTime(index % 2), wait: WallTime((index % 5) << 31) }
}

#[test]
fn a_normal_trace_has_the_same_work_in_memory_and_in_every_file() {
    let folder = Folder::new();
    let mut header = Header::numbered(1);
    header.logging_ns = 10.25;
    let mut rows = normal_rows(39, pauses_of_every_size);
    let mut builder = ChannelBuilder::new(header.clone());
    builder.push_rows(&rows).unwrap();
    let expected = IdealTrace::from(builder.finish().unwrap());
    assert_eq!(expected.work(), WallTime(40 * 100 - 410));

    let mut writer = ChannelWriter::create(folder.path("a.arrow"), &header).unwrap();
    writer.write(&mut rows).and_then(|()| writer.finish(Ending::default())).unwrap();
    assert!(rows.is_empty());
    for (from, to) in [("a.arrow", "b.csv"), ("b.csv", "c.arrow"), ("c.arrow", "d.csv")] {
        convert(folder.path(from), folder.path(to), &ReadOptions::default()).unwrap();
        assert_eq!(shown(&load_path(folder.path(from))), shown(&expected), "{from}");
    }
    let csv = fs::read_to_string(folder.path("b.csv")).unwrap();
    assert_eq!(csv, fs::read_to_string(folder.path("d.csv")).unwrap());
    assert!(csv.contains("0,read,107,1,\n0,sync_start,107,1,\n0,sync_stop,40107,1,\n0,safe_time_start,40107,1,\n"));
}

#[test]
fn what_is_known_at_the_end_travels_with_the_trace() {
    let folder = Folder::new();
    let mut header = Header::new(["=cmd(), \"x\""]);
    header.scale = TimeScale::per_second(1000.0);
    header.origin.scenario = Some("two\nlines,=1".into());
    let mut ending = Ending::default();
    ending.warnings.push(Warning::new(WarningKind::Descheduled, "the host took the CPU away", "try again"));
    (ending.cut_short_after, ending.pace_ns) = (Some(SimSpan(1500)), Some(812.5));
    let mut writer = ChannelWriter::create(folder.path("a.arrow"), &header).unwrap();
    writer.write(&mut normal_rows(1, |_| Pauses::NONE)).and_then(|()| writer.finish(ending)).unwrap();

    convert(folder.path("a.arrow"), folder.path("b.csv"), &ReadOptions::default()).unwrap();
    load_path(folder.path("b.csv")).write(folder.path("c.arrow")).unwrap();
    let last = load_path(folder.path("c.arrow"));
    assert_eq!(warnings(&last), [WarningKind::Descheduled, WarningKind::CutShort]);
    assert_eq!(last.header().pace_ns, Some(812.5));
    assert!(last.header().warnings[1].message.contains("1.500 simulated seconds"));
    assert_eq!((&last.header().nodes, &last.header().origin), (&header.nodes, &header.origin));
    let csv = fs::read_to_string(folder.path("b.csv")).unwrap();
    assert!(csv.split(['\n', ',']).all(|cell| !cell.trim_start_matches('"').starts_with('=')), "{csv}");
}

#[test]
fn converting_a_table_keeps_its_ids_and_its_decimals() {
    let folder = Folder::new();
    let rows = "first,\"#1\",0.5,1200,\n07,host,0.75,5000000000,first\n7,host,1000.000001,3,07\n";
    let from = folder.write("a.csv", format!("{TABLE_HEADER}{}", rows.lines().rev().collect::<Vec<_>>().join("\n")));
    convert(from, folder.path("b.arrow"), &ReadOptions::default()).unwrap();
    convert(folder.path("b.arrow"), folder.path("c.csv"), &ReadOptions::default()).unwrap();
    assert_eq!(
        fs::read_to_string(folder.path("c.csv")).unwrap(),
        format!("# trace_kind: normal\n{TABLE_HEADER}{rows}")
    );
}

#[test]
fn a_streamed_table_may_span_batches_and_leave_gaps_in_its_ids() {
    let folder = Folder::new();
    let mut writer = TableWriter::create(folder.path("a.arrow"), &Header::numbered(2)).unwrap();
    for index in (0..20_000u64).rev() {
        let (id, cause) = (index << 20, index.checked_sub(1).map(|before| before << 20));
        writer
            .push(TableEvent { id, node: NodeId(index as u32 % 2), at: SimTime(3 * index), work: WallTime(2), cause })
            .unwrap();
    }
    writer.finish(Ending::default()).unwrap();
    let trace = load_path(folder.path("a.arrow"));
    assert_eq!((trace.critical_path().length, trace.lookahead()), (WallTime(40_000), SimSpan(3)));
}

#[test]
fn the_files_of_version_1_are_read() {
    assert_eq!(shown(&load_path(fixture("v1-table.arrow"))), shown(&load_path(fixture("v1-table.csv"))));
    assert_eq!(shown(&load_path(fixture("v1-channel.arrow"))), shown(&load_path(fixture("v1-channel.csv"))));
}

#[test]
fn every_cut_and_every_changed_byte_is_refused() {
    let folder = Folder::new();
    let mut writer = ChannelWriter::create(folder.path("a.arrow"), &Header::numbered(1)).unwrap();
    for row in normal_rows(0, |_| Pauses::NONE).iter() {
        let mut batch = ChannelRows::default();
        batch.push_row(row);
        writer.write(&mut batch).unwrap();
    }
    writer.finish(Ending::default()).unwrap();
    let is_refused = |bytes: &[u8]| IdealTrace::load(folder.write("bad", bytes), &ReadOptions::default()).is_err();
    for path in [folder.path("a.arrow"), fixture("v1-table.arrow")] {
        let mut bytes = fs::read(path).unwrap();
        assert!(!is_refused(&bytes));
        for offset in 0..bytes.len() {
            assert!(is_refused(&bytes[..offset]), "cut at {offset}");
            bytes[offset] ^= 1 << (offset % 8);
            assert!(is_refused(&bytes), "changed at {offset}");
            bytes[offset] ^= 1 << (offset % 8);
        }
    }
}

/// After its magic, a file is a stream.
#[test]
fn a_stream_reads_as_its_file_and_a_cut_within_a_message_is_refused() {
    let file = std::fs::read(fixture("v1-table.arrow")).unwrap();
    let end = file.windows(8).position(|marker| marker == [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0]).unwrap();
    let whole = load(&file);
    for stream in [&file[8..end], &file[8..end + 8]] {
        assert_eq!((load(stream).events(), load(stream).work()), (whole.events(), whole.work()));
    }
    for cut in (9..end).chain(end + 1..end + 8) {
        assert!(try_load(&file[8..cut], &ReadOptions::default()).is_err(), "cut at {cut}");
    }
}

#[test]
fn a_file_from_a_newer_version_says_so() {
    let error = IdealTrace::load(fixture("version-99.arrow"), &ReadOptions::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NewerVersion, "{error}");
}

fn survives_writing(trace: IdealTrace) -> Result<(), TestCaseError> {
    let folder = Folder::new();
    for name in ["a.arrow", "a.csv"] {
        trace.write(folder.path(name)).unwrap();
        prop_assert_eq!(shown(&load_path(folder.path(name))), shown(&trace));
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn a_channel_trace_survives_writing(trace in random_trace()) {
        survives_writing(trace.into())?;
    }

    #[test]
    fn a_table_survives_writing(rows in random_rows()) {
        survives_writing(table_of(&rows).into())?;
    }
}
