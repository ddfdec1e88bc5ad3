//! Seeded damage to traces.

use fastrand::Rng;

use super::*;

/// What disks, transfers and full file systems do to a file.
fn damaged(whole: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    // The structure of a file is at its ends.
    let near_an_end = random.usize(..whole.len().min(1500));
    let at = [random.usize(..whole.len()), near_an_end, whole.len() - 1 - near_an_end][random.usize(..3)];
    let span = at..whole.len().min(at + random.usize(1..600));
    match random.u8(..7) {
        0 => bytes[at] ^= 1 << random.u8(..8),
        1 => bytes[at] = random.u8(..),
        2 => bytes.truncate(at),
        3 => bytes[span].fill(0),
        4 => random.fill(&mut bytes[span]),
        5 => drop(bytes.drain(span)),
        _ => drop(bytes.splice(at..at, whole[span].iter().copied())),
    }
    if bytes == whole { damaged(whole, random) } else { bytes }
}

/// The output of a replay of `bytes`, which must end as a success or as a clear error.
fn replayed(scratch: &Scratch, bytes: &[u8]) -> Output {
    _ = fs::remove_file(scratch.path("trace"));
    scratch.write("trace", bytes);
    let output = finish(start(scratch, "replay trace --cpus 2 --protocol windowed --event-cost 1us"));
    let said = said(&output);
    let is_clear = output.status.code() == Some(1) && said.contains("error: ") && said.contains("\nhelp: ");
    assert!((output.status.success() || is_clear) && !said.contains("panicked"), "{:?}: {said}", output.status);
    output
}

#[test]
fn a_damaged_native_trace_is_refused() {
    let (scratch, mut random) = (inputs(), Rng::with_seed(1));
    scratch.ok("collect motes.toml -o motes.arrow");
    scratch.ok("collect packets.toml -o packets.arrow");
    scratch.ok("ideal motes.arrow -o ideal.arrow");
    let traces = ["motes.arrow", "packets.arrow", "ideal.arrow"].map(|name| fs::read(scratch.path(name)).unwrap());
    assert!(traces.iter().all(|trace| replayed(&scratch, trace).status.success()));
    for (trial, trace) in traces.iter().cycle().take(trials(1000)).enumerate() {
        assert!(!replayed(&scratch, &damaged(trace, &mut random)).status.success(), "trial {trial}");
    }
}

#[test]
fn a_damaged_recording_is_refused_or_said_to_be_cut_short() {
    let (scratch, mut random) = (Scratch::new(), Rng::with_seed(2));
    let recording = fs::read(repository("collector/recorder/tests/version-1.rec")).unwrap();
    for trial in 0..trials(200) {
        let output = replayed(&scratch, &damaged(&recording, &mut random));
        assert!(!output.status.success() || said(&output).contains("cut short"), "trial {trial}");
    }
}

/// These have no checksums, so some damage makes another valid trace.
#[test]
fn damage_to_other_formats_gives_no_panic_and_no_hang() {
    let (scratch, mut random) = (Scratch::new(), Rng::with_seed(3));
    let names = ["phold.csv", "v1-channel.csv", "omnetpp.elog", "ns3-des-metrics.json", "ross-phold-evtrace.bin"];
    for name in names.iter().cycle().take(trials(200)) {
        let trace = fs::read(repository(&format!("ideal-trace/tests/data/{name}"))).unwrap();
        replayed(&scratch, &damaged(&trace, &mut random));
    }
}
