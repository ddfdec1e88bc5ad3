//! The values of an Arrow column of any type that could hold a trace.

use std::fmt::{Display, LowerExp};

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType, UInt64Array};
use arrow_schema::{DataType, TimeUnit};
use simval_files::{Error, Result};

use crate::decimal::Decimal;
use crate::draft::Cell;

type Take<'a> = dyn FnMut(Cell<'_>) -> Result<()> + 'a;

/// The same memory as unsigned numbers, if it holds 64-bit ones and none is negative.
pub(super) fn as_wholes(array: &dyn Array) -> Option<UInt64Array> {
    let signed = array.as_primitive_opt::<Int64Type>().filter(|it| it.values().iter().all(|&value| value >= 0));
    let unsigned = signed.map(|it| UInt64Array::new(it.values().inner().clone().into(), it.nulls().cloned()));
    unsigned.or_else(|| array.as_primitive_opt().cloned())
}

/// Hands each value of `array` to `take`. Durations come as nanoseconds, and dates as text.
pub(super) fn for_each_cell(array: &dyn Array, take: &mut Take<'_>) -> Result<()> {
    let mut text = |text: Option<&str>| take(Cell::trimmed(text.unwrap_or_default().as_bytes()));
    match array.data_type() {
        DataType::Null => (0..array.len()).try_for_each(|_| text(None)),
        DataType::Utf8 => array.as_string::<i32>().iter().try_for_each(text),
        DataType::LargeUtf8 => array.as_string::<i64>().iter().try_for_each(text),
        DataType::Utf8View => array.as_string_view().iter().try_for_each(text),
        DataType::UInt64 => numbers::<UInt64Type>(array, 0, take),
        DataType::Int64 => numbers::<Int64Type>(array, 0, take),
        DataType::Decimal128(_, scale) => numbers::<Decimal128Type>(array, -i16::from(*scale), take),
        DataType::UInt8 => numbers::<UInt8Type>(array, 0, take),
        DataType::UInt16 => numbers::<UInt16Type>(array, 0, take),
        DataType::UInt32 => numbers::<UInt32Type>(array, 0, take),
        DataType::Int8 => numbers::<Int8Type>(array, 0, take),
        DataType::Int16 => numbers::<Int16Type>(array, 0, take),
        DataType::Int32 => numbers::<Int32Type>(array, 0, take),
        DataType::Decimal32(_, scale) => numbers::<Decimal32Type>(array, -i16::from(*scale), take),
        DataType::Decimal64(_, scale) => numbers::<Decimal64Type>(array, -i16::from(*scale), take),
        DataType::Duration(TimeUnit::Second) => numbers::<DurationSecondType>(array, 9, take),
        DataType::Duration(TimeUnit::Millisecond) => numbers::<DurationMillisecondType>(array, 6, take),
        DataType::Duration(TimeUnit::Microsecond) => numbers::<DurationMicrosecondType>(array, 3, take),
        DataType::Duration(TimeUnit::Nanosecond) => numbers::<DurationNanosecondType>(array, 0, take),
        DataType::Timestamp(TimeUnit::Second, _) => dates::<TimestampSecondType>(array, 1_000_000_000, take),
        DataType::Timestamp(TimeUnit::Millisecond, _) => dates::<TimestampMillisecondType>(array, 1_000_000, take),
        DataType::Timestamp(TimeUnit::Microsecond, _) => dates::<TimestampMicrosecondType>(array, 1000, take),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => dates::<TimestampNanosecondType>(array, 1, take),
        DataType::Float32 => values::<Float32Type>(array, take, float),
        DataType::Float64 => values::<Float64Type>(array, take, float),
        DataType::Dictionary(..) => {
            let values = array.as_any_dictionary().values();
            // Slicing an array takes far longer than reading a cell, and most dictionaries hold plain text.
            if let Some(texts) = values.as_string_opt::<i32>().filter(|_| values.len() <= 8 * array.len()) {
                let texts: Vec<_> = texts.iter().collect();
                return for_each_key(array, |key| text(key.and_then(|key| texts[key])));
            }
            for_each_key(array, |key| match key {
                Some(key) => for_each_cell(&values.slice(key, 1), take),
                None => take(Cell::Empty),
            })
        }
        other => {
            Err(Error::invalid(format!("a column has the type {other}"), "cast it to whole numbers, floats or text"))
        }
    }
}

/// Hands `take` each row's index into the values of `dictionary`.
#[inline]
pub(super) fn for_each_key(dictionary: &dyn Array, mut take: impl FnMut(Option<usize>) -> Result<()>) -> Result<()> {
    let dictionary = dictionary.as_any_dictionary();
    match dictionary.keys().as_primitive_opt::<Int32Type>() {
        Some(keys) => keys.iter().try_for_each(|key| take(key.map(|key| key as usize))),
        None if dictionary.values().is_empty() => (0..dictionary.len()).try_for_each(|_| take(None)),
        None => {
            let mut keys = dictionary.normalized_keys().into_iter().enumerate();
            keys.try_for_each(|(row, key)| take(dictionary.keys().is_valid(row).then_some(key)))
        }
    }
}

#[inline]
fn values<T: ArrowPrimitiveType>(
    array: &dyn Array,
    take: &mut Take<'_>,
    hand_on: impl Fn(T::Native, &mut Take<'_>) -> Result<()>,
) -> Result<()> {
    let array = array.as_primitive::<T>();
    for (row, &value) in array.values().iter().enumerate() {
        if array.is_valid(row) { hand_on(value, take)? } else { take(Cell::Empty)? }
    }
    Ok(())
}

/// Whole numbers times `10^exponent`.
#[inline]
fn numbers<T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &dyn Array,
    exponent: i16,
    take: &mut Take<'_>,
) -> Result<()> {
    values::<T>(array, take, |value, take| match value.into() {
        whole @ 0..=0xffff_ffff_ffff_ffff if exponent == 0 => take(Cell::Whole(whole as u64)),
        digits if (0..10i128.pow(38)).contains(&digits) => {
            take(Cell::Number(Decimal { digits: digits as u128, exponent }))
        }
        other => take(Cell::Text(other.to_string().as_bytes())),
    })
}

/// Counts of `unit_ns` since 1970.
fn dates<T: ArrowPrimitiveType<Native = i64>>(array: &dyn Array, unit_ns: i128, take: &mut Take<'_>) -> Result<()> {
    values::<T>(array, take, |count, take| {
        let date = jiff::Timestamp::from_nanosecond(i128::from(count) * unit_ns);
        let date = date.map_err(|_| Error::invalid("a date is after the year 9999", "check the column's unit"))?;
        take(Cell::Text(date.to_string().as_bytes()))
    })
}

fn float<T: Into<f64> + LowerExp + Display + Copy>(value: T, take: &mut Take<'_>) -> Result<()> {
    let wide: f64 = value.into();
    if wide == f64::from(wide as u32) {
        return take(Cell::Whole(wide as u64));
    }
    match Decimal::from_float(value) {
        Ok(number) => take(Cell::Number(number)),
        Err(_) => take(Cell::Text(value.to_string().as_bytes())),
    }
}
