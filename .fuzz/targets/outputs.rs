//! What a model prints and writes, as `simval try` compares it. Zero bytes separate the sequential run from each rank.
#![no_main]

// These readers are private to their crate, and depend on nothing else in it.
#[path = "../../launch/src/trial/lines.rs"]
mod lines;
#[path = "../../launch/src/trial/numbers.rs"]
mod numbers;
#[path = "../../launch/src/simulators/omnetpp/results.rs"]
mod omnetpp;

use lines::{Unsteady, compare};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    omnetpp::are_in(&text);
    let runs = Vec::from_iter(text.split('\0').map(omnetpp::of));
    let (sequential, ranks) = runs.split_first().unwrap();

    for mismatch in compare(sequential, ranks).mismatches {
        assert!(mismatch.sequential.is_some() || !mismatch.parallel.is_empty());
    }
    let with_itself = compare(sequential, &[sequential.clone(), sequential.clone()]);
    assert!(with_itself.mismatches.is_empty() && with_itself.summed.is_empty(), "{:?}", with_itself.mismatches);

    let unsteady = Unsteady::between(sequential, &ranks.concat());
    assert!(unsteady.examples.iter().all(|line| unsteady.has(line)));
});
