//! Two motes on a random image. The fast interpreter with rollbacks must agree with the plain one without.
#![no_main]

use ihex::Record;
use simval_engine::{Network, Protocol, Settings};
use simval_mica2::{Firmware, LOOKAHEAD, Mote, MoteOptions};
use simval_trace::{Links, NodeId, SimTime};

const CYCLES: u64 = 12_000;

/// Jumps back to the start, so that a program does not simply run into erased flash.
const JUMP_TO_ZERO: [u8; 4] = [0x0c, 0x94, 0, 0];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let flash = [&bytes[..bytes.len() & 0x7ffe], &JUMP_TO_ZERO].concat();
    let data =
        flash.chunks(32).zip(0..).map(|(value, index)| Record::Data { offset: 32 * index, value: value.to_vec() });
    let text = ihex::create_object_file_representation(&data.chain([Record::EndOfFile]).collect::<Vec<_>>()).unwrap();
    let firmware = Firmware::parse("random", text.as_bytes()).unwrap();
    assert_eq!(digest(&firmware, true, Protocol::Optimistic), digest(&firmware, false, Protocol::Conservative));
});

/// Nothing if a mote faults. Which of the two is then named depends on the protocol.
fn digest(firmware: &Firmware, fast_paths: bool, protocol: Protocol) -> Option<u64> {
    let mut motes = [0, 1].map(|id| {
        let mut options = MoteOptions::new(NodeId(id), SimTime(CYCLES));
        (options.boot, options.fast_paths, options.log) = (SimTime(777 * u64::from(id)), fast_paths, true);
        Mote::new(firmware, &options).unwrap()
    });
    let outcome = Network::new(&mut motes, &Links::all(2), LOOKAHEAD).run(&Settings::new(protocol, 1));
    outcome.ok().map(|outcome| outcome.digest)
}
