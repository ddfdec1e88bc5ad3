//! Reads a trace from Parquet, as batches of Arrow.

use std::fs::File;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, FieldRef, Schema};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Compression;
use parquet::file::reader::ChunkReader;
use simval_files::{Error, Gauge, Input, Result, check_expansion};

use super::batches::check_version;
use super::bytes::MOST_MEBIBYTES_HELD;
use super::decoder::{damaged, guarded};
use super::read::Table;
use crate::ReadOptions;
use crate::draft::Draft;
use crate::part::Part;

/// What a Parquet file starts and ends with.
const MAGIC: &[u8] = b"PAR1";

const BATCH_ROWS: usize = 16 << 10;

/// A table of text may start with these letters too, but goes on with more.
pub(crate) fn recognises(start: &[u8]) -> bool {
    start.strip_prefix(MAGIC).is_some_and(|rest| !rest.first().is_some_and(|&byte| byte == b'\t' || byte >= b' '))
}

pub(crate) fn read(input: Input, options: &ReadOptions) -> Result<Part> {
    let (path, gauge) = (input.path(), &input.gauge().clone());
    match input.is_plain_file() {
        true => read_from(File::open(path).map_err(|error| Error::reading(path, &error))?, options, gauge),
        false => read_from(Bytes::from(input.into_bytes(MOST_MEBIBYTES_HELD)?), options, gauge),
    }
}

fn read_from(file: impl ChunkReader + 'static, options: &ReadOptions, gauge: &Gauge) -> Result<Part> {
    let packed = file.len();
    if !file.get_bytes(packed.saturating_sub(MAGIC.len() as u64), MAGIC.len()).is_ok_and(|end| end == MAGIC) {
        return Err(damaged("its end is missing, so it was cut short"));
    }
    // The writer's own note of the types may have one that Arrow lacks, in a column that is not needed.
    let load =
        |plain| guarded(|| ArrowReaderMetadata::load(&file, ArrowReaderOptions::new().with_skip_arrow_metadata(plain)));
    let footer = load(false).or_else(|_| load(true))?;
    let schema = footer.schema().clone();
    check_version(&schema)?;
    let mut draft = Draft::new(options);
    for (key, value) in schema.metadata().iter() {
        draft.settings.set(key, value.trim(), None)?;
    }

    let mut layout = super::read::layout_of(&schema, options)?;
    let wanted = ProjectionMask::roots(footer.parquet_schema(), layout.columns.iter().map(|&(_, index)| index));
    (0..).zip(&mut layout.columns).for_each(|(place, (_, index))| *index = place);
    check_chunks(&footer, &wanted, packed)?;

    let with_views = ArrowReaderOptions::new()
        .with_schema(Arc::new(Schema::new(schema.fields().iter().map(with_views).collect::<Vec<_>>())));
    let footer = guarded(|| ArrowReaderMetadata::try_new(footer.metadata().clone(), with_views)).unwrap_or(footer);
    let stated_rows = footer.metadata().file_metadata().num_rows();
    let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(file, footer);
    let mut batches = guarded(|| builder.with_projection(wanted).with_batch_size(BATCH_ROWS).build())?;
    let (mut table, mut unpacked) = (Table::new(draft, layout), 0);
    while let Some(batch) = guarded(|| batches.next().transpose())? {
        unpacked += batch.columns().iter().map(unpacked_bytes).sum::<u64>();
        check_expansion(packed, unpacked)?;
        table.take(&batch)?;
        gauge.set(table.rows, stated_rows as u64);
    }
    match table.draft.nodes.len() {
        rows if rows as i64 == stated_rows => Ok(table.draft.into()),
        rows => Err(damaged(format!("it has {rows} rows, and its footer says {stated_rows}"))),
    }
}

/// Refuses from the footer alone what could not be decompressed, or would be too large.
fn check_chunks(footer: &ArrowReaderMetadata, wanted: &ProjectionMask, packed: u64) -> Result<()> {
    let chunks = footer.metadata().row_groups().iter().flat_map(|group| group.columns().iter().enumerate());
    let mut unpacked = 0u64;
    for (_, chunk) in chunks.filter(|&(leaf, _)| wanted.leaf_included(leaf)) {
        if matches!(chunk.compression(), Compression::BROTLI(_) | Compression::LZO) {
            let what = "the file is compressed with Brotli or LZO, which SimVal does not read";
            return Err(Error::invalid(what, "write it with snappy, zstd, gzip or lz4"));
        }
        unpacked = unpacked.saturating_add(chunk.uncompressed_size().unsigned_abs());
    }
    check_expansion(packed, unpacked)
}

/// Text as views, so that a long value in a dictionary is not copied for every row that has it.
fn with_views(field: &FieldRef) -> FieldRef {
    match field.data_type() {
        DataType::Utf8 | DataType::LargeUtf8 => Arc::new(field.as_ref().clone().with_data_type(DataType::Utf8View)),
        _ => field.clone(),
    }
}

/// What the values of `array` would take if each were written out.
fn unpacked_bytes(array: &ArrayRef) -> u64 {
    match array.as_string_view_opt() {
        Some(texts) => texts.views().iter().map(|&view| 4 + u64::from(view as u32)).sum(),
        None => array.to_data().get_slice_memory_size().unwrap_or(0) as u64,
    }
}
