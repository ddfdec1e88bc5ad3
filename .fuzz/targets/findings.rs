//! What a recorder has found, as the settings of a trace, each with a verdict and a plan under a bundled engine.
#![no_main]

use simval_antrace::{Engine, Options, Playback};
use simval_fuzz::{TABLE, accepted, check_trace, file};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let settings: String = String::from_utf8_lossy(bytes).lines().map(|line| format!("# {line}\n")).collect();
    let path = file("findings", (settings + TABLE).as_bytes());
    let Some(trace) = accepted(IdealTrace::load(&path, &Default::default())) else { return };
    // `process_count` can declare millions of idle nodes, which only makes a run slow.
    if trace.nodes() > 100 {
        return;
    }
    check_trace(&path, &Default::default(), bytes.len());
    let engine = &Engine::all()[bytes.len() % Engine::all().len()];
    let playback = Playback::new(&trace, Profile::zero()).with_options(Options::for_engine(engine.clone()));
    if let Some(row) = accepted(playback.predict(&engine.protocols()[0], 2)) {
        accepted(playback.try_placement_for_engine(&row));
        playback.verdict(&[row]).unwrap();
    }
});
