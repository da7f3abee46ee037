//! Adjacency matrices as text, with or without names.

use foldhash::HashSet;

use super::fields::{Delimiter, Fields};
use super::frame::{Frame, cell};
use super::sample::is_comment;
use crate::error::{Result, excerpt};
use crate::graph::Side;
use crate::read::builder::{Builder, Prefix, check_weight, side_label};
use crate::read::cells::weight;
use crate::read::source::{Source, Weights, ensure, fault};
use crate::read::text::Text;
use crate::read::values::{counts_from, is_integer, is_sheet_error};

pub(super) fn read(text: &mut Text, delimiter: Delimiter, frame: Frame, links: &mut Builder) -> Result<()> {
    let source = text.source;
    let is_named = frame.column_names.is_some() || frame.name_column.is_some();
    let title = if is_named { "a matrix with names" } else { "a matrix without names" };
    source.open_table_as(title, Weights::Unnamed)?;
    let (mut fields, mut row_names, mut cells) = (Fields::default(), Vec::new(), Vec::new());
    let (mut columns, mut rows) = (frame.column_names.as_ref().map(Vec::len), 0u32);
    let (mut marks, mut name_bytes, mut first_error) = (0, 0, None);
    let is_skipped = |line: &str, marks: &mut usize| {
        *marks = line.bytes().filter(|&byte| Delimiter::Mark(byte) == delimiter).count();
        is_comment(line) && (frame.name_column.is_none() || *marks == 0)
    };
    while let Some(line) = fields.read(text, delimiter, |line| is_skipped(line, &mut marks))? {
        if line <= frame.last_line {
            continue;
        }
        let found = fields.len().saturating_sub(frame.first_cell);
        let wanted = *columns.get_or_insert(found);
        // Empty cells at the end of a row leave only their commas, and their tabs count as padding.
        let is_complete = found == wanted
            || marks + 1 >= frame.first_cell + wanted
            || (delimiter == Delimiter::TAB && frame.column_names.is_some());
        ensure!(
            found <= wanted && is_complete,
            "the row has {found} cells, and the matrix has {wanted} columns"
        );
        for (column, field) in (0u32..).zip(fields.iter().skip(frame.first_cell)) {
            let value = cell(field).ok_or_else(|| fault!("the cell {} is not a number", excerpt(field)))?;
            if first_error.is_none() && is_sheet_error(field) {
                first_error = Some((line, excerpt(field)));
            }
            if value != 0.0 {
                check_weight(Some(value), source)?;
                cells.push((rows, column, value));
            }
        }
        if let Some(name) = frame.name_column.map(|column| fields.get(column)) {
            row_names.push((name.to_owned(), line));
            name_bytes += 3 * name.len() as u64;
        }
        rows += 1;
        source.reserve(40 * cells.len() as u64 + 128 * u64::from(rows) + name_bytes)?;
    }
    if let Some((line, error)) = first_error {
        source.warn(format!("cells without a value, such as {error} on line {line}, were read as no link"));
    }

    let in_header = frame.column_names.iter().flatten().map(|name| (true, name, frame.last_line));
    let mut names = in_header.chain(row_names.iter().map(|(name, line)| (false, name, *line)));
    let mut seen = HashSet::default();
    if let Some((_, name, line)) = names.find(|name| name.1.is_empty() || !seen.insert((name.0, name.1))) {
        let cause = format!("every row and column needs a name of its own, and {} is none", excerpt(name));
        return Err(source.error_at(line, cause));
    }
    let row_names = frame.name_column.map(|_| row_names.into_iter().map(|(name, _)| name).collect());
    let has_loops = cells.iter().any(|&(row, column, _)| row == column);
    let shape = [rows as usize, columns.unwrap_or(0)];
    let ([row_labels, column_labels], prefix) =
        labels(shape, [row_names, frame.column_names], has_loops, source)?;
    if let Some(prefix) = prefix.or((source.options.two_mode == Some(true)).then_some(Prefix::IfShared)) {
        links.keep_sides_apart(prefix);
    }
    let mut codes = |side: Side, labels: Vec<String>| {
        labels.iter().map(|label| links.node_on(side, label, source)).collect::<Result<Vec<_>>>()
    };
    let (row_codes, column_codes) = (codes(Side::First, row_labels)?, codes(Side::Second, column_labels)?);
    cells.into_iter().try_for_each(|(row, column, value)| {
        links.link(row_codes[row as usize], column_codes[column as usize], weight(value, source), source)
    })
}

/// The labels of the rows and of the columns, and their prefix if they are two sides.
fn labels(
    [height, width]: [usize; 2],
    names: [Option<Vec<String>>; 2],
    has_loops: bool,
    source: &Source,
) -> Result<([Vec<String>; 2], Option<Prefix>)> {
    let (is_square, is_two_mode) = (height == width, source.options.two_mode == Some(true));
    let is_confirmed = source.options.format.is_some() || is_two_mode;
    let (one_mode, size) = (
        |names: Vec<String>| Ok(([names.clone(), names], None)),
        format!("the matrix has {height} rows and {width} columns"),
    );
    let (rows, columns) = match names {
        [Some(rows), Some(columns)] => (rows, columns),
        [rows, columns] if is_square => {
            return one_mode(
                rows.or(columns).unwrap_or_else(|| (1..=width).map(|id| id.to_string()).collect()),
            );
        }
        [rows, columns] => {
            ensure!(
                is_confirmed,
                "{size}; if it is a two-mode network, and not cut off, pass `input_format=matrix`"
            );
            let lettered = |side: Side, count: usize| (1..=count).map(|id| side_label(side, id)).collect();
            let rows = rows.unwrap_or_else(|| lettered(Side::First, height));
            let columns = columns.unwrap_or_else(|| lettered(Side::Second, width));
            return Ok(([rows, columns], Some(Prefix::IfShared)));
        }
    };
    // R puts an X before a column's name where it would not be a legal one.
    if is_square && rows.iter().zip(&columns).all(|(row, column)| is_r_name(row, column)) {
        return one_mode(rows);
    }
    let known: HashSet<&String> = columns.iter().collect();
    let shared = rows.iter().filter(|name| known.contains(name)).count();
    let prefix = match shared {
        _ if shared == height && is_square => None,
        // A data frame numbers the rows that have no names, and an empty diagonal is no chance.
        0 if is_square && !has_loops && !is_two_mode && (counts_from(0, &rows) || counts_from(1, &rows)) => {
            source.note("its rows are only numbered, so they were taken for the nodes of the columns; `two_mode=true` keeps them apart");
            return one_mode(columns);
        }
        _ if shared == 0 || is_two_mode => Some(Prefix::IfShared),
        _ if is_confirmed && rows.iter().chain(&columns).all(|name| is_integer(name)) => Some(Prefix::Always),
        _ => {
            return Err(fault!(
                "{size}, of which {shared} share their names: is it cut off? If the rows and columns are different things, pass `two_mode=true`"
            ));
        }
    };
    Ok(([rows, columns], prefix))
}

/// Whether the names differ only in case, or as R's `make.names` makes them.
fn is_r_name(name: &str, legal: &str) -> bool {
    let dotted: String =
        name.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '.' }).collect();
    legal.eq_ignore_ascii_case(name) || legal == dotted || legal.strip_prefix('X') == Some(&dotted)
}
