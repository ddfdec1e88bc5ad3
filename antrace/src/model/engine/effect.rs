//! Finds the keys of an engine's file that can change no prediction, because what they modify is absent.

use std::ops::Range;

use simval_files::Toml;
use toml::de::DeTable;

use super::file::{Placing, Rules, Setup};
use crate::Builtin;

/// A key that is in the file, and has no effect.
pub(super) struct IdleKey {
    pub(super) span: Range<usize>,
    pub(super) what: String,
    pub(super) help: String,
}

/// The first such key.
pub(super) fn idle_key(toml: &Toml, rules: &Rules) -> Option<IdleKey> {
    let has = |protocols: &[Builtin]| protocols.iter().any(|protocol| rules.protocols.contains(protocol));
    let (windowed, optimistic) = (has(&[Builtin::Windowed]), has(&[Builtin::Optimistic, Builtin::Hybrid]));
    let (has_timers, has_batch) = (rules.conservative.null_every.is_some(), rules.optimistic.batch.is_some());
    let all_batches = windowed && rules.windowed.runs_all_batches;
    let joins_effects = has(&[Builtin::Conservative, Builtin::LazySync, Builtin::Windowed, Builtin::Hybrid]);
    let rounds = "a protocol with rounds: windowed, optimistic or hybrid";
    // Each key, or each table of keys, with whether it has an effect and what it needs for that. The first match counts.
    let needs = [
        ("reductions", windowed || optimistic, rounds),
        ("gvt_interval", windowed || optimistic, rounds),
        ("message_per", joins_effects, "a protocol other than optimistic"),
        ("blocks", rules.placement != Placing::Pieces, "a `placement` other than \"pieces\""),
        (
            "windowed.runs_all_batches",
            windowed && has_batch && rules.gvt_interval.is_some(),
            "the windowed protocol, `gvt_interval` and `optimistic.batch`",
        ),
        ("threads", windowed, "the windowed protocol"),
        ("memory.placeholder_bytes", rules.setup == Setup::Divided, "`setup = \"divided\"`"),
        ("windowed", windowed, "the windowed protocol"),
        ("conservative.null_every", has(&[Builtin::Conservative, Builtin::Hybrid]), "the conservative protocol"),
        ("conservative", has_timers, "`conservative.null_every`"),
        ("optimistic.batch", optimistic || all_batches, "the optimistic protocol"),
        ("optimistic", optimistic, "the optimistic protocol"),
    ];
    let idle = |(path, span): (String, Range<usize>)| {
        let is_for = |key: &str| path.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        let (_, _, needed) = needs.iter().find(|(key, ..)| is_for(key)).filter(|(_, has_effect, _)| !has_effect)?;
        let what = format!("`{path}` has no effect in this engine");
        Some(IdleKey { span, what, help: format!("it needs {needed}; add that, or remove the key") })
    };
    keys(toml.text()).into_iter().filter_map(idle).min_by_key(|key| key.span.start)
}

/// The dotted path and the place of each key at the top of the file or in one of its tables.
fn keys(text: &str) -> Vec<(String, Range<usize>)> {
    let (top, mut keys) = (DeTable::parse_recoverable(text).0, Vec::new());
    for (key, value) in top.get_ref() {
        match value.get_ref().as_table() {
            Some(table) => {
                keys.extend(table.keys().map(|inner| (format!("{}.{}", key.get_ref(), inner.get_ref()), inner.span())))
            }
            None => keys.push((key.get_ref().to_string(), key.span())),
        }
    }
    keys
}
