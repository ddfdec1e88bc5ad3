use std::collections::HashMap;
use std::sync::Mutex;

use simval_packet::{Cluster, Models, Protocol, Rng, Scenario, Settings, Simulation, Timer};

/// Any mix of the layers. The radio is slow to turn around, so that idle CPUs have few null messages to exchange.
pub(crate) fn random_scenario(seed: u64) -> Scenario {
    let mut random = Rng::with_seed(seed);
    let mut text = format!(
        "node_count = {} \n seconds = 2 \n seed = {seed} \n range_m = 150 \n sense_range_m = 220
        layout.uniform = {{ width_m = 400, height_m = 400 }}
        radio = {{ model = '802.11b', turnaround_s = 1e-3, detection_s = 1e-3, edge_snr_db = 10 }}\n",
        random.usize(8..30)
    );
    let layers: [(&str, &[&str]); _] = [
        (
            "movement",
            &[
                "'static'",
                "{ model = 'random-waypoint', speed_mps = 90 }",
                "{ model = 'random-walk', speed_mps = 60, step_s = 0.3 }",
            ],
        ),
        ("propagation", &["'disc'", "'free-space'", "'two-ray'"]),
        ("fading", &["'none'", "'none'", "'rayleigh'", "'rician'"]),
        ("interference", &["'additive'", "'independent'"]),
        ("reception", &["'threshold'", "'bit-errors'"]),
        ("mac", &["'ideal'", "'dcf'", "'maca'", "'b-mac'", "{ model = 'b-mac', check_interval_s = 0.02 }"]),
        (
            "routing",
            &[
                "'flooding'",
                "'aodv'",
                "{ model = 'dsdv', interval_s = 0.3 }",
                "{ model = 'bellman-ford', interval_s = 0.3 }",
                "{ model = 'aodv', hello = true }",
            ],
        ),
        ("transport", &["'udp'", "'tcp'"]),
        (
            "application",
            &[
                "{ model = 'cbr', random_flows = 6, interval_s = 0.1, stagger_s = 0 }",
                "{ model = 'sensing', interval_s = 0.7 }",
                "{ model = 'neighbour-discovery', min_interval_s = 0.05, max_interval_s = 0.2 }",
            ],
        ),
    ];
    for (layer, choices) in layers {
        text += &format!("{layer} = {}\n", choices[random.usize(..choices.len())]);
    }
    Models::new().parse(&text).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn every_protocol_and_cpu_count_gives_one_result_and_one_log() {
    let mut delivered = 0;
    for seed in 0..30 {
        let scenario = random_scenario(seed);
        let run = |protocol, cpus| Simulation::new(&scenario).logged().run(&Settings::new(protocol, cpus)).unwrap();
        let sequential = run(Protocol::Conservative, 1);
        for protocol in [Protocol::Conservative, Protocol::Windowed] {
            let parallel = run(protocol, 2 + seed as usize % 3);
            assert_eq!(parallel.results, sequential.results, "seed {seed}, {protocol}");
            assert!(parallel.log == sequential.log && parallel.effort.counts.syncs > 0, "seed {seed}, {protocol}");
        }
        delivered += sequential.results.delivered;
    }
    assert!(delivered > 1000, "{delivered}");
}

#[test]
fn ranks_give_the_result_and_the_log_of_one_process() {
    for seed in 30..50 {
        let scenario = random_scenario(seed);
        let settings = Settings::new([Protocol::Conservative, Protocol::Windowed][seed as usize % 2], 3);
        let alone = Simulation::new(&scenario).logged().run(&Settings::new(Protocol::Windowed, 1)).unwrap();
        let runs = Cluster::of_threads(2, |cluster| {
            Simulation::new(&scenario).across(cluster).logged().run(&settings).unwrap()
        });
        assert!(runs.iter().all(|run| run.results == alone.results) && runs[0].log == alone.log, "seed {seed}");
    }
}

#[test]
fn a_trace_has_each_event_once_and_a_lookahead_after_its_cause() {
    let timer = Timer::new();
    for (seed, cpus) in (0..8).zip([1, 3].into_iter().cycle()) {
        let (scenario, rows) = (random_scenario(seed), Mutex::new(Vec::new()));
        let sink = |batch: &[_]| rows.lock().unwrap().extend_from_slice(batch);
        let run = Simulation::new(&scenario).record(&Settings::new(Protocol::Windowed, cpus), &timer, &sink).unwrap();
        assert_eq!(run.results, scenario.run().unwrap());

        let rows = rows.into_inner().unwrap();
        let by_id: HashMap<_, _> = rows.iter().map(|row| (row.id, row)).collect();
        assert_eq!([rows.len(), by_id.len()], [run.results.events as usize; 2]);
        let caused: Vec<_> = rows.iter().filter_map(|row| Some((by_id[&row.cause?], row))).collect();
        assert!(caused.iter().all(|(cause, row)| cause.at + scenario.lookahead() <= row.at));
        // A frame's end at its sender is the one effect that stays on its node.
        let ended = caused.iter().filter(|(cause, row)| cause.node == row.node).count() as u64;
        assert!(run.results.transmissions - ended <= scenario.nodes() as u64, "seed {seed}");
    }
}
