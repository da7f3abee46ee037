//! Finds the two ends of a link among columns that no header names for sure.
//!
//! Every pair of columns gets points by the same evidence, and the best pair wins. The first two start
//! ahead. A pair gains if it draws on one set of labels and seldom has one twice in a row. It loses
//! for a column that measures something, has gaps or few values, or only repeats an earlier one.

use itertools::Itertools;
use std::collections::HashMap;

use super::fields::Fields;
use crate::read::values::{is_date_or_time, is_missing_mark, is_numeric, number};

/// Columns that are weighed against each other.
pub(super) const WIDEST: usize = 12;
/// The points that the first two columns start with, as do two that a header seems to name.
const LEAD: f64 = 3.0;
/// A win by fewer points is a close call, and so is one over the first two by less than their lead.
const MARGIN: f64 = 1.5;
/// The kinship from which two columns seem to hold one kind of node.
const KIN: f64 = 0.25;
/// In fewer rows than this, a column's few values and repeats say little.
const FEW_ROWS: usize = 20;

/// The columns that could be the ends.
pub(super) struct Candidates {
    pub columns: Vec<usize>,
    pub has_names: bool,
    /// Two whose names are likely ones for ends.
    pub named: Option<[usize; 2]>,
}

pub(super) struct Choice {
    pub ends: [usize; 2],
    /// The other reading of a close call, or else the first two columns if they lost.
    pub rival: Option<[usize; 2]>,
    pub is_close: bool,
}

struct Column<'a> {
    at: usize,
    /// A missing value is empty.
    fields: Vec<&'a str>,
    counts: HashMap<&'a str, usize>,
    /// The values, if all are numbers.
    numbers: Vec<f64>,
    gaps: f64,
    /// Whether it holds fractions or dates.
    is_measure: bool,
    /// Whether an earlier column that is as full decides its value, as an id does a name.
    is_echo: bool,
    /// Whether it mostly has the value of another column, as the layers of a link's two ends do.
    is_twin: bool,
}

impl<'a> Column<'a> {
    fn new(rows: &[&'a Fields], at: usize, earlier: &[Self]) -> Self {
        let plain = |field: &'a str| {
            if is_missing_mark(field) { "" } else { field.strip_suffix(".0").unwrap_or(field) }
        };
        let fields: Vec<&str> = rows.iter().map(|row| plain(row.get(at))).collect();
        let filled = fields.iter().copied().filter(|field| !field.is_empty());
        let counts = filled.clone().counts();
        let numbers: Option<Vec<f64>> =
            filled.clone().map(|field| number(field).filter(|_| is_numeric(field))).collect();
        let is_measure = numbers.iter().flatten().any(|number| number.fract() != 0.0)
            || filled.clone().all(is_date_or_time);
        let gaps = 1.0 - filled.count() as f64 / rows.len().max(1) as f64;
        let is_echo = earlier.iter().any(|other| other.gaps <= gaps + 0.1 && other.decides(&fields));
        let numbers = numbers.unwrap_or_default();
        Self { at, fields, counts, numbers, gaps, is_measure, is_echo, is_twin: false }
    }

    /// Whether nearly every value that comes again does so beside the same one of `others`.
    fn decides(&self, others: &[&str]) -> bool {
        let (mut first, rows) = (HashMap::new(), self.fields.iter().zip(others));
        let changes = rows
            .filter(|&(own, other)| !own.is_empty() && *first.entry(own).or_insert(other) != other)
            .count();
        let repeats = self.counts.values().sum::<usize>() - self.counts.len();
        repeats >= 5 && self.counts.len() > 2 && 20 * changes < repeats
    }

    /// From 3 for one value in many rows, down to 0 for 32 values.
    fn fewness(&self) -> f64 {
        let is_repeated = 4 * self.counts.len() <= self.fields.len();
        if is_repeated { (3.0 - 0.6 * libm::log2(self.counts.len().max(1) as f64)).max(0.0) } else { 0.0 }
    }

    /// The points that it costs any pair.
    fn flaw(&self) -> f64 {
        let rows = self.fields.len();
        let counts_rows =
            self.is_rising() && if self.at > 1 { rows >= 5 } else { rows >= 10 && self.counts.len() == rows };
        8.0 * self.gaps
            + if counts_rows { 3.0 } else { 0.0 }
            + if self.is_echo || self.is_twin { 5.0 } else { 0.0 }
    }

    fn loops(&self, other: &Self) -> usize {
        self.fields.iter().zip(&other.fields).filter(|(x, y)| x == y && !x.is_empty()).count()
    }

    /// The part of the rows whose two values have stood together before.
    fn repeats(&self, other: &Self) -> f64 {
        1.0 - self.fields.iter().zip(&other.fields).unique().count() as f64 / self.fields.len() as f64
    }

    fn is_twin_of(&self, other: &Self) -> bool {
        self.fields.len() >= 10 && 2 * self.loops(other) > self.fields.len()
    }

    fn is_rising(&self) -> bool {
        self.numbers.is_sorted() && self.numbers.first() < self.numbers.last()
    }

    fn is_words(&self) -> bool {
        self.numbers.is_empty()
    }

    /// Whether all are Unix times between 1990 and 2040, in seconds or a thousandth part.
    fn is_unix_time(&self) -> bool {
        let fits = |unit: f64| self.numbers.iter().all(|time| (6.3e8..2.2e9).contains(&(time / unit)));
        !self.is_words() && [1.0, 1e3, 1e6, 1e9].into_iter().any(fits)
    }

    fn shared(&self, other: &Self) -> usize {
        self.counts.keys().filter(|value| other.counts.contains_key(*value)).count()
    }

    /// The part of their whole range that two columns of numbers have in common, or, below 0, between them.
    fn overlap(&self, other: &Self) -> f64 {
        let widen = |(low, high): (f64, f64), &id: &f64| (low.min(id), high.max(id + 1.0));
        let [x, y] = [self, other].map(|column| column.numbers.iter().fold((f64::MAX, f64::MIN), widen));
        (x.1.min(y.1) - x.0.max(y.0)) / (x.1.max(y.1) - x.0.min(y.0))
    }

    /// How far two columns draw on one set of labels. Numbers coincide by chance, so theirs is the part
    /// of their range that they have in common. Any shared word counts for as much as the whole range.
    fn kinship(&self, other: &Self) -> f64 {
        let shared = self.shared(other);
        match (self.is_words(), other.is_words()) {
            (false, false) if shared > 0 || self.fields.len() >= 100 => self.overlap(other).max(0.0),
            (true, true) if shared > 0 => {
                1.0 + shared as f64 / self.counts.len().min(other.counts.len()) as f64
            }
            _ => 0.0,
        }
    }

    /// The points of two columns as the ends, whatever their places, and whether they are kin.
    fn weigh(&self, other: &Self) -> (f64, bool) {
        let (rows, loops, repeats) =
            (self.fields.len() as f64, self.loops(other) as f64, self.repeats(other));
        let products = self.counts.iter().map(|(value, count)| count * other.counts.get(value).unwrap_or(&0));
        let loops_by_chance = products.sum::<usize>() as f64 / rows;
        let is_ordered = !self.is_words() && self.numbers.iter().zip(&other.numbers).all(|(x, y)| x <= y);
        let measure = match (self.is_unix_time(), other.is_unix_time()) {
            _ if self.is_measure || other.is_measure => 8.0,
            // A start and an end, since ids that are so large come in either order.
            (true, true) if is_ordered && self.is_rising() => 8.0,
            (true, false) | (false, true) => 5.0,
            _ => 0.0,
        };
        let kinship = if self.is_twin_of(other) { -1.5 } else { self.kinship(other) };
        // A weight takes a node's id now and then by chance; the other end of a link does not.
        let avoided = if loops > 3.0 * loops_by_chance {
            0.0
        } else {
            (loops_by_chance - 4.0 * loops).clamp(-1.0, 5.0)
        };
        let avoided = if is_ordered && rows >= 20.0 { avoided.max(2.0) } else { avoided };
        // Few values may be a few hubs. They are a layer or a type if nodes come again beside them.
        let (own, others) = (if repeats > 0.0 { self.fewness() } else { 0.0 }, other.fewness());
        let repetition = own + others + repeats * (1.0 + 2.0 * (own - others).max(0.0));
        let flaws = self.flaw() + other.flaw() + measure + repetition;
        (3.0 * kinship + kinship.clamp(0.0, 1.0) * avoided - flaws, kinship >= KIN)
    }

    /// Whether it rises, and lies apart from the next column or runs far beyond it.
    fn is_clock_before(&self, next: &Self) -> bool {
        let runs_beyond = next.numbers.iter().all(|id| Some(id) < self.numbers.last());
        self.is_rising() && self.kinship(next) <= if runs_beyond { 0.05 } else { 0.0 }
    }
}

impl Candidates {
    /// The columns, with the measures last.
    fn study<'a>(&self, rows: &[&'a Fields]) -> Vec<Column<'a>> {
        let mut columns = Vec::new();
        self.columns.iter().take(WIDEST).for_each(|&at| columns.push(Column::new(rows, at, &columns)));
        if columns.iter().filter(|column| !column.is_measure).count() > 1 {
            columns.sort_by_key(|column| column.is_measure);
        }
        for (x, y) in (0..columns.len()).tuple_combinations() {
            // Twins side by side are two names of one end, of which the first serves.
            let are_twins = columns[x].is_twin_of(&columns[y]);
            columns[x].is_twin |= are_twins && x > 0 && y > x + 1;
            columns[y].is_twin |= are_twins;
        }
        columns
    }

    /// `None` if the columns have names, and neither those nor the rows speak for any pair.
    pub fn choose(&self, rows: &[&Fields]) -> Option<Choice> {
        let settled = |ends: [usize; 2]| Some(Choice { ends, rival: None, is_close: false });
        let is_full = |at: usize| 10 * rows.iter().filter(|row| row.get(at).is_empty()).count() <= rows.len();
        let first_two = self.columns.first_chunk().copied().unwrap_or([0, 1]);
        if self.columns.len() < 3 || self.named.is_some_and(|named| named.into_iter().all(is_full)) {
            return settled(self.named.unwrap_or(first_two));
        }
        let columns = self.study(rows);
        let ends = |(x, y): (usize, usize)| [columns[x].at, columns[y].at];
        let is_named =
            |pair| self.named.is_some_and(|named| ends(pair).iter().all(|end| named.contains(end)));
        let has_clock = columns[0].is_clock_before(&columns[1]);
        let weighed = (0..columns.len()).tuple_combinations().map(|(x, y)| {
            let (points, are_kin) = columns[x].weigh(&columns[y]);
            let for_place = match (x, y) {
                pair if pair == (0, 1) || is_named(pair) => LEAD,
                (1, 2) if are_kin && has_clock && columns[0].fewness() == 0.0 => 2.0,
                _ => -f64::from(u8::from(y > x + 1) + 3 * u8::from(x > 1) + 2 * u8::from(!are_kin)),
            };
            (points + for_place, (x, y), are_kin)
        });
        let mut ranked: Vec<_> = weighed.collect();
        let (points_of_first, [one, two]) = (ranked[0].0, [&columns[0], &columns[1]]);
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Among a few rows, any end has few values and comes again. So first columns of neighbouring
        // numbers that give no loop, or no link twice, keep their place, and the winner is their rival.
        let are_links = one.loops(two) == 0 || (one.repeats(two) == 0.0 && one.counts.len() < rows.len());
        if rows.len() < FEW_ROWS && !one.is_words() && !two.is_words() && one.overlap(two) > -0.5 && are_links
        {
            ranked.sort_by_key(|&(_, pair, _)| pair != (0, 1));
        }
        let ((points, (x, y), are_kin), (points_of_second, second, _)) = (ranked[0], ranked[1]);
        if let Some(named) = self.named.filter(|_| is_named((x, y)) || !are_kin) {
            return settled(named);
        }
        let has_numbers = !columns[x].is_words() || !columns[y].is_words();
        let is_doubtful = if (x, y) == (0, 1) {
            let is_alike = |other: &Column| !other.is_measure && (has_numbers || other.is_words());
            if self.has_names && columns[0].shared(&columns[1]) == 0 && columns[2..].iter().any(is_alike) {
                return None;
            }
            // Fractions that were passed over may be codes, such as those of diseases.
            !are_kin && columns[2..].iter().any(|other| first_two.contains(&other.at) && !other.is_words())
        } else {
            // A number between two others may be a part of a node's name, as a layer is.
            let skips_a_part = has_numbers && columns[x + 1..y].iter().any(|between| !between.is_echo);
            !are_kin || skips_a_part || (points - points_of_first < LEAD && !has_clock)
        };
        let is_near = points - points_of_second < MARGIN
            && (rows.len() >= 10 || (x, y) != (0, 1) || points < points_of_second);
        let rival = self
            .named
            .or(is_near.then(|| ends(second)))
            .or(Some(first_two).filter(|&two| two != ends((x, y))));
        Some(Choice { ends: ends((x, y)), rival, is_close: is_near || is_doubtful || self.named.is_some() })
    }
}
