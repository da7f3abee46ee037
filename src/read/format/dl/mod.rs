//! UCINET's data language: full and half matrices, and lists of links or of neighbours, with one
//! mode or two. Of several matrices, one is read.

mod header;

use std::collections::VecDeque;

use foldhash::HashMap;

use crate::error::{Result, excerpt};
use crate::graph::Side;
use crate::read::builder::{Builder, side_label};
use crate::read::cells::weight;
use crate::read::source::{Source, Weights, ensure, fault, listed};
use crate::read::text::Text;
use crate::read::values::{is_one_of, number};
use header::{Form, Header, words};

/// `lower` is the start of a text in lower case.
pub(in crate::read) fn opens(lower: &str) -> bool {
    let start: Vec<&str> = words(lower).take(3).collect();
    match start[..] {
        ["dl" | "dl:", "n" | "nr" | "nc" | "nm", count] => {
            count.parse::<u64>().is_ok() && (lower.contains('=') || lower.contains("data:"))
        }
        ["dl" | "dl:", "format", _] => lower.contains('='),
        _ => false,
    }
}

/// A missing value is no link.
fn value(word: &str) -> Result<f64> {
    let value = number(word).or(is_one_of(word, &[".", "na", "nan"]).then_some(0.0));
    let value = value.ok_or_else(|| fault!("the value {} is not a number", excerpt(word)))?;
    // UCINET stores a missing value as 1E38.
    Ok(if value >= 1e37 { 0.0 } else { value })
}

/// The rows are the nodes from 1 on. So are the columns, or in two modes those after the rows.
struct Reader<'a, 'b> {
    header: Header,
    /// For each side, the place of a label in upper case, since case does not matter.
    places: [HashMap<String, u32>; 2],
    /// Whether the links of the matrix in hand are kept.
    is_wanted: bool,
    text: &'a mut Text<'b>,
    /// The unread words of a line after `DATA:`. A row of a matrix may wrap, while a row of a list is a line.
    line: VecDeque<String>,
    links: &'a mut Builder,
}

pub(in crate::read) fn read(text: &mut Text, links: &mut Builder) -> Result<()> {
    let source = text.source;
    source.open_as("UCINET DL", Weights::Unnamed)?;
    let (mut header, first_data) = header::read(text)?;
    let [rows, columns] = header.shape;
    let upper = |labels: &[String]| labels.iter().map(|label| label.to_uppercase()).collect::<Vec<_>>();
    let [row_labels, column_labels] = header.labels.each_ref().map(|labels| upper(labels));
    header.is_two_mode |= rows != columns
        || (!row_labels.is_empty() && !column_labels.is_empty() && row_labels != column_labels);
    let nodes = if header.is_two_mode { rows.saturating_add(columns) } else { rows };
    Builder::check_declared(nodes, 1, source)?;
    let wanted = wanted_matrix(&header, source)?;
    let places = [row_labels, column_labels].map(|labels| labels.into_iter().zip(0..).collect());
    let mut reader = Reader { header, places, is_wanted: true, text, line: first_data.into(), links };
    for matrix in 0..reader.header.matrices {
        reader.is_wanted = matrix == wanted;
        if !matches!(reader.header.form, Form::Edges | Form::Lists) {
            reader.read_rows()?;
        } else if matrix > wanted && !reader.fill()? {
            break;
        } else {
            reader.read_lists()?;
        }
        ensure!(reader.fill()? || matrix >= wanted, "the data ends before matrix {}", wanted + 1);
        if reader.line.is_empty() && rows == 1 {
            break;
        }
    }
    ensure!(!reader.fill()?, "there is more data than N and NM declare");
    reader.finish()
}

fn wanted_matrix(header: &Header, source: &Source) -> Result<u64> {
    let (count, labels) = (header.matrices, &header.matrix_labels);
    let names = if labels.is_empty() { String::new() } else { format!(", or by one of {}", listed(labels)) };
    let Some(wanted) = source.take_member() else {
        if count > 1 {
            source.note(format!("it holds {count} matrices, and the first was read; `member` picks another by its number{names}"));
        }
        return Ok(0);
    };
    let by_label = (0..).zip(labels).find(|(_, label)| label.eq_ignore_ascii_case(wanted));
    let by_number = wanted.parse().ok().filter(|number| (1..=count).contains(number));
    let cause = format!(
        "`member` {} names no matrix here: pick one by a number up to {count}{names}",
        excerpt(wanted)
    );
    by_label.map(|(place, _)| place).or(by_number.map(|number| number - 1)).ok_or_else(|| source.error(cause))
}

impl Reader<'_, '_> {
    /// Makes sure of a word in the line, unless the file has ended.
    fn fill(&mut self) -> Result<bool> {
        let source = self.text.source;
        while self.line.is_empty()
            && let Some((_, line)) = self.text.next_line()?
        {
            source.reserve(32 * line.len() as u64)?;
            self.line.extend(words(line).map(str::to_owned));
        }
        Ok(!self.line.is_empty())
    }

    fn word(&mut self) -> Result<String> {
        self.fill()?;
        self.line
            .pop_front()
            .ok_or_else(|| fault!("the data ends early: the file is cut off, or N is too large"))
    }

    /// The place of a row or a column that the data names by its number or its label.
    fn place(&mut self, side: usize, word: &str) -> Result<u32> {
        let (count, is_embedded) = (self.header.shape[side], self.header.is_embedded[side]);
        let side = if self.header.is_two_mode { side } else { 0 };
        let by_number =
            word.parse::<u32>().ok().filter(|&number| !is_embedded && (1..=count).contains(&number.into()));
        let by_label = || self.places[side].get(&word.to_uppercase()).copied();
        if let Some(place) = by_number.map(|number| number - 1).or_else(by_label) {
            return Ok(place);
        }
        let labels = &mut self.header.labels[side];
        let has_room = is_embedded && (labels.len() as u64) < count;
        ensure!(has_room, "{} is none of the {count} nodes that the file declares", excerpt(word));
        self.text.source.hold(128 + 2 * word.len() as u64)?;
        self.places[side].insert(word.to_uppercase(), labels.len() as u32);
        labels.push(word.to_owned());
        Ok(labels.len() as u32 - 1)
    }

    fn first_column(&self) -> u32 {
        if self.header.is_two_mode { self.header.shape[0] as u32 + 1 } else { 1 }
    }

    fn link(&mut self, row: u32, column: u32, value: f64) -> Result<()> {
        if value == 0.0 || !self.is_wanted {
            return Ok(());
        }
        let source = self.text.source;
        self.links.link(row + 1, self.first_column() + column, weight(value, source), source)
    }

    /// Reads up to a `!`, which ends one matrix of several.
    fn read_lists(&mut self) -> Result<()> {
        while self.fill()? {
            let line = Vec::from(std::mem::take(&mut self.line));
            if line[0] == "!" {
                break;
            }
            let row = self.place(0, &line[0])?;
            let (columns, value) = match (self.header.form, &line[1..]) {
                (Form::Edges, [_, word]) => (&line[1..2], value(word)?),
                (Form::Edges, [_, _, ..]) => {
                    return Err(fault!("a line of an edge list has two nodes and one value at most"));
                }
                (_, columns) => (columns, 1.0),
            };
            for word in columns {
                let column = self.place(1, word)?;
                self.link(row, column, value)?;
            }
        }
        Ok(())
    }

    fn read_rows(&mut self) -> Result<()> {
        let Header { form, lacks_diagonal, is_embedded, shape, .. } = self.header;
        let [rows, columns] = shape.map(|size| size as u32);
        self.links.mutual = matches!(form, Form::Upper | Form::Lower);
        let mut order = Vec::new();
        for _ in 0..if is_embedded[1] && form != Form::CountedLists { columns } else { 0 } {
            order.push(self.word().and_then(|word| self.place(1, &word))?);
        }
        for at in 0..rows {
            let row = if is_embedded[0] { self.word().and_then(|word| self.place(0, &word))? } else { at };
            let span = match form {
                Form::Upper => at..columns,
                Form::Lower => 0..columns.min(at + 1),
                Form::CountedLists => 0..value(&self.word()?)? as u32,
                _ => 0..columns,
            };
            for column in span.filter(|&column| !lacks_diagonal || column != at || form == Form::CountedLists)
            {
                let word = self.word()?;
                let (column, value) = match form {
                    Form::CountedLists => (self.place(1, &word)?, 1.0),
                    _ => (order.get(column as usize).copied().unwrap_or(column), value(&word)?),
                };
                self.link(row, column, value)?;
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<()> {
        let ([rows, columns], source) = (self.header.shape.map(|size| size as u32), self.text.source);
        let first_column = self.first_column();
        self.links.number_nodes(Side::First, 1, first_column - 1 + columns);
        if !self.header.is_two_mode {
            let labels = self.header.labels.iter().find(|labels| !labels.is_empty()).into_iter().flatten();
            return (1..).zip(labels).try_for_each(|(node, label)| self.links.name(node, label, source));
        }
        self.links.divide_after(rows);
        let is_shared = self.places[0].keys().any(|label| self.places[1].contains_key(label));
        for (side, first, count) in [(Side::First, 1, rows), (Side::Second, first_column, columns)] {
            for at in 0..count {
                let name = match self.header.labels[side as usize].get(at as usize) {
                    Some(label) if is_shared => side_label(side, label),
                    Some(label) => label.clone(),
                    None => side_label(side, at + 1),
                };
                self.links.name(first + at, &name, source)?;
            }
        }
        Ok(())
    }
}
