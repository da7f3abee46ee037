//! Rows as an aligned table, TSV, CSV or JSON, written as they come.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use console::measure_text_width;

use super::output::Output;
use crate::error::Result;
use crate::graph::{Graph, Link};
use crate::read::NODES_LINE;
use crate::read::fields::push_field;
use crate::report::{printable, rounded};

/// An aligned table takes its widths from so many rows at a time.
const ALIGNED_ROWS: usize = 10_000;
const LABELS_A_LINE: usize = 10_000;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Format {
    Table,
    Tsv,
    Csv,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputArgs {
    /// Write to this file, whole or not at all [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// [default: table on a terminal, otherwise tsv]
    #[arg(long, value_name = "FORMAT")]
    pub format: Option<Format>,
}

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Text(&'a str),
    Number(f64),
    /// A number that is already set out for people to read.
    Figure(&'a str),
    Missing,
}

impl From<Option<f64>> for Cell<'_> {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Missing, Self::Number)
    }
}

pub(super) struct Table {
    output: Output,
    pub format: Format,
    is_terminal: bool,
    columns: Vec<String>,
    line: String,
    pub rows: u64,
    /// Rows that wait to be aligned, each cell with whether it is a number.
    waiting: Vec<Vec<(String, bool)>>,
    widths: Vec<usize>,
    /// Of the header and the rows, where one is wanted.
    pub checksum: Option<crc32fast::Hasher>,
    /// The last number and its digits; a ranking has long runs of one score.
    last_number: (f64, String),
}

impl Table {
    /// Opens the output, and writes nothing yet.
    pub fn open(args: &OutputArgs, inputs: &[&Path]) -> Result<Self> {
        let output = Output::open(args.output.as_deref(), inputs)?;
        let format = args.format.unwrap_or(if output.is_terminal() { Format::Table } else { Format::Tsv });
        Ok(Self::new(output, format))
    }

    pub fn new(output: Output, format: Format) -> Self {
        Self {
            is_terminal: output.is_terminal(),
            output,
            format,
            columns: Vec::new(),
            line: String::new(),
            rows: 0,
            waiting: Vec::new(),
            widths: Vec::new(),
            checksum: None,
            last_number: (f64::NAN, String::new()),
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    /// Names the columns. The header waits for the first row, so a job that fails prints nothing.
    pub fn set_columns(&mut self, columns: &[&str]) {
        self.columns = columns.iter().map(|&name| name.to_owned()).collect();
    }

    /// Writes a line as it is.
    pub fn comment(&mut self, line: &str) -> Result<()> {
        self.output.write(line)?;
        self.output.write("\n")
    }

    fn header(&mut self) -> Result<()> {
        let columns = self.columns.clone();
        match self.format {
            Format::Json => self.output.write("["),
            _ if columns.is_empty() => Ok(()),
            _ => self.write(&columns.iter().map(|name| Cell::Text(name)).collect::<Vec<_>>()),
        }
    }

    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        if self.rows == 0 {
            self.header()?;
        }
        self.rows += 1;
        self.write(cells)
    }

    fn write(&mut self, cells: &[Cell]) -> Result<()> {
        self.line.clear();
        match self.format {
            Format::Table => {
                self.waiting.push(cells.iter().map(|&cell| for_people(cell)).collect());
                return if self.waiting.len() == ALIGNED_ROWS { self.align() } else { Ok(()) };
            }
            Format::Json => self.json(cells),
            Format::Tsv => self.separated(cells, '\t'),
            Format::Csv => self.separated(cells, ','),
        }
        self.checksum.iter_mut().for_each(|checksum| checksum.update(self.line.as_bytes()));
        self.output.write(&self.line)
    }

    fn number(&mut self, value: f64) {
        let (last, digits) = &mut self.last_number;
        if value != std::mem::replace(last, value) {
            digits.clear();
            push_number(digits, value);
        }
        self.line += digits;
    }

    fn separated(&mut self, cells: &[Cell], delimiter: char) {
        for &cell in cells {
            match cell {
                Cell::Number(value) => self.number(value),
                Cell::Missing => self.line.push('-'),
                Cell::Text("") => {}
                Cell::Text(text) | Cell::Figure(text) => {
                    let text = if self.is_terminal { printable(text) } else { text.into() };
                    let text =
                        if delimiter == ',' && is_formula(&text) { format!("'{text}").into() } else { text };
                    push_field(&mut self.line, &text, delimiter);
                }
            }
            self.line.push(delimiter);
        }
        self.line.pop();
        self.line.push('\n');
    }

    fn json(&mut self, cells: &[Cell]) {
        self.line += if self.rows == 1 { "\n  {" } else { ",\n  {" };
        for (column, &cell) in cells.iter().enumerate() {
            self.line += if column == 0 { "" } else { ", " };
            push_json(&mut self.line, &self.columns[column]);
            self.line += ": ";
            match cell {
                Cell::Text(text) | Cell::Figure(text) => push_json(&mut self.line, text),
                Cell::Number(value) => self.number(value),
                Cell::Missing => self.line += "null",
            }
        }
        self.line.push('}');
    }

    fn align(&mut self) -> Result<()> {
        let count = self.columns.len();
        self.widths.resize(count, 0);
        let mut is_number = vec![false; count];
        for (column, (text, numeric)) in self.waiting.iter().flat_map(|row| row.iter().enumerate()) {
            self.widths[column] = self.widths[column].max(measure_text_width(text));
            is_number[column] |= numeric;
        }
        for row in self.waiting.drain(..) {
            self.line.clear();
            for (column, (text, _)) in row.iter().enumerate() {
                let padding = " ".repeat(self.widths[column] - measure_text_width(text));
                self.line.extend(if is_number[column] {
                    [&padding, text, "  "]
                } else {
                    [text, &padding, "  "]
                });
            }
            self.output.write(self.line.trim_end())?;
            self.output.write("\n")?;
        }
        Ok(())
    }

    /// Writes links, and in TSV a comment for the nodes that would otherwise be lost.
    pub fn links(&mut self, graph: &Graph, links: impl Iterator<Item = Link>, lone: &[u32]) -> Result<()> {
        for (x, y) in links {
            self.row(&[Cell::Text(graph.label(x)), Cell::Text(graph.label(y))])?;
        }
        for nodes in lone.chunks(LABELS_A_LINE).filter(|_| self.format == Format::Tsv).collect::<Vec<_>>() {
            let mut line = NODES_LINE.to_owned();
            for &node in nodes {
                let label = graph.label(node).replace('\\', "\\\\").replace('\n', "\\n").replace('\r', "\\r");
                push_field(
                    &mut line,
                    &if self.is_terminal { printable(&label) } else { label.as_str().into() },
                    '\t',
                );
                line.push('\t');
            }
            self.comment(&line[..line.len() - 1])?;
        }
        Ok(())
    }

    /// Ends the rows. Only comments can follow.
    pub fn end(&mut self) -> Result<()> {
        if self.rows == 0 {
            self.header()?;
        }
        match self.format {
            Format::Table => self.align(),
            Format::Json => self.output.write("\n]\n"),
            Format::Tsv | Format::Csv => Ok(()),
        }
    }

    pub fn into_output(self) -> Output {
        self.output
    }

    pub fn commit(mut self) -> Result<()> {
        self.end()?;
        self.output.commit()
    }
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

fn for_people(cell: Cell) -> (String, bool) {
    match cell {
        Cell::Text(text) => (printable(text).into_owned(), false),
        Cell::Figure(text) => (text.to_owned(), true),
        Cell::Number(value) => (rounded(value, 6), true),
        Cell::Missing => ("-".to_owned(), false),
    }
}

/// Whether a spreadsheet would run this text. A signed number is harmless.
fn is_formula(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok() && text.ends_with(|c: char| c.is_ascii_digit());
    (text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])) && !is_number
}

/// JSON need not escape DEL or the C1 controls, but a terminal acts on them.
fn push_json(line: &mut String, text: &str) {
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
