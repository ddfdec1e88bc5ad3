//! The names of keys and results, as the words on a plot.

use std::str::FromStr;

/// The endings of a name that give its unit.
const UNITS: [(&str, &str); 17] = [
    ("s", "s"),
    ("seconds", "s"),
    ("ms", "ms"),
    ("us", "µs"),
    ("ns", "ns"),
    ("days", "days"),
    ("cycles", "cycles"),
    ("m", "m"),
    ("mps", "m/s"),
    ("j", "J"),
    ("ma", "mA"),
    ("mah", "mAh"),
    ("db", "dB"),
    ("dbm", "dBm"),
    ("mhz", "MHz"),
    ("bps", "bit/s"),
    ("bytes", "bytes"),
];

/// One `--label`: a name, and the words that stand for it.
#[derive(Clone)]
pub(super) struct Label(pub(super) String, String);

impl FromStr for Label {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (name, words) = text.split_once('=').ok_or("write it as NAME=WORDS, such as \"delay_s=Delay (s)\"")?;
        Ok(Self(name.trim().to_owned(), words.trim().to_owned()))
    }
}

/// How a sweep calls its keys and results.
#[derive(Clone, Copy)]
pub(super) struct Words<'a> {
    pub(super) labels: &'a [Label],
    /// The simulator's own replacements for names that would mislead.
    pub(super) shown_as: &'a [(&'a str, &'a str)],
}

impl<'a> Words<'a> {
    /// At the head of a table's column.
    pub(super) fn heading(self, name: &'a str) -> &'a str {
        self.shown_as.iter().find(|(known, _)| *known == name).map_or(name, |(_, shown)| shown)
    }

    /// On an axis: `listening_interval_ms` is "Listening interval (ms)".
    pub(super) fn axis(self, name: &'a str) -> String {
        match self.quantity(name) {
            (words, Some(unit)) => format!("{words} ({unit})"),
            (words, None) => words,
        }
    }

    /// In a legend: `range_m` with 20 is "Range: 20 m".
    pub(super) fn setting(self, key: &'a str, value: &str) -> String {
        match self.quantity(key) {
            (words, Some(unit)) => format!("{words}: {value} {unit}"),
            (words, None) => format!("{words}: {value}"),
        }
    }

    fn quantity(self, name: &'a str) -> (String, Option<&'static str>) {
        if let Some(Label(_, words)) = self.labels.iter().rfind(|label| label.0.eq_ignore_ascii_case(name)) {
            return (words.clone(), None);
        }
        let name = self.heading(name).replace("end_to_end", "end-to-end");
        let mut words = Vec::from_iter(name.split(['_', '.']).filter(|word| !word.is_empty()));
        let is_time = words.last().is_some_and(|last| last.eq_ignore_ascii_case("seconds"));
        let unit = UNITS.iter().find(|(ending, _)| words.last().is_some_and(|last| last.eq_ignore_ascii_case(ending)));
        let unit = unit.filter(|_| words.len() > 1 || is_time).map(|(_, unit)| *unit);
        words.truncate(words.len() - usize::from(unit.is_some()));
        let sentence = match words[..] {
            [] if is_time => "simulated time".to_owned(),
            ["events", number] if is_time => format!("time of event {number}"),
            ["nodes", number, ref rest @ ..] => format!("{} of group {number}", rest.join(" ")),
            _ => words.join(" "),
        };
        let mut letters = sentence.chars();
        (letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect(), unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_becomes_words_and_its_ending_a_unit() {
        let labels = ["Energy_J = All energy, in joules".parse().unwrap()];
        let words = Words { labels: &labels, shown_as: &[("delivery_ratio", "single-hop_delivery_ratio")] };
        for (name, axis) in [
            ("listening_interval_ms", "Listening interval (ms)"),
            ("delivery_ratio", "Single-hop delivery ratio"),
            ("events.0.seconds", "Time of event 0 (s)"),
            ("nodes.1.battery_mah", "Battery of group 1 (mAh)"),
            ("seconds", "Simulated time (s)"),
            ("m", "M"),
            ("energy_j", "All energy, in joules"),
        ] {
            assert_eq!(words.axis(name), axis);
        }
        assert_eq!(words.setting("range_m", "20"), "Range: 20 m");
    }
}
