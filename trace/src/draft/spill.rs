//! Moves the rows of a long event table out of memory, as a sorted run at a time.

use std::fs::File;
use std::mem;
use std::ops::Range;

use simval_files::Result;

use super::table::means_none;
use super::{Draft, Form};
use crate::decimal::Decimal;
use crate::numbers::Numbers;
use crate::spool::{Block, Run, Runs, no_room};
use crate::table::Key;
use crate::{NodeId, ReadOptions, Spool, WarningKind};

/// Into how many runs the most rows that are held would fall.
const RUNS_HELD: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Spill {
    /// How many rows may gather before the next run.
    pub(super) room: Option<usize>,
    written: Option<(File, Runs)>,
}

impl Draft {
    /// A reader calls this before a row or a batch of them. It says how many rows now fit, which is at least one.
    #[inline]
    pub(crate) fn make_room(&mut self) -> Result<usize> {
        if self.room() == 0 {
            self.write_run()?;
        }
        Ok(self.room())
    }

    #[inline]
    fn room(&self) -> usize {
        let room = self.spill.room.filter(|_| self.form == Form::Table);
        room.map_or(usize::MAX, |room| room.max(1).saturating_sub(self.times.len()))
    }

    pub(crate) fn has_spilled(&self) -> bool {
        self.spill.written.is_some()
    }

    #[cold]
    fn write_run(&mut self) -> Result<()> {
        self.settle_work_once()?;
        let (mut file, mut runs) = match self.spill.written.take() {
            Some(written) => written,
            None => {
                let length = self.spill.room.unwrap_or_default().div_ceil(RUNS_HELD).max(1);
                (tempfile::tempfile().map_err(no_room)?, Runs { length, ..Runs::default() })
            }
        };
        let ((times, decimals), nodes) = (mem::take(&mut self.times).finish(0), mem::take(&mut self.nodes));
        let (ids, causes, work) =
            (mem::take(&mut self.ids), mem::take(&mut self.causes), mem::take(&mut self.nanoseconds));
        let (has_ids, (details, after)) = (mem::take(&mut self.id_count) > 0, self.details.take_rows());
        let texts = mem::take(&mut self.id_texts).into_list();
        let texts: Vec<_> = texts.iter().map(|text| (lasting_key(text), means_none(text))).collect();
        let lasting = |Key(key)| if key % 2 == 0 { (key, false) } else { texts[(key / 2) as usize] };
        let cause = |key| Some(lasting(key)).filter(|&(_, is_none)| !is_none).map(|(key, _)| key);

        let mut order = Vec::new();
        if !times.is_sorted() {
            order.extend(0..times.len() as u32);
            order.sort_unstable_by_key(|&row| (times[row as usize], row));
        }
        let block_of = |rows: Range<usize>| {
            let places = match order.get(rows.clone()) {
                Some(places) => places.iter().map(|&place| place as usize).collect(),
                None => Vec::from_iter(rows),
            };
            let detail = |values: &Numbers| match values.len() {
                0 => Vec::new(),
                _ => column(&places, |place| values.get_or_zero(place)),
            };
            let further = |(row, &place): (u64, &usize)| {
                let own = after[after.partition_point(|entry| (entry.0 as usize) < place)..].iter();
                own.take_while(move |entry| entry.0 as usize == place)
                    .filter_map(move |entry| Some((row, cause(entry.1)?)))
            };
            let (after_rows, after) =
                (0..).zip(if after.is_empty() { &[] } else { &places[..] }).flat_map(further).unzip();
            Block {
                times: column(&places, |place| times[place].0),
                ids: match has_ids {
                    true => column(&places, |place| lasting(ids.key(place)).0),
                    false => column(&places, |place| 2 * (runs.events + place + 1) as u64),
                },
                nodes: column(&places, |place| nodes[place].0.into()),
                work: column(&places, |place| work.get(place)),
                causes: column(&places, |place| {
                    causes.get_or_zero(place).checked_sub(1).map(Key).and_then(cause).map_or(0, |key| key + 1)
                }),
                details: details.each_ref().map(detail),
                after_rows,
                after,
            }
        };
        let run = Run::write(&mut file, times.len(), decimals, block_of).map_err(no_room)?;
        runs.list.push(run);
        runs.events += times.len();
        self.places = Default::default();
        self.spill = Spill { room: Some(runs.length), written: Some((file, runs)) };
        Ok(())
    }

    /// Settles the work of these rows, with no warning that an earlier run has given.
    fn settle_work_once(&mut self) -> Result<()> {
        self.settle_work()?;
        self.unmeasured = 0;
        for kind in [WarningKind::AssumedCost, WarningKind::UnusedOption] {
            let mut seen = false;
            self.settings.warnings.retain(|warning| warning.kind != kind || !mem::replace(&mut seen, true));
        }
        Ok(())
    }

    pub(crate) fn into_spool(mut self, options: &ReadOptions) -> Result<Spool> {
        if self.times.len() > 0 {
            self.write_run()?;
        }
        self.settings.apply(options)?;
        let (file, runs) = self.spill.written.take().expect("it has spilled");
        let stored = self.settings.tick_decimals;
        let decimals = runs.decimals(self.settings.decimals() - stored);
        // With a row for each name, the table's own numbering of its rows' nodes gives that of the names.
        self.nodes = NodeId::all(self.names.len()).collect();
        let mut outline = self.assemble_settled(Vec::new(), decimals + stored, Vec::new(), options)?;
        let nodes = mem::take(&mut outline.nodes);
        Ok(Spool::new(file, runs, decimals, outline, nodes))
    }
}

#[inline(always)]
fn column(places: &[usize], value: impl Fn(usize) -> u64) -> Vec<u64> {
    places.iter().copied().map(value).collect()
}

/// The key of an id that is text, which holds in every run: that of its value if it spells a whole number, and else a
/// hash that no plain number has.
fn lasting_key(text: &str) -> u64 {
    let value = Decimal::parse(text.as_bytes()).ok().filter(|_| text.contains(['.', 'e', 'E']));
    let plain = value.and_then(Decimal::to_whole).and_then(Key::of_plain);
    plain.map_or_else(|| 1 << 63 | xxhash_rust::xxh3::xxh3_64(text.as_bytes()) >> 3 << 1, |key| key.0)
}
