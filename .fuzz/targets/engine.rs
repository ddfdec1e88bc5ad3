//! Engine files, each with a replay under it and its plan.
#![no_main]

use std::sync::LazyLock;

use simval_antrace::{Engine, Options, Playback};
use simval_fuzz::{TABLE, accepted, file};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;

static TRACE: LazyLock<IdealTrace> = LazyLock::new(|| {
    let links = r#"[["a", "b", "5"], ["a", "net.c", "7"]]"#;
    let facts = r#"[{"kind": "shared-random", "subject": "rng", "groups": [["a", "net.c"]], "value": "3"}]"#;
    let table = format!("# link_lookaheads: {links}\n# facts: {facts}\n# looked_for: [\"shared-random\"]\n{TABLE}");
    IdealTrace::load(file("trace", table.as_bytes()), &Default::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(engine) = accepted(Engine::parse("engine", &String::from_utf8_lossy(bytes))) else { return };
    let playback = Playback::new(&TRACE, Profile::zero()).with_options(Options::for_engine(engine.clone()));
    for protocol in engine.protocols() {
        let Some(row) = accepted(playback.predict(protocol, 1 + bytes.len() % 3)) else { continue };
        assert!(row.wall_ns >= TRACE.critical_path().length.0, "{row:?}");
        playback.placement_for_engine(&row);
        playback.verdict(&[row]).unwrap();
    }
});
