//! Reads a line of nothing but whole numbers, as most lines of a long table are, eight bytes at a time.

/// In place of a field that is empty.
pub(super) const EMPTY: u64 = u64::MAX;

const EACH_BYTE: u64 = u64::MAX / 0xff;
const POWERS_OF_TEN: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];

/// Fills `fields` from the line that begins at `start`, and gives where the next begins.
///
/// It gives nothing unless the line has that many fields, each of under 16 digits with no zero that its number would lose.
/// It may also give nothing for a line at the very end of `text`.
#[inline(always)]
pub(super) fn read_line(text: &[u8], mut start: usize, separator: u8, fields: &mut [u64]) -> Option<usize> {
    let last = fields.len() - 1;
    for (index, field) in fields.iter_mut().enumerate() {
        let bytes: &[u8; 17] = text.get(start..)?.first_chunk()?;
        let (mut value, mut digits) = leading_digits(*bytes.first_chunk()?);
        if digits == 8 {
            let (rest, more) = leading_digits(*bytes[8..].first_chunk()?);
            (value, digits) = (value * POWERS_OF_TEN[more] + rest, 8 + more);
        }
        let end = if index == last { b'\n' } else { separator };
        if digits == 16 || bytes[digits] != end || bytes[0] == b'0' && digits > 1 {
            return None;
        }
        *field = if digits == 0 { EMPTY } else { value };
        start += digits + 1;
    }
    Some(start)
}

/// The value of the digits that `bytes` starts with, and how many they are.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> (u64, usize) {
    let values = u64::from_le_bytes(bytes) ^ (EACH_BYTE * u64::from(b'0'));
    // A byte above 9 has its top bit set, or gets it by the sum. A carry out of it harms only those after it.
    let others = (values | values.wrapping_add(EACH_BYTE * (0x80 - 10))) & (EACH_BYTE * 0x80);
    let digits = others.trailing_zeros() / 8;
    // With zeros before them they fill the word. Neighbours then join into pairs, fours and eights.
    let ones = values.unbounded_shl(64 - 8 * digits);
    let pairs = (ones * 10 + (ones >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    ((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xffff_ffff, digits as usize)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_line_has_the_numbers_that_the_standard_library_finds(
            fields in prop::collection::vec("[0-9]{0,17}|9{7,9}|[0-9]{0,9}[ /:.é][0-9]?", 2..4)
        ) {
            let line = fields.join(";") + "\n";
            let parsed = |field: &String| match field.parse::<u64>() {
                Ok(number) => (number.to_string() == *field && field.len() < 16).then_some(number),
                Err(_) => field.is_empty().then_some(EMPTY),
            };
            let expected = fields.iter().map(parsed).collect::<Option<Vec<_>>>().filter(|all| all.len() == 3);
            let mut found = vec![0; 3];
            let end = read_line(format!("{line}{:17}", "").as_bytes(), 0, b';', &mut found);
            prop_assert_eq!(end.map(|end| (end, found)), expected.map(|all| (line.len(), all)));
        }
    }
}
