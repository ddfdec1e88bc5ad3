//! What a recorder measured and found stays with the trace.

use simval_ideal_trace::IdealTrace;
use simval_trace::{Binding, Fact, Grouping, NodeId, WallTime, WarningKind};

use crate::support::*;

const ROWS: &str = "1,0,0,10,\n2,1,5,20,1\n3,2,9,70,2\n";

const SETTINGS: &str = r#"# setup_ns: 1
# setup_ns: 2000
# setup_bytes: 300
# peak_bytes: 400
# descheduled_ns: 50
# process_count: 5
# labels: {"1": "switch \"T1\"", "77": "not there"}
# labels: {"0": "host"}
# together: [["1", "0"]]
# bindings: [{"nodes": ["1", "0"], "by": "a bus"}, {"nodes": [0, 1], "by": "a bus"}]
# facts: [{"kind": "shared-random", "subject": "rng", "groups": [["2", "0"]]}]
# facts: [{"kind": "shared-random", "subject": "rng", "groups": [["0", "2"], ["3", "4"]]}, {"kind": "output-file", "subject": "a"}]
# looked_for: ["shared-random"]
"#;

fn nodes<const N: usize>(ids: [u32; N]) -> Vec<NodeId> {
    ids.map(NodeId).to_vec()
}

#[track_caller]
fn assert_copies_are_alike(trace: &IdealTrace) {
    let folder = Folder::new();
    for name in ["copy.csv", "copy.arrow"] {
        trace.write(folder.path(name)).unwrap();
        assert_eq!(shown(&load_path(folder.path(name))), shown(trace));
    }
}

#[test]
fn the_settings_are_read_and_survive_every_format() {
    let trace = load(format!("{TABLE_HEADER}{ROWS}{SETTINGS}"));
    let header = trace.header();
    assert_eq!((header.setup, header.descheduled), (Some(WallTime(2000)), Some(WallTime(50))));
    assert_eq!((header.setup_bytes, header.peak_bytes), (Some(300), Some(400)));
    assert_eq!(
        NodeId::all(5).map(|node| header.shown(node)).collect::<Vec<_>>(),
        ["0 (host)", "1 (switch \"T1\")", "2", "3", "4"]
    );
    assert_eq!(header.bindings, [Binding::new(nodes([0, 1]), "a bus")]);
    let random = Fact::new("shared-random", "rng", vec![nodes([0, 2]), nodes([3, 4])]);
    assert_eq!(header.facts, [random, Fact::new("output-file", "a", vec![])]);
    assert_eq!((&header.looked_for[..], &header.members[..]), (&["shared-random".to_owned()][..], &[][..]));
    assert_eq!(warnings(&trace), []);
    assert_copies_are_alike(&trace);
}

#[test]
fn any_number_of_settings_may_stand_above_the_headings() {
    let labels = "# labels: {\"0\": \"a, \\\"b\"}\n".repeat(3000);
    assert_eq!(load(format!("{labels}{TABLE_HEADER}{ROWS}")).header().label(NodeId(0)), Some("a, \"b"));
}

#[test]
fn groups_keep_their_members_through_copies_and_further_grouping() {
    let pairs = options(|options| options.grouping = Some(Grouping::Blocks(2)));
    let members = |ids: [u32; 5]| (0..5).map(|name: u8| name.to_string()).zip(nodes(ids)).collect::<Vec<_>>();
    let trace = try_load(format!("{SETTINGS}{TABLE_HEADER}{ROWS}"), &pairs).unwrap();
    assert_eq!(trace.header().members, members([0, 0, 1, 1, 2]));
    assert_eq!(trace.header().facts[0].groups, [nodes([0, 1]), nodes([1, 2])]);
    assert!(trace.header().labels.is_empty() && trace.header().bindings.is_empty());
    assert_copies_are_alike(&trace);

    let folder = Folder::new();
    trace.write(folder.path("pairs.arrow")).unwrap();
    assert_eq!(
        IdealTrace::load(folder.path("pairs.arrow"), &pairs).unwrap().header().members,
        members([0, 0, 0, 0, 1])
    );
}

#[test]
fn a_comment_that_starts_with_one_of_the_keys_still_opens() {
    for comment in ["labels: [red, green]", "facts: none", "setup_ns: unknown"] {
        assert_eq!(warnings(&load(format!("# {comment}\n{TABLE_HEADER}{ROWS}"))), [WarningKind::DoubtfulComment]);
    }
    assert_refused(format!("# process_count: 99999999999\n{TABLE_HEADER}{ROWS}"), ": the trace has over");
}

#[test]
fn long_events_are_real_once_the_recorder_has_read_the_cpu_clock() {
    let work = |id: u32| if id.is_multiple_of(1000) { 50_000_000 } else { 10_000 };
    let rows: String = (1..=3000).map(|id| format!("{id},a,{id},{},\n", work(id))).collect();
    let with = |settings: &str| warnings(&load(format!("{settings}{TABLE_HEADER}{rows}")));
    assert_eq!(with(""), [WarningKind::Descheduled]);
    assert_eq!(with("# descheduled_ns: 900000000\n# disturbed_ns: 2000000\n"), []);
    assert_eq!(with("# descheduled_ns: 0\n# disturbed_ns: 90000000\n"), [WarningKind::Descheduled]);
}

#[test]
fn an_ns3_run_that_ran_out_of_events_is_not_cut_short() {
    let trace = |origin: &str| warnings(&load(format!("{origin}{TABLE_HEADER}{ROWS}# simulated_length: 1000\n")));
    assert_eq!(trace(""), [WarningKind::CutShort]);
    assert_eq!(trace("# origin: {\"simulator\": \"ns-3\"}\n"), []);
}
