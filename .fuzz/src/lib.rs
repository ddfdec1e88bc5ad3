//! What the targets share. Any panic is a finding, and so is a hang or an error with no help.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::{env, fs, panic, process};

use simval_antrace::{Builtin, Playback};
use simval_ideal_trace::IdealTrace;
use simval_overhead_profiles::Profile;
use simval_trace::ReadOptions;

/// A small event table with the nodes `a`, `b` and `net.c`.
pub const TABLE: &str = "id,node,sim_time,work_ns,cause\n1,a,0,90,\n2,b,5,30,1\n3,net.c,7,20,1\n4,a,12,40,2\n";

/// Puts `bytes` in a file of this process's own.
pub fn file(name: &str, bytes: &[u8]) -> PathBuf {
    spare_caught_panics();
    let path = env::temp_dir().join(format!("simval-fuzz-{}-{name}", process::id()));
    _ = fs::remove_file(&path);
    fs::write(&path, bytes).unwrap();
    path
}

/// The fuzzer's hook aborts on any panic, even one that the library is about to turn into an error or a closed
/// connection.
fn spare_caught_panics() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        let abort = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !simval_trace::is_catching_panics() && !simval_packet::Viewer::hangs_up_by(panic) {
                abort(panic);
            }
        }));
    });
}

/// The value, or nothing after checking that the error says what to do.
pub fn accepted<T>(result: Result<T, impl Display>) -> Option<T> {
    result.inspect_err(|error| assert!(error.to_string().contains("\nhelp: "), "{error}")).ok()
}

/// Reads `bytes` as a trace, and checks it if it is one.
pub fn read_trace(bytes: &[u8]) {
    let mut options = ReadOptions::default();
    options.event_cost = Some(100.into());
    check_trace(&file("trace", bytes), &options, bytes.len());
}

/// A trace that loads must replay within its bounds, and come back the same from a copy. `choice` picks how.
pub fn check_trace(path: &Path, options: &ReadOptions, choice: usize) {
    let Some(trace) = accepted(IdealTrace::load(path, options)) else { return };
    let (work, critical_path) = (trace.work(), trace.critical_path().length);
    assert!(critical_path <= work);
    trace.summary();

    let protocol = Builtin::ALL[choice % Builtin::ALL.len()];
    if let Some(prediction) = accepted(Playback::new(&trace, Profile::zero()).predict(&protocol, 1 + choice % 3)) {
        assert!(prediction.wall_ns as f64 >= critical_path.0 as f64 * (1.0 - 1e-9), "{prediction:?}");
    }

    if choice.is_multiple_of(4) {
        let path = file(if choice.is_multiple_of(8) { "copy.csv" } else { "copy.arrow" }, b"");
        trace.write(&path).unwrap();
        let copy = IdealTrace::load(&path, &ReadOptions::default()).unwrap();
        assert_eq!((copy.events(), copy.work(), copy.critical_path().length), (trace.events(), work, critical_path));
    }
}
