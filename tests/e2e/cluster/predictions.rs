//! Sweeps, calibration and validation on several ranks.

use std::fs;

use super::networks;

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn ranks_replay_and_report_the_bytes_of_one_process() {
    let scratch = networks();
    scratch.ok("collect motes.toml -o run.arrow");
    // The placement leaves no row for one CPU, so errors are shared too.
    scratch.write("homes.csv", "node,cpu\n0,0\n1,1\n2,0\n3,1\n4,0\n5,1\n");
    let sweep = "replay run.arrow --cpus 1-4 --protocol all --format json";
    for line in [
        sweep,
        &format!("{sweep} --placement homes.csv"),
        "explain run.arrow --format json",
        "info run.arrow --format json",
    ] {
        assert_eq!(scratch.on_ranks(3, line), scratch.ok(line), "{line}");
    }

    let line = "report run.arrow -o report --plots svg --format csv";
    let table = scratch.ok(line);
    fs::rename(scratch.path("report"), scratch.path("alone")).unwrap();
    assert_eq!(scratch.on_ranks(2, line), table);
    let files = |folder| {
        let entries = fs::read_dir(scratch.path(folder)).unwrap().map(Result::unwrap);
        std::collections::BTreeMap::from_iter(entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())))
    };
    assert!(files("alone").len() > 3 && files("report") == files("alone"));
}

#[test]
#[ignore = "needs Open MPI and --features mpi"]
fn a_cluster_profile_has_latency_and_bandwidth_and_is_validated_on_ranks() {
    let scratch = networks();
    scratch.on_ranks(2, "calibrate -o cluster.toml --seconds 0");
    let profile = scratch.read("cluster.toml");
    for key in ["hop_ns = ", "bandwidth_gbps = "] {
        let figure: f64 = profile.lines().find_map(|line| line.strip_prefix(key)).unwrap().parse().unwrap();
        assert!(figure > 0.0, "{profile}");
    }
    for scenario in ["motes.toml", "packets.toml"] {
        let line = format!("validate {scenario} --profile cluster.toml --protocol windowed --repeats 1");
        let rows = scratch.json_on_ranks(2, &line);
        assert_eq!(
            (&rows[1]["cpus"], &rows[1]["extrapolated"], &rows[1]["dilated"]),
            (&2.into(), &false.into(), &false.into())
        );
        assert!(rows[1]["syncs_error"].as_f64().unwrap().abs() < 0.05, "{rows}");
    }
    assert!(scratch.job_fails("-n 2 simval validate motes.toml --cpus 3").contains("2 ranks"));
}

/// The second event waits for one message of 64 bytes, which takes 512 ns at a gigabit a second.
#[test]
fn a_cluster_profile_sends_at_its_bandwidth() {
    let scratch = networks();
    scratch.write("t.csv", "id,node,sim_time,work_ns,cause\n1,a,0,100,\n2,b,1,100,1\n");
    let wall_ns = |profile: &str| {
        let rows =
            scratch.write("p.toml", profile).json("replay t.csv --cpus 2 --protocol optimistic --profile p.toml");
        rows[0]["wall_ns"].as_u64().unwrap()
    };
    assert_eq!(wall_ns("version = 1"), 200);
    assert!(scratch.write("p.toml", "\n").fails("replay t.csv --profile p.toml").contains("p.toml: the file is empty"));
    assert!(wall_ns("bandwidth_gbps = 1") >= 200 + 512);
    assert!(scratch.write("p.toml", "bandwidth_gbps = 0").fails("replay t.csv --profile p.toml").contains("p.toml:1"));
}
