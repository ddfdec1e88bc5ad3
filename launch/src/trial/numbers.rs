//! A line of output as its words and its numbers, so that the ranks' shares of a figure can be added up.

/// Stands for each number in a [`Line::shape`].
const NUMBER: char = '\0';

/// What a rank prints for a mean or a ratio over nodes that it does not have.
const UNDEFINED: [&str; 4] = ["nan", "NaN", "inf", "Inf"];

pub(super) struct Line<'a> {
    pub(super) text: &'a str,
    /// The line without its numbers or the spaces that align them.
    pub(super) shape: String,
    pub(super) numbers: Vec<Number<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct Number<'a> {
    pub(super) text: &'a str,
    value: f64,
}

impl<'a> Line<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        let (mut shape, mut numbers, mut rest) = (String::new(), Vec::new(), text.trim());
        // The digits in `host3` and `host[3]` are part of a name.
        let mut is_in_name = false;
        while let Some(next) = rest.chars().next() {
            if !is_in_name && let Some(number) = Number::at_start_of(rest) {
                shape.push(NUMBER);
                numbers.push(number);
                rest = &rest[number.text.len()..];
                continue;
            }
            if !(next.is_whitespace() && shape.ends_with(' ')) {
                shape.push(if next.is_whitespace() { ' ' } else { next });
            }
            is_in_name = next.is_alphanumeric() || next == '_' || (next == '[' && is_in_name);
            rest = &rest[next.len_utf8()..];
        }
        Self { text, shape, numbers }
    }

    /// The line's numbers, with nothing in the places that `is_skipped` marks.
    pub(super) fn numbers_without(&self, is_skipped: &[bool]) -> Vec<&'a str> {
        self.numbers.iter().zip(is_skipped).map(|(number, &skip)| if skip { "" } else { number.text }).collect()
    }

    /// Whether the lines of the ranks, which have this one's shape, make it up between them. Each number must be the
    /// same on all of them, or be their sum.
    pub(super) fn is_made_of(&self, parts: &[&Self]) -> bool {
        self.numbers.iter().enumerate().all(|(index, whole)| {
            let parts = parts.iter().map(|part| part.numbers[index]);
            let shares: Vec<_> = parts.clone().filter(|part| !part.is_nothing()).collect();
            let is_sum =
                || (shares.iter().map(|it| it.value).sum::<f64>() - whole.value).abs() <= whole.rounding(&shares);
            match shares.is_empty() {
                true => parts.clone().any(|part| part.equals(*whole)),
                false => shares.iter().all(|share| share.equals(*whole)) || (shares.len() > 1 && is_sum()),
            }
        })
    }
}

impl<'a> Number<'a> {
    fn at_start_of(text: &'a str) -> Option<Self> {
        let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
        let digits_after = |at: usize, marks: &[&str]| {
            let start = at + marks.iter().find(|mark| text[at..].starts_with(**mark))?.len();
            Some(digits(start)).filter(|&end| end > start)
        };
        let sign = usize::from(text.starts_with(['-', '+']));
        if let Some(word) = UNDEFINED.iter().find(|word| text[sign..].starts_with(**word)) {
            let (number, rest) = text.split_at(sign + word.len());
            return (!rest.starts_with(char::is_alphanumeric)).then_some(Self { text: number, value: f64::NAN });
        }
        let whole = digits_after(sign, &[""])?;
        let decimals = digits_after(whole, &["."]).unwrap_or(whole);
        let end = digits_after(decimals, &["e-", "e+", "e", "E-", "E+", "E"]).unwrap_or(decimals);
        Some(Self { text: &text[..end], value: text[..end].parse().ok()? })
    }

    /// Whether it is what a rank prints for nodes that it does not have.
    pub(super) fn is_nothing(self) -> bool {
        self.value == 0.0 || self.value.is_nan()
    }

    fn equals(self, other: Self) -> bool {
        self.text == other.text
            || (self.value == 0.0 && other.value == 0.0)
            || (self.value.is_nan() && other.value.is_nan())
    }

    /// How far the sum of `shares` can be from this number only because each was rounded when it was printed.
    fn rounding(self, shares: &[Self]) -> f64 {
        let half_a_step = |number: &Self| {
            let (digits, exponent) = number.text.split_once(['e', 'E']).unwrap_or((number.text, "0"));
            let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
            let is_whole = decimals == 0 && digits == number.text;
            if is_whole { 0.0 } else { 0.5 * 10f64.powi(exponent.parse::<i32>().unwrap_or(0).saturating_sub(decimals)) }
        };
        shares.iter().chain([&self]).map(half_a_step).sum::<f64>()
            + self.value.abs() * f64::EPSILON * shares.len() as f64
    }
}
