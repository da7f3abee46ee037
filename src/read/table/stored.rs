//! Tables that are stored by column: Parquet, Arrow, JSON records and arrays.
//!
//! Their first rows become a sample like that of a text, so the same rules find the ends. Then only
//! the columns that are needed are read, and batches of integers go to the builder as they are.

use std::ops::Range;

use itertools::Itertools;

use super::edges::Edges;
use super::ends::WIDEST;
use super::fields::{Delimiter, Fields, push_quoted};
use super::frame::Frame;
use super::header::Header;
use super::kind::weigh_matrix;
use super::layout::{Layout, Purpose};
use super::matrix;
use super::names::{is_series, is_sign, is_verdict, named_ends, plain_name, score_columns, weight_column};
use super::rows::{Row, with_row};
use super::sample::{ROWS, Sample, SampleRow};
use crate::error::Result;
use crate::graph::Link;
use crate::read::builder::{Builder, FIRST_WORD};
use crate::read::columns::{Column, Columnar, STOP};
use crate::read::options::InputFormat;
use crate::read::source::{Source, ensure, fault};
use crate::read::text::Text;

/// Later rows are sampled in runs of so many, since a format may have to unpack a page for each.
const RUN: usize = 64;

/// Gets a row's number, from 0, and its fields, and says which row it wants next.
type VisitRow<'a> = &'a mut dyn FnMut(usize, &Fields) -> Result<usize>;

fn each_row(rows: Range<usize>, batch: &[Column], wanted: &[usize], visit: VisitRow) -> Result<usize> {
    let (mut fields, mut digits, mut next) = (Fields::default(), itoa::Buffer::new(), rows.start);
    while next < rows.end {
        fields.clear();
        for (&column, values) in wanted.iter().zip(batch) {
            fields.set(column, values.text(next - rows.start, &mut digits));
        }
        next = visit(next, &fields)?;
    }
    Ok(next)
}

/// Reads the columns `wanted` a row at a time, from batches of at most `size` rows.
pub(in crate::read) fn scan_rows(
    table: &mut dyn Columnar,
    wanted: &[usize],
    size: usize,
    source: &Source,
    visit: VisitRow,
) -> Result<()> {
    table.scan(wanted, size, source, &mut |rows, batch| {
        source.host.check_cancelled().and_then(|()| each_row(rows, batch, wanted, visit))
    })
}

/// The columns that could matter: all of them, unless the names or the options tell the ends.
fn columns_to_sample(table: &dyn Columnar, header: &Header, source: &Source) -> Vec<usize> {
    let (all, options) = (0..table.outline().width, source.options);
    let Some(names) = header.names.as_ref().filter(|names| names.len() > 3 && !is_series(names)) else {
        return all.collect();
    };
    let (ends, weight) = (named_ends(names), weight_column(names));
    let is_open =
        (ends.is_none() && options.columns.is_none()) || (options.wants_weights() && weight.is_none());
    let rivals = match &ends {
        _ if is_open || options.wants_times() || options.format == Some(InputFormat::Matrix) => all.end,
        Some(ends) if !ends.is_sure && options.columns.is_none() => WIDEST,
        _ => 0,
    };
    let known =
        ends.iter().flat_map(|ends| ends.columns).chain(weight).chain(score_columns(names)).collect_vec();
    let may_matter = |&column: &usize| {
        let (name, mut asked) =
            (names.get(column), options.columns.iter().flatten().chain(&options.weight_column));
        let is_asked = asked
            .any(|asked| asked.trim().parse() == Ok(column + 1) || plain_name(asked) == plain_name(name));
        column < rivals || known.contains(&column) || is_asked || is_verdict(name) || is_sign(name)
    };
    all.filter(may_matter).collect()
}

fn take_sample(table: &mut dyn Columnar, source: &Source) -> Result<(Sample, Header)> {
    let (outline, header) = (table.outline(), Header::stored(table.outline().names.as_deref()));
    let (wanted, mut bytes) = (columns_to_sample(table, &header, source), 0);
    let are_ends_open = outline.width > 2
        && source.options.columns.is_none()
        && header.names.as_ref().and_then(named_ends).is_none();
    let mut sample = Sample { delimiter: Delimiter::TAB, index: outline.index.clone(), ..Sample::default() };
    scan_rows(table, &wanted, RUN, source, &mut |at, fields| {
        if at > ROWS {
            let start: Fields = fields.iter().take(2 * WIDEST).collect();
            sample.later.extend((start.iter().map(str::len).sum::<usize>() < 1024).then_some(start));
            // The steps grow with the row's number, since not every format declares how many rows it has.
            return Ok((at + 1).saturating_add(if (at + 1).is_multiple_of(RUN) {
                at / (4 * RUN) * RUN
            } else {
                0
            }));
        }
        bytes += fields.iter().map(|field| 32 + field.len() as u64).sum::<u64>();
        source.reserve(bytes.saturating_sub(1 << 20))?;
        sample.rows.push(SampleRow { line: at as u64 + 1, fields: fields.clone() });
        Ok(if at < ROWS || are_ends_open { at + 1 } else { STOP })
    })?;
    sample.is_whole = sample.rows.len() <= ROWS;
    Ok((sample, header))
}

/// The layout, and the columns that it needs.
fn find_layout(
    table: &dyn Columnar,
    sample: &Sample,
    header: Header,
    purpose: Purpose,
    source: &Source,
) -> Result<(Layout, Vec<usize>)> {
    if source.options.header.is_some() {
        source.warn(format!("`header` has no effect on {}, whose rows are all data", table.outline().title));
    }
    let mut layout = Layout::find(sample, header, purpose, source)?;
    // A stored row can neither be too wide nor spell a missing value as a word.
    (layout.widest, layout.has_missing_marks) = (None, [false; 2]);
    let weight = layout.weight.filter(|_| layout.needs_weight || source.options.weighted);
    let others = [weight, layout.time, layout.verdict.map(|verdict| verdict.column)].into_iter().flatten();
    let wanted = others.chain(layout.ends).sorted().dedup().collect_vec();
    for &column in wanted.iter().rev() {
        let lack = if sample.rows.is_empty() { "rows".to_owned() } else { format!("column {}", column + 1) };
        ensure!(column < table.outline().width, "the table has no {lack}");
        let (is_read, name) = (!table.outline().unread.contains(&column), layout.called(column));
        ensure!(is_read, "column {name} holds neither text nor numbers: name the two ends with `columns`");
    }
    source.describe(format!("{} {}", table.outline().title, layout.describe(source)));
    Ok((layout, wanted))
}

/// The batch as links, if its ends are integers that are their own codes.
fn integer_links(batch: &[Column], wanted: &[usize], layout: &Layout, links: &mut Vec<Link>) -> bool {
    let [Column::Integers(xs), Column::Integers(ys)] =
        layout.ends.map(|end| &batch[wanted.partition_point(|&column| column < end)])
    else {
        return false;
    };
    let mut all_bits = 0;
    links.clear();
    links.extend(xs.iter().zip(ys).map(|(&x, &y)| {
        all_bits |= x | y;
        (x as u32, y as u32)
    }));
    (0..i64::from(FIRST_WORD)).contains(&all_bits)
}

pub(super) fn read(table: &mut dyn Columnar, source: &Source, links: &mut Builder) -> Result<()> {
    let (sample, header) = take_sample(table, source)?;
    if is_matrix(table, &sample, &header, source)? {
        return read_matrix(table, source, links);
    }
    let source = &source.by_rows();
    let (layout, wanted) = find_layout(table, &sample, header, Purpose::Network, source)?;
    table.outline().rows.into_iter().for_each(|rows| links.make_room(rows, source));
    let (mut edges, mut integers) = (Edges::new(&layout, source, links), Vec::new());
    let drops_weights = layout.weight.is_some_and(|weight| !wanted.contains(&weight));
    table.scan(&wanted, usize::MAX, source, &mut |rows, batch| {
        source.host.check_cancelled()?;
        edges.links.drop_weights(if drops_weights { rows.len() as u64 } else { 0 });
        if wanted.len() == 2 && integer_links(batch, &wanted, &layout, &mut integers) {
            return edges.links.extend(&integers, source).map(|()| rows.end);
        }
        each_row(rows, batch, &wanted, &mut |at, fields| {
            with_row(fields, at as u64 + 1, &layout, source, |row| edges.add(row)).map(|()| at + 1)
        })
    })?;
    edges.finish()
}

/// Returns the layout, and calls `visit` with it and each row.
pub(super) fn read_pairs(
    table: &mut dyn Columnar,
    purpose: Purpose,
    is_node: super::IsNode,
    source: &Source,
    visit: &mut dyn FnMut(&Row, &Layout, &Source) -> Result<()>,
) -> Result<Layout> {
    let ((sample, header), source) = (take_sample(table, source)?, &source.by_rows());
    let (mut layout, wanted) = find_layout(table, &sample, header, purpose, source)?;
    layout.is_own = crate::read::values::SHEET_ERRORS.into_iter().any(is_node);
    scan_rows(table, &wanted, usize::MAX, source, &mut |at, fields| {
        with_row(fields, at as u64 + 1, &layout, source, |row| visit(row, &layout, source)).map(|()| at + 1)
    })?;
    Ok(layout)
}

/// The first `limit` rows as tab-separated text, under their names.
pub(in crate::read) fn as_text(table: &mut dyn Columnar, limit: usize, source: &Source) -> Result<String> {
    let (outline, mut text) = (table.outline().clone(), String::new());
    let order = (0..outline.width).sorted_by_key(|column| !outline.index.contains(column)).collect_vec();
    let mut push = |row: &Fields| {
        for &column in &order {
            if !matches!(row.get(column), "" | "__index_level_0__") {
                push_quoted(&mut text, row.get(column));
            }
            text.push(if Some(&column) == order.last() { '\n' } else { '\t' });
        }
        source.reserve(2 * text.len() as u64)
    };
    outline.names.iter().try_for_each(|names| push(&names.iter().collect()))?;
    scan_rows(table, &Vec::from_iter(0..outline.width), limit, source, &mut |at, fields| {
        push(fields).map(|()| if at + 1 < limit { at + 1 } else { STOP })
    })?;
    Ok(text)
}

/// Whether a data frame holds an adjacency matrix. Arrays have rules of their own.
fn is_matrix(table: &mut dyn Columnar, sample: &Sample, header: &Header, source: &Source) -> Result<bool> {
    let Some(names) = &header.names else { return Ok(false) };
    let is_list = (named_ends(names).is_some() && !is_series(names))
        || source.options.columns.is_some()
        || names.len() < 3
        || sample.rows.is_empty();
    match source.options.format {
        Some(format @ (InputFormat::Matrix | InputFormat::EdgeList)) => {
            return Ok(format == InputFormat::Matrix);
        }
        _ if is_list => return Ok(false),
        _ => {}
    }
    let start = as_text(table, ROWS + 1, source)?;
    let sample = Sample::take(&Text::new(&mut start.as_bytes(), source)?, Some(Delimiter::TAB))?;
    weigh_matrix(&sample, header, &Frame::find(&sample, Some(true))).ok_or_else(|| {
        fault!("this could be an edge list or a matrix: name the ends with `columns`, or pass `input_format=matrix`")
    })
}

fn read_matrix(table: &mut dyn Columnar, source: &Source, links: &mut Builder) -> Result<()> {
    let whole = as_text(table, usize::MAX, source)?;
    source.hold(whole.len() as u64)?;
    let mut bytes = whole.as_bytes();
    let mut text = Text::new(&mut bytes, source)?;
    let frame =
        Frame::find(&Sample::take(&text, Some(Delimiter::TAB))?, Some(table.outline().names.is_some()));
    matrix::read(&mut text, Delimiter::TAB, frame, links).map_err(|error| source.locate(error, text.line))?;
    source.describe(format!("{} that holds a matrix", table.outline().title));
    Ok(())
}
