//! `simval adapter`.

use std::fs;

use crate::support::{Scratch, repository};

#[test]
fn a_folder_has_the_adapters_files_and_each_that_its_commands_name() {
    for (name, source, expected) in [
        ("ns3", "ns-3", &["build.py", "calibrate.py", "simval-plan.h", "models/islands.cc", "../kit.py"][..]),
        ("OMNeT++", "omnetpp", &["calibrate.py", "simval.ini", "models/tokens.ned", "../kit.py"]),
        ("ross", "ross", &["calibrate.py", "simval-mapping.h", "models/tokens.c", "../kit.py"]),
        ("sst", "sst", &["record.py", "simval-profile.cc"]),
        ("c", "c", &["simval_recorder.h", "simval_recorder.c"]),
    ] {
        let scratch = Scratch::new();
        let commands = scratch.ok(&format!("adapter {name} -o new/kit/"));
        for file in expected {
            let original = fs::read_to_string(repository(&format!("adapters/{source}/{file}"))).unwrap();
            let written = scratch.read(&format!("new/kit/{}", file.trim_start_matches("../")));
            // Each header that the adapters share stands in place of the line that includes it.
            assert!(
                original
                    .split_inclusive('\n')
                    .all(|line| written.contains(line) != line.contains("#include \"../common/"))
            );
        }
        let named: Vec<_> = commands.split_whitespace().filter(|word| word.starts_with("new/kit/")).collect();
        assert!(!named.is_empty() && named.iter().all(|file| scratch.path(file).is_file()), "{commands}");
    }
}

#[test]
fn a_changed_file_is_replaced_only_by_force() {
    let scratch = Scratch::new();
    scratch.ok("adapter ns3 -o simval-ns3");
    scratch.ok("adapter ns3 -o simval-ns3");
    scratch.write("simval-ns3/models/wired.cc", "mine");
    fs::remove_file(scratch.path("simval-ns3/build.py")).unwrap();
    assert!(scratch.fails("adapter ns3 -o simval-ns3").contains("wired.cc: this differs"));
    assert_eq!(scratch.read("simval-ns3/models/wired.cc"), "mine");
    assert!(!scratch.path("simval-ns3/build.py").exists());
    scratch.ok("adapter ns3 -o simval-ns3 --force");
    assert!(scratch.read("simval-ns3/models/wired.cc").contains("main("));
    assert!(scratch.fails("adapter c -o simval-ns3/build.py/c").contains("build.py: this is not a folder"));
}

#[test]
fn a_folders_name_stays_one_word_in_the_commands() {
    let output = Scratch::new().command("adapter c").arg("--output=-a $b").output().unwrap();
    assert!(String::from_utf8(output.stdout).unwrap().contains(" './-a $b'/ring.c "));
}
