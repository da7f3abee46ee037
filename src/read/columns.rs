//! What the formats that store a table by column have in common.

use std::borrow::Cow;
use std::ops::Range;

use super::source::Source;
use crate::error::Result;
use crate::graph::Labels;
use crate::time::Time;

/// Rows in a batch, where the reader can choose.
pub(super) const BATCH: usize = 1 << 16;

/// One column's values in a batch of rows.
pub(super) enum Column {
    /// Integers, none of which is missing.
    Integers(Vec<i64>),
    /// Any other values, as they would stand in a text. A missing one is empty.
    Texts(Labels),
}

/// A value that a column stores.
#[derive(Clone, Copy)]
pub(super) enum Value<'a> {
    Missing,
    Integer(i128),
    Float(f64),
    /// Kept apart so that 0.1 reads as it was written.
    Single(f32),
    Text(&'a str),
}

impl Value<'_> {
    pub fn number(self) -> Option<f64> {
        match self {
            Self::Integer(value) => Some(value as f64),
            Self::Float(value) => Some(value),
            Self::Single(value) => Some(value.into()),
            Self::Missing | Self::Text(_) => None,
        }
    }
}

/// The exact spelling of a decimal number of these digits, `scale` of which follow the point.
pub fn decimal_label(digits: i128, scale: i8) -> String {
    let (places, zeros) =
        (scale.max(0) as usize, if digits == 0 { 0 } else { scale.min(0).unsigned_abs().into() });
    let all = format!("{:0width$}{}", digits.unsigned_abs(), "0".repeat(zeros), width = places + 1);
    let (whole, fraction) = all.split_at(all.len() - places);
    let text = format!("{}{whole}.{fraction}", if digits < 0 { "-" } else { "" });
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// Bytes that are no text, such as a hash, are written in hexadecimal, which keeps them distinct.
/// Sixteen get the hyphens of a UUID.
pub fn binary_label(bytes: &[u8], is_uuid: bool) -> Cow<'_, str> {
    let hyphen = |at: usize| if bytes.len() == 16 && matches!(at, 4 | 6 | 8 | 10) { "-" } else { "" };
    let hex = || bytes.iter().enumerate().map(|(at, byte)| format!("{}{byte:02x}", hyphen(at))).collect();
    str::from_utf8(bytes).ok().filter(|_| !is_uuid).map_or_else(hex, Cow::Borrowed)
}

impl Default for Column {
    fn default() -> Self {
        Self::Integers(Vec::new())
    }
}

impl Column {
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Integers(values) => 8 * values.len() as u64,
            Self::Texts(texts) => texts.bytes(),
        }
    }

    pub fn text<'a>(&'a self, at: usize, digits: &'a mut itoa::Buffer) -> &'a str {
        match self {
            Self::Integers(values) => digits.format(values[at]),
            Self::Texts(texts) => texts.get(at as u32),
        }
    }

    /// A float that is whole becomes an integer, since ids turn into floats in a column with a gap.
    #[inline]
    pub fn push(&mut self, value: Value) {
        const EXACT: f64 = (1u64 << 53) as f64;
        let integer = match value {
            Value::Integer(value) => i64::try_from(value).ok(),
            _ => value
                .number()
                .filter(|value| value.fract() == 0.0 && value.abs() <= EXACT)
                .map(|value| value as i64),
        };
        match (&mut *self, integer) {
            (Self::Integers(values), Some(integer)) => values.push(integer),
            _ => self.push_text(integer.map_or(value, |integer| Value::Integer(integer.into()))),
        }
    }

    /// Adds a date, which is stored as so many ticks of `tick` seconds since 1970.
    pub fn push_date(&mut self, ticks: i64, tick: f64) {
        self.push_text(Value::Text(&Time::new(ticks as f64 * tick, true).to_string()));
    }

    pub fn push_bytes(&mut self, bytes: &[u8], is_uuid: bool) {
        self.push_text(Value::Text(&binary_label(bytes, is_uuid)));
    }

    pub fn push_decimal(&mut self, digits: i128, scale: i8) {
        match 10i128.checked_pow(scale as u32).filter(|unit| scale == 0 || digits % unit == 0) {
            Some(unit) => self.push(Value::Integer(if scale == 0 { digits } else { digits / unit })),
            None => self.push_text(Value::Text(&decimal_label(digits, scale))),
        }
    }

    fn push_text(&mut self, value: Value) {
        let (mut digits, mut float) = (itoa::Buffer::new(), zmij::Buffer::new());
        if let Self::Integers(values) = self {
            let mut texts = Labels::default();
            values.iter().for_each(|&value| texts.push(digits.format(value)));
            *self = Self::Texts(texts);
        }
        let Self::Texts(texts) = self else { return };
        texts.push(match value {
            Value::Integer(value) => digits.format(value),
            Value::Float(value) if !value.is_nan() => float.format(value),
            Value::Single(value) if !value.is_nan() => float.format(value),
            Value::Text(text) => text,
            _ => "",
        });
    }
}

/// What a table tells of itself before any row is read.
#[derive(Default, Clone)]
pub(super) struct Outline {
    /// The format, as messages call it.
    pub title: &'static str,
    pub width: usize,
    pub names: Option<Vec<String>>,
    /// The columns that hold neither text nor numbers, and so read as missing values.
    pub unread: Vec<usize>,
    /// The number of rows, where the file declares it. That may be false.
    pub rows: Option<u64>,
    /// The columns of a data frame's index, which are stored last but come first.
    pub index: Vec<usize>,
}

impl Outline {
    /// `pandas` is the JSON in which that library names its index.
    pub fn named(title: &'static str, names: Vec<String>, pandas: Option<&str>) -> Self {
        let frame: serde_json::Value = pandas.and_then(|text| text.parse().ok()).unwrap_or_default();
        let levels = frame["index_columns"].as_array().into_iter().flatten();
        let mut levels: Vec<&str> = levels.filter_map(|level| level.as_str()).collect();
        levels.extend(levels.is_empty().then_some("__index_level_0__"));
        let index = levels.iter().filter_map(|level| names.iter().position(|name| name == level)).collect();
        Self { title, width: names.len(), names: Some(names), index, ..Self::default() }
    }
}

/// A table whose columns can be read one without the others.
pub(super) trait Columnar {
    fn outline(&self) -> &Outline;

    /// Gives a scan all its rows, in one stretch or several.
    fn feed(&mut self, scan: &mut Scan, source: &Source) -> Result<()>;

    /// Reads the columns `wanted`, which are in ascending order, in batches of at most `size` rows.
    fn scan(&mut self, wanted: &[usize], size: usize, source: &Source, visit: Visit) -> Result<()> {
        self.feed(
            &mut Scan { wanted, size, visit, done: 0, next: if wanted.is_empty() { STOP } else { 0 } },
            source,
        )
    }
}

/// Gets the numbers of some rows and their columns, and says which row it wants next, or [`STOP`].
type Visit<'a> = &'a mut dyn FnMut(Range<usize>, &[Column]) -> Result<usize>;
pub(super) const STOP: usize = usize::MAX;

/// One pass over a table.
pub(super) struct Scan<'a, 'b> {
    pub wanted: &'a [usize],
    size: usize,
    visit: Visit<'b>,
    /// The rows before the stretch in hand.
    done: usize,
    pub next: usize,
}

impl Scan<'_, '_> {
    /// Passes over a stretch of `count` rows if none of them is wanted, and says whether it did.
    pub fn skips(&mut self, count: usize) -> bool {
        let end = self.done.saturating_add(count);
        (end <= self.next).then(|| self.done = end).is_some()
    }

    /// Takes a stretch of `count` rows. `fill` puts some of them in a batch, of at most `cells` values.
    pub fn batches(
        &mut self,
        count: usize,
        cells: usize,
        mut fill: impl FnMut(Range<usize>, &mut [Column]) -> Result<()>,
    ) -> Result<()> {
        let (size, end) =
            (self.size.min(cells / self.wanted.len().max(2)).max(1), self.done.saturating_add(count));
        let mut batch: Vec<Column> = self.wanted.iter().map(|_| Column::default()).collect();
        while self.next < end {
            let rows = self.next..end.min(self.next.saturating_add(size));
            fill(rows.start - self.done..rows.end - self.done, &mut batch)?;
            self.next = (self.visit)(rows, &batch)?;
        }
        self.done = end;
        Ok(())
    }

    /// The same where values come singly: `push` adds that of a row and of one of the wanted columns.
    pub fn cells(
        &mut self,
        count: usize,
        source: &Source,
        mut push: impl FnMut(usize, usize, &mut Column) -> Result<()>,
    ) -> Result<()> {
        self.batches(count, 2 * BATCH, |mut rows, batch| {
            batch.fill_with(Column::default);
            rows.try_for_each(|row| {
                let mut bytes = 0;
                for (at, column) in batch.iter_mut().enumerate() {
                    push(row, at, column)?;
                    bytes += column.bytes();
                    source.reserve(bytes.saturating_sub(16 * BATCH as u64))?;
                }
                Ok(())
            })
        })
    }
}

/// A table in memory, of as many rows as its outline says. `push` adds the value of a row and a column.
pub(super) fn in_memory<'a>(
    outline: Outline,
    push: impl FnMut(usize, usize, &mut Column) -> Result<()> + 'a,
) -> Box<dyn Columnar + 'a> {
    Box::new((outline, push))
}

impl<F: FnMut(usize, usize, &mut Column) -> Result<()>> Columnar for (Outline, F) {
    fn outline(&self) -> &Outline {
        &self.0
    }

    fn feed(&mut self, scan: &mut Scan, source: &Source) -> Result<()> {
        let (wanted, (outline, push)) = (scan.wanted, self);
        scan.cells(outline.rows.unwrap_or(0) as usize, source, |row, at, column| {
            push(row, wanted[at], column)
        })
    }
}
