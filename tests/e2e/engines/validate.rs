//! `simval validate`. How close its figures come is for the benchmarks to show.

use super::{PROTOCOLS, networks};

#[test]
fn each_protocol_gets_a_row_whose_error_is_predicted_over_measured() {
    let scratch = networks();
    let rows = scratch.json("validate one-hop.toml --cpus 1 --repeats 2 --plot check.svg");
    for (index, protocol) in PROTOCOLS.iter().enumerate() {
        let (row, number) = (&rows[index], |field| rows[index][field].as_f64().unwrap());
        assert_eq!((&row["protocol"], &row["dilated"], &row["runs"]), (&(*protocol).into(), &false.into(), &2.into()));
        assert!((number("error") - (number("predicted_ns") / number("measured_ns") - 1.0)).abs() < 1e-9);
    }
    assert!(scratch.read("check.svg").contains("lazysync"));
}

#[test]
fn more_cpus_than_the_machine_has_run_dilated_and_say_so() {
    let cpus = std::thread::available_parallelism().unwrap().get() + 1;
    let line = format!("validate one-hop.toml --cpus 1,{cpus} --protocol windowed --repeats 1 --format json");
    let output = networks().exits(0, &line);
    let rows: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&rows[0]["dilated"], &rows[1]["dilated"]), (&false.into(), &true.into()));
    assert_eq!(rows[1]["predicted_syncs"], rows[1]["measured_syncs"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("dilated"));
}

#[test]
fn a_profile_from_another_machine_gets_a_warning_and_a_bad_one_its_line() {
    let scratch = networks();
    let line = "validate one-hop.toml --cpus 1 --protocol windowed --repeats 1 --profile p.toml";
    assert!(scratch.write("p.toml", "machine = 'An abacus'").warnings(line).contains("An abacus"));
    assert!(scratch.write("p.toml", "\nrollback_ns = -3").fails(line).contains("p.toml:2"));
}
