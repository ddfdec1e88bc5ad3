//! Outputs that cannot be written, or are no plain file.

use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use super::*;

/// Each way to write a file in `out`, with the file's name.
pub(super) const WRITERS: [(&str, &str); 11] = [
    ("collect motes.toml -o out/t.arrow", "t.arrow"),
    ("collect packets.toml -o out/t.csv", "t.csv"),
    ("run motes.toml --log out/log.csv", "log.csv"),
    ("run packets.toml --log out/log.csv", "log.csv"),
    ("run packets.toml --view out/run.view", "run.view"),
    ("convert phold.csv -o out/t.arrow", "t.arrow"),
    ("ideal phold.csv -o out/t.csv", "t.csv"),
    ("export phold.csv --cpus 2 --protocol windowed -o out/t.json", "t.json"),
    ("replay phold.csv --cpus 2 --protocol windowed --write-placement out/p.csv", "p.csv"),
    ("report phold.csv --cpus 1,2 --protocol windowed --plots svg -o out", "report.html"),
    ("calibrate --seconds 0 --max-cpus 1 -o out/p.toml", "p.toml"),
];

/// A limit on the size of files fails a write as a full disk does, and needs no privileges.
#[test]
fn a_failed_write_is_an_error_and_leaves_only_the_older_file() {
    for (line, name) in WRITERS {
        let scratch = inputs();
        fs::create_dir(scratch.path("out")).unwrap();
        scratch.write(&format!("out/{name}"), "older");
        let output = shell(&scratch, &format!("ulimit -f 0; simval {line}"));
        assert_eq!(output.status.code(), Some(1), "{line}: {}", said(&output));
        assert!(said(&output).contains("cannot write"), "{line}: {}", said(&output));
        assert_eq!(files_in(&scratch, "out"), [(name.to_owned(), b"older".to_vec())].into(), "{line}");
    }
}

#[test]
fn a_full_disk_is_named() {
    let scratch = inputs();
    assert!(scratch.fails("collect motes.toml --set seconds=1e6 -o /dev/full").contains("the disk is full"));
    assert!(scratch.fails("collect packets.toml --set seconds=1e6 -o /dev/full").contains("the disk is full"));
    assert_eq!(shell(&scratch, "simval info phold.csv > /dev/full").status.code(), Some(1));
}

/// There are no inputs here, so a command that began with those would complain of them.
#[test]
fn an_unwritable_output_is_refused_before_any_work() {
    let scratch = Scratch::new();
    // Not even root may make a file there.
    symlink("/proc/sys", scratch.path("out")).unwrap();
    let others = ["validate motes.toml --plot out/v.svg", "demo -o out/new/folder", "report phold.csv -o out/new/"];
    for line in WRITERS.map(|(line, _)| line).iter().chain(&others) {
        let error = scratch.fails(line);
        assert!(error.starts_with("error: out/") && error.contains("cannot write it"), "{line}: {error}");
    }
    assert!(scratch.fails("validate missing.toml --plot check.eps").starts_with("error: check.eps"));
    assert!(scratch.fails("ideal t.csv -o new/").contains("it is a folder"));
    assert!(scratch.fails(&format!("ideal t.csv -o {}", "x".repeat(300))).contains("its name is too long"));
}

#[test]
fn an_output_never_replaces_an_input_or_another_output() {
    let scratch = inputs();
    symlink("phold.csv", scratch.path("link.csv")).unwrap();
    scratch.write("places.csv", "a,0,0,0\nb,5,0,0");
    let before = files_in(&scratch, "");
    for line in [
        "ideal phold.csv -o link.csv",
        "export link.csv -o ./phold.csv",
        "run motes.toml --log motes.toml",
        "collect motes.toml --set range_m=9 --set layout.file=places.csv -o places.csv",
    ] {
        assert!(scratch.fails(line).contains("this output is also an input"), "{line}");
    }
    assert!(scratch.fails("collect motes.toml -o t.csv --log ./t.csv").contains("also another output"));
    assert_eq!(files_in(&scratch, ""), before);
    scratch.ok("collect motes.toml -o /dev/null --log /dev/null");
}

#[test]
fn a_link_stays_a_link_and_a_file_keeps_its_mode() {
    let scratch = inputs();
    symlink("new.csv", scratch.path("link.csv")).unwrap();
    let mode = || fs::metadata(scratch.path("new.csv")).unwrap().mode() & 0o777;
    assert!(shell(&scratch, "umask 027; simval convert phold.csv -o link.csv").status.success());
    assert_eq!(mode(), 0o640);
    fs::set_permissions(scratch.path("new.csv"), fs::Permissions::from_mode(0o604)).unwrap();
    scratch.ok("ideal phold.csv -o link.csv");
    assert!(scratch.path("link.csv").is_symlink() && scratch.read("new.csv").contains("trace_kind: ideal"));
    assert_eq!(mode(), 0o604);
}

#[test]
fn standard_output_and_a_named_pipe_are_written_through() {
    let scratch = inputs();
    let script = "set -e; mkfifo pipe; cat pipe > piped.arrow & simval collect motes.toml -o pipe; wait
        simval collect motes.toml -o /dev/stdout > redirected.arrow
        { echo before; simval run motes.toml --log /dev/stdout; } > all.txt";
    let output = shell(&scratch, script);
    assert!(output.status.success(), "{}", said(&output));
    assert_eq!(scratch.json("info piped.arrow")["events"], scratch.json("info redirected.arrow")["events"]);
    let all = scratch.read("all.txt");
    assert!(all.starts_with("before\nnode,cycle,event,value\n") && all.contains("digest"), "{all}");
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let scratch = inputs();
    let results = [
        "--help",
        "completions bash",
        "info phold.csv",
        "replay phold.csv --cpus 1,2",
        "explain phold.csv --cpus 2 --protocol windowed",
        "report phold.csv --cpus 2 --protocol windowed --plots none",
        "run packets.toml --format json",
        "collect motes.toml -o t.arrow --format csv",
    ];
    let files = [
        "collect motes.toml --set seconds=1e6 -o /dev/stdout",
        "collect packets.toml --set seconds=1e6 -o /dev/stdout",
        "run motes.toml --log /dev/stdout",
        "ideal phold.csv -o /dev/stdout",
        "export phold.csv --cpus 2 -o /dev/stdout",
    ];
    for (line, status) in results.map(|line| (line, 0)).into_iter().chain(files.map(|line| (line, 141))) {
        let (_, closed) = std::io::pipe().unwrap();
        let output = scratch.command(line).stdout(closed).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "{line}: {}", said(&output));
        assert!(!said(&output).to_lowercase().contains("pipe"), "{line}: {}", said(&output));
    }
    assert!(scratch.path("t.arrow").exists() && scratch.path("simval-report/report.html").exists());
}
