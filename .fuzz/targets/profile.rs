//! Overhead profiles and machine files, each with a replay on it.
#![no_main]

use std::sync::LazyLock;

use simval_antrace::{Builtin, Machine, Options, Playback};
use simval_fuzz::{TABLE, accepted, file};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::{Overhead, Profile};

static TRACE: LazyLock<IdealTrace> =
    LazyLock::new(|| IdealTrace::load(file("trace", TABLE.as_bytes()), &Default::default()).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let protocol = Builtin::ALL[bytes.len() % Builtin::ALL.len()];
    if let Some(profile) = accepted(Profile::parse("profile", &text)) {
        assert_eq!(Profile::parse("profile", &profile.to_string()).unwrap(), profile);
        for estimate in [1, 3, 1 << 20].map(|cpus| profile.at(cpus)) {
            for &cost in Overhead::ALL.iter() {
                let ladder = [0.0, estimate.low[cost], estimate.costs[cost], estimate.high[cost], f64::MAX];
                assert!(ladder.is_sorted(), "{cost:?}: {ladder:?}");
            }
        }
        Playback::new(&TRACE, profile).predict(&protocol, 3).unwrap();
    }
    if let Some(machine) = accepted(Machine::parse("machine", &text)) {
        let (cpus, mut options) = (machine.cpus(), Options::default());
        options.machine = Some(machine);
        Playback::new(&TRACE, Profile::zero()).with_options(options).predict(&protocol, cpus).unwrap();
    }
});
