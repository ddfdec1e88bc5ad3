//! Gives the events of a watched run, which is slow, the work that they have in a normal one.

use rustc_hash::FxHashMap;
use simval_files::{Error, Result};
use simval_trace::{TableRows, WallTime, Warning, WarningKind};

/// The warnings that are about how the work was measured.
const ABOUT_WORK: [WarningKind; 4] =
    [WarningKind::Descheduled, WarningKind::CoarseTimer, WarningKind::DebugBuild, WarningKind::AssumedCost];

fn has_same_events(one: &TableRows, other: &TableRows) -> bool {
    one.header.nodes == other.header.nodes && one.nodes() == other.nodes() && one.times() == other.times()
}

/// A table with the rows of `watched`, where each event has the median of its work in the `normal` runs.
///
/// If those had other events, as with another seed or length, an event gets the mean work of its kind on its node.
pub fn with_work_of(mut watched: TableRows, normal: Vec<TableRows>) -> Result<TableRows> {
    let (mut same, others): (Vec<_>, Vec<_>) = normal.into_iter().partition(|run| has_same_events(run, &watched));
    if let Some(mut table) = same.pop() {
        for row in 0..if same.is_empty() { 0 } else { table.len() } {
            let mut works: Vec<_> = same.iter().chain([&table]).map(|run| run.work(row).0).collect();
            works.sort_unstable();
            table.set_work(row as u32, WallTime(works[same.len() / 2].midpoint(works[works.len() / 2])));
        }
        table.header.repeats += same.len();
        return Ok(table);
    }
    let Some(normal) = others.into_iter().next() else {
        let message = "the work is that of the watched run, which is far too slow, so the speedup is overstated";
        let help = "let the model run to its end, or give a normal trace to --work-from";
        watched.header.warnings.push(Warning::new(WarningKind::DebugBuild, message, help));
        return Ok(watched);
    };
    let keys = |table: &TableRows, row: usize| {
        let kind = table.kind_of(row).map(|kind| table.kinds()[kind].clone());
        [(Some(table.header.name(table.nodes()[row]).to_string()), kind.clone()), (None, kind)]
    };
    let mut sums = FxHashMap::<_, (u64, u64)>::default();
    for (row, key) in (0..normal.len()).flat_map(|row| keys(&normal, row).map(|key| (row, key))) {
        let (work, events) = sums.entry(key).or_default();
        (*work, *events) = (*work + normal.work(row).0, *events + 1);
    }
    let means: Vec<_> = (0..watched.len())
        .map(|row| keys(&watched, row).iter().find_map(|key| sums.get(key)).map(|(work, events)| work / events))
        .collect();
    if 2 * means.iter().flatten().count() < means.len() {
        let what = "most kinds of event in the watched run are not in the normal one";
        return Err(Error::invalid(what, "give --work-from a trace of the same model, with the same arguments"));
    }
    let usual = (0..normal.len()).map(|row| normal.work(row).0).sum::<u64>() / normal.len() as u64;
    (0..).zip(means).for_each(|(row, mean)| watched.set_work(row, WallTime(mean.unwrap_or(usual))));

    let (header, from) = (&mut watched.header, normal.header);
    (header.setup, header.setup_bytes, header.peak_bytes) = (from.setup, from.setup_bytes, from.peak_bytes);
    (header.descheduled, header.disturbed) = (None, None);
    header.warnings.retain(|warning| !ABOUT_WORK.contains(&warning.kind));
    header.warnings.extend(from.warnings.into_iter().filter(|warning| ABOUT_WORK.contains(&warning.kind)));
    header.warnings.push(Warning::new(
        WarningKind::Other,
        "the watched run and the normal one had different events, so each event has the mean work of its kind on its node",
        "for exact times, give both runs the same seed and arguments",
    ));
    Ok(watched)
}
