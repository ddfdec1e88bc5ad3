use simval_packet::{
    Comparison, Models, Modes, Program, Protocol, Results, Settings, Simulation, TimeParallel, seconds,
};

use crate::assert_near;
use crate::parallel::random_scenario;

#[test]
fn a_full_warm_up_gives_the_sequential_result_exactly() {
    for seed in 30..45 {
        let (scenario, segments) = (random_scenario(seed), 2 + seed as usize % 4);
        let (exact, plan) = (scenario.run().unwrap(), TimeParallel::new(&scenario, segments).unwrap());
        let whole = plan.run(plan.segments().span_of(segments as f64 - 1.0)).unwrap();
        assert!(whole.is_exact && whole.results == exact, "seed {seed}");

        let mut estimates = Vec::new();
        plan.refine(0.0, |estimate| estimates.push(estimate.clone())).unwrap();
        assert_eq!((estimates.len(), &estimates[segments - 1].results), (segments, &exact), "seed {seed}");
        assert!(estimates.iter().all(|estimate| estimate.results.sent == exact.sent), "seed {seed}");
        assert!(estimates[..segments - 1].iter().all(|estimate| !estimate.is_exact));
    }
}

const MOVING: &str = "node_count = 20 \n seconds = 120 \n range_m = 350
    movement = { model = 'random-waypoint', speed_mps = 5 }";

/// With nothing to warm up, only movement and traffic could make a difference.
#[test]
fn a_segment_has_the_movement_and_traffic_of_the_whole_run() {
    for application in
        ["{ model = 'cbr', random_flows = 30 }", "{ model = 'sensing', interval_s = 7 }", "'neighbour-discovery'"]
    {
        let text = format!("{MOVING} \n mac = 'ideal' \n routing = 'direct' \n application = {application}");
        let scenario = Models::new().parse(&text).unwrap();
        let estimate = TimeParallel::new(&scenario, 9).unwrap().run(seconds(0.5)).unwrap();
        assert_eq!(estimate.results.digest, scenario.run().unwrap().digest, "{application}");
    }
}

#[test]
fn each_iteration_is_a_run_with_one_more_segment_of_warm_up_until_it_settles() {
    let text = format!("{MOVING} \n routing = 'dsdv' \n application = {{ model = 'cbr', random_flows = 8 }}");
    let scenario = Models::new().parse(&text).unwrap();
    let (plan, mut estimates) = (TimeParallel::new(&scenario, 12).unwrap(), Vec::new());
    let last = plan.refine(0.03, |estimate| estimates.push(estimate.clone())).unwrap();
    assert!((3..6).contains(&estimates.len()) && last.change < Some(0.03));
    assert_eq!(estimates[1].results, plan.on_threads(1).run(seconds(10.0)).unwrap().results);

    let exact_bps = scenario.run().unwrap().throughput_bps;
    assert!(estimates[0].results.throughput_bps < 0.93 * exact_bps, "cold tables lose packets");
    assert_near(last.results.throughput_bps, exact_bps, 0.05 * exact_bps);
}

#[test]
fn an_application_that_cannot_start_late_is_refused() {
    let mut models = Models::new();
    models.add_application("code", |_| Ok(Program::new(async |_| {})));
    let scenario = models.parse("node_count = 2 \n seconds = 9 \n application = 'code'").unwrap();
    assert!(TimeParallel::new(&scenario, 3).err().unwrap().to_string().contains("cannot start in the middle"));
}

/// Two flows along a line of five nodes under MACA, and whatever `more` adds.
fn abstracted(more: &str) -> (Results, Modes, Comparison) {
    let scenario = Models::new().parse(&format!(
        "node_count = 5 \n seconds = 300 \n range_m = 100 \n layout.grid = {{ columns = 5, spacing_m = 90 }}
        mac = 'maca' \n routing = 'bellman-ford' \n abstraction.stride = 3000
        application.model = 'cbr'
        application.flows = [{{ from = 0, to = 4, interval_s = 0.0731 }}, {{ from = 4, to = 1, interval_s = 0.0913 }}, {more}]"
    ));
    let (scenario, settings) = (scenario.unwrap(), Settings::new(Protocol::Conservative, 1));
    let exact = Simulation::new(&scenario).run(&settings).unwrap();
    let (run, modes) = Simulation::new(&scenario).run_abstracting_mac(&settings).unwrap();
    assert_near(run.results.transmit_j, exact.results.transmit_j, 0.05 * exact.results.transmit_j);
    assert!(run.results.events < exact.results.events / 2);
    let comparison = Comparison::new((&exact.results, exact.effort.wall), (&run.results, run.effort.wall));
    (run.results, modes, comparison)
}

#[test]
fn a_steady_load_is_abstracted_once_and_stays_close_to_the_exact_run() {
    let (results, modes, errors) = abstracted("");
    assert_eq!(modes.mode_switches_s.len(), 1);
    assert_near(modes.detailed_share, modes.mode_switches_s[0] / 300.0, 1e-9);
    assert!(modes.abstract_share > 0.8 && results.delivery_ratio > Some(0.8), "{modes:?}");
    assert_near(errors.delivery_ratio_error.unwrap(), 0.0, 0.02);
    assert_near(errors.mean_delay_error.unwrap(), 0.0, 0.1);
}

#[test]
fn a_change_of_load_brings_the_detailed_mac_back() {
    let rises = "{ from = 1, to = 3, interval_s = 0.031, start_s = 150 }";
    let falls = "{ from = 1, to = 3, interval_s = 0.031, stop_s = 150 }";
    let takes_a_new_link = "{ from = 1, to = 0, interval_s = 1, start_s = 150 }";
    for change in [rises, falls, takes_a_new_link] {
        let (_, modes, errors) = abstracted(change);
        let [first, back, again] = modes.mode_switches_s[..] else { panic!("{change}: {modes:?}") };
        assert!(first < 60.0 && (150.0..=152.0).contains(&back) && again < 210.0, "{change}: {modes:?}");
        assert_near(errors.delivery_ratio_error.unwrap(), 0.0, 0.025);
        assert_near(errors.mean_delay_error.unwrap(), 0.0, 0.1);
    }
}
