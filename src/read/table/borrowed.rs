//! The rules of tables, for a data frame that stays in another program. It sends a sample of its
//! columns as text, and learns which of them to hand over.

use super::fields::{Delimiter, Fields};
use super::header::Header;
use super::layout::{Layout, Purpose};
use super::names::{is_series, named_ends};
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

/// Whether these names are those of a table of links, and so of no matrix.
pub fn names_ends(names: &[String]) -> bool {
    let names: Fields = names.iter().collect();
    named_ends(&names).is_some() && !is_series(&names)
}

/// `sample` has some rows of each column, and `index` lists the columns that come first.
pub(crate) fn choose(
    (names, sample, index): (Option<&[String]>, &[Vec<String>], Vec<usize>),
    has_scores: bool,
    options: &ReadOptions,
    host: &Host,
) -> Result<(FrameColumns, Option<LabelColumn>)> {
    let is_value = |text: &&String| !is_missing_mark(text) && *text != "NaT";
    let row = |at: usize| {
        sample.iter().map(|column| column.get(at).filter(is_value).map_or("", String::as_str)).collect()
    };
    let mut rows = (0..sample.iter().map(Vec::len).max().unwrap_or(0)).map(row);
    let first = rows.by_ref().take(ROWS).map(|fields| SampleRow { line: 0, fields }).collect();
    let sample =
        Sample { delimiter: Delimiter::TAB, rows: first, later: rows.collect(), index, ..Sample::default() };
    let purpose = if has_scores { Purpose::ScoredPairs } else { Purpose::Network };
    let layout = Layout::find(
        &sample,
        Header::stored(names),
        purpose,
        &Source::new("the table", options, host).by_rows(),
    )?;
    Ok((
        (layout.ends, layout.weight, layout.time),
        layout.verdict.map(|verdict| (verdict.column, verdict.is_named)),
    ))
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
