//! Each node's row of tokens, and all else that does not depend on the links.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::nearest::nearest;
use super::rows::{Entry, WeightedRows, keep_heaviest, normalise};
use super::schema::{ColumnSchema, FULL_WEIGHT, GRID_CELLS, Schema};
use crate::attributes::numbers_in;
use crate::error::Result;
use crate::graph::{Attribute, AttributeKind, Graph, Labels, Link, Lists};
use crate::host::Parallel;
use crate::learn::logarithm::{Log, OF_ZERO, log};
use crate::time::{Reading, Time};

/// A node keeps so many of its heaviest tokens.
pub(super) const ROW_TOKENS: usize = 512;
/// The shared tokens that an explanation names.
const NAMED_TOKENS: usize = 3;

/// The most tokens that are kept of a network's, the commonest first.
pub(super) fn most_tokens(graph: &Graph) -> usize {
    graph.node_count().max(1 << 16)
}

/// Each node's number, or the mean of its numbers.
pub(super) fn numbers(attribute: &Attribute) -> Vec<Option<f64>> {
    let parsed = numbers_in(&attribute.texts);
    let mean = |node: u32| {
        let own = || {
            attribute
                .rows
                .of(node)
                .iter()
                .filter_map(|&at| parsed[at as usize].filter(|value| value.is_finite()))
        };
        let count = own().count() as f64;
        (count > 0.0).then(|| own().map(|value| value / count).sum())
    };
    (0..attribute.rows.len() as u32).map(mean).collect()
}

/// The tokens of one column, weighted so that a typical row has unit length.
pub(super) struct ColumnTokens {
    rows: Lists,
    weights: Vec<f32>,
    /// For each token, how an explanation names it, if at all; and the nodes that have it.
    names: Labels,
    counts: Vec<u32>,
}

impl ColumnTokens {
    pub fn new(graph: &Graph, attribute: &Attribute, column: &ColumnSchema) -> Self {
        let (rows, names) = (Lists { starts: vec![0], entries: Vec::new() }, Labels::default());
        let mut tokens = Self { rows, weights: Vec::new(), names, counts: Vec::new() };
        match (column.kind, &attribute.values) {
            (AttributeKind::Embedding, Some(values)) => tokens.of_embedding(graph, attribute, values),
            (_, Some(values)) => tokens.of_counts(attribute, values),
            (AttributeKind::Number, None) => tokens.of_numbers(attribute, column),
            (_, None) => tokens.of_cells(attribute, column),
        }
        tokens.counts = vec![0; tokens.names.len()];
        tokens.rows.entries.iter().for_each(|&token| tokens.counts[token as usize] += 1);
        let described = graph.nodes().filter(|&node| tokens.rows.degree(node) > 0).count() as f64;
        if column.kind != AttributeKind::Embedding {
            // The inverse document frequency: a rare token says more.
            let rarity: Vec<f32> = tokens
                .counts
                .iter()
                .map(|&count| libm::log1p(described / f64::from(count.max(1))) as f32)
                .collect();
            tokens
                .weights
                .iter_mut()
                .zip(&tokens.rows.entries)
                .for_each(|(weight, &token)| *weight *= rarity[token as usize]);
        }
        let squares: f64 = tokens.weights.iter().map(|&weight| f64::from(weight) * f64::from(weight)).sum();
        let scale = (described / squares.max(f64::MIN_POSITIVE)).sqrt();
        tokens.weights.iter_mut().for_each(|weight| *weight = (f64::from(*weight) * scale) as f32);
        tokens
    }

    fn push(&mut self, row: impl IntoIterator<Item = Entry>) {
        for (token, weight) in row {
            self.rows.entries.push(token);
            self.weights.push(weight);
        }
        self.rows.starts.push(self.weights.len());
    }

    fn row(&self, node: u32) -> impl Iterator<Item = Entry> + '_ {
        self.rows.of(node).iter().copied().zip(self.weights[self.rows.span(node)].iter().copied())
    }

    /// The dot product of two nodes' rows, if both have one.
    pub fn product(&self, (x, y): Link) -> Option<f64> {
        let weight = |node: u32, token: u32| {
            self.rows.entry(node, token).map_or(0.0, |at| f64::from(self.weights[at]))
        };
        let products = self.rows.common(x, y).map(|token| weight(x, token) * weight(y, token));
        (self.rows.degree(x).min(self.rows.degree(y)) > 0).then(|| products.sum())
    }

    /// A number is a token in each of three grids, so that near values share more.
    fn of_numbers(&mut self, attribute: &Attribute, column: &ColumnSchema) {
        const WIDTHS: [usize; 3] = [1, 4, 16];
        for (width, cell) in
            WIDTHS.into_iter().flat_map(|width| (0..GRID_CELLS).map(move |cell| (width, cell)))
        {
            let edge = |cell: usize| column.grid.get((cell * width).checked_sub(1)?);
            self.names.push(&match (edge(cell), edge(cell + 1)) {
                (Some(low), Some(high)) => format!(
                    "{} from {} to under {}",
                    column.name,
                    shown(*low, attribute),
                    shown(*high, attribute)
                ),
                (Some(low), None) => format!("{} from {}", column.name, shown(*low, attribute)),
                (None, high) => format!(
                    "{} under {}",
                    column.name,
                    high.map_or_else(String::new, |high| shown(*high, attribute))
                ),
            });
        }
        for value in numbers(attribute) {
            let cell = value.map(|value| column.grid.partition_point(|&edge| edge <= value));
            let tokens = |cell: usize| {
                (0..).zip(WIDTHS).map(move |(grid, width)| ((grid * GRID_CELLS + cell / width) as u32, 1.0))
            };
            self.push(cell.into_iter().flat_map(tokens));
        }
    }

    fn of_cells(&mut self, attribute: &Attribute, column: &ColumnSchema) {
        let mut places = HashMap::default();
        let mut place = |part| {
            let (token, next) = (column.token(part), places.len() as u32);
            *places.entry(token).or_insert_with_key(|token| {
                self.names.push(&format!("{}={token}", column.name));
                next
            })
        };
        let cells = (0..attribute.texts.len() as u32).map(|at| column.kind.parts(attribute.texts.get(at)));
        let parts = Lists::from_rows(cells.map(|parts| parts.map(&mut place).collect::<Vec<_>>()), 0);
        let mut own = Vec::new();
        for node in 0..attribute.rows.len() as u32 {
            own.clear();
            own.extend(attribute.rows.of(node).iter().flat_map(|&cell| parts.of(cell)).copied());
            own.sort_unstable();
            self.push(own.chunk_by(u32::eq).map(|same| (same[0], damped(same.len() as f32))));
        }
    }

    fn of_counts(&mut self, attribute: &Attribute, values: &[f32]) {
        for name in attribute.texts.iter() {
            self.names.push(&if name.parse::<u32>().is_ok() {
                format!("column {name}")
            } else {
                name.to_owned()
            });
            self.names.push("");
        }
        for node in 0..attribute.rows.len() as u32 {
            let entries = attribute.rows.of(node).iter().zip(&values[attribute.rows.span(node)]);
            self.push(
                entries.map(|(&column, &value)| (2 * column + u32::from(value < 0.0), damped(value.abs()))),
            );
        }
    }

    /// Each dimension is centred, on each side apart, and none may spread far more or less than the median one.
    fn of_embedding(&mut self, graph: &Graph, attribute: &Attribute, values: &[f32]) {
        let (rows, width) = (&attribute.rows, attribute.texts.len());
        (0..2 * width).for_each(|_| self.names.push(""));
        for side in sides(graph) {
            let described = side.clone().filter(|&node| rows.degree(node) > 0).count().max(1) as f64;
            let (mut means, mut squares) = (vec![0.0; width], vec![0.0; width]);
            for at in side.clone().flat_map(|node| rows.span(node)) {
                let (column, value) = (rows.entries[at] as usize, f64::from(values[at]));
                means[column] += value / described;
                squares[column] += value * value / described;
            }
            let spreads: Vec<f64> = means
                .iter()
                .zip(squares)
                .map(|(mean, square)| (square - mean * mean * (1.0 + 1e-9)).max(0.0).sqrt())
                .collect();
            let mut sorted: Vec<f64> = spreads.iter().copied().filter(|&spread| spread > 0.0).collect();
            sorted.sort_unstable_by(f64::total_cmp);
            let median = sorted.get(sorted.len() / 2).copied().unwrap_or(1.0);
            let scale = |&spread: &f64| {
                if spread > 0.0 { (spread / median).clamp(1.0 / 3.0, 3.0) / spread } else { 0.0 }
            };
            let (scales, mut dense) = (Vec::from_iter(spreads.iter().map(scale)), Vec::new());
            for node in side {
                dense.clear();
                dense.resize(if rows.degree(node) > 0 { width } else { 0 }, 0.0);
                rows.span(node).for_each(|at| dense[rows.entries[at] as usize] = f64::from(values[at]));
                let centred = (0..)
                    .zip(&dense)
                    .map(|(at, value): (u32, _)| (at, (value - means[at as usize]) * scales[at as usize]));
                self.push(
                    centred
                        .filter(|&(_, value)| value != 0.0)
                        .map(|(at, value)| (2 * at + u32::from(value < 0.0), value.abs() as f32)),
                );
            }
        }
    }
}

/// An edge of a grid as its column writes it, which may be as a date.
fn shown(value: f64, attribute: &Attribute) -> String {
    let is_date = matches!(attribute.texts.iter().next().and_then(Reading::of), Some(Reading::Date(_)));
    Time::new(value, is_date).to_string()
}

/// A word that comes twice does not say twice as much.
fn damped(count: f32) -> f32 {
    if count > 1.0 { 1.0 + libm::logf(count) } else { count }
}

/// The sets of nodes within which the nearest are sought.
pub(super) fn sides(graph: &Graph) -> Vec<Range<u32>> {
    [graph.sources()].into_iter().chain(graph.is_two_mode().then(|| graph.targets())).collect()
}

/// A node's value in a column that has features of its own.
#[derive(Clone, Copy)]
pub(in crate::learn) struct SlotValue {
    /// A number in fixed point or the code of a category, and 0 where it is missing.
    pub value: u32,
    /// The logarithm of the number's cell in the grid, or of the category's place among the commonest.
    pub place: Log,
}

pub(in crate::learn) struct Tokens {
    pub schema: Schema,
    /// Of unit length, but for the tokens that no other node has.
    pub rows: WeightedRows,
    names: Labels,
    /// Each node's nearest on its own side, with their cosines.
    pub(super) nearest: WeightedRows,
    /// For each column with features of its own, whether it holds categories, and each node's value.
    pub slots: Vec<(bool, Vec<SlotValue>)>,
}

impl Tokens {
    /// None if no feature would come of them.
    pub fn new(graph: &Graph, schema: &Schema, parallel: Parallel) -> Result<Option<Arc<Self>>> {
        if !schema.is_used() {
            return Ok(None);
        }
        let (mut columns, mut slots) = (Vec::new(), Vec::new());
        for column in &schema.0 {
            let attribute = column.among(graph)?;
            let share = (column.weight as f32 / FULL_WEIGHT as f32).sqrt();
            columns.extend((column.weight > 0).then(|| (ColumnTokens::new(graph, attribute, column), share)));
            slots.extend(
                column
                    .has_slot
                    .then(|| (column.kind == AttributeKind::Category, slot_values(attribute, column))),
            );
            parallel.host.check_cancelled()?;
        }
        let mut counts: Vec<u32> = columns.iter().flat_map(|(tokens, _)| &tokens.counts).copied().collect();
        let most = most_tokens(graph);
        let too_rare =
            if counts.len() > most { *counts.select_nth_unstable_by(most, |a, b| b.cmp(a)).1 } else { 0 };
        let (mut names, mut numbers) = (Labels::default(), Vec::new());
        for (tokens, _) in &columns {
            let number = |(at, &count): (u32, &u32)| {
                (count > too_rare.max(1))
                    .then(|| names.push(tokens.names.get(at)))
                    .map_or(u32::MAX, |()| names.len() as u32 - 1)
            };
            numbers.push((0..).zip(&tokens.counts).map(number).collect::<Vec<u32>>());
        }
        let fill = |(): &mut (), node: u32, row: &mut Vec<Entry>| {
            for ((tokens, share), numbers) in columns.iter().zip(&numbers) {
                row.extend(tokens.row(node).map(|(token, weight)| (numbers[token as usize], weight * share)));
            }
            normalise(row);
            row.retain(|entry| entry.0 != u32::MAX);
            keep_heaviest(row, ROW_TOKENS);
        };
        let rows = WeightedRows::build(graph.node_count(), parallel.silent(), || (), fill)?;
        drop(columns);
        let nearest = nearest(&rows, names.len(), &sides(graph), parallel)?;
        Ok(Some(Arc::new(Self { schema: schema.clone(), rows, names, nearest, slots })))
    }

    pub fn count(&self) -> usize {
        self.names.len()
    }

    /// The logarithm of 1 more than how far apart two nodes are in a column. Categories are 0 or 1 apart.
    #[inline(always)]
    pub fn gap(&self, slot: usize, (x, y): Link) -> Log {
        let Some((are_categories, values)) = self.slots.get(slot) else { return OF_ZERO };
        let (one, other) = (values[x as usize].value, values[y as usize].value);
        let gap = if *are_categories { u32::from(one != other) } else { one.abs_diff(other) };
        if one.min(other) == 0 { OF_ZERO } else { log(u64::from(gap) + 1) }
    }

    /// The tokens that make two nodes most alike. Of a number's grids, only the finest that they share is named.
    pub fn shared(&self, (x, y): Link) -> Vec<&str> {
        let weight = |node: u32, token: u32| {
            self.rows.lists.entry(node, token).map_or(0, |at| u64::from(self.rows.weights[at].0))
        };
        let mut shared: Vec<u32> = self.rows.lists.common(x, y).collect();
        shared.sort_by_cached_key(|&token| std::cmp::Reverse(weight(x, token) * weight(y, token)));
        let numbers = || self.schema.0.iter().filter(|column| column.kind == AttributeKind::Number);
        let is_of = |name: &str, column: &ColumnSchema| {
            name.strip_prefix(&column.name)
                .is_some_and(|rest| rest.starts_with(" from ") || rest.starts_with(" under "))
        };
        let mut names: Vec<&str> = Vec::new();
        for name in shared.into_iter().map(|token| self.names.get(token)).filter(|name| !name.is_empty()) {
            let is_told =
                numbers().any(|column| is_of(name, column) && names.iter().any(|told| is_of(told, column)));
            names.extend((names.len() < NAMED_TOKENS && !is_told).then_some(name));
        }
        names
    }
}

fn slot_values(attribute: &Attribute, column: &ColumnSchema) -> Vec<SlotValue> {
    const MISSING: SlotValue = SlotValue { value: 0, place: OF_ZERO };
    if column.kind == AttributeKind::Number {
        // The grid spans 2^20 steps in the middle of the range, which leaves room for outliers.
        let (low, high) =
            column.grid.first().zip(column.grid.last()).map_or((0.0, 0.0), |(low, high)| (*low, *high));
        let step = if high > low { (high - low) / f64::from(1 << 20) } else { 1e-3 };
        let slot = |value: f64| SlotValue {
            value: (((value - low) / step + f64::from(1u32 << 31)) as u32).max(1),
            place: log(column.grid.partition_point(|&edge| edge <= value) as u64 + 1),
        };
        return numbers(attribute).into_iter().map(|value| value.map_or(MISSING, slot)).collect();
    }
    let mut codes = HashMap::default();
    let slot = |at: u32| {
        let (token, next) = (column.token(attribute.texts.get(at)), codes.len() as u32 + 1);
        let place = column.tokens.iter().position(|known| *known == token).unwrap_or(column.tokens.len());
        SlotValue { value: *codes.entry(token).or_insert(next), place: log(place as u64 + 1) }
    };
    let slots: Vec<SlotValue> = (0..attribute.texts.len() as u32).map(slot).collect();
    (0..attribute.rows.len() as u32)
        .map(|node| attribute.rows.of(node).first().map_or(MISSING, |&at| slots[at as usize]))
        .collect()
}
