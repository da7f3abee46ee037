//! Tables that are stored by column: Parquet, Arrow, JSON records and arrays.
//!
//! Their first rows become a sample like that of a text, so the same rules find the ends. Then only
//! the columns that are needed are read, and batches of integers go to the builder as they are.

use super::edges::Edges;
use super::ends::WIDEST;
use super::fields::{Delimiter, Fields, push_quoted};
use super::frame::Frame;
use super::header::Header;
use super::kind::weigh_matrix;
use super::layout::{Layout, Purpose};
use super::matrix;
use super::names::{is_series, is_sign, is_verdict, named_ends, plain_name, score_columns, weight_column};
use super::rows::{Row, row};
use super::sample::{ROWS, Sample, SampleRow};
use crate::error::Result;
use crate::graph::Link;
use crate::read::builder::{Builder, FIRST_WORD};
use crate::read::columns::{Column, Columnar};
use crate::read::options::InputFormat;
use crate::read::source::Source;
use crate::read::text::Text;

/// Fills a row from a batch. `wanted` are the batch's columns, in ascending order.
fn fill(fields: &mut Fields, wanted: &[usize], batch: &[Column], at: usize) {
    let (mut digits, mut next) = (itoa::Buffer::new(), 0);
    fields.clear();
    for (&column, values) in wanted.iter().zip(batch) {
        (next..column).for_each(|_| fields.push(""));
        fields.push(values.text(at, &mut digits));
        next = column + 1;
    }
}

/// The columns that could matter: all of them, unless the names or the options tell the ends.
fn columns_to_sample(table: &dyn Columnar, header: &Header, source: &Source) -> Vec<usize> {
    let (all, options) = (0..table.outline().width, source.options);
    let Some(names) = header.names.as_ref().filter(|names| names.len() > 3 && !is_series(names)) else {
        return all.collect();
    };
    let ends = named_ends(names);
    let rivals =
        if ends.as_ref().is_some_and(|ends| !ends.is_sure) && options.columns.is_none() { WIDEST } else { 0 };
    let ends = ends.map(|ends| ends.columns);
    if (ends.is_none() && options.columns.is_none())
        || (options.wants_weights() && weight_column(names).is_none())
        || options.wants_times()
        || options.format == Some(InputFormat::Matrix)
    {
        return all.collect();
    }
    let asked: Vec<&String> = options.columns.iter().flatten().chain(&options.weight_column).collect();
    let known: Vec<usize> =
        ends.into_iter().flatten().chain(weight_column(names)).chain(score_columns(names)).collect();
    let is_asked = |column: usize| {
        asked.iter().any(|name| {
            name.trim().parse() == Ok(column + 1) || plain_name(name) == plain_name(names.get(column))
        })
    };
    all.filter(|&column| {
        column < rivals
            || known.contains(&column)
            || is_asked(column)
            || is_verdict(names.get(column))
            || is_sign(names.get(column))
    })
    .collect()
}

fn take_sample(table: &mut dyn Columnar, header: &Header, source: &Source) -> Result<Sample> {
    let wanted = columns_to_sample(table, header, source);
    let (mut rows, mut bytes) = (Vec::new(), 0);
    table.scan(&wanted, ROWS + 1, source, &mut |batch| {
        for at in 0..batch.first().map_or(0, Column::len).min(ROWS + 1 - rows.len()) {
            let mut fields = Fields::default();
            fill(&mut fields, &wanted, batch, at);
            bytes += fields.iter().map(|field| 32 + field.len() as u64).sum::<u64>();
            source.reserve(bytes.saturating_sub(1 << 20))?;
            rows.push(SampleRow { line: rows.len() as u64 + 1, fields });
        }
        Ok(rows.len() <= ROWS)
    })?;
    let (mut later, is_whole) = (Vec::new(), rows.len() <= ROWS);
    if !is_whole
        && table.outline().width > 2
        && source.options.columns.is_none()
        && header.names.as_ref().and_then(named_ends).is_none()
    {
        // The steps grow with the row's number, since not every format declares how many rows it has.
        let (wanted, mut next, mut done) = (&wanted[..wanted.len().min(2 * WIDEST)], ROWS + 1, 0);
        table.scan(wanted, usize::MAX, source, &mut |batch| {
            while next < done + batch[0].len() {
                let mut fields = Fields::default();
                fill(&mut fields, wanted, batch, next - done);
                later.extend((fields.iter().map(str::len).sum::<usize>() < 1024).then_some(fields));
                next += next / 256;
            }
            done += batch[0].len();
            source.host.check_cancelled().map(|()| true)
        })?;
    }
    Ok(Sample {
        delimiter: Delimiter::TAB,
        is_whole,
        rows,
        later,
        index: table.outline().index.clone(),
        comments: Vec::new(),
    })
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
    let mut wanted: Vec<usize> = layout
        .ends
        .into_iter()
        .chain(weight)
        .chain(layout.time)
        .chain(layout.verdict.map(|verdict| verdict.column))
        .collect();
    wanted.sort_unstable();
    wanted.dedup();
    if let Some(column) = wanted.last().filter(|&&column| column >= table.outline().width) {
        let lack = if sample.rows.is_empty() { "rows".to_owned() } else { format!("column {}", column + 1) };
        return Err(source.error(format!("the table has no {lack}")));
    }
    if let Some(&column) = wanted.iter().find(|&&column| table.outline().unread.contains(&column)) {
        return Err(source.error(format!(
            "column {} holds neither text nor numbers: name the two ends with `columns`",
            layout.called(column)
        )));
    }
    source.describe(format!("{} {}", table.outline().title, layout.describe(source)));
    Ok((layout, wanted))
}

fn each_row(
    batch: &[Column],
    wanted: &[usize],
    done: u64,
    layout: &Layout,
    source: &Source,
    visit: &mut dyn FnMut(&Row) -> Result<()>,
) -> Result<()> {
    let mut fields = Fields::default();
    (0..batch[0].len()).try_for_each(|at| {
        fill(&mut fields, wanted, batch, at);
        visit(&row(&fields, done + at as u64 + 1, layout, source)?)
    })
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

pub(in crate::read) fn read(table: &mut dyn Columnar, source: &Source, links: &mut Builder) -> Result<()> {
    let header = Header::stored(table.outline().names.as_deref());
    let sample = take_sample(table, &header, source)?;
    if is_matrix(table, &sample, &header, source)? {
        return read_matrix(table, source, links);
    }
    let source = &source.by_rows();
    let (layout, wanted) = find_layout(table, &sample, header, Purpose::Network, source)?;
    table.outline().rows.into_iter().for_each(|rows| links.make_room(rows, source));
    let (mut edges, mut integers, mut done) = (Edges::new(&layout, source, links), Vec::new(), 0);
    let is_plain = wanted.len() == 2;
    table.scan(&wanted, usize::MAX, source, &mut |batch| {
        source.host.check_cancelled()?;
        if is_plain && integer_links(batch, &wanted, &layout, &mut integers) {
            edges.links.extend(&integers, source)?;
        } else {
            each_row(batch, &wanted, done, &layout, source, &mut |row| edges.add(row))?;
        }
        done += batch[0].len() as u64;
        Ok(true)
    })?;
    edges.links.drop_weights(done * u64::from(layout.weight.is_some_and(|weight| !wanted.contains(&weight))));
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
    let (header, source) = (Header::stored(table.outline().names.as_deref()), &source.by_rows());
    let sample = take_sample(table, &header, source)?;
    let (mut layout, wanted) = find_layout(table, &sample, header, purpose, source)?;
    layout.is_own = crate::read::values::SHEET_ERRORS.into_iter().any(is_node);
    let mut done = 0;
    table.scan(&wanted, usize::MAX, source, &mut |batch| {
        each_row(batch, &wanted, done, &layout, source, &mut |row| visit(row, &layout, source))?;
        done += batch[0].len() as u64;
        Ok(true)
    })?;
    Ok(layout)
}

/// The first `limit` rows as tab-separated text, under their names.
pub(in crate::read) fn as_text(table: &mut dyn Columnar, limit: usize, source: &Source) -> Result<String> {
    let (index, mut order) = (table.outline().index.clone(), Vec::from_iter(0..table.outline().width));
    order.sort_by_key(|column| !index.contains(column));
    let (mut text, mut digits) = (String::new(), itoa::Buffer::new());
    let push = |text: &mut String, field: &str, column: usize| {
        if !field.is_empty() && field != "__index_level_0__" {
            push_quoted(text, field);
        }
        text.push(if Some(&column) == order.last() { '\n' } else { '\t' });
    };
    for names in table.outline().names.as_deref().into_iter() {
        order.iter().for_each(|&column| push(&mut text, &names[column], column));
    }
    let mut rows = 0;
    table.scan(&(0..order.len()).collect::<Vec<_>>(), limit, source, &mut |batch| {
        for at in 0..batch.first().map_or(0, Column::len).min(limit - rows) {
            order.iter().for_each(|&column| push(&mut text, batch[column].text(at, &mut digits), column));
            source.reserve(2 * text.len() as u64)?;
            rows += 1;
        }
        Ok(rows < limit)
    })?;
    Ok(text)
}

/// Whether a data frame holds an adjacency matrix. Arrays have rules of their own.
fn is_matrix(table: &mut dyn Columnar, sample: &Sample, header: &Header, source: &Source) -> Result<bool> {
    let Some(names) = &header.names else { return Ok(false) };
    let has_ends = named_ends(names).is_some() && !is_series(names);
    match source.options.format {
        Some(InputFormat::Matrix) => return Ok(true),
        Some(InputFormat::EdgeList) => return Ok(false),
        _ if has_ends || source.options.columns.is_some() || names.len() < 3 || sample.rows.is_empty() => {
            return Ok(false);
        }
        _ => {}
    }
    let start = as_text(table, ROWS + 1, source)?;
    let sample = Sample::take(&Text::new(&mut start.as_bytes(), source)?, Some(Delimiter::TAB))?;
    weigh_matrix(&sample, header, &Frame::find(&sample, Some(true))).ok_or_else(|| {
        source.error("this could be an edge list or a matrix: name the ends with `columns`, or pass `input_format=matrix`")
    })
}

fn read_matrix(table: &mut dyn Columnar, source: &Source, links: &mut Builder) -> Result<()> {
    let whole = as_text(table, usize::MAX, source)?;
    source.hold(whole.len() as u64)?;
    let mut bytes = whole.as_bytes();
    let mut text = Text::new(&mut bytes, source)?;
    let frame = Frame::find(
        &Sample::take(&text, Some(Delimiter::TAB))?,
        Some(table.outline().names.as_deref().is_some()),
    );
    matrix::read(&mut text, Delimiter::TAB, frame, links)?;
    source.describe(format!("{} that holds a matrix", table.outline().title));
    Ok(())
}
