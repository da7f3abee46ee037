//! What a model knows of the attributes: its columns, how each is taken, and how much each counts.

use foldhash::{HashMap, HashSet};

use super::tokens::ColumnTokens;
use crate::attributes::numbers_in;
use crate::error::{Error, Result, excerpt, require};
use crate::graph::{Attribute, AttributeKind, Graph};
use crate::host::{Host, Parallel};
use crate::note::NoteKind;
use crate::random::{Purpose, Random};

/// So many columns of numbers or categories get features of their own.
pub(in crate::learn) const COLUMN_SLOTS: usize = 8;
pub(in crate::learn) const FULL_WEIGHT: u32 = 256;
/// The finest of a number's three grids has so many cells. Each of the others has a quarter of the last one's.
pub(in crate::learn) const GRID_CELLS: usize = 64;
/// The commonest values of a column that a model keeps.
const KNOWN_TOKENS: usize = 32;
/// The names of a matrix's columns that it keeps.
const NAMED_DIMENSIONS: usize = 4096;
/// The pairs of each sort from which a column's weight is measured.
const SAMPLED_PAIRS: usize = 10_000;
/// With fewer links, a column may matter and not show it.
const TELLING_LINKS: usize = 500;

#[derive(Debug, Clone, PartialEq)]
pub(in crate::learn) struct ColumnSchema {
    pub name: String,
    pub kind: AttributeKind,
    /// Its part in the likeness of two nodes, up to [`FULL_WEIGHT`].
    pub weight: u32,
    /// Whether it has features of its own.
    pub has_slot: bool,
    /// For numbers, the quantiles that part the cells of the finest grid.
    pub grid: Vec<f64>,
    /// For other cells, the commonest tokens in order. Any others are used too, but only these are told apart.
    /// For a matrix, the names of its columns.
    pub tokens: Vec<String>,
}

/// Empty for a model without attributes.
#[derive(Debug, Clone, PartialEq, Default)]
pub(in crate::learn) struct Schema(pub Vec<ColumnSchema>);

impl Schema {
    /// Of a network that a model is fitted to. Where it is `for_new_nodes`, a column may tell how many links a node
    /// will have, though it says nothing of their other ends.
    pub fn of(graph: &Graph, for_new_nodes: bool, seed: u64, parallel: Parallel) -> Result<Self> {
        let usable: Vec<_> = graph.attributes().iter().filter_map(|own| Some((own, own.kind?))).collect();
        require!(
            !usable.is_empty() || graph.attributes().is_empty(),
            "no column of the attributes can be used, since each is empty, the same for all nodes or unique to each"
        );
        if usable.is_empty() {
            return Ok(Self::default());
        }
        let pairs = sampled_pairs(graph, seed);
        let mut columns = parallel.silent().at_most(1).map(usable.len(), |at| {
            let column = ColumnSchema::of(usable[at].0, usable[at].1);
            let tokens = ColumnTokens::new(graph, usable[at].0, &column);
            Ok((affinity(&tokens, &pairs), column))
        })?;
        columns.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.name.cmp(&b.1.name)));
        let (highest, mut slots) = (columns[0].0, 0);
        let is_unsure = highest == 0.0 && graph.link_count() < TELLING_LINKS;
        if highest == 0.0 && !is_unsure {
            let message = "nodes that are linked or share a neighbour are no more alike in their attributes than any two, so these add little";
            parallel.host.warn_once(NoteKind::Network, message);
        }
        for (affinity, column) in &mut columns {
            let share = if is_unsure { 1.0 } else { *affinity / highest.max(f64::MIN_POSITIVE) };
            column.weight = (share * f64::from(FULL_WEIGHT)).ceil() as u32;
            column.has_slot = matches!(column.kind, AttributeKind::Number | AttributeKind::Category)
                && (column.weight > 0 || for_new_nodes)
                && slots < COLUMN_SLOTS;
            slots += usize::from(column.has_slot);
        }
        Ok(Self(columns.into_iter().map(|(_, column)| column).collect()))
    }

    /// Whether any feature comes of it.
    pub fn is_used(&self) -> bool {
        self.0.iter().any(|column| column.weight > 0 || column.has_slot)
    }

    pub fn slots(&self) -> impl Iterator<Item = &ColumnSchema> {
        self.0.iter().filter(|column| column.has_slot)
    }

    /// Refuses a network that lacks one of its columns, and warns of values that are unlike its own.
    pub fn check(&self, graph: &Graph, host: &Host) -> Result<()> {
        let listed = |names: &mut dyn Iterator<Item = &str>| {
            names.take(20).map(excerpt).collect::<Vec<_>>().join(", ")
        };
        let given = || graph.attributes().iter();
        require!(
            !self.0.is_empty() || graph.attributes().is_empty(),
            "the model was fitted without attributes, and cannot use them: leave them out, or fit a new one"
        );
        require!(
            self.0.is_empty() || !graph.attributes().is_empty(),
            "the model goes by the attributes {}: give them with `attributes`",
            listed(&mut self.0.iter().map(|column| &*column.name))
        );
        for column in &self.0 {
            let (attribute, name) = (column.among(graph)?, excerpt(&column.name));
            let cells = || attribute.texts.iter();
            if column.kind == AttributeKind::Number
                && let Some((cell, _)) =
                    cells().zip(numbers_in(&attribute.texts)).find(|(_, number)| number.is_none())
            {
                return Err(Error::Invalid(format!(
                    "the model takes {name} as numbers, and it holds {}",
                    excerpt(cell)
                )));
            }
            let is_known = |part: &str| column.tokens.iter().any(|token| *token == column.token(part));
            if !column.tokens.is_empty()
                && !column.kind.is_matrix()
                && !cells().flat_map(|cell| column.kind.parts(cell)).any(is_known)
            {
                let (then, now) = (
                    listed(&mut column.tokens.iter().take(3).map(String::as_str)),
                    listed(&mut cells().take(3)),
                );
                let now = if now.is_empty() { "is empty".to_owned() } else { format!("has {now}") };
                let message = format!("the model knows {name} by values such as {then}, and here it {now}");
                host.warn_once(NoteKind::Network, message);
            }
        }
        let is_new = |own: &&Attribute| {
            own.kind.is_some() && self.0.iter().all(|column| !column.name.eq_ignore_ascii_case(&own.name))
        };
        let unused = listed(&mut given().filter(is_new).map(|own| &*own.name));
        if !unused.is_empty() {
            host.warn_once(
                NoteKind::Network,
                format!("the model was fitted without {unused}, and passes it over"),
            );
        }
        Ok(())
    }
}

impl ColumnSchema {
    fn of(attribute: &Attribute, kind: AttributeKind) -> Self {
        let name = attribute.name.clone();
        let mut column =
            Self { name, kind, weight: 0, has_slot: false, grid: Vec::new(), tokens: Vec::new() };
        if kind == AttributeKind::Number {
            let mut values: Vec<f64> = super::tokens::numbers(attribute).into_iter().flatten().collect();
            values.sort_unstable_by(f64::total_cmp);
            column.grid = (1..GRID_CELLS)
                .filter_map(|edge| values.get(edge * values.len() / GRID_CELLS))
                .copied()
                .collect();
        } else if kind.is_matrix() {
            let names =
                (0..attribute.texts.len().min(NAMED_DIMENSIONS) as u32).map(|at| attribute.texts.get(at));
            column.tokens = names.filter(|name| name.parse::<u32>().is_err()).map(str::to_owned).collect();
        } else {
            let (mut uses, mut counts) = (vec![0; attribute.texts.len()], HashMap::<_, usize>::default());
            attribute.rows.entries.iter().for_each(|&at| uses[at as usize] += 1);
            for (at, uses) in (0..).zip(uses) {
                kind.parts(attribute.texts.get(at))
                    .for_each(|part| *counts.entry(column.token(part)).or_default() += uses);
            }
            let mut common: Vec<_> =
                counts.into_iter().filter(|(token, count)| *count > 1 && token.len() <= 200).collect();
            common.sort_unstable_by(|a, b| b.1.cmp(&a.1).then_with(|| a.0.cmp(&b.0)));
            column.tokens =
                common.into_iter().take(KNOWN_TOKENS).map(|(token, _)| token.into_owned()).collect();
        }
        column
    }

    /// The token of a value or of a word.
    pub(super) fn token<'a>(&self, part: &'a str) -> std::borrow::Cow<'a, str> {
        let is_truth = ["true", "false"].iter().any(|truth| part.eq_ignore_ascii_case(truth));
        let ignores_case = self.kind == AttributeKind::Text || is_truth;
        if ignores_case && part.chars().any(char::is_uppercase) {
            part.to_lowercase().into()
        } else {
            part.into()
        }
    }

    /// The network's attribute that it stands for.
    pub(super) fn among<'a>(&self, graph: &'a Graph) -> Result<&'a Attribute> {
        let is_own = |own: &&Attribute| {
            own.name.eq_ignore_ascii_case(&self.name) && own.values.is_some() == self.kind.is_matrix()
        };
        graph.attributes().iter().find(is_own).ok_or_else(|| {
            let matrices = graph.attributes().iter().filter(|own| own.values.is_some());
            let names: HashSet<&str> = matrices.flat_map(|own| own.texts.iter()).collect();
            let lacking =
                self.tokens.iter().find(|name| self.kind.is_matrix() && !names.contains(name.as_str()));
            let part =
                lacking.map_or_else(String::new, |name| format!(", with the column {}", excerpt(name)));
            let given: Vec<String> =
                graph.attributes().iter().take(20).map(|own| excerpt(&own.name)).collect();
            Error::Invalid(format!(
                "the model needs the attribute {}{part}, and is given {}",
                excerpt(&self.name),
                given.join(", ")
            ))
        })
    }
}

/// Linked pairs, pairs with a common neighbour, and for each of the two, as many pairs of ends that were drawn apart.
fn sampled_pairs(graph: &Graph, seed: u64) -> [[Vec<(u32, u32)>; 2]; 2] {
    let (mut random, mut links) = (Random::new(seed, Purpose::Sources, 2), graph.link_list());
    random.shuffle(&mut links);
    links.truncate(SAMPLED_PAIRS);
    let onward = |(at, &(x, y)): (usize, &(u32, u32))| {
        let (x, z) = if at % 2 == 0 { (x, y) } else { (y, x) };
        Some((x, random.pick(graph.neighbours(z)))).filter(|&(x, y)| x != y)
    };
    let mut wedges: Vec<_> = links.iter().enumerate().filter_map(onward).collect();
    wedges.sort_by_key(|&(x, _)| graph.sources().contains(&x));
    [links, wedges].map(|pairs| {
        let crossed = pairs.iter().zip(pairs.iter().skip(1)).map(|(one, next)| (one.0, next.1));
        let crossed = crossed.filter(|(x, y)| x != y).collect();
        [pairs, crossed]
    })
}

/// How far a column's likeness sets close pairs apart from others: the weight that a linear discriminant gives it,
/// less three standard errors. So a column of noise nearly always has 0.
fn affinity(tokens: &ColumnTokens, samples: &[[Vec<(u32, u32)>; 2]; 2]) -> f64 {
    let moments = |pairs: &Vec<(u32, u32)>| {
        let values: Vec<f64> = pairs.iter().filter_map(|&pair| tokens.product(pair)).collect();
        let count = values.len().max(1) as f64;
        let mean = values.iter().sum::<f64>() / count;
        (mean, values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>() / count, count)
    };
    let weight = |samples: &[Vec<(u32, u32)>; 2]| {
        let [(close, close_variance, count), (far, far_variance, others)] = samples.each_ref().map(moments);
        let lead = close - far - 3.0 * (close_variance / count + far_variance / others).sqrt();
        if count.min(others) < 10.0 { 0.0 } else { lead.max(0.0) / (close_variance + far_variance + 1e-3) }
    };
    samples.iter().map(weight).fold(0.0, f64::max)
}
