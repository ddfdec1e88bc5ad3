//! Decimal numbers, held exactly.

use std::cmp::Ordering;
use std::fmt;

/// A number that is not negative: `digits × 10^exponent`. Digits after the 38th are dropped.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Decimal {
    pub(crate) digits: u128,
    pub(crate) exponent: i16,
}

/// Why a text is not a [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NotDecimal {
    Empty,
    Negative,
    NotFinite,
    Malformed,
}

/// Wider than the range of an `f64`, and narrow enough that sums of exponents fit.
const MOST_EXPONENT: i32 = 1000;

impl Decimal {
    /// The value, if it has no fraction and fits.
    pub(crate) fn to_whole(self) -> Option<u64> {
        self.floor(0).filter(|&whole| Self::whole(whole).cmp(&self).is_eq())
    }

    #[inline]
    pub(crate) fn whole(value: u64) -> Self {
        Self { digits: value.into(), exponent: 0 }
    }

    /// Parses `12`, `0.5`, `+.5` or `1e-3`.
    #[inline]
    pub(crate) fn parse(text: &[u8]) -> Result<Self, NotDecimal> {
        match parse_whole(text) {
            Some(value) => Ok(Self::whole(value)),
            None => Self::parse_any(text),
        }
    }

    fn parse_any(text: &[u8]) -> Result<Self, NotDecimal> {
        let (negative, unsigned) = match text {
            [] => return Err(NotDecimal::Empty),
            [b'-', rest @ ..] | [0xe2, 0x88, 0x92, rest @ ..] => (true, rest),
            [b'+', rest @ ..] | rest => (false, rest),
        };
        if ["nan", "inf", "infinity"].iter().any(|word| unsigned.eq_ignore_ascii_case(word.as_bytes())) {
            return Err(NotDecimal::NotFinite);
        }
        let (mantissa, mut exponent) = match unsigned.iter().position(|byte| matches!(byte, b'e' | b'E')) {
            Some(e) => {
                let exponent = str::from_utf8(&unsigned[e + 1..]).ok().and_then(|text| text.parse::<i16>().ok());
                (&unsigned[..e], i32::from(exponent.ok_or(NotDecimal::Malformed)?))
            }
            None => (unsigned, 0),
        };
        let (whole, mut fraction) = match mantissa.iter().position(|&byte| byte == b'.') {
            Some(point) => (&mantissa[..point], &mantissa[point + 1..]),
            None => (mantissa, &[][..]),
        };
        let length = whole.len() + fraction.len();
        if length == 0 || length > MOST_EXPONENT as usize || !whole.iter().chain(fraction).all(u8::is_ascii_digit) {
            return Err(NotDecimal::Malformed);
        }
        while let [rest @ .., b'0'] = fraction {
            fraction = rest;
        }
        exponent -= fraction.len() as i32;
        let mut digits = 0;
        for digit in whole.iter().chain(fraction) {
            if digits < 10u128.pow(37) {
                digits = digits * 10 + u128::from(digit - b'0');
            } else {
                exponent += 1;
            }
        }
        match digits {
            0 => Ok(Self::default()),
            _ if negative => Err(NotDecimal::Negative),
            _ if exponent.abs() > MOST_EXPONENT => Err(NotDecimal::Malformed),
            _ => Ok(Self { digits, exponent: exponent as i16 }),
        }
    }

    /// The shortest decimal that reads back as `value`, so that it is the number which a person would have written.
    pub(crate) fn from_float(value: impl fmt::LowerExp) -> Result<Self, NotDecimal> {
        use std::io::Write;
        let mut text = std::io::Cursor::new([0; 32]);
        write!(text, "{value:e}").map_err(|_| NotDecimal::Malformed)?;
        Self::parse_any(&text.get_ref()[..text.position() as usize])
    }

    /// This number times `10^power`.
    pub(crate) fn shifted(self, power: i16) -> Self {
        Self { exponent: self.exponent + power, ..self }
    }

    /// This number less `other`, or 0. If `other` is too small to show in 38 digits, it is this number.
    #[inline]
    pub(crate) fn saturating_sub(self, other: Self) -> Self {
        if other.digits == 0 {
            return self;
        }
        if self <= other {
            return Self::default();
        }
        let exponent = self.exponent.min(other.exponent);
        let padded = |number: Self| {
            let digits = number.digits.checked_mul(*POWERS_OF_TEN.get((number.exponent - exponent) as usize)?)?;
            (digits < POWERS_OF_TEN[38]).then_some(digits)
        };
        padded(self).zip(padded(other)).map_or(self, |(more, less)| Self { digits: more - less, exponent })
    }

    /// How many digits stand after the point.
    #[inline]
    pub(crate) fn decimals(self) -> i16 {
        (-self.exponent).max(0)
    }

    /// This number times `10^decimals`, rounded down, if that fits.
    #[inline]
    pub(crate) fn floor(self, decimals: i16) -> Option<u64> {
        self.scaled(decimals, |digits, divisor| digits / divisor)
    }

    /// This number times `10^decimals`, to the nearest whole number, if that fits.
    #[inline]
    pub(crate) fn round(self, decimals: i16) -> Option<u64> {
        self.scaled(decimals, |digits, divisor| (digits + divisor / 2) / divisor)
    }

    #[inline]
    fn scaled(self, decimals: i16, divide: impl Fn(u128, u128) -> u128) -> Option<u64> {
        let power = self.exponent + decimals;
        if power == 0 || self.digits == 0 {
            return self.digits.try_into().ok();
        }
        let factor = POWERS_OF_TEN.get(usize::from(power.unsigned_abs()));
        match factor {
            _ if power > 0 => self.digits.checked_mul(*factor?)?.try_into().ok(),
            Some(&divisor) => divide(self.digits, divisor).try_into().ok(),
            None => Some(0),
        }
    }

    /// How many digits stand before the point. It is 0 for 0.5, and -1 for 0.05.
    pub(crate) fn magnitude(self) -> Option<i16> {
        Some(self.digits.checked_ilog10()? as i16 + 1 + self.exponent)
    }

    pub(crate) fn to_f64(self) -> f64 {
        format!("{}e{}", self.digits, self.exponent).parse().unwrap_or(f64::INFINITY)
    }
}

const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut power = 1;
    while power < powers.len() {
        powers[power] = powers[power - 1] * 10;
        power += 1;
    }
    powers
};

/// Parses up to 19 plain digits.
#[inline]
pub(crate) fn parse_whole(text: &[u8]) -> Option<u64> {
    if text.is_empty() || text.len() > 19 {
        return None;
    }
    text.iter().try_fold(0, |value, byte| byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0')))
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.exponent == other.exponent {
            return self.digits.cmp(&other.digits);
        }
        // With the same magnitude, padding the shorter number makes it no longer than the other.
        let exponent = self.exponent.min(other.exponent);
        let padded = |number: &Self| match number.digits {
            0 => 0,
            digits => digits * POWERS_OF_TEN[(number.exponent - exponent) as usize],
        };
        self.magnitude().cmp(&other.magnitude()).then_with(|| padded(self).cmp(&padded(other)))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// Writes no exponent, and no zeros after the last digit of a fraction.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = usize::from(self.exponent.unsigned_abs());
        if self.exponent == 0 || self.digits == 0 {
            return write!(f, "{}", self.digits);
        }
        if self.exponent > 0 {
            return write!(f, "{}{:0<width$}", self.digits, "");
        }
        let padded = format!("{:01$}", self.digits, width + 1);
        let (whole, fraction) = padded.split_at(padded.len() - width);
        match fraction.trim_end_matches('0') {
            "" => f.write_str(whole),
            fraction => write!(f, "{whole}.{fraction}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn parse(text: &str) -> Result<Decimal, NotDecimal> {
        Decimal::parse(text.as_bytes())
    }

    #[test]
    fn every_spelling_gives_the_plain_number() {
        for (text, plain) in
            [("12", "12"), ("+.5", "0.5"), ("1.50E+2", "150"), ("1e-3", "0.001"), ("-0.0", "0"), ("5.", "5")]
        {
            assert_eq!(parse(text).unwrap().to_string(), plain);
        }
    }

    #[test]
    fn what_is_not_a_number_says_why() {
        assert_eq!(parse(""), Err(NotDecimal::Empty));
        assert_eq!(parse("-1"), Err(NotDecimal::Negative));
        assert_eq!(parse("NaN"), Err(NotDecimal::NotFinite));
        assert_eq!(parse("-inf"), Err(NotDecimal::NotFinite));
        for text in [".", "1.2.3", "e5", "1e", "1e99999", "0x10"] {
            assert_eq!(parse(text), Err(NotDecimal::Malformed), "{text}");
        }
    }

    proptest! {
        #[test]
        fn decimals_order_as_the_floats_they_came_from(a in prop::num::f64::POSITIVE | prop::num::f64::ZERO, b in 0.0..10.0f64) {
            let (exact_a, exact_b) = (Decimal::from_float(a).unwrap(), Decimal::from_float(b).unwrap());
            prop_assert_eq!(exact_a.cmp(&exact_b), a.total_cmp(&b));
            prop_assert_eq!(exact_a.to_f64(), a);
        }
    }
}
