//! A header as the entries that [`Settings`](super::Settings) reads back.

use serde_json::json;

use crate::{Ending, Header, NodeId, Origin, SimSpan, TimeScale, Warning, WarningKind};

/// Keys with their values, each of which is one line.
pub(crate) type Entries = Vec<(&'static str, String)>;

/// The entries that every format has. Those that say nothing are left out.
pub(crate) fn of_header(header: &Header, with_links: bool) -> Entries {
    let time = |span: SimSpan| header.scale.format(span.0);
    let link_lookaheads = header.link_lookaheads.iter();
    let link_lookaheads: Vec<_> =
        link_lookaheads.map(|link| (header.name(link.from), header.name(link.to), time(link.lookahead))).collect();
    let names = |nodes: &[NodeId]| json!(nodes.iter().map(|&node| header.name(node)).collect::<Vec<_>>());
    let together: Vec<_> = header.together.iter().map(|group| names(group)).collect();
    let mut entries = present([
        ("trace_kind", Some(header.kind.name().to_owned())),
        ("lookahead", if header.per_link { Some("per-link".to_owned()) } else { header.lookahead.map(time) }),
        ("links", with_links.then(|| links(header))),
        ("link_lookaheads", (!link_lookaheads.is_empty()).then(|| json!(link_lookaheads).to_string())),
        ("together", (!together.is_empty()).then(|| json!(together).to_string())),
        ("unplaced", (!header.unplaced.is_empty()).then(|| names(&header.unplaced).to_string())),
        ("work_repeats", (header.repeats > 1).then(|| header.repeats.to_string())),
        ("work_spread", header.work_spread.map(|spread| spread.to_string())),
        ("median_work_ns", header.median_work.map(|work| work.0.to_string())),
        ("tick_rate", header.scale.units_per_second.map(|rate| rate.to_string())),
        ("simulated_length", header.length.map(time)),
        ("logging_ns", (header.logging_ns > 0.0).then(|| header.logging_ns.to_string())),
        ("timer_resolution_ns", header.timer_resolution_ns.map(|step| step.to_string())),
        ("pace_ns", header.pace_ns.map(|pace| pace.to_string())),
        ("origin", (header.origin != Origin::default()).then(|| json!(header.origin).to_string())),
        ("warnings", warnings(&header.warnings)),
    ]);
    entries.extend(super::findings::entries(header));
    entries
}

impl Ending {
    /// The entries that follow the rows.
    pub(crate) fn into_entries(mut self, scale: TimeScale) -> Entries {
        if let Some(length) = self.cut_short_after {
            let length = match scale.seconds(length.0) {
                Some(seconds) => format!("{seconds:.3} simulated seconds"),
                None => format!("sim_time {}", scale.format(length.0)),
            };
            let message = format!("the run was cut short after {length}, and the trace covers only that part");
            self.warnings.push(Warning::new(WarningKind::CutShort, message, "collect it again to its end"));
        }
        present([
            ("simulated_length", self.cut_short_after.map(|length| scale.format(length.0))),
            ("timer_resolution_ns", self.timer_resolution_ns.map(|step| step.to_string())),
            ("pace_ns", self.pace_ns.map(|pace| pace.to_string())),
            ("setup_ns", self.setup.map(|time| time.0.to_string())),
            ("setup_bytes", self.setup_bytes.map(|bytes| bytes.to_string())),
            ("peak_bytes", self.peak_bytes.map(|bytes| bytes.to_string())),
            ("descheduled_ns", self.descheduled.map(|time| time.0.to_string())),
            ("disturbed_ns", self.disturbed.map(|time| time.0.to_string())),
            ("warnings", warnings(&self.warnings)),
        ])
    }
}

pub(super) fn present(entries: impl IntoIterator<Item = (&'static str, Option<String>)>) -> Entries {
    entries.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
}

fn warnings(warnings: &[Warning]) -> Option<String> {
    let warnings: Vec<_> = warnings.iter().filter(|warning| warning.kind.travels()).collect();
    (!warnings.is_empty()).then(|| json!(warnings).to_string())
}

fn links(header: &Header) -> String {
    if header.links.is_all() {
        return "all".to_owned();
    }
    let pairs: Vec<_> = header.links.pairs().map(|(a, b)| (header.name(a), header.name(b))).collect();
    let is_word = |name: &String| !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
    if pairs.is_empty() {
        "none".to_owned()
    } else if header.nodes.iter().all(is_word) {
        pairs.iter().map(|(a, b)| format!("{a}-{b}")).collect::<Vec<_>>().join(" ")
    } else {
        json!(pairs).to_string()
    }
}
