//! The fast interpreter: common sequences of instructions run with one dispatch and one look at the time.
//!
//! A sequence has no meaning of its own. It is its instructions' own code, one after the other, so the compiler can
//! drop the flags that nothing reads. It is left as soon as an instruction branches or raises something.
//!
//! Each sequence is a function that ends by calling the next one, which the compiler turns into a jump. Against one
//! large `match`, that gives each its own registers and its own branch history, and compiles in a fraction of the time.

use std::sync::LazyLock;

use super::decode::{Kind, with_instructions};
use super::delay_loop::DelayLoop;
use super::sequences::with_sequences;
use super::{Code, Cursor, Flow};
use crate::flash::Flash;
use crate::machine::Machine;

/// No sequence takes longer. The last cycles before a limit go to the plain interpreter, so that both stop at the same
/// instruction.
pub(super) const MARGIN: u64 = 48;
const LONGEST_INSTRUCTION: u64 = 4;

/// A chain of handlers ends after this many cycles, which bounds the stack where calls are not turned into jumps.
const LONGEST_CHAIN: u64 = if cfg!(debug_assertions) { 128 } else { 4096 };

/// Runs from a program counter and a time to the machine's horizon, and leaves in the machine where it got to.
type Handler = fn(&mut Machine, &Flash, &Code, u16, u64);

/// The body of the handler for a sequence.
macro_rules! handler {
    ($($part:ident)+) => {
        |machine, flash, code, pc, now| {
            let mut at = Cursor::new(pc, now);
            $(
                let op = &code[at.pc];
                // Handing these over keeps calls, and the saving of registers that they need, out of the handler.
                if machine.leaves_sram(Kind::$part, op) {
                    return run_any(machine, flash, code, at.pc as u16, at.now);
                }
                if machine.step(Kind::$part, op, flash, &mut at) == Flow::Diverted {
                    return go_on(machine, flash, code, at);
                }
            )+
            go_on(machine, flash, code, at)
        }
    };
}

macro_rules! define_dispatch {
    ([$($kind:ident)*] $($name:ident = $($part:ident)+;)*) => {
        /// What the fast interpreter runs in one go.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum Dispatch { $($kind,)* $($name,)* DelayLoop }

        static HANDLERS: [Handler; Dispatch::DelayLoop as usize + 1] =
            [$(handler!($kind),)* $(handler!($($part)+),)* run_delay_loop];

        const SEQUENCES: &[(Dispatch, &[Kind])] = &[$((Dispatch::$name, &[$(Kind::$part),+])),*];
    };
}
with_sequences!(define_dispatch);

const _: () = {
    let mut index = 0;
    while index < SEQUENCES.len() {
        assert!(SEQUENCES[index].1.len() as u64 * LONGEST_INSTRUCTION <= MARGIN);
        index += 1;
    }
};

#[inline(always)]
fn go_on(machine: &mut Machine, flash: &Flash, code: &Code, at: Cursor) {
    let pc = at.pc as u16;
    if at.now < machine.horizon {
        HANDLERS[code[usize::from(pc)].dispatch as usize](machine, flash, code, pc, at.now);
    } else {
        (machine.pc, machine.now) = (pc, at.now);
    }
}

#[inline(never)]
fn run_any(machine: &mut Machine, flash: &Flash, code: &Code, pc: u16, now: u64) {
    let at = machine.step_any(flash, Cursor::new(pc, now));
    go_on(machine, flash, code, at);
}

fn run_delay_loop(machine: &mut Machine, flash: &Flash, code: &Code, pc: u16, now: u64) {
    let at = machine.pass_delay_loop(flash, Cursor::new(pc, now));
    go_on(machine, flash, code, at);
}

impl Machine {
    /// Runs to within [`MARGIN`] of `limit`, unless something is raised on the way.
    #[inline]
    pub(super) fn execute_fused(&mut self, flash: &Flash, limit: u64) {
        self.fused_until = limit.saturating_sub(MARGIN);
        while self.horizon != 0 && self.now < self.fused_until {
            self.horizon = self.fused_until.min(self.now + LONGEST_CHAIN);
            go_on(self, flash, flash.code(), Cursor::new(self.pc, self.now));
        }
        if self.horizon != 0 {
            self.horizon = limit;
        }
    }
}

/// Gives each instruction in the first `words` of freshly decoded code the longest sequence that starts with it.
pub(crate) fn fuse(code: &mut Code, words: usize) {
    static LONGEST_FIRST: LazyLock<Vec<(Dispatch, &[Kind])>> = LazyLock::new(|| {
        let mut sequences = SEQUENCES.to_vec();
        sequences.sort_by_key(|(_, parts)| std::cmp::Reverse(parts.len()));
        sequences
    });
    for pc in 0..words {
        let kind = code[pc].kind;
        if kind == Kind::Illegal {
            continue;
        }
        let mut candidates = LONGEST_FIRST.iter().filter(|(_, parts)| parts[0] == kind);
        if DelayLoop::at(code, pc).is_some() {
            code[pc].dispatch = Dispatch::DelayLoop;
        } else if let Some(&(dispatch, _)) = candidates.find(|(_, parts)| starts_at(code, pc, parts)) {
            code[pc].dispatch = dispatch;
        }
    }
}

/// Follows the path that [`Flow::Straight`] stands for: through jumps and calls, and past branches.
fn starts_at(code: &Code, mut pc: usize, parts: &[Kind]) -> bool {
    parts.iter().enumerate().all(|(index, &part)| {
        let op = code[pc];
        pc = match op.kind {
            Kind::Jmp | Kind::Rjmp | Kind::Call | Kind::Rcall => op.k.into(),
            Kind::Lds | Kind::Sts => pc + 2,
            // Where these lead is not known, so they can only come last.
            Kind::Ijmp | Kind::Icall | Kind::Reti if index + 1 < parts.len() => return false,
            _ => pc + 1,
        };
        op.kind == part
    })
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

    use super::*;
    use crate::cpu::{Status, decode};
    use crate::{Image, registers};

    /// A random instruction of this kind. A jump leads to the next instruction, and a branch a little way ahead.
    fn encode(kind: Kind, pc: u16, random: &mut fastrand::Rng) -> Vec<u16> {
        static WORDS: LazyLock<Vec<(Kind, u16)>> =
            LazyLock::new(|| (0..=u16::MAX).map(|word| (decode(0, word, 0).kind, word)).collect());
        let word = WORDS.iter().cycle().skip(random.usize(..1 << 16)).find(|entry| entry.0 == kind).unwrap().1;
        match kind {
            Kind::Jmp | Kind::Call => vec![word, pc + 2],
            Kind::Rjmp | Kind::Rcall => vec![word & 0xf000],
            Kind::Lds | Kind::Sts => vec![word, random.u16(..0x1200)],
            _ if word >> 11 == 0x1e => vec![word & 0xfc1f],
            _ => vec![word],
        }
    }

    #[test]
    fn every_sequence_does_what_its_instructions_do() {
        const VARIANTS: usize = 8;
        let mut random = fastrand::Rng::with_seed(3);
        let (mut words, mut cases) = (Vec::new(), Vec::new());
        for &(dispatch, parts) in SEQUENCES.iter().flat_map(|sequence| [sequence; VARIANTS]) {
            cases.push((dispatch, words.len() as u16));
            for &kind in parts {
                words.extend(encode(kind, words.len() as u16, &mut random));
            }
            words.extend([0xffff; 4]);
        }
        let flash = Flash::new(Image::from_words(&words).program);
        for (dispatch, pc) in cases.into_iter().flat_map(|case| [case; 4]) {
            assert_eq!(flash.code()[usize::from(pc)].dispatch, dispatch);
            let mut fast = Machine::new(crate::fuses::Fuses::DEFAULT, 0);
            random.fill(&mut fast.sram);
            for register in 0..registers::IO_START {
                // Small values make equal operands, and pointers into the SRAM, likely.
                fast.set_register(register, random.u8(..) >> (4 * random.u8(..2)) >> (3 * random.u8(..2)));
            }
            (fast.pc, fast.sp, fast.status) = (pc, random.u16(..0x1140), Status::from_byte(random.u8(..)));
            let mut plain = fast;
            plain.fast_paths = false;
            let [fast, plain] = [fast, plain].map(|mut machine| {
                machine.execute(&flash, 200);
                BuildHasherDefault::<DefaultHasher>::default().hash_one(machine)
            });
            assert_eq!(fast, plain, "{dispatch:?} at {pc}");
        }
    }
}
