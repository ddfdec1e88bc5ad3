//! Writes the native file.

use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::types::{Int8Type, Int32Type, UInt16Type, UInt32Type, UInt64Type};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, Decimal128Array, DictionaryArray, Int32Array, PrimitiveArray, RecordBatch,
    StringArray, UInt64Array,
};
use arrow_buffer::{ArrowNativeType, Buffer, ScalarBuffer};
use arrow_schema::{ArrowError, DataType, Field, Fields, Schema, SchemaRef};
use simval_files::{Output, Result};

use super::seal::SealedWriter;
use super::{VERSION, VERSION_KEY};
use crate::channel::Code;
use crate::draft::Column;
use crate::settings::{self, Entries};
use crate::table::Id;
use crate::{ChannelRows, Header, Kind, NO_CAUSE, TableRows};

const TABLE_BATCH_ROWS: usize = 16 << 10;

/// The columns of a native channel trace.
pub(super) fn channel_fields(kind: Kind) -> Fields {
    let columns = [
        (Column::Node, names_by(DataType::Int32)),
        (Column::Event, names_by(DataType::Int8)),
        (Column::Wall, DataType::UInt64),
        (Column::SimTime, DataType::UInt64),
        (Column::Lasts, DataType::UInt32),
        (Column::Sync, DataType::UInt16),
        (Column::SafeTime, DataType::UInt16),
        (Column::Wait, DataType::UInt32),
    ];
    let count = if kind == Kind::Ideal { 5 } else { columns.len() };
    columns.into_iter().take(count).map(|(column, of_type)| Field::new(column.name(), of_type, false)).collect()
}

fn names_by(key: DataType) -> DataType {
    DataType::Dictionary(Box::new(key), Box::new(DataType::Utf8))
}

/// `stored_decimals` is how many digits of a whole `sim_time` are decimals.
fn schema(fields: Fields, mut entries: Entries, stored_decimals: i16) -> SchemaRef {
    entries.push((VERSION_KEY, VERSION.to_string()));
    if stored_decimals != 0 {
        entries.push(("tick_decimals", stored_decimals.to_string()));
    }
    let metadata: HashMap<_, _> = entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect();
    Arc::new(Schema::new_with_metadata(fields, metadata))
}

pub(crate) struct ChannelSink {
    file: SealedWriter,
    schema: SchemaRef,
    nodes: ArrayRef,
    events: ArrayRef,
}

impl ChannelSink {
    pub(crate) fn new(output: Output, header: &Header) -> Result<Self> {
        let schema = schema(channel_fields(header.kind), settings::of_header(header, true), header.scale.decimals);
        let nodes = Arc::new(StringArray::from_iter_values(&header.nodes));
        let events = Arc::new(StringArray::from_iter_values(Code::NAMES));
        Ok(Self { file: SealedWriter::new(output, &schema)?, schema, nodes, events })
    }

    /// Lends the memory of `rows` to Arrow, and takes it back.
    pub(crate) fn write(&mut self, rows: &mut ChannelRows) -> Result<()> {
        let node = Loan::of(&mut rows.node);
        let event = Loan::of(&mut rows.event);
        let (wall_ns, sim_time) = (Loan::of(&mut rows.wall_ns), Loan::of(&mut rows.sim_time));
        let (lasts, wait_ns) = (Loan::of(&mut rows.lasts), Loan::of(&mut rows.wait_ns));
        let (sync_ns, safe_time_ns) = (Loan::of(&mut rows.sync_ns), Loan::of(&mut rows.safe_time_ns));
        let batch = || {
            let mut columns: Vec<ArrayRef> = vec![
                Arc::new(DictionaryArray::try_new(node.array::<Int32Type>(), self.nodes.clone())?),
                Arc::new(DictionaryArray::try_new(event.array::<Int8Type>(), self.events.clone())?),
                Arc::new(wall_ns.array::<UInt64Type>()),
                Arc::new(sim_time.array::<UInt64Type>()),
                Arc::new(lasts.array::<UInt32Type>()),
                Arc::new(sync_ns.array::<UInt16Type>()),
                Arc::new(safe_time_ns.array::<UInt16Type>()),
                Arc::new(wait_ns.array::<UInt32Type>()),
            ];
            columns.truncate(self.schema.fields().len());
            RecordBatch::try_new(self.schema.clone(), columns)
        };
        self.file.write(batch())
    }

    pub(crate) fn finish(mut self, ending: Entries) -> Result<()> {
        if self.file.is_empty() {
            self.write(&mut ChannelRows::default())?;
        }
        self.file.finish(ending)
    }
}

/// A vector's memory as an Arrow buffer, until this is dropped.
struct Loan<'a, T: ArrowNativeType> {
    owner: &'a mut Vec<T>,
    buffer: Buffer,
}

impl<'a, T: ArrowNativeType> Loan<'a, T> {
    fn of(owner: &'a mut Vec<T>) -> Self {
        Self { buffer: Buffer::from_vec(mem::take(owner)), owner }
    }

    fn array<P: ArrowPrimitiveType<Native = T>>(&self) -> PrimitiveArray<P> {
        PrimitiveArray::new(ScalarBuffer::from(self.buffer.clone()), None)
    }
}

impl<T: ArrowNativeType> Drop for Loan<'_, T> {
    fn drop(&mut self) {
        *self.owner = mem::take(&mut self.buffer).into_vec().unwrap_or_default();
    }
}

pub(crate) fn write_table(output: Output, rows: &TableRows) -> Result<()> {
    let decimals = rows.header.scale.decimals;
    let ids_are_numbers = (0..rows.len()).all(|row| matches!(rows.ids.of(row), Id::Number(_)));
    let id_type = if ids_are_numbers { DataType::UInt64 } else { DataType::Utf8 };
    // Arrow's decimals are exact and show as the user wrote them, but have at most 38 places.
    let (time_type, stored_decimals) = match decimals {
        1..=38 => (DataType::Decimal128(38, decimals as i8), 0),
        _ => (DataType::UInt64, decimals),
    };
    let fields = Fields::from(vec![
        Field::new(Column::Id.name(), id_type.clone(), false),
        Field::new(Column::Node.name(), names_by(DataType::Int32), false),
        Field::new(Column::SimTime.name(), time_type.clone(), false),
        Field::new(Column::Work.name(), DataType::UInt64, false),
        Field::new(Column::Cause.name(), id_type, true),
    ]);
    let schema = schema(fields, settings::of_header(&rows.header, false), stored_decimals);
    let names: ArrayRef = Arc::new(StringArray::from_iter_values(&rows.header.nodes));

    let batch = |range: Range<usize>| -> Result<RecordBatch, ArrowError> {
        let nodes = Int32Array::from_iter_values(rows.nodes[range.clone()].iter().map(|node| node.0 as i32));
        let ticks = rows.times[range.clone()].iter().map(|time| time.0);
        let times: ArrayRef = match time_type {
            DataType::UInt64 => Arc::new(UInt64Array::from_iter_values(ticks)),
            _ => Arc::new(Decimal128Array::from_iter_values(ticks.map(i128::from)).with_data_type(time_type.clone())),
        };
        let causes = rows.causes[range.clone()].iter().map(|&cause| (cause != NO_CAUSE).then_some(cause as usize));
        let columns = vec![
            id_array(rows, range.clone().map(Some), ids_are_numbers),
            Arc::new(DictionaryArray::try_new(nodes, names.clone())?),
            times,
            Arc::new(UInt64Array::from_iter_values(range.map(|row| rows.work(row).0))),
            id_array(rows, causes, ids_are_numbers),
        ];
        RecordBatch::try_new(schema.clone(), columns)
    };
    let mut file = SealedWriter::new(output, &schema)?;
    for start in (0..rows.len().max(1)).step_by(TABLE_BATCH_ROWS) {
        file.write(batch(start..rows.len().min(start + TABLE_BATCH_ROWS)))?;
    }
    file.finish(Entries::new())
}

fn id_array(rows: &TableRows, wanted: impl Iterator<Item = Option<usize>>, as_numbers: bool) -> ArrayRef {
    let ids = wanted.map(|row| row.map(|row| rows.ids.of(row)));
    match as_numbers {
        true => {
            Arc::new(ids.map(|id| if let Some(Id::Number(id)) = id { Some(id) } else { None }).collect::<UInt64Array>())
        }
        false => Arc::new(ids.map(|id| id.map(|id| id.to_string())).collect::<StringArray>()),
    }
}
