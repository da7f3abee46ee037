//! What each column of an edge list holds, and how strictly its rows are read.

use foldhash::HashSet;
use itertools::Itertools;

use super::ends::{Candidates, Choice};
use super::fields::{Delimiter, Fields};
use super::header::Header;
use super::names::{is_key, is_no_end, named_ends, plain_name, score_columns, weight_column};
use super::sample::Sample;
use super::saved::SavedSplit;
use super::time_column;
use super::verdict::VerdictColumn;
use crate::error::{Result, excerpt};
use crate::read::source::Source;
use crate::read::values::{is_missing_mark, is_numeric, number_or_truth};

/// What a table is read for.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::read) enum Purpose {
    Network,
    Pairs,
    ScoredPairs,
}

#[derive(Default)]
pub(super) struct Layout {
    pub delimiter: Delimiter,
    pub header: Option<Fields>,
    /// The column of the header's first name: 1 where R has written row names without a name.
    shift: usize,
    /// The last line that is not data.
    pub last_line: u64,
    pub ends: [usize; 2],
    /// The columns among which the sample chose the ends, if it left no doubt and later rows could.
    pub candidates: Option<Candidates>,
    pub weight: Option<usize>,
    /// Only if times are wanted.
    pub time: Option<usize>,
    pub verdict: Option<VerdictColumn>,
    /// Whether every row must have a weight.
    pub needs_weight: bool,
    /// The number of fields that rows have as a rule.
    pub width: usize,
    /// The most fields that a row can have, unless a label holds the delimiter.
    pub widest: Option<usize>,
    /// Whether a line that starts with `#` and has the right fields is data.
    pub hash_is_label: bool,
    /// Whether a row without a tab may be split at spaces.
    pub is_loose: bool,
    /// Whether what follows the first two fields is, as a rule, a number or two or a remark.
    pub has_plain_extras: bool,
    /// Whether a row with one end empty is a node without a link.
    pub allows_lone_ends: bool,
    /// For each end, whether an unquoted `NA` or the like is empty, as among numbers or quoted names.
    pub has_missing_marks: [bool; 2],
    /// Whether every label is meant as it stands: in a saved split, or in a list for a network with a node like `#N/A`.
    pub is_own: bool,
}

/// A sample with its header.
struct Columns<'a> {
    sample: &'a Sample,
    header: &'a Header,
    shift: usize,
    filled: Vec<usize>,
    source: &'a Source<'a>,
}

impl Layout {
    /// The layout of the files that this program writes.
    pub fn own(saved: SavedSplit, purpose: Purpose) -> Self {
        Self {
            delimiter: Delimiter::TAB,
            last_line: 1,
            ends: [0, 1],
            weight: saved.is_weighted.then_some(2),
            needs_weight: purpose == Purpose::ScoredPairs,
            width: 2 + usize::from(saved.is_weighted),
            has_plain_extras: true,
            is_own: true,
            ..Self::default()
        }
    }

    pub fn find(sample: &Sample, header: Header, purpose: Purpose, source: &Source) -> Result<Self> {
        let (options, first, names) = (source.options, header.first_row, header.names.as_ref());
        let needs_weight = purpose == Purpose::ScoredPairs || options.min_weight.is_some();
        let (width, shift) = (sample.width(first), usize::from(has_row_names(sample, &header)));
        let mut columns =
            Columns { sample, header: &header, shift, filled: sample.filled_columns(first), source };
        let asked =
            options.time_column.as_ref().map(|wanted| columns.asked("time_column", wanted)).transpose()?;
        columns.filled.retain(|&column| Some(column) != asked);
        let (ends, candidates) = columns.ends()?;
        let is_other = |column: &usize| !ends.contains(column) && *column >= shift;
        let mut others = columns.filled.iter().copied().filter(is_other).collect_vec();
        let name = |column: usize| names.map_or("", |names| names.get(column - shift));
        let found = || time_column::find(sample, first, ends, &others, name, options.timed);
        let time = asked.or_else(|| (options.timed || options.wants_weights()).then(found).flatten());
        if options.wants_times() && time.is_none_or(|time| ends.contains(&time)) {
            return Err(columns.error("no column beside the two ends has the name or the look of a time: name one with `time_column`"));
        }
        if options.learns_by_default && time.or_else(found).is_some() {
            source.warn("the links have times, but learned gives the probabilities of links that were lost at random: for those that come next, give `train_probe=latest`");
        }
        others.retain(|&column| Some(column) != time);
        // A filter may be meant for the time, where that is all that a table has.
        others.extend(time.filter(|_| others.is_empty() && needs_weight && !options.wants_times()));
        let weight = columns.weight(ends, &others, purpose, needs_weight)?;
        // A user who filters by the column has said what it means.
        let verdict = VerdictColumn::find(sample, first, &others, names, shift)
            .filter(|verdict| !(needs_weight || options.weighted) || Some(verdict.column) != weight);
        columns.tell_of_header();

        let has_spaces = |row: &Fields| row.len() > 1 && row.iter().any(|field| field.contains(' '));
        let is_hashed_link = |(line, comment): &(u64, String)| {
            let fields = Fields::of(comment, sample.delimiter);
            *line > header.last_line
                && fields.len() == width.max(2)
                && ends.iter().all(|&end| is_hashed(fields.get(end)))
        };
        let hash_is_label = (header.is_row && sample.delimiter != Delimiter::Space)
            || sample.from(first).any(|row| is_hashed(row.get(ends[1])))
            || sample.comments.iter().any(is_hashed_link);
        let stands_out_bare = |end: usize| {
            let is_label = |row: &&Fields| !row.get(end).is_empty() && !is_missing_mark(row.get(end));
            let is_marked = |row: &Fields| row.is_quoted(end) || is_numeric(row.get(end));
            sample.from(first).filter(is_label).map(is_marked).all_equal_value() == Ok(true)
        };
        Ok(Self {
            delimiter: sample.delimiter,
            shift,
            last_line: header.last_line,
            ends,
            candidates,
            weight,
            time: time.filter(|_| options.wants_times()),
            verdict,
            needs_weight,
            width: if width == 0 { names.map_or(2, Fields::len) } else { width },
            widest: names.filter(|_| options.columns.is_none()).map(|names| {
                (names.len() + shift).max(if sample.delimiter == Delimiter::Space { 0 } else { width })
            }),
            hash_is_label,
            is_loose: sample.delimiter == Delimiter::TAB
                && !header.is_row
                && !sample.from(first).any(has_spaces),
            has_plain_extras: sample.from(first).all(|row| {
                row.get(2).starts_with(['#', '%', '{'])
                    || (row.len() <= 4 && row.iter().skip(2).all(is_numeric))
            }),
            allows_lone_ends: purpose == Purpose::Network,
            has_missing_marks: ends.map(|end| purpose == Purpose::Network && stands_out_bare(end)),
            is_own: false,
            header: header.names,
        })
    }

    /// A column's name in the header, or nothing.
    pub fn name(&self, column: usize) -> &str {
        self.header.as_ref().map_or("", |names| names.get(column.wrapping_sub(self.shift)))
    }

    /// A column as messages call it: by its name, or else by its number.
    pub fn called(&self, column: usize) -> String {
        if self.name(column).is_empty() { (column + 1).to_string() } else { excerpt(self.name(column)) }
    }

    /// The columns that are read, in words.
    pub fn describe(&self, source: &Source) -> String {
        let [x, y] = self.ends.map(|end| self.called(end));
        let weight = self.weight.filter(|_| self.needs_weight || source.options.weighted);
        let tell = |column: Option<usize>, what| {
            column.map(|column| format!(" and {what} in {}", self.called(column)))
        };
        let others = [tell(weight, "values"), tell(self.time, "times")].into_iter().flatten().join("");
        format!("with the ends in columns {x} and {y}{others}")
    }
}

/// Names the ends that were read and two other columns, each pair with the option that picks it.
pub(super) fn both_readings(ends: [usize; 2], rival: [usize; 2], of_rival: &str) -> String {
    let [[a, b], [x, y]] = [ends, rival].map(|pair| pair.map(|column| column + 1));
    format!(
        "columns {a} and {b} were read as the ends, and {x} and {y} {of_rival}: `columns={x},{y}` reads those, and `columns={a},{b}` confirms these"
    )
}

/// R writes quoted row numbers, without a name for their column.
fn has_row_names(sample: &Sample, header: &Header) -> bool {
    let (first, width) = (header.first_row, header.names.as_ref().map_or(0, Fields::len));
    let is_numbered = |row: &Fields| row.len() == width + 1 && row.get(0).parse::<u64>().is_ok();
    header.is_row
        && sample.from(first).all(is_numbered)
        && sample.is_unique(first, 0)
        && sample.from(first).all(|row| row.is_quoted(0))
}

impl Columns<'_> {
    fn error(&self, cause: impl std::fmt::Display) -> crate::Error {
        let first_line = self.sample.rows.get(self.header.first_row).map_or(1, |row| row.line);
        self.source
            .error_at(if self.header.names.is_some() { self.header.last_line } else { first_line }, cause)
    }

    /// The column that an option names.
    fn asked(&self, option: &str, wanted: &str) -> Result<usize> {
        let names = self.header.names.as_ref();
        let by_number = wanted.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let by_name = |same: &dyn Fn(&str) -> bool| Some(names?.iter().position(same)? + self.shift);
        by_number
            .or_else(|| by_name(&|name| name == wanted))
            .or_else(|| by_name(&|name| plain_name(name) == plain_name(wanted)))
            .ok_or_else(|| {
                let known = names.map_or("no header has it, and numbers count from 1".to_owned(), |names| {
                    format!("the header has {}", names.iter().take(40).join(", "))
                });
                self.error(format!("`{option}` names the column {}, but {known}", excerpt(wanted)))
            })
    }

    fn ends(&self) -> Result<([usize; 2], Option<Candidates>)> {
        let names = self.header.names.as_ref();
        if let Some([x, y]) = &self.source.options.columns {
            let ends = [self.asked("columns", x)?, self.asked("columns", y)?];
            let twice = || self.source.error("`columns` names one column twice");
            return (ends[0] != ends[1]).then_some((ends, None)).ok_or_else(twice);
        }
        let (first, index) = (self.header.first_row, &self.sample.index);
        let is_sure = names.and_then(named_ends).is_some_and(|ends| ends.is_sure);
        let named = names.and_then(named_ends).map(|ends| ends.columns.map(|column| column + self.shift));
        if let Some(ends) = named.filter(|_| is_sure) {
            return Ok((ends, None));
        }
        let may_be_end = |column: &usize| {
            (index.len() > 1 && index.contains(column))
                || names.is_none_or(|names| !is_no_end(names.get(column.wrapping_sub(self.shift))))
        };
        let mut columns: Vec<usize> = self.filled.iter().copied().filter(may_be_end).collect();
        // An index that never repeats only names the rows.
        if let &[key] = &index[..]
            && columns.len() > 2
            && self.sample.is_unique(first, key)
        {
            columns.retain(|&column| column != key);
        }
        if columns.len() < 2 {
            let weight = names.and_then(weight_column).filter(|_| self.filled.len() > 2);
            let is_no_weight = |column: &usize| Some(column.wrapping_sub(self.shift)) != weight;
            columns = self.filled.iter().copied().filter(is_no_weight).collect();
        }
        columns.sort_by_key(|column| index.iter().position(|level| level == column).unwrap_or(usize::MAX));
        let is_open = columns.len() > 2 && named.is_none();
        let candidates = Candidates { columns, has_names: names.is_some(), named };
        let Choice { ends, rival, is_close } =
            candidates.choose(&self.sample.all_over(first).collect::<Vec<_>>()).ok_or_else(|| {
                self.error("the header cannot tell which columns are the two ends of a link: pass `columns`")
            })?;
        if names.is_none() && self.sample.delimiter == Delimiter::Space {
            self.check_for_spaced_labels(ends)?;
        }
        let is_binary = |end: usize| self.sample.column(first, end).all(|id| matches!(id, "0" | "1"));
        if is_open && self.sample.from(first).count() > 3 && ends.into_iter().all(is_binary) {
            self.source.warn(
                "the columns that were read as the ends hold only 0 and 1: name others with `columns`, or if it is a matrix, put the names of its rows first",
            );
        }
        let if_lost = "seem to hold a time, a type, a weight or a second name";
        match rival {
            Some(rival) if is_close => self.source.warn(both_readings(ends, rival, "could be meant as well")),
            Some(rival) => self.source.note(both_readings(ends, rival, if_lost)),
            None => {}
        }
        Ok((ends, Some(candidates).filter(|_| is_open && !is_close && !self.sample.is_whole)))
    }

    /// Labels with spaces, in rows that spaces separate, leave words after the ends.
    fn check_for_spaced_labels(&self, ends: [usize; 2]) -> Result<()> {
        const ADVICE: &str = "put such labels in quotes, or separate the fields by tabs or commas";
        let rows = || self.sample.rows.iter().skip(self.header.first_row);
        // NetworkX puts its dictionary right after the ends.
        if let Some(row) = rows().find(|row| {
            row.fields.iter().skip(3).any(is_dictionary) && !row.fields.get(2).starts_with(['#', '%'])
        }) {
            let words = row.fields.iter().take_while(|field| !is_dictionary(field)).count();
            let cause = format!(
                "{words} words stand for two ends, so labels hold spaces, which also separate the fields: {ADVICE}"
            );
            return Err(self.source.error_at(row.line, cause));
        }
        let (next, first) = (ends[1] + 1, self.header.first_row);
        let labels: HashSet<&str> = ends.iter().flat_map(|&end| self.sample.column(first, end)).collect();
        let goes_on = |row: &Fields| !is_numeric(row.get(next)) && labels.contains(row.get(next));
        if 2 * self.sample.from(first).filter(|row| goes_on(row)).count() > rows().count() {
            self.source.warn(format!(
                "the words after columns {} and {next} were left out, but look like labels: if labels hold spaces, {ADVICE}; if the rows list neighbours, pass `input_format=adjlist`",
                ends[0] + 1
            ));
        }
        Ok(())
    }

    fn weight(
        &self,
        ends: [usize; 2],
        others: &[usize],
        purpose: Purpose,
        is_needed: bool,
    ) -> Result<Option<usize>> {
        let (first, options) = (self.header.first_row, self.source.options);
        let values = |column: usize| self.sample.column(first, column);
        let dictionary = others.last().copied().filter(|&column| values(column).all(is_dictionary));
        let weight = match (&options.weight_column, &self.header.names) {
            (Some(wanted), _) => {
                Some(self.asked("weight_column", wanted).or_else(|error| dictionary.ok_or(error))?)
            }
            (None, None) => {
                // A column of words is a type or a remark, unless the user has asked for numbers.
                let is_amount = |column| Some(column) == dictionary || values(column).any(is_numeric);
                let may_weigh = |&column: &usize| is_needed || !options.weighted || is_amount(column);
                others.iter().copied().find(|&column| column > ends[0].max(ends[1])).filter(may_weigh)
            }
            (None, Some(names)) => {
                let mut scores =
                    if purpose == Purpose::ScoredPairs { score_columns(names) } else { Vec::new() };
                scores.retain(|column| others.contains(&(column + self.shift)));
                // A prediction of 0 or 1 gives way to a probability beside it.
                scores.sort_by_key(|column| {
                    values(column + self.shift).all(|value| matches!(number_or_truth(value), Some(0.0 | 1.0)))
                });
                let is_amount = |&&column: &&usize| {
                    let is_key =
                        self.sample.index.contains(&column) || is_key(names.get(column - self.shift));
                    !is_key && values(column).all(is_numeric)
                };
                let named = scores.first().copied().or_else(|| weight_column(names));
                let only = others
                    .iter()
                    .exactly_one()
                    .ok()
                    .filter(|only| is_needed && !self.sample.index.contains(only));
                let amount =
                    others.iter().filter(is_amount).exactly_one().ok().filter(|_| options.wants_weights());
                named.map(|column| column + self.shift).or(only.or(amount).copied())
            }
        };
        if is_needed && weight.is_none() && first < self.sample.rows.len() {
            return Err(self.error(if options.min_weight.is_some() {
                "`min_weight` needs a weight for every link, and finds no column of them: name one with `weight_column`"
            } else {
                "expected a source, a target and a score, in a column with a name such as \"score\""
            }));
        }
        Ok(weight)
    }

    fn tell_of_header(&self) {
        let Header { names, first_row, last_line, is_row, is_guess } = self.header;
        if *is_guess {
            let kind = if names.is_some() { "a header" } else { "a title" };
            self.source
                .note(format!("line {last_line} was taken for {kind}; `header=false` reads it as a link"));
        }
        if *first_row > usize::from(*is_row) && names.is_some() {
            self.source
                .note(format!("the rows above the header on line {last_line} were taken for its title"));
        }
    }
}

/// Whether a field is a dictionary as Python prints it.
pub(super) fn is_dictionary(field: &str) -> bool {
    field == "{}" || field.starts_with("{'")
}

/// Whether a field starts as a comment does, but goes straight on like a label.
pub(super) fn is_hashed(field: &str) -> bool {
    field
        .strip_prefix(['#', '%'])
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
}
