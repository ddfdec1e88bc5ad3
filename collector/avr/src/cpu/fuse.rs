//! The fast interpreter: common sequences of instructions run with one dispatch and one look at the time.
//!
//! A sequence has no meaning of its own. It is its instructions' own code, one after the other, so the compiler can
//! drop the flags that nothing reads. It is left as soon as an instruction branches or raises something.
//!
//! The code is direct-threaded: each decoded instruction holds the function that runs the sequence starting there, and
//! that function ends by calling the next one, which the compiler turns into a jump. Against one large `match`, that
//! gives each its own registers and its own branch history, and compiles in a fraction of the time.

use std::sync::LazyLock;

use super::decode::{Kind, Op, with_instructions};
use super::delay_loop::DelayLoop;
use super::division_loop::is_division_loop;
use super::sequences::with_sequences;
use super::shift_loop::shift_loop_at;
use super::{Cursor, Flow};
use crate::flash::Flash;
use crate::machine::Machine;

/// No sequence takes longer. The last cycles before a limit go to the plain interpreter, so that both stop at the same
/// instruction.
pub(super) const MARGIN: u64 = 48;
const LONGEST_INSTRUCTION: u64 = 4;

/// A chain of handlers ends after this many cycles, which bounds the stack where calls are not turned into jumps.
const LONGEST_CHAIN: u64 = if cfg!(debug_assertions) { 128 } else { 4096 };

/// Runs from a cursor to the machine's epoch, and leaves in the machine where it got to.
pub(super) type Handler = for<'a> fn(&mut Machine, &'a Flash, Cursor<'a>);

type Sequence = (&'static [Kind], Handler);

/// Runs the instructions of a sequence, and goes on to the next handler.
macro_rules! run {
    ($machine:ident $flash:ident $at:ident: $($part:ident)+) => {{
        const PARTS: &[Kind] = &[$(Kind::$part),+];
        let mut sp = usize::from($machine.sp);
        run!(@ $machine $flash $at sp [0] $($part)+)
    }};
    (@ $machine:ident $flash:ident $at:ident $sp:ident [$index:expr] $part:ident $($rest:ident)*) => {{
        // Handing over what is rare keeps calls, and the saving of registers that they need, out of the handler.
        let (pushed, popped) = const { stack_use(PARTS, $index) };
        if $machine.needs_bus(Kind::$part, $at.op()) || (pushed + popped > 0 && !$machine.has_stack_room(pushed, popped)) {
            return run_plainly($machine, $flash, $at);
        }
        match $machine.step::<true>(Kind::$part, $flash, &mut $at, &mut $sp) {
            Flow::Straight => {}
            Flow::Disturbed if $machine.horizon == 0 => return stop($machine, $flash, $at),
            Flow::Branched | Flow::Disturbed => return go_on($machine, $flash, $at),
        }
        run!(@ $machine $flash $at $sp [$index + 1] $($rest)*)
    }};
    (@ $machine:ident $flash:ident $at:ident $sp:ident [$index:expr]) => {
        go_on($machine, $flash, $at)
    };
}

macro_rules! define_handlers {
    ([$($kind:ident)*] $($($part:ident)+;)*) => {
        /// By [`Kind`].
        static ALONE: &[Handler] = &[$(|machine, flash, mut at| run!(machine flash at: $kind)),*];

        static SEQUENCES: &[Sequence] = &[$({
            assert!([$(Kind::$part),+].len() as u64 * LONGEST_INSTRUCTION <= MARGIN);
            (&[$(Kind::$part),+], |machine, flash, mut at| run!(machine flash at: $($part)+))
        }),*];
    };
}
with_sequences!(define_handlers);

/// The handler of a shift loop, which skips what rounds it can and then runs the next.
macro_rules! shift_loop {
    ($first:ident $($rest:ident)*) => {
        |machine, flash, mut at| {
            machine.skip_shifts::<{ [Kind::$first, $(Kind::$rest),*].len() }>(Kind::$first == Kind::Add, &mut at);
            run!(machine flash at: $first $($rest)* Dec)
        }
    };
}

/// By width.
static LEFT_SHIFTS: [Handler; 4] =
    [shift_loop!(Add), shift_loop!(Add Adc), shift_loop!(Add Adc Adc), shift_loop!(Add Adc Adc Adc)];
static RIGHT_SHIFTS: [Handler; 4] =
    [shift_loop!(Lsr), shift_loop!(Lsr Ror), shift_loop!(Lsr Ror Ror), shift_loop!(Lsr Ror Ror Ror)];

fn run_short_division<'a>(machine: &mut Machine, flash: &'a Flash, mut at: Cursor<'a>) {
    machine.skip_division_rounds::<2>(&flash.code()[at.pc(flash.code()).into()..], &mut at);
    run!(machine flash at: Adc Adc Cp Cpc Brcs)
}

fn run_long_division<'a>(machine: &mut Machine, flash: &'a Flash, mut at: Cursor<'a>) {
    machine.skip_division_rounds::<4>(&flash.code()[at.pc(flash.code()).into()..], &mut at);
    run!(machine flash at: Adc Adc Adc Adc Cp Cpc Cpc Cpc Brcs)
}

/// The most bytes that are pushed, and popped, by a sequence, if the instruction at `index` is the first to use the
/// stack, and otherwise nothing. So one check serves them all.
const fn stack_use(parts: &[Kind], index: usize) -> (usize, usize) {
    const fn moves(kind: Kind) -> (usize, usize) {
        match kind {
            Kind::Push => (1, 0),
            Kind::Call | Kind::Rcall | Kind::Icall => (2, 0),
            Kind::Pop => (0, 1),
            Kind::Ret | Kind::Reti => (0, 2),
            _ => (0, 0),
        }
    }
    let (mut pushed, mut popped, mut first, mut sets_pointer, mut next) = (0, 0, None, false, 0);
    while next < parts.len() {
        let (pushes, pops) = moves(parts[next]);
        if pushes + pops > 0 && first.is_none() {
            first = Some(next);
        }
        sets_pointer |= matches!(parts[next], Kind::OutSpl | Kind::OutSph);
        (pushed, popped, next) = (pushed + pushes, popped + pops, next + 1);
    }
    assert!(!sets_pointer || first.is_none(), "a sequence that uses the stack may not move it");
    if matches!(first, Some(first) if first == index) { (pushed, popped) } else { (0, 0) }
}

#[inline(always)]
fn go_on<'a>(machine: &mut Machine, flash: &'a Flash, at: Cursor<'a>) {
    if at.time < 0 { (at.op().handler)(machine, flash, at) } else { stop(machine, flash, at) }
}

#[inline(never)]
fn stop(machine: &mut Machine, flash: &Flash, at: Cursor) {
    machine.stand_at(flash, at);
}

/// Goes on from where the machine stands, unless something has been raised.
#[inline(always)]
fn resume(machine: &mut Machine, flash: &Flash) {
    if machine.horizon != 0 {
        go_on(machine, flash, Cursor::new(flash.code(), machine.pc, machine.now.wrapping_sub(machine.epoch) as i64));
    }
}

#[inline(never)]
pub(super) fn run_plainly(machine: &mut Machine, flash: &Flash, at: Cursor) {
    machine.stand_at(flash, at);
    machine.step_plainly(flash);
    resume(machine, flash);
}

fn run_delay_loop(machine: &mut Machine, flash: &Flash, at: Cursor) {
    machine.stand_at(flash, at);
    machine.pass_delay_loop(flash);
    resume(machine, flash);
}

impl Machine {
    /// Runs to within [`MARGIN`] of `limit`, unless something is raised on the way.
    #[inline]
    pub(super) fn execute_fused(&mut self, flash: &Flash, limit: u64) {
        self.fused_until = limit.saturating_sub(MARGIN);
        while self.horizon != 0 && self.now < self.fused_until {
            self.epoch = self.fused_until.min(self.now + LONGEST_CHAIN);
            resume(self, flash);
        }
    }
}

/// The handler of the loop, or else of the longest sequence, that starts at `pc`.
pub(super) fn choose_handler(code: &[Op], pc: usize) -> Handler {
    if pc == 0 {
        // Only the plain interpreter notices that the program starts again.
        run_plainly
    } else if DelayLoop::at(code, pc).is_some() {
        run_delay_loop
    } else if is_division_loop(code, pc, 2) {
        run_short_division
    } else if is_division_loop(code, pc, 4) {
        run_long_division
    } else if let Some((first, width)) = shift_loop_at(code, pc) {
        (if first == Kind::Add { LEFT_SHIFTS } else { RIGHT_SHIFTS })[width - 1]
    } else {
        longest_sequence(code, pc).map_or(ALONE[code[pc].kind as usize], |&(_, handler)| handler)
    }
}

fn longest_sequence(code: &[Op], pc: usize) -> Option<&'static Sequence> {
    /// By their first instruction, the longest first.
    static BY_KIND: LazyLock<Vec<Vec<Sequence>>> = LazyLock::new(|| {
        let mut by_kind = vec![Vec::new(); ALONE.len()];
        SEQUENCES.iter().for_each(|&sequence| by_kind[sequence.0[0] as usize].push(sequence));
        by_kind.iter_mut().for_each(|sequences| sequences.sort_by_key(|(parts, _)| std::cmp::Reverse(parts.len())));
        by_kind
    });
    BY_KIND[code[pc].kind as usize].iter().find(|(parts, _)| starts_at(code, pc, parts))
}

/// Follows the path that [`Flow::Straight`] stands for: through jumps and calls, and past branches.
fn starts_at(code: &[Op], mut pc: usize, parts: &[Kind]) -> bool {
    parts.iter().all(|&part| {
        let (op, is_reset_vector) = (code[pc], pc == 0);
        pc = match op.kind {
            Kind::Jmp | Kind::Rjmp | Kind::Call | Kind::Rcall => op.target(pc as u16).into(),
            Kind::Lds | Kind::Sts => pc + 2,
            _ => pc + 1,
        };
        op.kind == part && !is_reset_vector
    })
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

    use super::*;
    use crate::cpu::Status;
    use crate::cpu::decode::decode;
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
        let (mut words, mut cases) = (vec![0xffff], Vec::new());
        for &(parts, _) in SEQUENCES.iter().flat_map(|sequence| [sequence; VARIANTS]) {
            cases.push((parts, words.len() as u16));
            for &kind in parts {
                words.extend(encode(kind, words.len() as u16, &mut random));
            }
            words.extend([0xffff; 4]);
        }
        let flash = Flash::new(Image::from_words(&words).program);
        for (parts, pc) in cases.into_iter().flat_map(|case| [case; 4]) {
            assert_eq!(longest_sequence(flash.code(), pc.into()).unwrap().0, parts);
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
            assert_eq!(fast, plain, "{parts:?} at {pc}");
        }
    }
}
