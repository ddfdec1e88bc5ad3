//! `simval calibrate`.

use super::networks;

#[test]
fn a_calibrated_profile_names_its_machine_and_is_extrapolated_past_its_cpus() {
    let scratch = networks();
    scratch.ok("calibrate -o here.toml --seconds 0 --max-cpus 1");
    let profile = scratch.read("here.toml");
    assert!(profile.contains(std::env::consts::ARCH) && profile.contains("date = \"20"), "{profile}");

    scratch.ok("collect one-hop.toml -o run.arrow");
    let rows = scratch.json("replay run.arrow --profile here.toml --protocol optimistic --cpus 1,2");
    assert_eq!((&rows[0]["extrapolated"], &rows[1]["extrapolated"]), (&false.into(), &true.into()));
    assert!(rows[0]["sync_ns"].as_u64().unwrap() > 0, "saving states is never free");
}
