//! Loops that shift a number by one bit in each round, passed in one step.
//!
//! The AVR has no instruction for a longer shift, so this is what avr-gcc makes of `<<` and `>>`.

use super::Cursor;
use super::decode::{Kind, Op};
use crate::machine::Machine;

/// The direction and the width in bytes of the loop that starts at `start`, if there is one: a shift of neighbouring
/// registers, a `dec` of another register, and a `brne` or `brpl` back.
pub(super) fn shift_loop_at(code: &[Op], start: usize) -> Option<(Kind, usize)> {
    use Kind::*;
    let first = code[start];
    let (carries_on, step) = match first.kind {
        Add if first.d == first.r => (Adc, 1),
        Lsr => (Ror, -1),
        _ => return None,
    };
    let is_next_byte = |&byte: &usize| {
        let op = code[start + byte];
        op.kind == carries_on && op.d == first.d.wrapping_add_signed(step * byte as i8) && (step < 0 || op.r == op.d)
    };
    let width = 1 + (1..4).take_while(is_next_byte).count();
    let (shifts, count, back) = (&code[start..start + width], code[start + width], code[start + width + 1]);
    let counts = count.kind == Dec && shifts.iter().all(|op| op.d != count.d);
    let loops = matches!(back.kind, Brne | Brpl) && usize::from(back.target((start + width + 1) as u16)) == start;
    (counts && loops).then_some((first.kind, width))
}

impl Machine {
    /// Skips all rounds but the last, if they end before the epoch. The last round sets every flag that they would.
    #[inline(always)]
    pub(super) fn skip_shifts<const WIDTH: usize>(&mut self, is_left: bool, at: &mut Cursor) {
        let mut ahead = *at;
        let first = ahead.op().d;
        ahead.pass(WIDTH, 0);
        let counter = ahead.op().d;
        ahead.next(0);
        let (count, ends_at_zero) = (self.register(counter), ahead.op().kind == Kind::Brne);
        let rounds = count.wrapping_sub(ends_at_zero.into());
        let cycles = i64::from(rounds) * (WIDTH as i64 + 3);
        if rounds >= 32 || at.time + cycles > 0 {
            return;
        }
        let low = if is_left { first } else { first + 1 - WIDTH as u8 };
        let value = (0..WIDTH as u8).rev().fold(0, |value, byte| value << 8 | u32::from(self.register(low + byte)));
        let value = if is_left { value << rounds } else { value >> rounds };
        for byte in 0..WIDTH as u8 {
            self.set_register(low + byte, (value >> (8 * byte)) as u8);
        }
        self.set_register(counter, count - rounds);
        at.time += cycles;
    }
}
