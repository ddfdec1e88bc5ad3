//! The engine's own options for a run, so that its command makes the run that was predicted.

use std::collections::BTreeMap;

use simval_trace::TimeValue;

use crate::model::engine::settings::{Quantity, SettingRule};
use crate::{Options, Playback, Prediction, Saving, Setting};

impl Playback<'_> {
    /// The value of each option of the engine that the run of `row` assumes.
    pub(super) fn settings(&self, row: &Prediction) -> BTreeMap<String, Setting> {
        let rules = self.engine().setting_rules().filter(|(_, rule)| rule.protocols.has(&row.protocol));
        rules.filter_map(|(name, rule)| Some((name.clone(), rule.apply(self.quantity(rule.value, row)?)))).collect()
    }

    /// Those of them that a verdict may tune, each with its unit, such as `--batch=4 (events)`.
    pub(super) fn settings_in_words(&self, settings: &BTreeMap<String, Setting>) -> Vec<String> {
        let tunable = self.engine().setting_rules().filter(|(_, rule)| !rule.choices().is_empty());
        let in_words = |(name, rule): (&String, &SettingRule)| {
            let unit = rule.unit.as_ref().map(|unit| format!(" ({unit})")).unwrap_or_default();
            Some(format!("{name}={}{unit}", settings.get(name)?))
        };
        tunable.filter_map(in_words).collect()
    }

    fn quantity(&self, quantity: Quantity, row: &Prediction) -> Option<f64> {
        let options = self.options();
        match quantity {
            Quantity::Cpus => Some(row.inner.cpus_used as f64),
            Quantity::Threads => Some(self.threads_per_rank(row.inner.cpus_used) as f64).filter(|&it| it > 1.0),
            Quantity::Batch => Some(f64::from(self.batch())),
            Quantity::GvtInterval => Some(f64::from(options.gvt_interval)),
            Quantity::GvtBatches => Some(f64::from(options.gvt_interval.div_ceil(self.batch()))),
            Quantity::RollbackGroups => options.rollback_groups().map(|groups| f64::from(groups.get())),
            Quantity::CheckpointInterval => match options.saving {
                Saving::Every(interval) => Some(f64::from(interval)),
                Saving::Incremental => None,
            },
            Quantity::NullEvery => options.null_every(),
            Quantity::Optimism => options.optimism.map(|bound| self.trace().header().scale.units(bound.0)),
            Quantity::Lookahead => row.lookahead,
            Quantity::LiveEvents => {
                let homes = self.placement_of(row).unwrap_or_else(|| vec![0; self.trace().nodes()]);
                Some(self.live_events(&row.protocol, self.most_pending(&homes) as f64, row.peak_saved_states))
            }
        }
    }

    pub(crate) fn batch(&self) -> u32 {
        self.options().batch().map_or(1, |batch| batch.get())
    }

    /// The same with each option rounded to a value that the engine can be given, and a note for each that changed.
    #[doc(hidden)]
    pub fn settled(&self) -> (Self, Vec<String>) {
        let (given, scale, title) = (self.options(), self.trace().header().scale, self.engine().title());
        let (options, mut notes) = (self.nearest_options(given.clone()), Vec::new());
        if options.gvt_interval != given.gvt_interval {
            let (batch, events) = (self.batch(), options.gvt_interval);
            notes.push(format!(
                "{title} counts its GVT interval in batches of {batch} events, so this predicts {events}"
            ));
        }
        if let Some(bound) = options.optimism.filter(|_| options.optimism != given.optimism) {
            let bound = scale.format(bound.0);
            notes.push(format!("{title} takes only a whole number as its bound on optimism, so this predicts {bound}"));
        }
        (if notes.is_empty() { self.clone() } else { self.with_options(options) }, notes)
    }

    /// The options nearest to these that the engine can be given.
    pub(super) fn nearest_options(&self, mut options: Options) -> Options {
        let scale = self.trace().header().scale;
        for (_, rule) in self.engine().setting_rules() {
            match (rule, options.optimism) {
                (SettingRule { value: Quantity::GvtBatches, .. }, _) => {
                    let batch = options.batch().map_or(1, |batch| batch.get());
                    let batches = (f64::from(options.gvt_interval) / f64::from(batch)).round().max(1.0);
                    options.gvt_interval = (batches as u32).saturating_mul(batch);
                }
                (&SettingRule { value: Quantity::Optimism, whole: true, times, plus, .. }, Some(bound)) => {
                    let units = ((scale.units(bound.0) * times + plus).ceil().max(1.0) - plus) / times;
                    let time = units.to_string().parse::<TimeValue>().ok();
                    options.optimism = Some(time.and_then(|time| scale.span(time).ok()).unwrap_or(bound));
                }
                _ => {}
            }
        }
        options
    }
}
