//! What each key does.

use std::fs;

use simval_scenario::{Scenario, write_log};
use simval_trace::{Exploits, NodeId, SimTime};

use crate::{load, run};

const PAIR: &str = "seconds = 0.5\n[[nodes]]\nfirmware = 'sender'\n[[nodes]]\nfirmware = 'receiver'\ncount = 2\n";

/// Its first LED changes a fixed time after it boots.
const BLINKS: &str = "seconds = 2\n[[nodes]]\nfirmware = 'blink'\nperiod_ms = 125\ncount = 40\n";

fn pairs(scenario: &Scenario) -> Vec<(u32, u32)> {
    scenario.links().pairs().map(|(a, b)| (a.0, b.0)).collect()
}

fn boot_times(overrides: &[&str]) -> Vec<u64> {
    let first_changes = |overrides| run(&load(BLINKS, overrides).unwrap()).1.into_iter().map(|log| log[0].at.0);
    first_changes(overrides).zip(first_changes(&[])).map(|(later, at_once)| later - at_once).collect()
}

#[test]
fn a_file_of_version_1_still_loads() {
    let scenario = load(include_str!("versions/1.toml"), &[]).unwrap();
    assert_eq!(scenario.end(), SimTime(7_372_800 / 2));
    assert_eq!(pairs(&scenario), [(0, 1), (1, 2)]);
    assert_eq!([0, 2].map(|node| scenario.firmware_name(NodeId(node))), ["sender", "forwarder"]);
    assert!(scenario.notes(Exploits::all()).is_empty());
}

#[test]
fn node_i_boots_at_i_times_the_stagger() {
    assert_eq!(boot_times(&["stagger_cycles=9000"]), (0..40).map(|node| node * 9000).collect::<Vec<_>>());
}

#[test]
fn random_starts_span_their_interval_and_follow_the_seed() {
    let boots = boot_times(&["random_start_seconds=1"]);
    let second = 7_372_800;
    assert!(boots.iter().all(|&boot| boot < second));
    assert!(boots.iter().any(|&boot| boot < second / 4) && boots.iter().any(|&boot| boot > second / 4 * 3));
    assert_eq!(boots, boot_times(&["random_start_seconds=1", "seed=1"]));
    assert_ne!(boots, boot_times(&["random_start_seconds=1", "seed=2"]));
}

#[test]
fn overrides_reach_nested_keys_and_the_last_one_wins() {
    let grid = ["nodes[1].count=7", "nodes.1.count=3", "range_m=10", "layout.grid.spacing_m=10"];
    assert_eq!(pairs(&load(PAIR, &grid).unwrap()), [(0, 1), (0, 2), (1, 3), (2, 3)]);

    let line = ["range_m=10", "layout={ positions = [[0, 0], [10, 0], [20, 0]] }", "layout.positions.2.0=-10"];
    assert_eq!(pairs(&load(PAIR, &line).unwrap()), [(0, 1), (0, 2)]);

    let scenario = load(PAIR, &["nodes.0.count=0", "nodes.2.firmware=blink"]).unwrap();
    assert_eq!((scenario.nodes(), scenario.firmware_name(NodeId(2))), (3, "blink"));
}

#[test]
fn an_untidy_file_runs_as_the_clean_one() {
    let untidy = "\u{feff}Seconds = \"0.5\"\r\n\r\n[[NODES]]\r\n\tFirmware = ' Sender '\r\n[[NODES]]\r\n\
                  count = 2.0 # both\r\nfirmware = \"receiver\"";
    let utf16: Vec<u8> = untidy.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows = [b"# caf\xe9\r\n", PAIR.replace('\n', "\r\n").as_bytes()].concat();
    let (clean_digest, _) = run(&load(PAIR, &[]).unwrap());
    for content in [untidy.as_bytes(), &utf16, &windows] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, content).unwrap();
        assert_eq!(run(&Scenario::load(&file, &[]).unwrap()).0, clean_digest);
    }
}

#[test]
fn files_are_found_beside_the_scenario_and_known_by_their_content() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, content: &[u8]| fs::write(folder.path().join(name), content).unwrap();
    fs::create_dir(folder.path().join("build")).unwrap();
    write("build/main.exe", simval_firmware::image("receiver").unwrap());
    write("line.top", b"a 0 0 0\nb 5 0 0\nc 0 0 5\nspare 99 0 0\n");
    write("s.toml", PAIR.replace("receiver", r"build\main.exe").as_bytes());
    let overrides = ["range_m=5", "layout.file=line.top"].map(|text| text.parse().unwrap());

    let scenario = Scenario::load(folder.path().join("s.toml"), &overrides).unwrap();
    assert_eq!(pairs(&scenario), [(0, 1), (0, 2)]);
    assert!(scenario.notes(Exploits::NONE)[0].contains("only the first 3 of the 4 positions"));
    let bundled = load(PAIR, &["range_m=5", "layout.positions=[[0,0],[5,0],[0,0,5]]"]).unwrap();
    assert_eq!(run(&scenario).0, run(&bundled).0);
}

#[test]
fn what_may_not_be_meant_gets_a_note() {
    let notes = |overrides| load(PAIR, overrides).unwrap().notes(Exploits::all()).concat();
    assert!(notes(&["range_m=5"]).contains("no effect without a `[layout]`"));
    assert!(notes(&["stagger_cycles=2000000"]).contains("ends before 1 of the 3 nodes boot"));
    assert!(notes(&["nodes.1.firmware=crunch"]).contains("the backoff probe found nothing in crunch"));
}

#[test]
fn the_log_is_sorted_by_cycle_and_then_node() {
    let (_, outputs) = run(&load(BLINKS, &["nodes.0.count=2", "seconds=0.3"]).unwrap());
    let mut log = Vec::new();
    write_log(&outputs, &mut log).unwrap();
    let (on, off) = (outputs[0][0].at.0, outputs[0][1].at.0);
    let expected = format!("node,cycle,event,value\n0,{on},led,1\n1,{on},led,1\n0,{off},led,0\n1,{off},led,0\n");
    assert_eq!(String::from_utf8(log).unwrap(), expected);
}

/// Powers the light sensor, lets the ADC run, and shows the reading's top two bits for ever: 256 is yellow (4), and 512
/// is green (2).
const LIGHT_METER: &str = "\
:10000000159A1D9A389A07E00ABB07EE06B904B1A3
:0800100005B100950BBBFBCF0D
:00000001FF
";

#[test]
fn the_light_sensor_reads_what_the_scenario_gives() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, content: &str| fs::write(folder.path().join(name), content).unwrap();
    write("meter.hex", LIGHT_METER);
    write("dawn.csv", "seconds,reading\n0,256\n0.002,512\n0.004,1023\n");
    let leds = |light: &str| {
        write("s.toml", &format!("seconds = 0.005\n[[nodes]]\nfirmware = 'meter.hex'\nlight = {light}"));
        let (_, outputs) = run(&Scenario::load(folder.path().join("s.toml"), &[]).unwrap());
        let after_boot = outputs[0].iter().filter(|output| output.at > SimTime(100));
        after_boot.map(|output| output.activity.to_string()).collect::<Vec<_>>()
    };
    assert_eq!(leds("600"), ["2"]);
    assert_eq!(leds("'dawn.csv'"), ["4", "2", "6"]);
    assert!(leds("'random'").len() > 5);
}
