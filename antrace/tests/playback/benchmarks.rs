//! A machine's file from the output of OSU's benchmarks and of core-to-core-latency.

use simval_antrace::Benchmarks;

/// The machine's file from these outputs, and the warnings.
fn machine(outputs: &[String]) -> (String, String) {
    let (folder, mut benchmarks) = (tempfile::tempdir().unwrap(), Benchmarks::default());
    for (index, output) in outputs.iter().enumerate() {
        let path = folder.path().join(format!("{index}.log"));
        std::fs::write(&path, output).unwrap();
        benchmarks.add(path).unwrap();
    }
    (benchmarks.machine_file(2, benchmarks.cores().unwrap_or(4), 4), benchmarks.warnings().join("\n"))
}

fn osu(title: &str, rows: &[(u32, f64)]) -> String {
    let rows: String = rows.iter().map(|(size, figure)| format!("{size:<12}{figure:>10.2}\n")).collect();
    format!("# OSU {title} Test v7.1\n# Size   Figure\n{rows}")
}

fn matrix(cpus: usize, latency: impl Fn(usize, usize) -> u32) -> String {
    let cell = |row, column| if column < row { latency(row, column).to_string() } else { String::new() };
    (0..cpus).map(|row| Vec::from_iter((0..cpus).map(|column| cell(row, column))).join(",") + "\n").collect()
}

#[test]
fn a_log_of_a_whole_suite_gives_the_tests_that_are_wanted() {
    let log = [
        osu("MPI Latency", &[(1, 1.9), (8, 2.0), (64, 2.1)]),
        osu("MPI Bandwidth", &[(8, 30.0), (1 << 20, 10_000.0)]),
        osu("OpenSHMEM Put Bandwidth", &[(1 << 20, 12_000.0)]),
        osu("MPI Bi-Directional Bandwidth", &[(8, 50.0), (1 << 20, 19_000.0)]),
        osu("MPI Barrier Latency", &[]),
    ];
    let (file, warnings) = machine(&[log.concat()]);
    assert!(file.contains("latency_ns = 2000\nbandwidth_gbps = 80.000\n"), "{file}");
    assert_eq!(warnings, "");
}

#[test]
fn a_figure_from_the_wrong_size_of_message_gets_a_warning() {
    let large = osu("MPI Latency", &[(16384, 9.0)]);
    assert!(machine(std::slice::from_ref(&large)).1.contains("0.log:1: no small message was timed"));
    assert!(machine(&[osu("MPI Bandwidth", &[(64, 90.0)])]).1.contains("no large message was timed"));
    let (file, warnings) = machine(&[large, osu("MPI Latency", &[(1, 2.0), (16384, 9.0)])]);
    assert!(file.contains("latency_ns = 2000\n") && warnings.is_empty(), "{file}{warnings}");
}

#[test]
fn of_runs_that_disagree_the_slower_counts_in_any_order() {
    let [between, within] = [2.5, 0.2].map(|latency| osu("MPI Latency", &[(8, latency)]));
    for outputs in
        [vec![between.clone(), within.clone()], vec![within.clone(), between.clone()], vec![between + &within]]
    {
        let (file, warnings) = machine(&outputs);
        assert!(file.contains("latency_ns = 2500\n") && warnings.contains("disagree"), "{file}{warnings}");
    }
    let (file, warnings) = machine(&[2.6, 2.5, 2.4].map(|latency| osu("MPI Latency", &[(8, latency)])));
    assert!(file.contains("latency_ns = 2500\n") && warnings.is_empty(), "{file}{warnings}");
}

#[test]
fn one_stray_latency_loses_no_core() {
    for threads in [1, 2] {
        let latency = |a: usize, b: usize| match (a / threads, b / threads) {
            (one, other) if one == other => 5,
            _ if (a, b) == (6, 3) => 11,
            _ => 17,
        };
        let (file, _) = machine(&[matrix(8 * threads, latency)]);
        assert!(file.ends_with("[[tiers]]\ncpus = 8\nlatency_ns = 17\n\n[[hosts]]\ncount = 2\ncpus = 8\n"), "{file}");
    }
}

#[test]
fn equal_clusters_are_a_tier_and_unequal_ones_a_warning() {
    let of =
        |clusters: &[u8]| machine(&[matrix(clusters.len(), |a, b| if clusters[a] == clusters[b] { 35 } else { 150 })]);
    let (file, warnings) = of(&[0, 0, 0, 0, 1, 1, 1, 1]);
    assert!(file.contains("cpus = 4\nlatency_ns = 35\n") && warnings.is_empty(), "{file}{warnings}");
    let (file, warnings) = of(&[0, 0, 1, 1, 1, 1, 2, 2, 2, 2]);
    assert!(file.contains("cpus = 10\nlatency_ns = 150\n") && warnings.contains("35 ns apart"), "{file}{warnings}");
}
