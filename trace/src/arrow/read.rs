//! Reads a trace from Arrow.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Int8Type, Int32Type, UInt16Type, UInt32Type, UInt64Type};
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, RecordBatch, UInt64Array};
use arrow_schema::DataType;
use simval_files::{Input, Place, Result};

use super::batches::Batches;
use super::cells::{as_wholes, for_each_cell, for_each_key};
use super::decoder::damaged;
use super::write::channel_fields;
use super::{MAGIC, VERSION_KEY};
use crate::channel::{Code, Columns, Source};
use crate::draft::{Cell, Column, Draft, Layout, check_channel_header, cost_not_used};
use crate::part::Part;
use crate::{ChannelReader, NodeId, ReadOptions};

/// A file, even if one byte of its magic is damaged, or a stream.
pub(crate) fn recognises(start: &[u8]) -> bool {
    let matching = start.iter().zip(MAGIC).filter(|(byte, magic)| byte == magic).count();
    let is_stream = matches!(start, [0xff, 0xff, 0xff, 0xff, length, _, _, 0, ..] if length % 8 == 0);
    matching == MAGIC.len() || (matching == MAGIC.len() - 1 && start.get(6) == Some(&0)) || is_stream
}

pub(crate) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let path = input.path().to_owned();
    let mut batches = Batches::open(input)?;
    let mut draft = Draft::new(options);
    for (key, value) in &batches.metadata {
        draft.settings.set(key, value.trim(), None)?;
    }
    let schema = batches.schema.clone();
    // Our dictionary lists every node, in order.
    if schema.metadata().contains_key(VERSION_KEY) && batches.is_sealed() {
        draft.settings.is_whole = true;
        let first = batches.peek()?.ok_or_else(|| damaged("it has no rows"))?;
        draft.settings.node_order = dictionary(first, Column::Node).ok_or_else(|| damaged("it names no nodes"))?;
        let has_our_events = dictionary(first, Column::Event).is_some_and(|names| names == Code::NAMES);
        if has_our_events
            && *schema.fields() == channel_fields(draft.settings.kind)
            && options.wall_unit.is_none()
            && !options.is_part
        {
            let mut settings = draft.settings;
            settings.apply(options)?;
            settings.warnings.extend(options.event_cost.map(|_| cost_not_used()));
            let (nodes, decimals) = (std::mem::take(&mut settings.node_order), settings.tick_decimals);
            let mut header = settings.into_header(nodes, &[], decimals)?;
            check_channel_header(&mut header, options)?;
            return Ok(Part::Streamed(Box::new(ChannelReader {
                header,
                path,
                source: Source::Native(Box::new(batches)),
            })));
        }
    }

    let mut table = Table::new(draft, layout_of(&schema, options)?);
    batches.for_each(&mut |batch| table.take(batch))?;
    Ok(table.draft.into())
}

/// Which columns of an Arrow or Parquet file are read, and in what units.
pub(super) fn layout_of(schema: &arrow_schema::Schema, options: &ReadOptions) -> Result<Layout> {
    let headings: Vec<_> = schema.fields().iter().map(|field| field.name().clone()).collect();
    let mut layout = Layout::new(&headings, options)?;
    layout.note_durations(|index| matches!(schema.field(index).data_type(), DataType::Duration(_)));
    Ok(layout)
}

/// Puts record batches into a draft.
pub(super) struct Table {
    pub(super) draft: Draft,
    layout: Layout,
    pub(super) rows: u64,
    known_nodes: KnownNodes,
}

impl Table {
    pub(super) fn new(mut draft: Draft, layout: Layout) -> Self {
        draft.lay_out(&layout);
        Self { draft, layout, rows: 0, known_nodes: KnownNodes::default() }
    }

    pub(super) fn take(&mut self, batch: &RecordBatch) -> Result<()> {
        let draft = &mut self.draft;
        draft.make_room()?;
        let first_row = draft.times.len();
        for &(column, index) in &self.layout.columns {
            let (array, mut row) = (batch.column(index), self.rows);
            let pushed = match column {
                Column::Node if array.as_any_dictionary_opt().is_some() => {
                    self.known_nodes.push(array, draft, &mut row)
                }
                _ if Column::DETAILS.contains(&column) => {
                    push_details(column, array, first_row, draft);
                    Ok(())
                }
                _ if let Some(wholes) = as_wholes(array) => push_wholes(column, &wholes, draft, &mut row),
                _ => for_each_cell(array, &mut |cell| {
                    row += 1;
                    draft.push(column, cell)
                }),
            };
            pushed.map_err(|error| error.at(Place::Row(row.max(1))))?;
        }
        self.rows += batch.num_rows() as u64;
        Ok(())
    }
}

/// After an error, `row` has moved on to the one at fault.
fn push_wholes(column: Column, wholes: &UInt64Array, draft: &mut Draft, row: &mut u64) -> Result<()> {
    let (mut next, rows) = (0, wholes.len());
    let filled = wholes.nulls().map_or_else(|| vec![(0, rows)], |nulls| nulls.valid_slices().collect());
    let pushed = filled.into_iter().chain([(rows, rows)]).try_for_each(|(start, end)| {
        (next..start).try_for_each(|empty| draft.push(column, Cell::Empty).map_err(|error| (empty, error)))?;
        next = end;
        draft.push_wholes(column, &wholes.values()[start..end]).map_err(|(place, error)| (start + place, error))
    });
    pushed.map_err(|(place, error)| {
        *row += place as u64 + 1;
        error
    })
}

/// Reads one of [`Column::DETAILS`], from `first_row` on. Further causes and names of state may come as lists.
fn push_details(column: Column, array: &ArrayRef, first_row: usize, draft: &mut Draft) {
    let mut push = |values: &dyn Array, mut row: usize, step: usize| {
        for_each_cell(values, &mut |cell| {
            draft.set_detail(column, row, cell);
            row += step;
            Ok(())
        })
    };
    let lists: Option<Box<dyn Iterator<Item = _>>> = match (column.is_list(), array.data_type()) {
        (true, DataType::List(_)) => Some(Box::new(array.as_list::<i32>().iter())),
        (true, DataType::LargeList(_)) => Some(Box::new(array.as_list::<i64>().iter())),
        _ => None,
    };
    let pushed = match lists {
        Some(lists) => (first_row..).zip(lists).try_for_each(|(row, ids)| ids.map_or(Ok(()), |ids| push(&ids, row, 0))),
        None => push(array, first_row, 1),
    };
    if pushed.is_err() {
        draft.pass_over(column, first_row, format!("the type {}", array.data_type()));
    }
}

/// The node of each entry of a dictionary, looked up when a row first has it.
#[derive(Default)]
struct KnownNodes {
    values: Option<ArrayRef>,
    /// [`UNSEEN`] until then. An `Option` would double what must stay in the cache.
    nodes: Vec<NodeId>,
}

const UNSEEN: NodeId = NodeId(u32::MAX);

impl KnownNodes {
    fn push(&mut self, array: &ArrayRef, draft: &mut Draft, row: &mut u64) -> Result<()> {
        let values = array.as_any_dictionary().values();
        let is_same = |known: &ArrayRef| Arc::ptr_eq(known, values) || known.to_data().ptr_eq(&values.to_data());
        if !self.values.as_ref().is_some_and(is_same) {
            *self = Self { values: Some(values.clone()), nodes: vec![UNSEEN; values.len()] };
        }
        for_each_key(
            array,
            #[inline(always)]
            |key| {
                *row += 1;
                match key.map(|key| self.nodes[key]) {
                    Some(UNSEEN) | None => self.push_unseen(key, values, draft)?,
                    Some(node) => draft.nodes.push(node),
                }
                Ok(())
            },
        )
    }

    #[cold]
    fn push_unseen(&mut self, key: Option<usize>, values: &ArrayRef, draft: &mut Draft) -> Result<()> {
        let Some(key) = key else { return draft.push(Column::Node, Cell::Empty) };
        for_each_cell(&values.slice(key, 1), &mut |cell| {
            cell.node(&mut draft.names).map(|node| self.nodes[key] = node)
        })?;
        draft.nodes.push(self.nodes[key]);
        Ok(())
    }
}

fn dictionary(batch: &RecordBatch, column: Column) -> Option<Vec<String>> {
    let names = batch.column_by_name(column.name())?.as_any_dictionary_opt()?.values().as_string_opt::<i32>()?;
    names.iter().map(|name| name.map(str::to_owned)).collect()
}

/// The columns of a batch of a native channel trace.
pub(crate) fn channel_columns(batch: &RecordBatch) -> Result<Columns<'_>> {
    fn values<T: ArrowPrimitiveType>(batch: &RecordBatch, index: usize) -> Option<&[T::Native]> {
        let column = batch.columns().get(index)?;
        let numbers = column.as_any_dictionary_opt().map_or(column.as_ref(), |dictionary| dictionary.keys());
        Some(numbers.as_primitive_opt::<T>()?.values())
    }
    let pauses =
        || Some((values::<UInt16Type>(batch, 5)?, values::<UInt16Type>(batch, 6)?, values::<UInt32Type>(batch, 7)?));
    let columns = || {
        Some(Columns {
            node: values::<Int32Type>(batch, 0)?,
            event: values::<Int8Type>(batch, 1)?,
            wall_ns: values::<UInt64Type>(batch, 2)?,
            sim_time: values::<UInt64Type>(batch, 3)?,
            lasts: values::<UInt32Type>(batch, 4)?,
            pauses: pauses(),
        })
    };
    columns().ok_or_else(|| damaged("a batch does not fit the schema"))
}

/// How many rows a native channel trace has at most, from its size.
pub(crate) fn channel_rows_hint(batches: &Batches) -> usize {
    let width = |field: &arrow_schema::FieldRef| match field.data_type() {
        DataType::Dictionary(key, _) => key.primitive_width(),
        other => other.primitive_width(),
    };
    batches.bytes() as usize / batches.schema.fields().iter().filter_map(width).sum::<usize>().max(1)
}
