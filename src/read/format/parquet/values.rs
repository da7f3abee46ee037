//! Parquet's physical and logical types, as the values of a column.

use std::mem::take;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::Result as Decoded;
use parquet::schema::types::ColumnDescriptor;

use super::pages::{PAST_BUDGET, failure};
use crate::read::columns::{Column, Value};
use crate::read::numbers::{long_word, word};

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

/// Replaces the values in a batch's column.
pub(super) fn decode(reader: Option<&mut ColumnReader>, mut batch: Batch) -> Decoded<()> {
    use ColumnReader::*;
    use ConvertedType::{DECIMAL, UINT_32, UINT_64};
    let (converted, logical) = (batch.kind.converted_type(), batch.kind.logical_type_ref());
    let (scale, tick) =
        (if converted == DECIMAL { batch.kind.type_scale() as i8 } else { 0 }, tick(batch.kind));
    let is_plain = tick.is_none() && ![DECIMAL, UINT_32, UINT_64].contains(&converted);
    let push_integer = |&value: &i64, column: &mut Column| match (tick, converted) {
        (Some(tick), _) => column.push_date(value, tick),
        (_, UINT_32) => column.push(Value::Integer((value as u32).into())),
        (_, UINT_64) => column.push(Value::Integer((value as u64).into())),
        _ => column.push_decimal(value.into(), scale),
    };
    let push_bytes = |bytes: &[u8], column: &mut Column| match logical {
        _ if converted == DECIMAL
            && let Some(digits) = long_word(bytes.iter()) =>
        {
            column.push_decimal(digits, scale)
        }
        Some(LogicalType::Float16) => {
            column.push(Value::Single(half::f16::from_bits(word(bytes, false) as u16).to_f32()))
        }
        _ => column.push_bytes(bytes, logical == Some(&LogicalType::Uuid)),
    };
    let mut integers = if let Column::Integers(spent) = take(batch.column) { spent } else { Vec::new() };
    let (mut narrow, mut levels) = (Vec::new(), None);
    integers.clear();
    match reader {
        Some(Int64ColumnReader(reader)) => levels = Some(batch.fetch(reader, &mut integers)?),
        Some(Int32ColumnReader(reader)) => levels = Some(batch.fetch(reader, &mut narrow)?),
        Some(Int96ColumnReader(reader)) => batch.read(reader, |at, to| to.push_date(at.to_micros(), 1e-6))?,
        Some(BoolColumnReader(reader)) => batch.read(reader, |&is, to| to.push(Value::Integer(is.into())))?,
        Some(FloatColumnReader(reader)) => batch.read(reader, |&value, to| to.push(Value::Single(value)))?,
        Some(DoubleColumnReader(reader)) => batch.read(reader, |&value, to| to.push(Value::Float(value)))?,
        Some(ByteArrayColumnReader(reader)) => {
            batch.read(reader, |value, to| push_bytes(value.data(), to))?
        }
        Some(FixedLenByteArrayColumnReader(reader)) => {
            batch.read(reader, |value, to| push_bytes(value.data(), to))?
        }
        None => levels = Some(Vec::new()),
    }
    integers.extend(narrow.into_iter().map(i64::from));
    match levels {
        // The usual column of ids needs no second pass.
        Some(_) if is_plain && integers.len() == batch.count => *batch.column = Column::Integers(integers),
        Some(levels) => batch.spread(&integers, &levels, push_integer)?,
        None => {}
    }
    Ok(())
}

/// The `count` rows after `skipped` ones, whose values may take `limit` bytes.
pub(super) struct Batch<'a> {
    pub kind: &'a ColumnDescriptor,
    pub skipped: usize,
    pub count: usize,
    pub limit: u64,
    pub column: &'a mut Column,
}

impl Batch<'_> {
    /// Reads the values that are not missing, and returns each row's definition level.
    fn fetch<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        values: &mut Vec<T::T>,
    ) -> Decoded<Vec<i16>> {
        let mut levels = Vec::new();
        reader.skip_records(take(&mut self.skipped))?;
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
