//! What the attributes and the links tell together: the matrices that walks go along, and each node's features.

use std::sync::Arc;

use super::nearest::NEAREST;
use super::rows::{Entry, ONE, WeightedRows, keep_heaviest, normalise};
use super::schema::COLUMN_SLOTS;
use super::tokens::{ROW_TOKENS, Tokens, most_tokens};
use crate::error::Result;
use crate::graph::{AttributeKind, Graph};
use crate::host::Parallel;
use crate::learn::logarithm::{Log, OF_ZERO, log, of_power};
use crate::walk::Q24;

/// A sum of rows keeps so many of its heaviest tokens.
const PROFILE_TOKENS: usize = 128;
/// So many of a node's nearest are its partners in the mixed network.
const PARTNERS: usize = 16;

/// A row of tokens for each node.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::learn) enum Profile {
    Own,
    /// The mean of its neighbours' rows.
    Around,
    /// Its row smoothed over one step along the links, or over two, at unit length.
    Smoothed1,
    Smoothed2,
}

impl Profile {
    /// The rows of a source and of a target whose dot products are features.
    pub const PRODUCTS: [[Self; 2]; 5] = [
        [Self::Own; 2],
        [Self::Own, Self::Around],
        [Self::Around, Self::Own],
        [Self::Smoothed1; 2],
        [Self::Smoothed2; 2],
    ];
}

/// What the attributes tell of a node by itself.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::learn) enum OfAttributes {
    /// The mean cosine of its partners.
    Crowding,
    /// The sum of its weights in the mixed network.
    Strength,
    /// The mean degree of its nearest, by their votes.
    NearestDegree,
    TokenCount,
    /// Its value in a column.
    Slot(u8),
}

pub(in crate::learn) struct Likeness {
    pub tokens: Arc<Tokens>,
    profiles: [WeightedRows; 3],
    /// Each node's nearest with their votes, which add up to 1; and the transpose of that.
    pub votes: [WeightedRows; 2],
    /// The *mixed network*: the links, a loop at each node, and its partners by their cosines. It is symmetric, and
    /// its weights have eight bits, so that a walk of two steps is exact.
    pub mixed: WeightedRows,
    /// For each node, 1 over its strength there.
    pub inverses: Vec<Q24>,
    /// What its walks of two steps count in a pair's closeness, so that in all they count no more than RA.
    pub share: Q24,
    /// The mean strength that nodes have without their links.
    pub own_strength: f64,
    logs: Vec<[Log; 4]>,
}

impl Likeness {
    pub fn new(graph: &Graph, tokens: Arc<Tokens>, parallel: Parallel) -> Result<Self> {
        let (nodes, parallel) = (graph.node_count(), parallel.silent());
        let partners = WeightedRows::build(
            nodes,
            parallel,
            || (),
            |(), x, row| {
                row.extend(tokens.nearest.row(x));
                keep_heaviest(row, PARTNERS);
            },
        )?;
        let chosen_by = partners.transposed(nodes);
        let mixed = WeightedRows::build(
            nodes,
            parallel,
            || (),
            |(), x, row| {
                row.extend(graph.neighbours(x).iter().chain([&x]).map(|&y| (y, 1.0)));
                let halves = partners.row(x).chain(chosen_by.row(x));
                row.extend(halves.map(|(y, cosine)| (y, (cosine * 128.0).floor() / 256.0)));
                row.sort_unstable_by_key(|entry| entry.0);
                row.dedup_by(|next, kept| {
                    kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
                    next.0 == kept.0
                });
            },
        )?;
        let votes = WeightedRows::build(
            nodes,
            parallel,
            || (),
            |(), x, row| {
                // A node without links has nothing to vote for.
                let voters = tokens.nearest.row(x).filter(|&(y, _)| graph.degree(y) > 0);
                row.extend(voters.map(|(y, cosine)| (y, cosine * cosine * cosine)));
                let total = row.iter().map(|entry| entry.1).sum::<f32>().max(f32::MIN_POSITIVE);
                row.iter_mut().for_each(|entry| entry.1 /= total);
            },
        )?;
        let total =
            |rows: &WeightedRows, x: u32| rows.fixed(x).map(|(_, weight)| u64::from(weight.0)).sum::<u64>();
        let strengths: Vec<u64> = graph.nodes().map(|x| total(&mixed, x)).collect();
        let roots: Vec<f32> = graph.nodes().map(|x| 1.0 / (graph.degree(x) as f32 + 1.0).sqrt()).collect();

        let sum_of = |rows: &WeightedRows, is_smoothed: bool| {
            WeightedRows::build(
                nodes,
                parallel,
                || vec![0.0f32; tokens.count()],
                |sums, x, row: &mut Vec<Entry>| {
                    let mut add = |z: u32, factor: f32| {
                        for (token, weight) in rows.row(z) {
                            let sum = &mut sums[token as usize];
                            if *sum == 0.0 {
                                row.push((token, 0.0));
                            }
                            *sum += weight * factor;
                        }
                    };
                    if is_smoothed {
                        graph.neighbours(x).iter().chain([&x]).for_each(|&z| add(z, roots[z as usize]));
                    } else {
                        graph.neighbours(x).iter().for_each(|&z| add(z, 1.0 / graph.degree(x) as f32));
                    }
                    row.iter_mut().for_each(|entry| entry.1 = std::mem::take(&mut sums[entry.0 as usize]));
                    keep_heaviest(row, PROFILE_TOKENS);
                    if is_smoothed {
                        normalise(row);
                    }
                },
            )
        };
        let (around, once) = (sum_of(&tokens.rows, false)?, sum_of(&tokens.rows, true)?);
        let twice = sum_of(&once, true)?;

        let of_node = |x: u32| {
            let degrees =
                votes.fixed(x).map(|(y, vote)| u64::from(vote.0) * u64::from(graph.degree(y))).sum();
            let count = u64::from(tokens.rows.lists.degree(x)) << Q24::BITS;
            [total(&partners, x) / PARTNERS as u64, strengths[x as usize], degrees, count]
                .map(|sum| log(sum) - of_power(Q24::BITS))
        };
        let logs = graph.nodes().map(of_node).collect();
        let (all, ends) =
            (strengths.iter().sum::<u64>() as f64 / f64::from(ONE), graph.lists().entries.len() as f64);
        let voted_by = votes.transposed(nodes);
        Ok(Self {
            profiles: [around, once, twice],
            votes: [votes, voted_by],
            inverses: strengths
                .iter()
                .map(|strength| Q24(((1 << (2 * Q24::BITS)) / strength) as u32))
                .collect(),
            share: Q24((ends / all * f64::from(ONE)) as u32),
            own_strength: (all - ends) / nodes as f64,
            mixed,
            logs,
            tokens,
        })
    }

    /// No less than a node's strength.
    #[inline(always)]
    pub fn bound(&self, node: u32) -> u32 {
        self.mixed.lists.degree(node)
    }

    pub fn profile(&self, profile: Profile) -> &WeightedRows {
        (profile as usize).checked_sub(1).map_or(&self.tokens.rows, |at| &self.profiles[at])
    }

    #[inline(always)]
    pub fn log(&self, node: u32, of: OfAttributes) -> Log {
        let own = &self.logs[node as usize];
        match of {
            OfAttributes::Crowding => own[0],
            OfAttributes::Strength => own[1],
            OfAttributes::NearestDegree => own[2],
            OfAttributes::TokenCount => own[3],
            OfAttributes::Slot(slot) => self
                .tokens
                .slots
                .get(usize::from(slot))
                .map_or(OF_ZERO, |(_, values)| values[node as usize].place),
        }
    }

    /// The root of the product of two nodes' values, which is taken to be at least 2^-10.
    #[inline(always)]
    pub fn root_of_both(&self, (x, y): (u32, u32), of: OfAttributes) -> Log {
        (self.log(x, of).max(-of_power(10)) + self.log(y, of).max(-of_power(10))) / 2
    }

    /// At most: the number of tokens, the bytes of a network's [`Tokens`] while they are made, and those of a likeness.
    pub fn sizes(graph: &Graph) -> (usize, u64, u64) {
        let (nodes, mut entries, mut tokens) = (graph.node_count(), 0, 0);
        for attribute in graph.attributes() {
            let (texts, cells) = (attribute.texts.len(), attribute.rows.entries.len());
            let kind = attribute.kind.unwrap_or(AttributeKind::Category);
            let (own_entries, own_tokens) = match kind {
                AttributeKind::Embedding => (nodes * texts, 2 * texts),
                AttributeKind::Counts => (cells, 2 * texts),
                AttributeKind::Number => (3 * nodes, 192),
                _ => {
                    let parts: Vec<usize> =
                        (0..texts as u32).map(|at| kind.parts(attribute.texts.get(at)).count()).collect();
                    (attribute.rows.entries.iter().map(|&at| parts[at as usize]).sum(), parts.iter().sum())
                }
            };
            (entries, tokens) = (entries + own_entries + nodes, tokens + own_tokens);
        }
        const ENTRY: usize = size_of::<u32>() + size_of::<Q24>();
        let kept = tokens.min(most_tokens(graph));
        let rows = 2 * entries
            + entries.min(nodes * ROW_TOKENS)
            + nodes * (3 * NEAREST + COLUMN_SLOTS + 8)
            + 12 * tokens;
        let each = 3 * PROFILE_TOKENS.min(kept) + 2 * NEAREST + 4 * PARTNERS + 16;
        (kept, (ENTRY * rows) as u64, (ENTRY * (nodes * each + graph.lists().entries.len() + kept)) as u64)
    }
}
