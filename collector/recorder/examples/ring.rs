//! Tokens go round a ring of stations, and the run is recorded.
//!
//! ```text
//! cargo run --release -p simval-recorder --example ring -- ring.rec
//! ```

use std::collections::VecDeque;
use std::hint::black_box;
use std::process::ExitCode;

use simval_recorder::{Error, EventId, Recorder};

const STATIONS: u32 = 16;
const TOKENS: u32 = 8;
const HOP_US: u64 = 100;
const END_US: u64 = 1_000_000;

struct Arrival {
    time_us: u64,
    station: u32,
    cause: Option<EventId>,
}

/// Stands for a model's real work.
fn handle(arrival: &Arrival) {
    (0..2000).fold(arrival.time_us, |hash, round| black_box(hash.rotate_left(5) ^ round));
}

fn simulate(path: &str) -> Result<(), Error> {
    let recorder = Recorder::create(path, 1_000_000)?;
    for station in 0..STATIONS {
        recorder.name_node(station, &format!("station{station}"));
    }
    let mut log = recorder.log();

    // Every hop takes the same time, so first in, first out is the order of time.
    let mut queue: VecDeque<_> = (0..TOKENS).map(|station| Arrival { time_us: 0, station, cause: None }).collect();
    while let Some(arrival) = queue.pop_front().filter(|arrival| arrival.time_us < END_US) {
        let event = log.begin(arrival.station, arrival.time_us, arrival.cause);
        handle(&arrival);
        let station = (arrival.station + 1) % STATIONS;
        queue.push_back(Arrival { time_us: arrival.time_us + HOP_US, station, cause: Some(event) });
    }

    drop(log);
    recorder.finish()
}

fn main() -> ExitCode {
    let path = std::env::args().nth(1).unwrap_or_else(|| "ring.rec".to_owned());
    if let Err(error) = simulate(&path) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
