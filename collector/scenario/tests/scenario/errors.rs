//! Bad scenarios: each error says where, what, and what to do.

use std::fs;

use crate::load;

const VALID: &str = "seconds = 1\n[[nodes]]\nfirmware = 'sender'\n";

fn assert_error(text: &str, overrides: &[&str], start: &str, help: &str) {
    let error = load(text, overrides).unwrap_err().to_string();
    let (what, given_help) = error.split_once("\nhelp: ").unwrap();
    assert!(what.starts_with(start) && given_help.contains(help), "{error}");
}

#[test]
fn a_fault_in_the_file_names_its_line() {
    let above = |line: &str| format!("{line}\n{VALID}");
    let below = |lines: &str| format!("{VALID}{lines}\n");
    for (text, start, help) in [
        (String::new(), "s.toml: the scenario has no `seconds`", "seconds = 10"),
        ("seconds = 1".to_owned(), "s.toml: the scenario has no nodes", "[[nodes]]"),
        (VALID.replace('1', "0"), "s.toml:1: `seconds` cannot be 0", "a number from"),
        (VALID.replace('1', "nan"), "s.toml:1: `seconds` cannot be NaN", "a number from"),
        (VALID.replace('1', "1,5"), "s.toml:1: ", "decimal point"),
        (VALID.replace("sender", "sendr"), "s.toml:3: there is no firmware file", "`sender`"),
        (above("rnage_m = 5"), "s.toml:1: unknown key `rnage_m`", "`range_m`"),
        (above("SECONDS = 2"), "s.toml:2: `seconds` is set twice", "keep one"),
        (above("version = 2\nnew_key = 1"), "s.toml:1: this scenario is in version 2", "update"),
        (above("model = 'packets'"), "s.toml:1: `model` cannot be", "\"packet\""),
        (above("node_count = 5"), "s.toml:1: `node_count` is a key of packet-level", "model = "),
        (above("listening_mode = 5"), "s.toml:1: `listening_mode` cannot be 5", "from 0 to 4"),
        (below("count = -1"), "s.toml:4: `count` cannot be -1", "from 0 to 65535"),
        (below("count = 0"), "s.toml:2: the scenario has no nodes", "above 0"),
        (below("[[nodes]]\nfirmware = 'blink'\ncount = 65535"), "s.toml:4: this makes 65536 nodes", "address"),
        (below("[[nodes]]\ncount = 2"), "s.toml:4: `nodes` has no `firmware`", "firmware ="),
        (below("range_m = 5"), "s.toml:4: `range_m` is a key of the whole scenario", "top of the file"),
        (below("light = 1024"), "s.toml:4: `light` cannot be 1024", "0 to 1023"),
        (below("light = 'dawn.csv'"), "s.toml:4: there is no file", "path"),
        (below("symbols = { missing = 1 }"), "s.toml:4: ", ""),
        (below("symbols = { mac_seed = 65536 }"), "s.toml:4: ", ""),
        (below("period_ms = 5").replace("sender", "crunch"), "s.toml:4: crunch has no setting", "remove"),
        (above("period_ms = 5").replace("sender", "crunch"), "s.toml:1: no image", "remove"),
        (below("[layout]"), "s.toml:4: `layout` is empty", "`grid`"),
        (below("[layout]\npositions = [[0, 0], [1, 1]]"), "s.toml:5: the number of positions is 2", "each node"),
        (below("[layout]\npositions = [\n[0]]"), "s.toml:6: a position cannot be", "[x, y]"),
        (below("[layout]\ngrid = { columns = 0 }"), "s.toml:5: `columns` cannot be 0", "from 1"),
        (below("[layout]\ngrid = {}\nuniform = {}"), "s.toml:6: `layout` has both", "keep one"),
    ] {
        assert_error(&text, &[], start, help);
    }
}

#[test]
fn a_fault_in_an_override_names_the_override() {
    for (change, what, help) in [
        ("second=2", "unknown key `second`", "`seconds`"),
        ("seconds=ten", "`seconds` cannot be \"ten\"", "a number"),
        ("seconds.x=1", "`seconds` has no keys", "as a whole"),
        ("nodes.count=2", "`nodes` is a list of 1", "`nodes.0`"),
        ("nodes.5.count=2", "`nodes` is a list of 1", "`nodes.0`"),
        ("layout.grid.columns=2", "`grid` has no `spacing_m`", "spacing_m ="),
    ] {
        assert_error(VALID, &[change], &format!("s.toml: --set {change}: {what}"), help);
    }
}

#[test]
fn a_fault_in_a_light_file_names_that_file() {
    for (readings, what) in [("seconds,reading\n0,5\n1,2000\n", "3: the sensor cannot"), ("2 5\n1 5", "2: the time")] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, readings).unwrap();
        let path = file.path().display();
        assert_error(VALID, &[&format!("nodes.0.light={path}")], &format!("{path}:{what}"), "readings");
    }
}

#[test]
fn a_damaged_scenario_never_panics() {
    let clean = include_str!("versions/1.toml").as_bytes();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let mut text = clean.to_vec();
        text[random.usize(..clean.len())] = *random.choice(b"09-e.,=[]{}\"#\n ").unwrap();
        match load(str::from_utf8(&text).unwrap(), &[]) {
            Ok(scenario) => assert_eq!(scenario.motes(simval_scenario::Logging::Off).len(), scenario.nodes()),
            Err(error) => assert!(error.to_string().starts_with("s.toml"), "{error}"),
        }
    }
}
