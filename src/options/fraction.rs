//! A share of a whole, as people write it.

/// `0.25` or `25%`, if `text` is either.
pub(crate) fn parse(text: &str) -> Option<f64> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |percent| (percent, 100.0));
    Some(number.trim().parse::<f64>().ok()? / whole)
}
