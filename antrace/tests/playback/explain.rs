//! Models with one planted fault, which the explanation must name first.

use fastrand::Rng;
use simval_antrace::{Builtin, CauseKind, Explanation, Placement, Playback, SuggestionKind, Verdict};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

use crate::models::{Row, options, phold, row, table};

const NODES: u32 = 32;
const END: u64 = 60_000;

fn anywhere(_: u32, random: &mut Rng) -> (u32, u64) {
    (random.u32(..NODES), 1000 + random.u64(..200))
}

fn explain(rows: &[Row]) -> Explanation {
    let trace = table(rows);
    let playback = playback(&trace);
    let sweep = playback.sweep(&[Builtin::Conservative, Builtin::Windowed], &[1, 2, 4], &|| ()).predictions;
    playback.explain(Builtin::Conservative, 4, &sweep, &|| ()).unwrap()
}

fn playback(trace: &IdealTrace) -> Playback<'_> {
    let costs = "sync_send_ns = 40\nsync_receive_ns = 15\ncontext_switch_ns = 60\nsafe_time_update_ns = 20";
    Playback::new(trace, Profile::parse("test", costs).unwrap())
}

#[test]
fn a_hot_node_is_named_first_and_in_the_verdict() {
    let explanation = explain(&phold(NODES, END, |node| if node == 13 { 400_000 } else { 5000 }, anywhere));
    assert_eq!(explanation.causes[0].kind, CauseKind::HotNode, "{explanation}");
    assert!(explanation.verdict.sentence.contains(r#"Node "13" is hot"#), "{explanation}");
    assert_eq!((&*explanation.nodes[0].node, &*explanation.holdups[0].holder), ("13", "13"));
    assert_eq!(explanation.suggestions[0].kind, SuggestionKind::FasterNode);
}

#[test]
fn a_short_link_is_named_first() {
    let mut rows = phold(NODES, END, |_| 5000, anywhere);
    rows.push(row(20, rows[3].at + 1, 5000, Some(3)));
    rows.push(row(3, rows[3].at + 2, 5000, Some(rows.len() - 1)));
    let explanation = explain(&rows);
    assert_eq!(explanation.causes[0].kind, CauseKind::ShortLink, "{explanation}");
    assert!(explanation.causes[0].sentence.contains(r#""3" -> "20""#));
}

#[test]
fn a_bad_placement_is_named_first_and_its_remedy_gains_what_is_promised() {
    let rows = phold(NODES, END, |node| if node < 8 { 50_000 } else { 2000 }, anywhere);
    let explanation = explain(&rows);
    assert_eq!(explanation.causes[0].kind, CauseKind::Placement, "{explanation}");
    let suggested = explanation.suggestions.iter().find(|it| it.options.as_deref() == Some("--placement round-robin"));
    let trace = table(&rows);
    let changed = playback(&trace).with_options(options(|options| options.placement = Placement::RoundRobin));
    assert_eq!(suggested.unwrap().wall_ns, changed.predict(&Builtin::Conservative, 4).unwrap().wall_ns);
}

#[test]
fn two_heavy_nodes_on_one_cpu_are_a_bad_placement_and_no_hot_node() {
    let explanation =
        explain(&phold(NODES, END, |node| if node < 2 { 90_000 } else { 1000 }, |node, _| ((node + 1) % NODES, 1000)));
    assert_eq!(explanation.causes[0].kind, CauseKind::Placement, "{explanation}");
}

#[test]
fn work_that_is_too_fine_is_named_first_and_is_not_worth_parallelising() {
    let explanation = explain(&phold(NODES, END, |_| 10, anywhere));
    assert_eq!(explanation.causes[0].kind, CauseKind::FineWork, "{explanation}");
    assert!(explanation.verdict.sentence.starts_with("Do not parallelise this"));
}

#[test]
fn a_single_chain_is_put_down_to_the_critical_path() {
    let rows: Vec<_> =
        (0..400).map(|n| row(n as u32 * 5 % NODES, n as u64 * 10, 9000, usize::checked_sub(n, 1))).collect();
    let explanation = explain(&rows);
    assert_eq!(explanation.causes[0].kind, CauseKind::CriticalPath, "{explanation}");
    assert!(!explanation.verdict.parallelise);
}

#[test]
fn the_verdict_stops_where_more_cpus_buy_nothing() {
    let trace = table(&phold(4, END, |_| 50_000, |node, _| ((node + 1) % 4, 1000)));
    let playback = playback(&trace);
    let sweep = playback.sweep(Builtin::ALL, &[1, 2, 4, 8, 16], &|| ()).predictions;
    let explanation = playback.explain_best(&sweep, &|| ()).unwrap();
    assert_eq!((explanation.verdict.parallelise, explanation.verdict.cpus), (true, 4));
    assert_eq!(explanation.prediction.cpus, 4);
    let beyond = playback.explain(Builtin::Conservative, 16, &sweep, &|| ()).unwrap();
    assert_eq!(beyond.causes[0].kind, CauseKind::FewNodes);
}

#[test]
fn the_verdict_names_the_cause_of_its_own_run_whichever_run_is_explained() {
    // The hot node has 72% of the work, so 2 CPUs give all that can be had.
    let trace = table(&phold(NODES, END, |node| if node == 0 { 400_000 } else { 5000 }, |node, _| (node, 1000)));
    let playback = playback(&trace).with_options(options(|options| options.placement = Placement::Partition));
    let sweep = playback.sweep(&[Builtin::Windowed, Builtin::Optimistic], &[1, 2, 4, 64], &|| ()).predictions;
    let verdict = playback.explain_best(&sweep, &|| ()).unwrap().verdict;
    assert!(verdict.sentence.starts_with(&format!(r#"{} Node "0" is hot"#, verdict.headline)), "{}", verdict.sentence);
    assert_eq!(verdict.cpus, 2);
    for (protocol, cpus) in [(Builtin::Windowed, 1), (Builtin::Optimistic, 64)] {
        assert_eq!(playback.explain(protocol, cpus, &sweep, &|| ()).unwrap().verdict, verdict);
    }
}

#[test]
fn the_recommended_run_is_itself_worth_parallelising() {
    // In blocks, 2 CPUs give 1,200 / 1,100 = 1.09, which is within a tenth of the 1.2 that 4 give.
    let trace = table(&[row(0, 0, 1000, None), row(1, 0, 100, None), row(2, 0, 50, None), row(3, 0, 50, None)]);
    let sweep = Playback::new(&trace, Profile::zero()).sweep(&[Builtin::Conservative], &[1, 2, 4], &|| ());
    let verdict = Verdict::of(&sweep.predictions).unwrap();
    assert_eq!((verdict.parallelise, verdict.cpus, verdict.speedup), (true, 4, 1.2));
}
