//! A length of wall-clock time, as one who asks for an allocation writes it.

use simval_trace::{TimeValue, WallTime};

/// Each unit's names, and its length in seconds.
const UNITS: [(&[&str], f64); 3] =
    [(&["minutes", "minute", "min", "m"], 60.0), (&["hours", "hour", "h"], 3600.0), (&["days", "day", "d"], 86_400.0)];

/// Takes `500ms`, `90`, which is seconds, `1.5h`, and `[DAYS-]HOURS:MINUTES:SECONDS` as batch systems have it.
pub(crate) fn parse(text: &str) -> Result<WallTime, String> {
    let seconds = seconds(&text.trim().to_lowercase()).filter(|seconds| (1e-9..1e10).contains(seconds));
    seconds
        .map(|seconds| WallTime((seconds * 1e9).round() as u64))
        .ok_or("write a time such as 90s, 20min, 2h or 1:30:00".into())
}

/// The same in seconds, from text in lower case. It also takes a sum of parts, such as the `4m59.1s` that `time` prints.
pub(crate) fn seconds(text: &str) -> Option<f64> {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| *number >= 0.0);
    if let [hours, minutes, seconds] = text.split(':').collect::<Vec<_>>()[..] {
        let (days, hours) = hours.split_once('-').unwrap_or(("0", hours));
        return Some(((number(days)? * 24.0 + number(hours)?) * 60.0 + number(minutes)?) * 60.0 + number(seconds)?);
    }
    let in_unit = |text: &str, &(names, size): &(&[&str], f64)| {
        Some(names.iter().find_map(|name| number(text.strip_suffix(name)?))? * size)
    };
    number(text)
        .or_else(|| UNITS.iter().find_map(|unit| in_unit(text, unit)))
        .or_else(|| Some(text.parse::<TimeValue>().ok()?.nanoseconds() / 1e9))
        .or_else(|| {
            let after_unit = text.find(char::is_alphabetic)?;
            let (first, rest) =
                text.split_at(after_unit + text[after_unit..].find(|digit: char| digit.is_ascii_digit())?);
            let (first, has_unit) = (first.trim(), rest.ends_with(char::is_alphabetic));
            // A decimal comma is what `time` prints in many countries.
            Some(
                UNITS.iter().find_map(|unit| in_unit(first, unit))?
                    + seconds(&rest.replace(',', ".")).filter(|_| has_unit)?,
            )
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deadline_is_read_in_any_usual_form() {
        for text in [
            "5400",
            "5400s",
            "5400000ms",
            "90m",
            "90 min",
            "1.5h",
            "1.5 Hours",
            "0.0625d",
            "1:30:00",
            "0-01:30:00",
            "1h30m",
            "89m60,0s",
            "1 h 29 min 60 s",
        ] {
            assert_eq!(parse(text), Ok(WallTime(5_400_000_000_000)), "{text}");
        }
        assert!(["", "0", "-1h", "1:30", "1h30", "soon", "nan", "inf"].iter().all(|text| parse(text).is_err()));
    }
}
