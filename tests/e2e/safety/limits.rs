//! Each limit in docs/limits.md, passed under a cap on memory and on CPU time.

use super::*;

/// Runs a line of `sh` with 2 GB of address space and a minute of CPU time, and checks that it is refused.
#[track_caller]
fn refuses(scratch: &Scratch, line: &str, expected: &str) {
    let output = shell(scratch, &format!("ulimit -v 2000000; ulimit -t 60; {line}"));
    assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {:?} {}", output.status, said(&output));
    assert!(said(&output).contains(expected) && said(&output).len() < 1000, "{line}: {}", said(&output));
}

#[test]
fn too_many_nodes_in_a_scenario() {
    let scratch = inputs();
    refuses(&scratch, "simval run motes.toml --set nodes.0.count=65535", "use at most 65535");
    refuses(&scratch, "simval run packets.toml --set node_count=536870912", "from 1 to 536870911");
    refuses(&scratch, "simval run packets.toml --set node_count=30000000", "GB is available");
}

#[test]
#[ignore = "needs a release build and 4 GB of memory"]
fn a_trace_that_never_ends() {
    for (row, kilobytes, expected) in
        [("&,&,0,1,", 4_000_000, "the trace has over 16777216 nodes"), ("&,a,0,1,", 1_000_000, "no more memory")]
    {
        let rows = format!("{{ echo id,node,sim_time,work_ns,cause; seq 1 inf | sed 's/.*/{row}/'; }}");
        let line = format!("ulimit -v {kilobytes}; ulimit -t 60; {rows} | simval info /dev/stdin");
        let output = shell(&Scratch::new(), &line);
        assert!(output.status.code() == Some(1) && said(&output).contains(expected), "{}", said(&output));
    }
}

#[test]
#[ignore = "needs a release build"]
fn a_partition_that_runs_out_of_memory_is_one_error() {
    let (nodes, mut table) = (50_000, "id,node,sim_time,work_ns,cause\n".to_owned());
    for node in 0..nodes {
        let first = 4 * node + 1;
        table += &format!("{first},{node},0,5000,\n");
        for link in 1..=3 {
            table += &format!("{},{},10,5000,{first}\n", first + link, (node * 7919 + 1) * link % nodes);
        }
    }
    let scratch = Scratch::new();
    scratch.write("random.csv", table);
    let has_enough = |megabytes: u32| {
        let replay = "MALLOC_ARENA_MAX=1 simval replay random.csv --cpus 4 --placement partition";
        let output = shell(&scratch, &format!("ulimit -v {megabytes}000; {replay}"));
        assert!(!said(&output).contains("Memory allocation failed"), "{megabytes} MB: {}", said(&output));
        let is_one_error = output.status.code() == Some(1) && said(&output).matches("error: ").count() == 1;
        assert!(output.status.success() || is_one_error, "{megabytes} MB: {}", said(&output));
        output.status.success()
    };
    assert!((100..1000).step_by(4).any(has_enough));
}

#[test]
fn more_than_memory_holds() {
    let scratch = inputs();
    let line = "ulimit -v 400000; simval run motes.toml --set nodes.0.count=65000";
    refuses(&scratch, line, "error: the system has no more memory for this command\nhelp: ");
}

#[test]
fn too_long_a_line() {
    let scratch = Scratch::new();
    refuses(&scratch, "simval info /dev/zero", "/dev/zero:1: the line is over 16 MiB");
    let commas = "{ echo id,node,sim_time,work_ns,cause; tr '\\0' , </dev/zero; }";
    refuses(&scratch, &format!("{commas} | simval info /dev/stdin"), ":2: the line is over 16 MiB");
    refuses(&scratch, "{ printf '{\"'; tr '\\0' a </dev/zero; } | simval info /dev/stdin", "a value is over 1 MiB");
    refuses(&scratch, "tr '\\0' '#' </dev/zero | simval info /dev/stdin", ":1: the line is over 256 MiB");
}

#[test]
fn too_large_a_file_that_is_read_whole() {
    let scratch = inputs();
    refuses(&scratch, "simval run /dev/zero", "it holds more than 32 MiB");
    refuses(&scratch, "simval replay phold.csv --profile /dev/zero", "it holds more than 32 MiB");
    refuses(&scratch, "simval run motes.toml --set nodes.0.firmware=/dev/zero", "it holds more than 256 MiB");
    refuses(&scratch, "{ echo ARROW1; cat /dev/zero; } | simval info /dev/stdin", "it holds more than 1024 MiB");
}

#[test]
fn too_deep_a_nesting() {
    let scratch = inputs();
    for nest in ["[".repeat(100_000), "{a=".repeat(100_000), format!("1\n{}a = 1", "a.".repeat(100_000))] {
        scratch.write("deep.toml", format!("seconds = {nest}"));
        refuses(&scratch, "simval run deep.toml", "nested more than 80 deep");
        refuses(&scratch, "simval replay phold.csv --machine deep.toml", "nested more than 80 deep");
    }
    scratch.write("deep.json", format!("{{\"a\": {}", "[".repeat(1_000_000)));
    refuses(&scratch, "simval info deep.json", "found the end of the file");
    scratch.write("deep.csv", format!("# node_order: {}\n{}", "[".repeat(100_000), scratch.read("phold.csv")));
    refuses(&scratch, "simval info deep.csv", "is no value for `node_order`");
}

#[test]
fn too_many_cpus() {
    let scratch = inputs();
    refuses(&scratch, "simval replay phold.csv --cpus 1048577", "1048576");
    refuses(&scratch, "simval replay phold.csv --cpus 1-1000000", "4096");
    refuses(&scratch, "simval run motes.toml --set nodes.0.count=300 --cpus 257", "256");
    refuses(&scratch, "simval run packets.toml --set node_count=300 --cpus 257", "256");
}

#[test]
fn data_that_expands_beyond_reason() {
    let scratch = Scratch::new();
    let bomb = "{ printf '#'; head -c 100000000 /dev/zero; } | gzip >bomb.gz";
    refuses(&scratch, &format!("{bomb}; simval info bomb.gz"), "expands to over 256 times its size");
    simval_files::write(scratch.path("bomb.zst"), vec![b'#'; 100_000_000]).unwrap();
    scratch.copy("ideal-trace/tests/data/expanding.parquet").copy("ideal-trace/tests/data/expanding.xz");
    for name in ["bomb.zst", "expanding.parquet", "expanding.xz"] {
        refuses(&scratch, &format!("simval info {name}"), "expands to over 256 times its size");
    }
    scratch.copy("ideal-trace/tests/data/expanding.arrow");
    refuses(&scratch, "simval info expanding.arrow", "expands to over 256 times its size");
    refuses(&scratch, "tail -c +9 expanding.arrow | simval info /dev/stdin", "expands to over 256 times its size");
}
