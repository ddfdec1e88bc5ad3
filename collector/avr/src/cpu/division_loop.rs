//! The loop of libgcc's division, whose rounds run on the host's own words.
//!
//! The AVR has no instruction for division, so each `/` and `%` takes a round of this loop for each bit.

use super::Cursor;
use super::decode::{Kind, Op};
use crate::machine::Machine;

/// Where each part of the loop starts, for numbers of `width` bytes. The loop shifts the remainder, compares it with the
/// divisor, skips the subtraction if that is larger, shifts the quotient, and counts.
const fn parts(width: usize) -> [usize; 5] {
    [width, 2 * width, 2 * width + 1, 3 * width + 1, 4 * width + 1]
}

/// Whether the loop for numbers of `width` bytes starts at `start`.
pub(super) fn is_division_loop(code: &[Op], start: usize, width: usize) -> bool {
    use Kind::*;
    let (ops, [compare, skip, subtract, quotient, count]) = (&code[start..], parts(width));
    let leads = |from: usize, kind, to: usize| {
        ops[from].kind == kind && usize::from(ops[from].target((start + from) as u16)) == start + to
    };
    let is_in_order = |byte: usize| {
        let [shifted, compared, reduced, grown] = [0, compare, subtract, quotient].map(|part| ops[part + byte]);
        [shifted, compared, reduced, grown].map(|op| op.kind)
            == if byte == 0 { [Adc, Cp, Sub, Adc] } else { [Adc, Cpc, Sbc, Adc] }
            && [shifted.r, compared.d, reduced.d] == [shifted.d; 3]
            && (reduced.r, grown.r) == (compared.r, grown.d)
    };
    let registers = (0..width).flat_map(|byte| [ops[byte].d, ops[compare + byte].r, ops[quotient + byte].d]);
    ops[count].kind == Dec
        && leads(skip, Brcs, quotient)
        && leads(count + 1, Brne, 0)
        && (0..width).all(is_in_order)
        && registers.chain([ops[count].d]).fold(0_u32, |used, register| used | 1 << register).count_ones() as usize
            == 3 * width + 1
}

impl Machine {
    /// Runs rounds until the epoch, but not the last. The comparison that follows sets every flag that they would.
    #[inline(always)]
    pub(super) fn skip_division_rounds<const WIDTH: usize>(&mut self, ops: &[Op], at: &mut Cursor) {
        let [compare, _, _, quotient_at, count_at] = parts(WIDTH);
        let number = |part: usize, register: fn(&Op) -> u8| {
            ops[part..part + WIDTH]
                .iter()
                .rev()
                .fold(0, |number, op| number << 8 | u64::from(self.register(register(op))))
        };
        let (mut remainder, mut quotient) = (number(0, |op| op.d), number(quotient_at, |op| op.d));
        let (divisor, mask) = (number(compare, |op| op.r), (1 << (8 * WIDTH)) - 1);
        let (mut count, mut carry) = (self.register(ops[count_at].d), u64::from(self.status.carry()));
        while count > 1 && at.time < 0 {
            remainder = (remainder << 1 | carry) & mask;
            let fits = remainder >= divisor;
            remainder -= divisor * u64::from(fits);
            quotient = quotient << 1 | u64::from(!fits);
            carry = quotient >> (8 * WIDTH) & 1;
            at.time += 3 * WIDTH as i64 + 5 + (WIDTH as i64 - 1) * i64::from(fits);
            count -= 1;
        }
        for byte in 0..WIDTH {
            self.set_register(ops[byte].d, (remainder >> (8 * byte)) as u8);
            self.set_register(ops[quotient_at + byte].d, (quotient >> (8 * byte)) as u8);
        }
        self.set_register(ops[count_at].d, count);
        self.status.set_carry(carry != 0);
    }
}
