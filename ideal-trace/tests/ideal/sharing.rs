//! The columns `reads` and `writes`.

use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{Fact, NodeId, ReadOptions, WallTime, WarningKind};

use crate::support::*;

const HEADER: &str = "id,node,sim_time,work_ns,cause,reads,writes\n";

/// The rows are out of order. `prices` is only read, and `own` is one node's.
const ROWS: &str =
    "4,c,4,1000,,,stock\n1,a,1,1,,prices,stock own\n2,b,2,10,,stock  prices,\n3,c,3,100,,stock,\n5,a,5,5,,own,\n";

fn states(table: &EventTable) -> Vec<(&str, usize, usize, usize)> {
    table.shared_state().iter().map(|state| (&*state.name, state.nodes.len(), state.reads, state.writes)).collect()
}

#[test]
fn reads_wait_for_the_write_before_and_a_write_for_the_reads_before() {
    let table = as_table(load(format!("{HEADER}{ROWS}")));
    assert_eq!(states(&table), [("stock", 3, 2, 2)]);
    assert_eq!(table.conflicts(), [(1, 0), (2, 0), (3, 1)]);
    assert_eq!(table.critical_path().length, WallTime(1 + 100 + 1000));
    assert_eq!(table.header().facts, [Fact::new("shared-variable", "stock", vec![NodeId::all(3).collect()])]);
    assert!(table.header().warnings.is_empty());
}

#[test]
fn every_format_has_them() {
    let (trace, folder) = (load(format!("{HEADER}{ROWS}")), Folder::new());
    for name in ["copy.csv", "copy.arrow"] {
        trace.write(folder.path(name)).unwrap();
        assert_eq!(shown(&load_path(folder.path(name))), shown(&trace));
    }
    let lines = r#"{"id": 1, "node": "a", "sim_time": 1, "work_ns": 1}
{"id": 2, "node": "a", "sim_time": 2, "work_ns": 1, "writes": ["q[1]", "n"]}
{"id": 3, "node": "b", "sim_time": 3, "work_ns": 1, "reads": "n q[1]"}
"#;
    assert_eq!(states(&as_table(load(lines))), [("n", 2, 1, 1), ("q[1]", 2, 1, 1)]);

    let parts = ["1,a,1,1,,x,stock\n", "2,b,2,1,,stock,y\n"];
    let parts = [0, 1].map(|part| folder.write(&format!("part{part}"), format!("{HEADER}{}", parts[part])));
    let simval_trace::Trace::Table(rows) = simval_trace::read_parts(&parts, &ReadOptions::default()).unwrap() else {
        panic!("a channel trace")
    };
    assert_eq!(states(&EventTable::new(rows).unwrap()), [("stock", 2, 1, 1)]);
}

#[test]
fn a_table_that_is_too_long_to_hold_has_the_same_state() {
    let row = |id: u32| {
        format!("{id},n{},{id},10,,{},{}\n", id % 4, ["t", "late"][id as usize / 4000], ["t", ""][id as usize % 2])
    };
    let (rows, folder) = ((1..6000).map(row).collect::<String>(), Folder::new());
    let path = folder.write("long.csv", format!("{HEADER}{rows}"));
    let long = as_table(IdealTrace::load_within(&path, &ReadOptions::default(), 1000, &Default::default()).unwrap());
    assert!(long.is_long());
    assert_eq!(states(&long), [("t", 4, 3999, 2999)]);
}

#[test]
fn columns_of_counts_or_flags_are_passed_over() {
    for rows in ["1,a,1,5,,0,0\n2,b,2,5,1,3,2\n3,a,3,5,2,3,2\n", "1,a,1,5,,true,1.5\n2,b,2,5,1,false,1.5\n"] {
        let trace = load(format!("{HEADER}{rows}"));
        assert_eq!(warnings(&trace), [WarningKind::UnusedColumn; 2]);
        assert!(as_table(trace).shared_state().is_empty());
    }
}

#[test]
fn private_state_ties_no_nodes_together() {
    let private = |name: &str| {
        try_load(format!("{HEADER}{ROWS}"), &options(|options| options.private_state = vec![name.to_owned()])).unwrap()
    };
    assert_eq!(private("stock").critical_path().length, WallTime(100 + 1000));
    assert!(private("stock").header().facts.is_empty());
    assert_eq!(warnings(&private("stick")), [WarningKind::UnusedOption]);
}

/// The expected length is found from every pair of events, with nothing left out.
#[test]
fn the_critical_path_is_the_longest_chain_of_conflicts() {
    for seed in 0..100 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut event =
            |_| (random.u32(..4), random.u64(..100), random.u8(..8) & random.u8(..8), random.u8(..8) & random.u8(..8));
        let events: Vec<_> = (0..30).map(&mut event).collect();
        let names = |bits: u8| {
            ["x", "y", "z"]
                .iter()
                .zip(0..)
                .filter(|(_, bit)| bits >> bit & 1 == 1)
                .map(|(name, _)| *name)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let (mut text, mut ends) = (HEADER.to_owned(), Vec::<u64>::new());
        for (id, &(node, work, reads, writes)) in events.iter().enumerate() {
            text += &format!("{},{node},{id},{work},,{},{}\n", id + 1, names(reads), names(writes));
            let waits_for = |&(other, _, read, written): &(u32, u64, u8, u8)| {
                other == node || written & (reads | writes) != 0 || read & writes != 0
            };
            ends.push(
                work + events.iter().zip(&ends).filter(|(it, _)| waits_for(it)).map(|(_, &end)| end).max().unwrap_or(0),
            );
        }
        assert_eq!(Some(load(text).critical_path().length.0), ends.into_iter().max(), "{seed}");
    }
}
