//! Rows as lines of TSV, CSV or JSON.

use std::fmt::Write;

use super::cell::{Cell, Column};
use super::format::Format;
use crate::error::excerpt;
use crate::read::fields::{is_formula, push_field, push_quoted, unreadable};
use crate::report::printable;

/// What stands before the first row of JSON, in place of the comma that opens every other.
pub(super) const JSON_START: &str = "[";
pub(super) const JSON_END: &str = "\n]\n";

/// Longer than any number.
const PADDING: &str = "                                ";

#[derive(Clone)]
pub(crate) struct Lines {
    pub text: String,
    pub(super) format: Format,
    is_terminal: bool,
    /// Why these lines must not be written: a label in them would not read back.
    pub(super) refusal: Option<String>,
    /// What stands before each value of a row of JSON.
    keys: Vec<String>,
    /// The last number, its padded digits and their count; a ranking has long runs of one score.
    last_number: (f64, String, usize),
}

impl Lines {
    pub fn new(format: Format, columns: &[Column], is_terminal: bool) -> Self {
        let key = |(at, column): (usize, &Column)| {
            let mut key = String::from(if at == 0 { ",\n  {" } else { ", " });
            push_json(&mut key, column.name());
            key + ": "
        };
        let keys = columns.iter().enumerate().map(key).collect();
        Self {
            text: String::new(),
            format,
            is_terminal,
            refusal: None,
            keys,
            last_number: (f64::NAN, String::new(), 0),
        }
    }

    #[inline]
    pub fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        match self.format {
            Format::Json => self.json(cells),
            Format::Csv => self.separated::<','>(cells),
            _ => self.separated::<'\t'>(cells),
        }
    }

    #[inline(always)]
    pub(super) fn number(&mut self, value: f64) {
        let (last, digits, length) = &mut self.last_number;
        if value != std::mem::replace(last, value) {
            digits.clear();
            push_number(digits, value);
            *length = digits.len();
            digits.push_str(PADDING);
        }
        push_start::<{ PADDING.len() }>(&mut self.text, digits, *length);
    }

    #[inline]
    fn separated<'a, const DELIMITER: char>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        let mut line_ends = 0;
        for cell in cells {
            match cell {
                Cell::Number(value) => self.number(value),
                Cell::Missing => self.text.push('-'),
                Cell::Text("") => {}
                Cell::Text(text) | Cell::Quoted(text) | Cell::Figure(text) => {
                    let text = if self.is_terminal { printable(text) } else { text.into() };
                    if let Some(cause) =
                        unreadable(&text, DELIMITER, &mut line_ends).filter(|_| !self.is_terminal)
                    {
                        self.refusal.get_or_insert_with(|| refusal(&text, cause));
                    }
                    let text =
                        if DELIMITER == ',' && is_formula(&text) { format!("'{text}").into() } else { text };
                    match cell {
                        Cell::Quoted(_) => push_quoted(&mut self.text, &text),
                        _ => push_field(&mut self.text, &text, DELIMITER),
                    }
                }
            }
            self.text.push(DELIMITER);
        }
        self.text.pop();
        self.text.push('\n');
    }

    fn json<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) {
        for (column, cell) in cells.into_iter().enumerate() {
            self.text += &self.keys[column];
            match cell {
                Cell::Text(text) | Cell::Quoted(text) | Cell::Figure(text) => push_json(&mut self.text, text),
                Cell::Number(value) => self.number(value),
                Cell::Missing => self.text += "null",
            }
        }
        self.text.push('}');
    }
}

/// Appends the first `length` of `N` bytes. A copy of known size is one or two instructions.
#[inline(always)]
pub(super) fn push_start<const N: usize>(text: &mut String, padded: &str, length: usize) {
    let end = text.len() + length;
    text.push_str(&padded[..N]);
    text.truncate(end);
}

/// The fewest digits that read back as the same number.
fn push_number(text: &mut String, value: f64) {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        let mut buffer = zmij::Buffer::new();
        let digits = buffer.format_finite(value);
        text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
    } else {
        _ = write!(text, "{value:e}");
    }
}

#[cold]
fn refusal(label: &str, cause: &str) -> String {
    format!(
        "the label {} would not read back, since {cause}: write JSON or Parquet, or rename it",
        excerpt(label)
    )
}

/// JSON need not escape DEL or the C1 controls, but a terminal acts on them.
fn push_json(line: &mut String, text: &str) {
    if text.bytes().all(|byte| (b' '..=b'~').contains(&byte) && byte != b'"' && byte != b'\\') {
        return line.extend(["\"", text, "\""]);
    }
    for c in serde_json::Value::from(text).to_string().chars() {
        if c.is_control() { _ = write!(line, "\\u{:04x}", u32::from(c)) } else { line.push(c) }
    }
}

#[cfg(test)]
mod tests {
    use super::push_number;
    use crate::random::{Purpose, Random};

    fn written(value: f64) -> String {
        let mut text = String::new();
        push_number(&mut text, value);
        text
    }

    #[test]
    fn numbers_are_short_and_read_back_the_same() {
        let values = [0.0, -3.0, 100.0, 0.25, 1e-5, 9.9e-6, 9999999999999998.0, 1e16];
        assert_eq!(
            values.map(written),
            ["0", "-3", "100", "0.25", "0.00001", "9.9e-6", "9999999999999998", "1e16"]
        );
        let mut random = Random::new(0, Purpose::Generate, 0);
        for exponent in (-5..16).cycle().take(20_000) {
            let value = (1.0 + 8.9 * random.bits() as f64 / u64::MAX as f64) * 10f64.powi(exponent);
            let text = written(value);
            assert_eq!((text.parse(), text.len()), (Ok(value), value.to_string().len()), "{text}");
        }
    }
}
