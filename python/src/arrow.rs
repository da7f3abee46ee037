//! Takes in any frame that offers the Arrow PyCapsule interface, with no Python package for Arrow.
//!
//! A column of numbers becomes a NumPy array. One of texts becomes its distinct texts and each row's
//! place among them, so that Python makes a string for each node, and not for each row.

use std::borrow::Cow;
use std::ffi::CStr;
use std::ptr::NonNull;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::ArrayStreamReader;
use arrow_array::types::{
    Date32Type, Date64Type, Decimal32Type, Decimal64Type, Decimal128Type, Float16Type, Float32Type,
    Float64Type, TimestampMicrosecondType, TimestampMillisecondType, TimestampNanosecondType,
    TimestampSecondType, UInt64Type,
};
use arrow_array::{Array, ArrayReader, ArrayRef, ArrowPrimitiveType, downcast_integer_array, make_array};
use arrow_schema::{ArrowError, DataType, Fields, TimeUnit};
use coldlink::bindings::{binary_label, decimal_label};
use foldhash::HashMap;
use numpy::{Element, PyArray1, PyArrayMethods};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// The place of a row that has no value.
const MISSING: i64 = -1;

#[pyclass(frozen, module = "coldlink._native")]
pub struct ArrowTable {
    fields: Fields,
    /// The columns of each batch of rows.
    batches: Vec<Vec<ArrayRef>>,
}

fn unreadable(error: ArrowError) -> PyErr {
    PyValueError::new_err(format!("cannot read the frame through its Arrow interface: {error}"))
}

fn pointer<T>(capsule: &Bound<PyAny>, name: &CStr) -> PyResult<NonNull<T>> {
    Ok(capsule.cast::<PyCapsule>()?.pointer_checked(Some(name))?.cast())
}

#[pymethods]
impl ArrowTable {
    #[new]
    fn import(frame: &Bound<PyAny>) -> PyResult<Self> {
        if frame.hasattr("__arrow_c_stream__")? {
            let capsule = frame.call_method0("__arrow_c_stream__")?;
            let stream = pointer(&capsule, c"arrow_array_stream")?;
            // SAFETY: by the interface, a capsule of this name points to a valid ArrowArrayStream for as
            // long as it lives. The stream is moved out and marked as released, as a consumer must do.
            let reader = unsafe { ArrayStreamReader::from_raw(stream.as_ptr()) }.map_err(unreadable)?;
            let kind = reader.field().data_type().clone();
            // A producer may work on threads of its own that need the GIL.
            let batches = frame.py().detach(|| reader.collect::<Result<_, _>>());
            return Self::of_structs(&kind, batches.map_err(unreadable)?);
        }
        let capsules: (Bound<PyAny>, Bound<PyAny>) = frame.call_method0("__arrow_c_array__")?.extract()?;
        let schema = pointer::<FFI_ArrowSchema>(&capsules.0, c"arrow_schema")?;
        let array = pointer::<FFI_ArrowArray>(&capsules.1, c"arrow_array")?;
        // SAFETY: likewise, these point to an ArrowArray and its ArrowSchema while the capsules live. The
        // array is moved out, and the schema is only borrowed for the call.
        let rows = unsafe { from_ffi(FFI_ArrowArray::from_raw(array.as_ptr()), schema.as_ref()) };
        let rows = make_array(rows.map_err(unreadable)?);
        Self::of_structs(&rows.data_type().clone(), vec![rows])
    }

    /// A table of one column, with these of its rows, which are in ascending order.
    fn some(&self, place: usize, rows: Vec<usize>) -> Self {
        let (mut batches, mut rows, mut first) = (Vec::new(), &rows[..], 0);
        for array in self.arrays(place) {
            let own =
                rows.split_off(..rows.partition_point(|&row| row < first + array.len())).unwrap_or_default();
            batches.extend(
                own.chunk_by(|a, b| a + 1 == *b).map(|run| vec![array.slice(run[0] - first, run.len())]),
            );
            first += array.len();
        }
        Self { fields: vec![self.fields[place].clone()].into(), batches }
    }

    fn holds_decimals(&self, place: usize) -> bool {
        self.kind(place).is_decimal()
    }

    fn names(&self) -> Vec<&str> {
        self.fields.iter().map(|field| field.name().as_str()).collect()
    }

    fn holds_dates(&self, place: usize) -> bool {
        matches!(
            self.fields[place].data_type(),
            DataType::Date32 | DataType::Date64 | DataType::Timestamp(..)
        )
    }

    fn __len__(&self) -> usize {
        self.batches.iter().filter_map(|columns| columns.first()).map(|column| column.len()).sum()
    }

    /// A column's texts, if it holds any, and its rows: numbers, or else places among those texts.
    fn column<'py>(&self, py: Python<'py>, place: usize) -> PyResult<(Option<Texts<'_>>, Bound<'py, PyAny>)> {
        let (field, values) = (&self.fields[place], self.kind(place));
        let (name, kind) = (field.name(), field.data_type());
        let is_whole = values.is_integer() && self.arrays(place).all(|array| array.logical_null_count() == 0);
        // A float keeps 15 digits, and longer decimals are ids that must not lose any.
        let is_long = |array: &dyn Array| {
            decimals(array).is_none_or(|(digits, scale)| {
                digits.into_iter().any(|digits| shortened(digits, scale).0.unsigned_abs() >= 10u128.pow(15))
            })
        };
        let is_text = values.is_string()
            || values.is_binary()
            || (values.is_decimal() && self.arrays(place).any(is_long));
        let is_uuid = field.extension_type_name() == Some("arrow.uuid");
        let mut distinct = is_text.then(|| Distinct { is_uuid, ..Distinct::default() });
        let rows = match (&mut distinct, values) {
            (Some(distinct), _) => {
                self.joined(py, place, |array, rows| distinct.places(array, rows), MISSING)
            }
            (None, DataType::UInt64) if is_whole => self.joined(py, place, unsigned, 0),
            (None, _) if is_whole => self.joined(py, place, integers, 0),
            (None, _) => self.joined(py, place, floats, f64::NAN),
        };
        let rows = rows.ok_or_else(|| {
            PyValueError::new_err(format!(
                "the column {name:?} is of the type {kind}: cast it to integers or strings"
            ))
        })?;
        Ok((distinct.map(|distinct| distinct.texts), rows))
    }
}

impl ArrowTable {
    /// A row of a struct that is null has no value in any column, whatever lies under it.
    fn of_structs(kind: &DataType, batches: Vec<ArrayRef>) -> PyResult<Self> {
        let DataType::Struct(fields) = kind else {
            return Err(PyTypeError::new_err("this Arrow array is no table"));
        };
        let columns = |rows: &ArrayRef| match rows.null_count() {
            0 => rows.as_struct().columns().to_vec(),
            _ => rows.as_struct().flatten().1,
        };
        Ok(Self { fields: fields.clone(), batches: batches.iter().map(columns).collect() })
    }

    /// The type of a column's values, also where a dictionary holds them.
    fn kind(&self, place: usize) -> &DataType {
        match self.fields[place].data_type() {
            DataType::Dictionary(_, values) => values,
            kind => kind,
        }
    }

    fn arrays(&self, place: usize) -> impl Iterator<Item = &dyn Array> {
        self.batches.iter().map(move |columns| &*columns[place])
    }

    /// A column as one NumPy array, with dictionaries looked up and `missing` for a null. `convert` fills
    /// in the rows of a plain array; if it does not take that type, there is no result.
    fn joined<'a, 'py, T: Element + Copy + Send>(
        &'a self,
        py: Python<'py>,
        place: usize,
        mut convert: impl FnMut(&'a dyn Array, &mut [T]) -> Option<()> + Send,
        missing: T,
    ) -> Option<Bound<'py, PyAny>> {
        // NumPy asks for huge pages, so its memory takes far fewer page faults to fill than a vector's.
        let column = PyArray1::<T>::zeros(py, self.__len__(), false);
        let mut writer = column.readwrite();
        let mut rest = writer.as_slice_mut().ok()?;
        py.detach(|| {
            // Batches often share one dictionary, as all those of a sample do.
            let (mut last, mut values) = (None, Vec::new());
            for array in self.arrays(place) {
                let rows = rest.split_off_mut(..array.len())?;
                match array.as_any_dictionary_opt() {
                    Some(dictionary) if dictionary.values().is_empty() => {}
                    Some(dictionary) => {
                        if last
                            .replace(dictionary.values())
                            .is_none_or(|last| !Arc::ptr_eq(last, dictionary.values()))
                        {
                            values = vec![missing; dictionary.values().len()];
                            convert(dictionary.values(), &mut values)?;
                        }
                        fill(rows, dictionary.normalized_keys().into_iter().map(|key| values[key]));
                    }
                    None => convert(array, rows)?,
                }
                for (row, is_valid) in rows.iter_mut().zip(array.logical_nulls().iter().flatten()) {
                    *row = if is_valid { *row } else { missing };
                }
            }
            Some(())
        })?;
        Some(column.clone().into_any())
    }
}

fn fill<T>(rows: &mut [T], values: impl Iterator<Item = T>) {
    rows.iter_mut().zip(values).for_each(|(row, value)| *row = value);
}

/// Fills in the rows from a primitive array of the type `P`.
fn map<P: ArrowPrimitiveType, T>(array: &dyn Array, rows: &mut [T], convert: impl Fn(P::Native) -> T) {
    fill(rows, array.as_primitive::<P>().values().iter().copied().map(convert));
}

fn unsigned(array: &dyn Array, rows: &mut [u64]) -> Option<()> {
    array.as_primitive_opt::<UInt64Type>().map(|array| rows.copy_from_slice(array.values()))
}

#[allow(clippy::unnecessary_cast, reason = "one of the integer types is i64")]
fn integers(array: &dyn Array, rows: &mut [i64]) -> Option<()> {
    downcast_integer_array!(array => fill(rows, array.values().iter().map(|&value| value as i64)), _ => return None);
    Some(())
}

fn floats(array: &dyn Array, rows: &mut [f64]) -> Option<()> {
    match *array.data_type() {
        DataType::Float64 => map::<Float64Type, _>(array, rows, f64::from),
        DataType::Float32 => map::<Float32Type, _>(array, rows, f64::from),
        DataType::Float16 => map::<Float16Type, _>(array, rows, f64::from),
        _ if let Some((digits, scale)) = decimals(array) => {
            let exact = |(digits, scale): (i128, i8)| digits as f64 / 10f64.powi(scale.into());
            fill(rows, digits.into_iter().map(|digits| exact(shortened(digits, scale))));
        }
        DataType::Boolean => fill(rows, array.as_boolean().values().iter().map(f64::from)),
        DataType::Null => {}
        // Dates become seconds since 1970.
        DataType::Date32 => map::<Date32Type, _>(array, rows, |days| f64::from(days) * 86_400.0),
        DataType::Date64 => map::<Date64Type, _>(array, rows, |ticks| ticks as f64 / 1e3),
        DataType::Timestamp(TimeUnit::Second, _) => {
            map::<TimestampSecondType, _>(array, rows, |ticks| ticks as f64)
        }
        DataType::Timestamp(TimeUnit::Millisecond, _) => {
            map::<TimestampMillisecondType, _>(array, rows, |ticks| ticks as f64 / 1e3)
        }
        DataType::Timestamp(TimeUnit::Microsecond, _) => {
            map::<TimestampMicrosecondType, _>(array, rows, |ticks| ticks as f64 / 1e6)
        }
        DataType::Timestamp(TimeUnit::Nanosecond, _) => {
            map::<TimestampNanosecondType, _>(array, rows, |ticks| ticks as f64 / 1e9)
        }
        _ => {
            downcast_integer_array!(array => fill(rows, array.values().iter().map(|&value| value as f64)), _ => return None)
        }
    }
    Some(())
}

/// The digits of each decimal, and how many of them follow the point.
fn decimals(array: &dyn Array) -> Option<(Vec<i128>, i8)> {
    fn digits<P: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Vec<i128> {
        array.as_primitive::<P>().values().iter().map(|&digits| digits.into()).collect()
    }
    match *array.data_type() {
        DataType::Decimal32(_, scale) => Some((digits::<Decimal32Type>(array), scale)),
        DataType::Decimal64(_, scale) => Some((digits::<Decimal64Type>(array), scale)),
        DataType::Decimal128(_, scale) => Some((digits::<Decimal128Type>(array), scale)),
        _ => None,
    }
}

/// A decimal without the zeros that end its fraction.
fn shortened(mut digits: i128, mut scale: i8) -> (i128, i8) {
    while scale > 0 && digits % 10 == 0 {
        (digits, scale) = (digits / 10, scale - 1);
    }
    (digits, scale)
}

type Texts<'a> = Vec<Cow<'a, str>>;

/// The texts that have been seen, each once.
#[derive(Default)]
struct Distinct<'a> {
    texts: Texts<'a>,
    places: HashMap<Cow<'a, str>, i64>,
    is_uuid: bool,
}

impl<'a> Distinct<'a> {
    fn places(&mut self, array: &'a dyn Array, rows: &mut [i64]) -> Option<()> {
        let is_uuid = self.is_uuid;
        let bytes = |bytes: Option<&'a [u8]>| Some(binary_label(bytes?, is_uuid));
        let text = |text: Option<&'a str>| text.map(Cow::Borrowed);
        match array.data_type() {
            DataType::Utf8 => self.fill(rows, array.as_string::<i32>().iter().map(text)),
            DataType::LargeUtf8 => self.fill(rows, array.as_string::<i64>().iter().map(text)),
            DataType::Utf8View => self.fill(rows, array.as_string_view().iter().map(text)),
            DataType::Binary => self.fill(rows, array.as_binary::<i32>().iter().map(bytes)),
            DataType::LargeBinary => self.fill(rows, array.as_binary::<i64>().iter().map(bytes)),
            DataType::BinaryView => self.fill(rows, array.as_binary_view().iter().map(bytes)),
            DataType::FixedSizeBinary(_) => self.fill(rows, array.as_fixed_size_binary().iter().map(bytes)),
            _ => {
                let (digits, scale) = decimals(array)?;
                self.fill(rows, digits.into_iter().map(|digits| Some(decimal_label(digits, scale).into())))
            }
        }
        Some(())
    }

    fn fill(&mut self, rows: &mut [i64], texts: impl Iterator<Item = Option<Cow<'a, str>>>) {
        let mut place = |text: Cow<'a, str>| {
            *self.places.entry(text).or_insert_with_key(|text| {
                self.texts.push(text.clone());
                self.texts.len() as i64 - 1
            })
        };
        fill(rows, texts.map(|text| text.map_or(MISSING, &mut place)));
    }
}
