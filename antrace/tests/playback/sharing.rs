//! State that several nodes read and write.

use fastrand::Rng;
use simval_antrace::{Builtin, Placement, Prediction};
use simval_ideal_trace::{EventTable, IdealTrace};
use simval_trace::{Access, Header, NodeId, SimTime, TableRows, WallTime};

use crate::models::{Row, free, options, phold, random_rows, row, table};

/// `uses` gives what the event in each row reads and writes.
fn sharing<'a>(rows: &[Row], mut uses: impl FnMut(usize) -> [&'a str; 2]) -> IdealTrace {
    let mut table = TableRows::new(Header::numbered(rows.iter().map(|row| row.node as usize + 1).max().unwrap()));
    for (place, row) in rows.iter().enumerate() {
        let added = table.push(NodeId(row.node), SimTime(row.at), WallTime(row.work), row.cause.map(|it| it as u32));
        let [reads, writes] = uses(place);
        table.add_state(added, Access::Read, reads);
        table.add_state(added, Access::Write, writes);
    }
    IdealTrace::Table(EventTable::new(table).unwrap())
}

fn ring() -> Vec<Row> {
    phold(8, 6000, |_| 1000, |node, _| ((node + 1) % 8, 100))
}

fn run(trace: &IdealTrace, protocol: Builtin, placement: &Placement, cpus: usize) -> Prediction {
    let playback = free(trace).with_options(options(|options| options.placement = placement.clone()));
    playback.predict(&protocol, cpus).unwrap()
}

#[test]
fn a_variable_that_every_event_writes_allows_no_speedup() {
    let trace = sharing(&ring(), |_| ["", "total"]);
    for (&protocol, placement) in Builtin::ALL.iter().flat_map(|it| Placement::NAMED.iter().map(move |rule| (it, rule)))
    {
        assert!(run(&trace, protocol, placement, 4).wall_ns >= trace.work().0, "{protocol} {placement:?}");
    }
}

#[test]
fn a_variable_that_is_only_read_changes_nothing() {
    let (plain, read) = (table(&ring()), sharing(&ring(), |_| ["table", ""]));
    for &protocol in Builtin::ALL {
        let [plain, read] = [&plain, &read].map(|trace| run(trace, protocol, &Placement::Blocks, 4));
        assert!(plain.speedup > 2.0);
        assert_eq!((read.wall_ns, read.rollbacks), (plain.wall_ns, plain.rollbacks));
    }
}

/// Node 1 cannot know that node 0 will write, so it runs at once, and again when it hears of the write at 100 ns.
#[test]
fn an_optimistic_run_finds_the_conflict_late_and_rolls_back() {
    let trace = sharing(&[row(0, 1, 100, None), row(1, 2, 30, None)], |place| [["", "x"], ["x", ""]][place]);
    let late = run(&trace, Builtin::Optimistic, &Placement::Blocks, 2);
    assert_eq!((late.rollbacks, late.time.wasted_ns, late.wall_ns), (1, 30, 130));
}

#[test]
fn a_rare_write_costs_an_optimistic_run_little_and_a_conservative_one_all() {
    let trace = sharing(&ring(), |place| ["routes", if place == 200 { "routes" } else { "" }]);
    assert!(run(&trace, Builtin::Optimistic, &Placement::Blocks, 4).speedup > 2.0);
    let cautious = run(&trace, Builtin::Conservative, &Placement::Blocks, 4);
    assert_eq!((cautious.wall_ns, free(&trace).placement_of(&cautious)), (trace.work().0, Some(vec![0; 8])));
}

#[test]
fn no_run_beats_the_critical_path_through_the_conflicts() {
    for seed in 0..200 {
        let mut random = Rng::with_seed(seed);
        let rows = random_rows(&mut random, 1);
        let trace = sharing(&rows, |_| [6, 12].map(|odds| *["x", "y", "x z"].get(random.usize(..odds)).unwrap_or(&"")));
        for protocol in [Builtin::Conservative, Builtin::Windowed, Builtin::Optimistic] {
            let wall_ns = run(&trace, protocol, &Placement::RoundRobin, 3).wall_ns;
            assert!(wall_ns >= trace.critical_path().length.0, "{seed} {protocol}");
        }
    }
}

#[test]
fn the_explanation_ranks_the_state_by_what_it_costs() {
    let rows = ring();
    // Only two neighbours use `pair`, so the fullest of 4 CPUs has 3 of the 8 nodes.
    let trace = sharing(&rows, |place| {
        [
            "",
            if rows[place].node < 2 {
                "pair stock"
            } else if place % 9 == 0 {
                "stock"
            } else {
                ""
            },
        ]
    });
    let playback = free(&trace);
    let sweep = [playback.predict(&Builtin::Windowed, 4).unwrap()];
    let explanation = playback.explain_best(&sweep, &|| ()).unwrap();
    let found = explanation.sharing.as_ref().unwrap();
    let free_speedup = run(&table(&rows), Builtin::Windowed, &Placement::Blocks, 4).speedup;
    assert_eq!((&*found.states[0].state, found.states[0].speedup_shared), ("stock", 1.0));
    assert!(found.states[1].speedup_shared > 2.5 && (found.speedup_private - free_speedup).abs() < 1e-9);
    assert!(
        explanation
            .to_string()
            .contains("Give each node its own `stock` and `pair`. The speedup would then rise from 1"),
        "{explanation}"
    );
}

#[test]
fn events_conflict_part_by_part_and_the_piece_is_reported_whole() {
    let rows = ring();
    let trace = sharing(&rows, |place| ["", ["load#0", "load#1"][rows[place].node as usize / 4]]);
    let IdealTrace::Table(table) = &trace else { unreachable!() };
    let found: Vec<_> = table.shared_state().iter().map(|it| (&*it.name, it.nodes.len(), it.groups.len())).collect();
    assert_eq!(found, [("load", 8, 2)]);
    let halves = run(&trace, Builtin::Windowed, &Placement::Blocks, 2);
    assert_eq!(free(&trace).placement_of(&halves), Some(vec![0, 0, 0, 0, 1, 1, 1, 1]));
    assert!(table.with_private_state(["load".to_owned()]).unwrap().conflicts().is_empty());
}

#[test]
fn state_that_keeps_every_node_on_one_cpu_is_still_a_hazard() {
    let trace = sharing(&ring(), |_| ["", "total"]);
    let verdict = free(&trace).verdict(&[run(&trace, Builtin::Windowed, &Placement::Blocks, 4)]).unwrap();
    assert_eq!(Vec::from_iter(verdict.hazards.iter().map(|hazard| &*hazard.subject)), ["total"]);
}
