//! Reads a profile's TOML, with a line for every complaint.

use std::collections::BTreeMap;

use simval_files::Toml;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use crate::curve::Curve;
use crate::{Costs, Draw, Error, Overhead, Profile};

/// The newest version of the format. A file that gives none is version 1.
pub(crate) const VERSION: u32 = 3;
/// An hour. Any more is a mistake, and a few of them would overflow playback's clock.
const LARGEST: f64 = 3.6e12;
const OTHER_KEYS: &str = "version machine date pace_ns hop_ns bandwidth_gbps spread engine assumed work_factor error \
                          traced_by trace_error fitted_cpus fitted_machine doubt draws noise_round_ns least_work";

pub(crate) fn profile(name: &str, text: &str) -> Result<Profile, Error> {
    let source = Source(Toml::new(name, text));
    // Parsing it whole first gives a mistake in the syntax its likely cause.
    source.0.parse::<toml::Table>()?;
    let (table, _) = DeTable::parse_recoverable(text);
    let table = table.get_ref();
    if let Some((_, version)) = table.iter().find(|(key, _)| key.get_ref().eq_ignore_ascii_case("version")) {
        source.check_version(version)?;
    }
    let mut profile = Profile::empty(name);
    for (key, value) in in_file_order(table) {
        match (key.get_ref().to_lowercase().as_str(), value.get_ref()) {
            ("version", _) => {}
            ("machine", _) => profile.machine = Some(source.label(value)?),
            ("date", _) => profile.date = Some(source.label(value)?),
            ("pace_ns", _) => profile.pace_ns = Some(source.number(value)?),
            ("hop_ns", _) => profile.hop_ns = Some(source.number(value)?),
            ("bandwidth_gbps", _) => profile.bandwidth_gbps = Some(source.bandwidth(value)?),
            ("engine", _) => profile.evidence.engine = Some(source.label(value)?),
            ("assumed", _) => profile.evidence.assumed = source.flag(value)?,
            ("work_factor", _) => profile.evidence.work_factor = Some(source.within(value, 1e-6, 1e6)?),
            ("traced_by", _) => profile.evidence.traced_by = Some(source.label(value)?),
            ("error", _) => profile.evidence.error = source.within(value, 0.0, 10.0)?,
            ("trace_error", _) => profile.evidence.trace_error = source.within(value, 0.0, 10.0)?,
            ("fitted_cpus", _) => profile.evidence.fitted_cpus = Some(source.within(value, 1.0, 1e9)? as usize),
            ("fitted_machine", _) => profile.evidence.fitted_machine = Some(source.label(value)?),
            ("doubt", _) => profile.evidence.doubts = source.doubts(value)?,
            ("draws", _) => profile.evidence.draws = source.draws(value)?,
            ("noise_round_ns", _) => profile.scaling.noise_round_ns = source.within(value, 1.0, LARGEST)?,
            ("least_work", _) => profile.scaling.least_work = source.within(value, 0.01, 1.0)?,
            ("spread", DeValue::Table(spreads)) => {
                for (key, value) in in_file_order(spreads) {
                    profile.spreads[source.overhead(key)?] = source.curve(value)?;
                }
            }
            ("spread", _) => {
                let help = "write `[spread]`, and under it a fraction for each cost, such as `sync_send_ns = 0.1`";
                return Err(source.0.error_at(value.span(), "the spread is not a table", help));
            }
            _ => profile.costs[source.overhead(key)?] = source.curve(value)?,
        }
    }
    Ok(profile)
}

type Entry<'t, 'i> = (&'t Spanned<DeString<'i>>, &'t Spanned<DeValue<'i>>);

/// So that the first mistake in the file is the one reported.
fn in_file_order<'t, 'i>(table: &'t DeTable<'i>) -> Vec<Entry<'t, 'i>> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

struct Source(Toml);

impl Source {
    fn check_version(&self, value: &Spanned<DeValue<'_>>) -> Result<(), Error> {
        let version = self.number(value)?;
        if (1..=VERSION).any(|known| f64::from(known) == version) {
            return Ok(());
        }
        let problem = format!("this profile is in format version {version}, and the newest known here is {VERSION}");
        Err(self.0.error_at(value.span(), problem, "update SimVal, or calibrate again"))
    }

    fn label(&self, value: &Spanned<DeValue<'_>>) -> Result<String, Error> {
        match value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Datetime(date) => Ok(date.to_string()),
            _ => Err(self.0.error_at(value.span(), "this must be text", "put it in double quotes")),
        }
    }

    fn flag(&self, value: &Spanned<DeValue<'_>>) -> Result<bool, Error> {
        let wrong = || self.0.error_at(value.span(), "this must be true or false", "write one, without quotes");
        value.get_ref().as_bool().ok_or_else(wrong)
    }

    fn doubts(&self, value: &Spanned<DeValue<'_>>) -> Result<Vec<Costs>, Error> {
        let help = "write `[[doubt]]` above each, and under it how far each cost may be off, such as `barrier_ns = 90`";
        let wrong = || self.0.error_at(value.span(), "the doubts are not a list of tables", help);
        let doubt = |entry: &Spanned<DeValue<'_>>| {
            let mut doubt = Costs::default();
            for (key, value) in in_file_order(entry.get_ref().as_table().ok_or_else(wrong)?) {
                doubt[self.overhead(key)?] = self.within(value, -LARGEST, LARGEST)?;
            }
            Ok(doubt)
        };
        value.get_ref().as_array().ok_or_else(wrong)?.iter().map(doubt).collect()
    }

    fn draws(&self, value: &Spanned<DeValue<'_>>) -> Result<Vec<Draw>, Error> {
        let help =
            "`[draws]` has a list of numbers for each cost, all of one length; fit the profile again, or remove it";
        let wrong = |value: &Spanned<DeValue<'_>>, what: &str| self.0.error_at(value.span(), what, help);
        let table = value.get_ref().as_table().ok_or_else(|| wrong(value, "the draws are not a table"))?;
        let mut draws = Vec::new();
        for (place, (key, list)) in in_file_order(table).into_iter().enumerate() {
            let is_work = key.get_ref().eq_ignore_ascii_case("work_ratio");
            let overhead = if is_work { None } else { Some(self.overhead(key)?) };
            let values = list.get_ref().as_array().ok_or_else(|| wrong(list, "this is not a list"))?;
            if place == 0 {
                draws.resize(values.len(), Draw::of(Costs::default()));
            } else if values.len() != draws.len() {
                return Err(wrong(
                    list,
                    &format!("this list has {} draws, and the first {}", values.len(), draws.len()),
                ));
            }
            for (draw, value) in draws.iter_mut().zip(values.iter()) {
                match overhead {
                    Some(overhead) => draw.costs[overhead] = self.within(value, -LARGEST, LARGEST)?,
                    None => draw.work_ratio = self.within(value, 1e-6, 1e6)?,
                }
            }
        }
        Ok(draws)
    }

    fn within(&self, value: &Spanned<DeValue<'_>>, least: f64, most: f64) -> Result<f64, Error> {
        let help = format!("give a bare number from {least} to {most}");
        let wrong = || self.0.error_at(value.span(), format!("{} will not do here", self.written(value)), help);
        any_number(value).filter(|number| (least..=most).contains(number)).ok_or_else(wrong)
    }

    fn written(&self, value: &Spanned<DeValue<'_>>) -> &str {
        self.0.text().get(value.span()).unwrap_or_default()
    }

    fn overhead(&self, key: &Spanned<DeString<'_>>) -> Result<Overhead, Error> {
        let given = key.get_ref().to_lowercase();
        let keys = || Overhead::ALL.iter().map(|overhead| overhead.key());
        if let Some(&overhead) = Overhead::ALL.iter().find(|overhead| overhead.key() == given) {
            return Ok(overhead);
        }
        if let Some(meant) = keys().find(|key| key.strip_suffix("_ns") == Some(&given)) {
            return Err(self.0.error_at(
                key.span(),
                format!("{given:?} has no unit"),
                format!("write {meant}, in nanoseconds"),
            ));
        }
        let nearest = keys().chain(OTHER_KEYS.split(' ')).min_by_key(|key| strsim::damerau_levenshtein(key, &given));
        Err(self.0.error_at(
            key.span(),
            format!("unknown key {given:?}"),
            format!("did you mean {}?", nearest.unwrap_or_default()),
        ))
    }

    fn bandwidth(&self, value: &Spanned<DeValue<'_>>) -> Result<f64, Error> {
        let help = "give gigabits a second, from 0.000001; or leave it out for threads that share their memory";
        let too_low = || self.0.error_at(value.span(), "no message would arrive at this bandwidth", help);
        Some(self.number(value)?).filter(|&gbps| gbps >= 1e-6).ok_or_else(too_low)
    }

    fn curve(&self, value: &Spanned<DeValue<'_>>) -> Result<Curve, Error> {
        let DeValue::Table(table) = value.get_ref() else {
            return self.number(value).map(Curve::Flat);
        };
        let help = "give a figure for each CPU count, such as { 1 = 60, 2 = 210 }";
        let mut points = BTreeMap::new();
        for (key, value) in in_file_order(table) {
            let cpus = key.get_ref().trim().parse().ok().filter(|&cpus| cpus > 0);
            let cpus = cpus
                .ok_or_else(|| self.0.error_at(key.span(), format!("{:?} is not a CPU count", key.get_ref()), help))?;
            if points.insert(cpus, self.number(value)?).is_some() {
                return Err(self.0.error_at(key.span(), format!("there are two figures for {cpus} CPUs"), help));
            }
        }
        if points.is_empty() {
            return Err(self.0.error_at(value.span(), "this table is empty", help));
        }
        Ok(Curve::ByCpus(points))
    }

    fn number(&self, value: &Spanned<DeValue<'_>>) -> Result<f64, Error> {
        let (number, written) = (any_number(value), self.written(value));
        let refuse = |what: &str, help: &str| Err(self.0.error_at(value.span(), format!("{written} {what}"), help));
        match number {
            Some(number) if (0.0..=LARGEST).contains(&number) => Ok(number),
            Some(number) if number < 0.0 => refuse("is negative", "give zero or more; a key left out is zero"),
            Some(number) if number > LARGEST => refuse("is too large", "a cost is in nanoseconds, and at most an hour"),
            _ => refuse("is not a number", "give a bare number, such as 40; the unit is in the key"),
        }
    }
}

fn any_number(value: &Spanned<DeValue<'_>>) -> Option<f64> {
    match value.get_ref() {
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole as f64),
        DeValue::Float(fraction) => fraction.as_str().parse().ok(),
        _ => None,
    }
}
