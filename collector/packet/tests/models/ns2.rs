use std::fmt::Write;
use std::process::Command;

use simval_packet::{Models, Rng};

#[path = "../../peers/movement.rs"]
mod movement;

const NODES: u32 = 50;
const SECONDS: f64 = 200.0;

/// The delivery ratio here and in ns-2, on the same paths and flows and with ns-2's usual radio.
fn delivery_ratios(seed: u64, width_m: u32, height_m: u32, speed_mps: u32, flows: usize) -> (f64, f64) {
    let mut random = Rng::with_seed(seed);
    let (mut listed, mut orders) = (String::new(), String::new());
    for _ in 0..flows {
        let from = random.u32(..NODES);
        let (to, start_s) = ((from + random.u32(1..NODES)) % NODES, 1.0 + 10.0 * random.f64());
        write!(listed, "{{ from = {from}, to = {to}, start_s = {start_s} }},").unwrap();
        writeln!(orders, "flow {from} {to} {start_s} 0.25 512").unwrap();
    }
    let scenario = Models::new().parse(&format!(
        "node_count = {NODES} \n seconds = {SECONDS} \n seed = {seed} \n range_m = 250 \n sense_range_m = 550
        layout.uniform = {{ width_m = {width_m}, height_m = {height_m} }}
        movement = {{ model = 'random-waypoint', min_speed_mps = 1, speed_mps = {speed_mps}, pause_s = 5 }}
        propagation = 'two-ray' \n interference = 'independent' \n radio.frequency_hz = 914e6
        mac = 'dcf' \n routing = 'aodv'
        application = {{ model = 'cbr', bytes = 512, interval_s = 0.25, stagger_s = 0, flows = [{listed}] }}"
    ));
    let scenario = scenario.unwrap();
    let results = scenario.run().unwrap();

    let folder = tempfile::tempdir().unwrap();
    let orders_file = folder.path().join("orders.tcl");
    std::fs::write(&orders_file, movement::orders(&scenario) + &orders).unwrap();
    let mut ns = Command::new("ns");
    ns.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/peers/network.tcl")).arg(&orders_file);
    ns.args(["AODV".to_owned(), NODES.to_string(), width_m.to_string(), SECONDS.to_string()])
        .args(["914e6", "250", "550"]);
    let output = ns.current_dir(&folder).output().expect("ns-2 is installed");
    let text = String::from_utf8_lossy(&output.stdout);
    let delivered = text.lines().find_map(|line| line.strip_prefix("delivered ")?.parse::<f64>().ok());
    (results.delivery_ratio.unwrap(), delivered.unwrap_or_else(|| panic!("{output:?}")) / results.sent as f64)
}

#[test]
#[ignore = "needs Debian's ns2"]
fn aodv_delivers_within_ten_points_of_ns2() {
    for (seed, (width_m, height_m, speed_mps, flows)) in (1..).zip([
        (1500, 300, 5, 10),
        (1500, 300, 20, 10),
        (1000, 1000, 10, 10),
        (1500, 1500, 10, 10),
        (1500, 300, 10, 20),
    ]) {
        let (ours, theirs) = delivery_ratios(seed, width_m, height_m, speed_mps, flows);
        println!(
            "{width_m} by {height_m} m, up to {speed_mps} m/s, {flows} flows: {ours:.3} here, {theirs:.3} in ns-2"
        );
        assert!((ours - theirs).abs() <= 0.1);
    }
}
