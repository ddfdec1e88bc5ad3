//! SIGKILL at random moments, while an older output is in place.

use std::os::unix::process::ExitStatusExt;

use super::outputs::WRITERS;
use super::*;

/// Equal for two whole outputs of one command. A trace holds measured times, so it is read and counted.
fn essence(scratch: &Scratch, name: &str) -> Vec<u8> {
    match name {
        "t.arrow" | "t.csv" => {
            let info = scratch.json(&format!("info out/{name}"));
            format!("{} {}", info["events"], info["cut_short"]).into_bytes()
        }
        _ => fs::read(scratch.path(&format!("out/{name}"))).unwrap(),
    }
}

#[test]
fn a_kill_leaves_the_older_file_or_the_whole_new_one() {
    let mut random = fastrand::Rng::with_seed(1);
    // A calibration takes long, and writes as the others do.
    let writers = &WRITERS[..WRITERS.len() - 1];
    for (line, name) in writers {
        let scratch = inputs();
        fs::create_dir(scratch.path("out")).unwrap();
        let since = Instant::now();
        scratch.ok(line);
        let (mut length, whole) = (since.elapsed(), essence(&scratch, name));

        let mut kills = 0;
        while kills < trials(100) / writers.len() {
            scratch.write(&format!("out/{name}"), "older");
            let mut child = start(&scratch, line);
            // Outputs are given their names last, so late moments are drawn more often.
            thread::sleep(length.mul_f64(random.f64().sqrt()));
            child.kill().unwrap();
            let output = finish(child);
            match output.status.signal() {
                Some(_) => kills += 1,
                None => length = length.mul_f64(0.9),
            }
            assert!(output.status.code().is_none_or(|code| code == 0), "{line}: {}", said(&output));
            let is_older = fs::read(scratch.path(&format!("out/{name}"))).unwrap() == b"older";
            assert!(if is_older { !output.status.success() } else { essence(&scratch, name) == whole }, "{line}");
        }
        scratch.ok(line);
        assert!(essence(&scratch, name) == whole, "{line}");
    }
}
