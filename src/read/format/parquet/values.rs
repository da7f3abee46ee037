//! Parquet's physical and logical types, as the values of a column.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::Result as Decoded;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{PAST_BUDGET, failure};
use crate::read::columns::{Column, Value};
use crate::read::numbers::{half_float, word};

/// The seconds in a unit of a column of dates. Some writers give only the older, converted type.
pub(super) fn tick(kind: &ColumnDescriptor) -> Option<f64> {
    match (kind.logical_type_ref(), kind.converted_type()) {
        (Some(LogicalType::Timestamp(stamp)), _) if stamp.unit == TimeUnit::NANOS => Some(1e-9),
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(1e-6),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(1e-3),
        (_, ConvertedType::DATE) => Some(86_400.0),
        _ => None,
    }
}

/// Replaces a column's values by the next `count`, which may take `limit` bytes.
pub(super) fn decode(
    reader: Option<&mut ColumnReader>,
    kind: &ColumnDescriptor,
    count: usize,
    limit: u64,
    column: &mut Column,
) -> Decoded<()> {
    use ConvertedType::{DECIMAL, UINT_32, UINT_64};
    let (converted, logical) = (kind.converted_type(), kind.logical_type_ref());
    let (scale, tick) = (if converted == DECIMAL { kind.type_scale() as i8 } else { 0 }, tick(kind));
    let push_bytes = |bytes: &[u8], column: &mut Column| match bytes {
        [first, rest @ ..] if converted == DECIMAL => {
            let digits =
                rest.iter().fold(i128::from(*first as i8), |digits, &byte| digits << 8 | i128::from(byte));
            column.push_decimal(digits, scale)
        }
        _ if logical == Some(&LogicalType::Float16) => {
            column.push(Value::Single(half_float(word(bytes, false) as u16)))
        }
        _ => column.push_bytes(bytes, logical == Some(&LogicalType::Uuid)),
    };
    let mut integers = if let Column::Integers(spent) = std::mem::take(column) { spent } else { Vec::new() };
    integers.clear();
    let mut batch = Batch { kind, count, limit, column };
    match reader {
        Some(ColumnReader::Int32ColumnReader(reader)) if let Some(tick) = tick => {
            batch.read(reader, |&days, column| column.push_date(days.into(), tick))
        }
        Some(ColumnReader::Int64ColumnReader(reader)) if let Some(tick) = tick => {
            batch.read(reader, |&ticks, column| column.push_date(ticks, tick))
        }
        Some(ColumnReader::Int96ColumnReader(reader)) => {
            batch.read(reader, |stamp, column| column.push_date(stamp.to_micros(), 1e-6))
        }
        Some(ColumnReader::Int64ColumnReader(reader)) => {
            let levels = batch.fetch(reader, &mut integers)?;
            // The usual column of ids needs no second pass.
            if integers.len() == count && ![DECIMAL, UINT_64].contains(&converted) {
                *column = Column::Integers(integers);
                return Ok(());
            }
            batch.spread(&integers, &levels, |&value, column| {
                column.push_decimal(
                    if converted == UINT_64 { (value as u64).into() } else { value.into() },
                    scale,
                )
            })
        }
        Some(ColumnReader::Int32ColumnReader(reader)) => {
            let mut values = Vec::new();
            let levels = batch.fetch(reader, &mut values)?;
            if values.len() == count && ![DECIMAL, UINT_32].contains(&converted) {
                integers.extend(values.into_iter().map(i64::from));
                *column = Column::Integers(integers);
                return Ok(());
            }
            batch.spread(&values, &levels, |&value, column| {
                column.push_decimal(
                    if converted == UINT_32 { (value as u32).into() } else { value.into() },
                    scale,
                )
            })
        }
        Some(ColumnReader::BoolColumnReader(reader)) => {
            batch.read(reader, |&value, column| column.push(Value::Integer(value.into())))
        }
        Some(ColumnReader::FloatColumnReader(reader)) => {
            batch.read(reader, |&value, column| column.push(Value::Single(value)))
        }
        Some(ColumnReader::DoubleColumnReader(reader)) => {
            batch.read(reader, |&value, column| column.push(Value::Float(value)))
        }
        Some(ColumnReader::ByteArrayColumnReader(reader)) => {
            batch.read(reader, |value, column| push_bytes(value.data(), column))
        }
        Some(ColumnReader::FixedLenByteArrayColumnReader(reader)) => {
            batch.read(reader, |value, column| push_bytes(value.data(), column))
        }
        None => {
            (0..count).for_each(|_| column.push(Value::Missing));
            Ok(())
        }
    }
}

struct Batch<'a> {
    kind: &'a ColumnDescriptor,
    count: usize,
    limit: u64,
    column: &'a mut Column,
}

impl Batch<'_> {
    /// Reads the values that are not missing, and returns each row's definition level.
    fn fetch<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        values: &mut Vec<T::T>,
    ) -> Decoded<Vec<i16>> {
        let mut levels = Vec::new();
        let (rows, ..) = reader.read_records(self.count, Some(&mut levels), None, values)?;
        if rows == self.count { Ok(levels) } else { failure("a column has fewer rows than its group") }
    }

    /// A row has a value if its level is the highest, or if the column has no levels.
    fn spread<V>(&mut self, values: &[V], levels: &[i16], push: impl Fn(&V, &mut Column)) -> Decoded<()> {
        let mut values = values.iter();
        for row in 0..self.count {
            let is_present = levels.get(row).is_none_or(|&level| level == self.kind.max_def_level());
            match is_present.then(|| values.next()).flatten() {
                Some(value) => push(value, self.column),
                None => self.column.push(Value::Missing),
            }
            if self.column.bytes() > self.limit {
                return failure(PAST_BUDGET);
            }
        }
        Ok(())
    }

    /// Goes in short runs, because a string keeps its whole page in memory.
    fn read<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        push: impl Fn(&T::T, &mut Column),
    ) -> Decoded<()> {
        const RUN: usize = 256;
        let (all, mut values) = (self.count, Vec::new());
        (0..all).step_by(RUN).try_for_each(|done| {
            self.count = RUN.min(all - done);
            values.clear();
            let levels = self.fetch(reader, &mut values)?;
            self.spread(&values, &levels, &push)
        })
    }
}
