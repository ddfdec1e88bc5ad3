use simval_packet::Models;

#[test]
fn a_bad_scenario_is_refused_with_its_line_and_a_way_out() {
    for (line, message) in [
        ("mac = 'dfc'", ":3: unknown mac model `dfc`\nhelp: "),
        ("routing = { model = 'floding' }", "did you mean `flooding`?"),
        ("mac = 3", ":3: `mac` cannot be 3"),
        ("mac.queu = 5", "unknown key `queu` in `mac`\nhelp: did you mean `queue`?"),
        ("mac = { cw_min = 63, cw_max = 31 }", "`cw_max` cannot be 31\nhelp: make it a whole number from 63"),
        ("radio.rate_bps = 0", "`rate_bps` cannot be 0"),
        ("radio.turnaround_s = 0", "`turnaround_s` cannot be 0"),
        ("range_m = -1", "`range_m` cannot be -1"),
        ("range_m = nan", "`range_m` cannot be NaN"),
        ("range_m = 100 \n sense_range_m = 50", ":4: `sense_range_m` is less than the range"),
        ("movement = { model = 'random-walk', speed_mps = 2, min_speed_mps = 3 }", "`min_speed_mps` cannot be 3"),
        ("layout.uniform = { width_m = 10 }", "does not give one size"),
        ("layout.positions = [[0, 0]]", "the number of positions is 1"),
        ("layout.model = 'ring'", "unknown layout model `ring`"),
        ("application = { model = 'cbr', interval_s = 0 }", "`interval_s` cannot be 0"),
        ("application = { model = 'cbr', flows = [{ from = 10 }] }", "`from` cannot be 10"),
        ("application = { model = 'cbr', flows = [{ from = 1, to = 1 }] }", "from node 1 to itself"),
        ("application = { model = 'cbr', start_s = 5, stop_s = 2 }", "stops before it starts"),
        ("abstraction.stride = 0", "`stride` cannot be 0"),
        ("version = 2 \n novelty = 1", ":3: this scenario is in version 2 of the format"),
        ("model = 'emulated'", "`model` cannot be"),
    ] {
        let error = Models::new().parse(&format!("node_count = 10 \n seconds = 1 \n {line}")).err().expect(line);
        assert!(error.to_string().contains(message), "{line}: {error}");
    }
}

#[test]
fn a_file_of_version_1_still_runs() {
    let results = crate::run(include_str!("versions/1.toml"));
    assert_eq!((results.sent, results.delivered), (8, 8));
}

#[test]
fn a_network_too_large_for_memory_is_refused_before_it_is_built() {
    let error = Models::new().parse("node_count = 300_000\nseconds = 1\nrouting = 'dsdv'\nlayout.grid.spacing_m = 9");
    let error = error.err().unwrap().to_string();
    assert!(error.starts_with("scenario:1: 300000 nodes would take at least 2160."), "{error}");
}
