//! Busy-wait loops that only count, passed in one step.

use super::decode::{Kind, Op};
use super::fuse::MARGIN;
use crate::flash::Flash;
use crate::machine::Machine;

/// A loop of `nop`s, a decrement and a branch back. That covers avr-libc's and TinyOS's delays, and `for (;;);`.
pub(super) struct DelayLoop {
    /// The registers of the counter, low byte first. A loop that never ends has none.
    counter: [u8; 4],
    width: usize,
    /// The register that the counter is compared with as a signed number. Without one it counts down to zero.
    floor: Option<u8>,
    instructions: u16,
    cycles: u64,
}

impl DelayLoop {
    /// The loop whose first instruction is at `start`, if there is one.
    pub(super) fn at(code: &[Op], start: usize) -> Option<Self> {
        use Kind::*;
        let body = &code[start..];
        let nops = body.iter().take(MARGIN as usize / 2).take_while(|op| op.kind == Nop).count();
        let mut found = Self { counter: [0; 4], width: 0, floor: None, instructions: 0, cycles: nops as u64 + 2 };
        let mut rest = &body[nops..];
        let mut exit = Brne;
        match *rest.first()? {
            op @ Op { kind: Sbiw, d, .. } if op.k() == 1 => {
                (found.counter, found.width) = ([d, d + 1, 0, 0], 2);
                rest = &rest[1..];
            }
            Op { kind: Dec, d, .. } => (found.counter[0], found.width, rest) = (d, 1, &rest[1..]),
            op @ Op { kind: Subi, d, .. } if op.k() == 1 => {
                (found.counter[0], found.width, rest) = (d, 1, &rest[1..]);
                while let [op @ Op { kind: Sbci, d, .. }, after @ ..] = rest
                    && op.k() == 0
                    && found.width < found.counter.len()
                    && !found.counter[..found.width].contains(d)
                {
                    found.counter[found.width] = *d;
                    found.width += 1;
                    rest = after;
                }
            }
            _ => exit = Rjmp,
        }
        if let [low @ Op { kind: Cp, .. }, high @ Op { kind: Cpc, .. }, after @ ..] = rest
            && found.counter[..found.width] == [low.r, high.r]
            && low.d == high.d
            && ![low.r, high.r].contains(&low.d)
        {
            (found.floor, rest, exit) = (Some(low.d), after, Brlt);
            found.cycles += 2;
        }
        // Each of the decrements takes a cycle for each byte.
        found.cycles += found.width as u64;
        found.instructions = (body.len() - rest.len() + 1) as u16;
        let end = (code.len() - rest.len()) as u16;
        rest.first().filter(|last| last.kind == exit && usize::from(last.target(end)) == start).map(|_| found)
    }
}

impl Machine {
    /// Skips all the rounds that it can, and then runs one, which leaves the flags as they should be.
    #[inline(never)]
    pub(super) fn pass_delay_loop(&mut self, flash: &Flash) {
        let found = DelayLoop::at(flash.code(), self.pc.into()).expect("only delay loops are dispatched here");
        let counter = &found.counter[..found.width];
        let count = counter.iter().rev().fold(0, |count, &byte| count << 8 | u64::from(self.register(byte)));
        let rounds_left = match found.floor {
            _ if counter.is_empty() => u64::MAX,
            Some(floor) if self.register(floor) != 0 || count >= 0x8000 => 0,
            _ => count.saturating_sub(1),
        };
        let skipped = rounds_left.min((self.fused_until - self.now) / found.cycles);
        for (&register, byte) in counter.iter().zip(count.wrapping_sub(skipped).to_le_bytes()) {
            self.set_register(register, byte);
        }
        self.now += skipped * found.cycles;
        for _ in 0..found.instructions {
            self.step_plainly(flash);
        }
    }
}
