//! The ATmega128 against its datasheet, against simavr, and against itself.

mod analog;
mod assembler;
mod fast_paths;
mod images;
mod interrupts;
mod memories;
mod serial;
mod simavr;
mod timers;

use assembler::Program;
use simval_avr::{Atmega128, Image, Port, Signal};

/// A chip, and every signal that it has given.
struct Bench {
    chip: Atmega128,
    signals: Vec<(Signal, u64)>,
    /// Each change of how a watched port is driven: when, and the levels.
    edges: Vec<(u64, u8)>,
}

impl Bench {
    fn new(program: &Program) -> Self {
        Self { chip: Atmega128::new(&Image::from_words(&program.finish()), 0), signals: Vec::new(), edges: Vec::new() }
    }

    fn watching(mut self, port: Port, pins: u8) -> Self {
        self.chip.watch_pins(port, pins);
        self
    }

    fn run(mut self, until: u64) -> Self {
        while self.chip.now() < until {
            self.chip.run(until);
            assert_eq!(self.chip.fault(), None);
            while let Some((signal, at)) = self.chip.take_signal() {
                match signal {
                    Signal::Pins(port) => self.edges.push((at, self.chip.levels(port))),
                    _ => self.signals.push((signal, at)),
                }
            }
        }
        self
    }

    /// What the program has passed to [`Program::report`].
    fn reports(&self) -> Vec<u8> {
        let end = u16::from_le_bytes([self.chip.peek(26), self.chip.peek(27)]);
        (assembler::REPORTS..end).map(|address| self.chip.peek(address)).collect()
    }

    /// When each handler made by [`Program::mark_interrupt`] ran its first instruction.
    fn marks(&self) -> Vec<u64> {
        self.edges.iter().filter(|(_, levels)| levels & 1 != 0).map(|(at, _)| *at).collect()
    }
}

/// What a program reports in its first 200,000 cycles.
fn reports(program: &Program) -> Vec<u8> {
    Bench::new(program).run(200_000).reports()
}

fn marks(program: &Program, until: u64) -> Vec<u64> {
    Bench::new(program).watching(Port::A, 1).run(until).marks()
}

fn gaps(times: &[u64]) -> Vec<u64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
