//! What recording costs an event, with the file written, beside two reads of each clock.

use std::hint::black_box;
use std::time::Instant;

use simval_recorder::{Log, Recorder};

const EVENTS: u64 = 2_000_000;
const ROUNDS: usize = 7;

fn ns_per_event(run: impl FnOnce()) -> f64 {
    let start = Instant::now();
    run();
    start.elapsed().as_nanos() as f64 / EVENTS as f64
}

fn record(after_each: impl Fn(&mut Log)) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let recorder = Recorder::create(folder.path().join("bench.rec"), 0).unwrap();
    ns_per_event(|| {
        let mut log = recorder.log();
        let mut cause = None;
        for time in 0..EVENTS {
            cause = Some(log.begin(black_box(time as u32 % 64), black_box(time), cause));
            after_each(&mut log);
        }
        drop(log);
        recorder.finish().unwrap();
    })
}

fn read_twice<T>(clock: impl Fn() -> T) -> f64 {
    ns_per_event(|| {
        for _ in 0..EVENTS {
            black_box((clock(), clock()));
        }
    })
}

fn main() {
    let counter = quanta::Clock::new();
    let cases: [(&str, &dyn Fn() -> f64); _] = [
        ("Recorder, `begin` alone", &|| record(|_| {})),
        ("Recorder, `begin` and `end`", &|| record(Log::end)),
        ("Two reads of the cycle counter, which the recorder uses", &|| read_twice(|| counter.raw())),
        ("Two reads of the system clock", &|| read_twice(Instant::now)),
    ];
    let rounds: Vec<_> = (0..ROUNDS).map(|_| cases.map(|(_, measure)| measure())).collect();
    println!("| Work | Nanoseconds an event |\n|---|---|");
    for (case, (name, _)) in cases.iter().enumerate() {
        let mut times: Vec<_> = rounds.iter().map(|round| round[case]).collect();
        times.sort_by(f64::total_cmp);
        println!("| {name} | {:.0} |", times[ROUNDS / 2]);
    }
}
