//! The rules of tables, for a data frame that stays in another program. It sends a sample of its
//! columns as text, and learns which of them to hand over.

use super::fields::{Delimiter, Fields};
use super::frame::Frame;
use super::header::Header;
use super::kind::weigh_matrix;
use super::layout::{Layout, Purpose};
use super::sample::{ROWS, Sample, SampleRow};
use super::verdict::{VerdictColumn, Verdicts};
use crate::error::Result;
use crate::host::Host;
use crate::read::options::ReadOptions;
use crate::read::source::Source;
use crate::read::values::is_missing_mark;

/// The places of a frame's ends, its weights and its times.
pub type FrameColumns = ([usize; 2], Option<usize>, Option<usize>);
/// The place of a column that may tell links from non-links, and whether its name says that it does.
pub type LabelColumn = (usize, bool);

/// The rows of some columns, under a row of their `names` if those are given.
fn sample_of(names: Option<&[String]>, columns: &[Vec<String>], missing: &str) -> Sample {
    let is_value = |text: &&String| !is_missing_mark(text) && *text != "NaT";
    let row = |at| {
        columns.iter().map(move |column| column.get(at).filter(is_value).map_or(missing, String::as_str))
    };
    let rows = (0..columns.iter().map(Vec::len).max().unwrap_or(0)).map(|at: usize| row(at).collect());
    let mut rows = names.map(Fields::from_iter).into_iter().chain(rows);
    let first = rows.by_ref().take(ROWS).map(|fields| SampleRow { line: 0, fields }).collect();
    Sample { delimiter: Delimiter::TAB, rows: first, later: rows.collect(), ..Sample::default() }
}

/// Whether a frame of `length` rows is a matrix, if the first rows of its `columns` tell, and whether the
/// first column would then name the rows.
pub fn frame_is_matrix(
    names: &[String],
    columns: &[Vec<String>],
    length: usize,
    has_two_sides: bool,
) -> (Option<bool>, bool) {
    let sample = Sample { length: Some(length), has_two_sides, ..sample_of(Some(names), columns, "NA") };
    let frame = Frame::find(&sample, Some(true));
    (weigh_matrix(&sample, &Header::stored(Some(names)), &frame), frame.name_column.is_some())
}

/// `columns` has some rows of each column, and `index` lists the columns that come first.
pub(crate) fn choose(
    (names, columns, index): (Option<&[String]>, &[Vec<String>], Vec<usize>),
    has_scores: bool,
    options: &ReadOptions,
    host: &Host,
) -> Result<(FrameColumns, Option<LabelColumn>)> {
    let (sample, source) =
        (Sample { index, ..sample_of(None, columns, "") }, Source::new("the table", options, host));
    let purpose = if has_scores { Purpose::ScoredPairs } else { Purpose::Network };
    let layout = Layout::find(&sample, Header::stored(names), purpose, &source)?;
    let label = layout.verdict.map(|verdict| (verdict.column, verdict.is_named));
    Ok(((layout.ends, layout.weight, layout.time), label))
}

/// For each distinct value of a label column, whether it marks a link or a non-link, if either.
pub(crate) fn judge(
    (column, is_named): LabelColumn,
    name: &str,
    values: &[String],
    host: &Host,
) -> Vec<Option<bool>> {
    let (mut seen, options) = (Verdicts::default(), ReadOptions::default());
    let verdicts: Vec<_> = values.iter().map(|value| seen.see(value)).collect();
    let holds =
        VerdictColumn { column, is_named }.settle(seen, name, &Source::new("the table", &options, host));
    verdicts.into_iter().map(|verdict| verdict.filter(|_| holds)).collect()
}
