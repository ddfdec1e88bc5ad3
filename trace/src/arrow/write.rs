//! Writes the native file.

use std::collections::HashMap;
use std::mem;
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
use crate::table::{Batch, Id, Shape};
use crate::{ChannelRows, Header, Kind};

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

pub(crate) struct TableSink {
    file: SealedWriter,
    schema: SchemaRef,
    nodes: ArrayRef,
    kinds: ArrayRef,
    id_type: DataType,
    time_type: DataType,
}

impl TableSink {
    pub(crate) fn new(output: Output, header: &Header, shape: &Shape<'_>) -> Result<Self> {
        let id_type = if shape.has_text_ids { DataType::Utf8 } else { DataType::UInt64 };
        // Arrow's decimals are exact and show as the user wrote them, but have at most 38 places.
        let (time_type, stored_decimals) = match header.scale.decimals {
            decimals @ 1..=38 => (DataType::Decimal128(38, decimals as i8), 0),
            decimals => (DataType::UInt64, decimals),
        };
        let field = |column: Column| {
            let of_type = match column {
                Column::Id | Column::Cause => id_type.clone(),
                Column::Node | Column::Kind => names_by(DataType::Int32),
                Column::SimTime => time_type.clone(),
                _ if column.is_list() => DataType::Utf8,
                _ => DataType::UInt64,
            };
            Field::new(column.name(), of_type, matches!(column, Column::Cause | Column::Kind) || column.is_list())
        };
        let fields = shape.columns().map(field).collect();
        let schema = schema(fields, settings::of_header(header, false), stored_decimals);
        let nodes = Arc::new(StringArray::from_iter_values(&header.nodes));
        let kinds = Arc::new(StringArray::from_iter_values(shape.kinds));
        Ok(Self { file: SealedWriter::new(output, &schema)?, schema, nodes, kinds, id_type, time_type })
    }

    /// This is called at least once.
    pub(crate) fn write(&mut self, batch: &Batch<'_>) -> Result<()> {
        self.file.write(self.batch(batch))
    }

    fn batch(&self, batch: &Batch<'_>) -> Result<RecordBatch, ArrowError> {
        let events = batch.events;
        let nodes = Int32Array::from_iter_values(events.iter().map(|event| event.node.0 as i32));
        let ticks = events.iter().map(|event| event.at.0);
        let times: ArrayRef = match self.time_type.clone() {
            DataType::UInt64 => Arc::new(UInt64Array::from_iter_values(ticks)),
            decimal => Arc::new(Decimal128Array::from_iter_values(ticks.map(i128::from)).with_data_type(decimal)),
        };
        let mut columns = vec![
            self.id_array(events.iter().map(|event| Some(event.id))),
            Arc::new(DictionaryArray::try_new(nodes, self.nodes.clone())?),
            times,
            Arc::new(UInt64Array::from_iter_values(events.iter().map(|event| event.work.0))),
            self.id_array(events.iter().map(|event| event.cause)),
        ];
        if let Some(kinds) = &batch.kinds {
            let keys: Int32Array = kinds.iter().map(|kind| kind.map(|kind| kind as i32)).collect();
            columns.push(Arc::new(DictionaryArray::try_new(keys, self.kinds.clone())?));
        }
        if let Some(bytes) = &batch.bytes {
            columns.push(Arc::new(UInt64Array::from(bytes.clone())));
        }
        for texts in &batch.texts {
            let cells = texts.iter().map(|&text| Some(text).filter(|text| !text.is_empty()));
            columns.push(Arc::new(cells.collect::<StringArray>()));
        }
        RecordBatch::try_new(self.schema.clone(), columns)
    }

    fn id_array<'a>(&self, ids: impl ExactSizeIterator<Item = Option<Id<'a>>>) -> ArrayRef {
        let as_number = |id| if let Some(Id::Number(number)) = id { Some(number) } else { None };
        match self.id_type {
            DataType::UInt64 => Arc::new(ids.map(as_number).collect::<UInt64Array>()),
            _ => Arc::new(ids.map(|id| id.map(|id| id.to_string())).collect::<StringArray>()),
        }
    }

    pub(crate) fn finish(self, ending: Entries) -> Result<()> {
        self.file.finish(ending)
    }
}
