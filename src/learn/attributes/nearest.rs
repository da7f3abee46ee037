//! Each node's nearest by the cosine of their rows of tokens.
//!
//! An inverted index finds them exactly while few pairs share a token. Past that, each node looks only at a stretch
//! of the lists of its heaviest tokens, and then improves on what it found among the nearest of its nearest (Dong,
//! Charikar and Li 2011). Each round reads only the last one's lists, so threads change nothing.

use std::ops::Range;

use super::rows::{Entry, WeightedRows, keep_heaviest};
use crate::error::Result;
use crate::host::Parallel;
use crate::random::mix;
use crate::walk::Q24;

pub(super) const NEAREST: usize = 24;
/// The search is exact up to so many products of two weights, and so many more for each weight.
const EXACT_WORK: (f64, f64) = (5e8, 500.0);
/// Otherwise a node looks at so many others in the lists of so many tokens, and measures so many of them.
const STRETCH: usize = 256;
const PROBED_TOKENS: usize = 16;
const MEASURED: usize = 128;
/// The rounds of improvement, and the nearest of either direction whose own lists are looked through.
const ROUNDS: usize = 3;
const FOLLOWED: usize = 10;

pub(super) fn nearest(
    rows: &WeightedRows,
    tokens: usize,
    sides: &[Range<u32>],
    parallel: Parallel,
) -> Result<WeightedRows> {
    let search = Search { rows, holders: rows.transposed(tokens), sides };
    let work: f64 =
        (0..tokens as u32).map(|token| f64::from(search.holders.lists.degree(token)).powi(2)).sum();
    let is_exact = work <= EXACT_WORK.0 + EXACT_WORK.1 * rows.weights.len() as f64;
    if is_exact { search.exact(parallel) } else { search.approximate(parallel) }
}

/// With 15 bits, so that a cosine fits 32.
#[inline(always)]
fn short(weight: Q24) -> u32 {
    weight.0 >> 9
}

struct Search<'a> {
    rows: &'a WeightedRows,
    /// For each token, the nodes that have it.
    holders: WeightedRows,
    sides: &'a [Range<u32>],
}

/// One thread's sums for the candidates of one node.
struct Candidates {
    sums: Vec<u32>,
    nodes: Vec<u32>,
    /// The node's own row, by token.
    own: Vec<u16>,
    best: Vec<(u64, u32)>,
}

impl Candidates {
    #[inline(always)]
    fn add(&mut self, node: u32, amount: u32) {
        let sum = &mut self.sums[node as usize];
        if *sum == 0 {
            self.nodes.push(node);
        }
        *sum += amount.max(1);
    }

    /// Keeps so many of the best for `x`. Ties go by a hash of the pair, so that no node wins them all.
    fn keep(&mut self, x: u32, count: usize) {
        self.best.clear();
        let mut least = 0;
        for y in self.nodes.drain(..) {
            let sum = u64::from(std::mem::take(&mut self.sums[y as usize])) << 32;
            if sum >= least && y != x {
                self.best.push((sum | mix(u64::from(x.min(y)) << 32 | u64::from(x.max(y))) >> 32, y));
                if self.best.len() == 4 * count {
                    least = self.best.select_nth_unstable_by(count - 1, |a, b| b.cmp(a)).1.0 >> 32 << 32;
                    self.best.truncate(count);
                }
            }
        }
        self.best.sort_unstable_by(|a, b| b.cmp(a));
        self.best.truncate(count);
    }

    fn finish(&mut self, x: u32, row: &mut Vec<Entry>) {
        self.keep(x, NEAREST);
        row.extend(self.best.iter().map(|&(key, y)| (y, (key >> 32) as f32 / (1 << 30) as f32)));
    }

    /// Gives each candidate its cosine with `x`.
    fn measure(&mut self, x: u32, rows: &WeightedRows) {
        rows.fixed(x).for_each(|(token, weight)| self.own[token as usize] = short(weight) as u16);
        for &y in &self.nodes {
            self.sums[y as usize] = rows
                .fixed(y)
                .map(|(token, weight)| u32::from(self.own[token as usize]) * short(weight))
                .sum();
        }
        rows.lists.of(x).iter().for_each(|&token| self.own[token as usize] = 0);
    }
}

impl Search<'_> {
    fn side(&self, node: u32) -> Range<u32> {
        self.sides.iter().find(|side| side.contains(&node)).cloned().unwrap_or_default()
    }

    fn lists(
        &self,
        parallel: Parallel,
        gather: impl Fn(&mut Candidates, u32) + Sync,
    ) -> Result<WeightedRows> {
        let (nodes, tokens) = (self.rows.lists.len(), self.holders.lists.len());
        let scratch =
            || Candidates { sums: vec![0; nodes], nodes: Vec::new(), own: vec![0; tokens], best: Vec::new() };
        WeightedRows::build(nodes, parallel, scratch, |candidates, x, row| {
            gather(candidates, x);
            candidates.finish(x, row);
        })
    }

    fn exact(&self, parallel: Parallel) -> Result<WeightedRows> {
        self.lists(parallel, |candidates, x| {
            let side = self.side(x);
            for (token, own) in self.rows.fixed(x) {
                let holders = self.holders.fixed(token).filter(|(y, _)| side.contains(y));
                holders.for_each(|(y, weight)| candidates.add(y, short(own) * short(weight)));
            }
        })
    }

    fn approximate(mut self, parallel: Parallel) -> Result<WeightedRows> {
        // Each token's holders by side and by weight, so that those around a node are like it in that.
        let second = self.sides.get(1).map_or(u32::MAX, |side| side.start);
        let key = |token: u32, (node, weight): (u32, Q24)| {
            (node >= second, weight.0, mix(u64::from(token) << 32 | u64::from(node)))
        };
        for token in 0..self.holders.lists.len() as u32 {
            let mut holders: Vec<_> = self.holders.fixed(token).collect();
            holders.sort_by_cached_key(|&holder| key(token, holder));
            for (at, (node, weight)) in self.holders.lists.span(token).zip(holders) {
                (self.holders.lists.entries[at], self.holders.weights[at]) = (node, weight);
            }
        }
        let mut found = self.lists(parallel.step(0, ROUNDS + 1), |candidates, x| {
            let (side, mut heaviest) = (self.side(x), Vec::from_iter(self.rows.row(x)));
            keep_heaviest(&mut heaviest, PROBED_TOKENS);
            for (token, own) in
                self.rows.fixed(x).filter(|(token, _)| heaviest.iter().any(|entry| entry.0 == *token))
            {
                let (holders, weights) =
                    (self.holders.lists.of(token), &self.holders.weights[self.holders.lists.span(token)]);
                let (mut place, mut end) = (0, holders.len());
                while place < end {
                    let middle = place.midpoint(end);
                    if key(token, (holders[middle], weights[middle])) < key(token, (x, own)) {
                        place = middle + 1
                    } else {
                        end = middle
                    }
                }
                let first = place.saturating_sub(STRETCH / 2).min(holders.len().saturating_sub(STRETCH));
                for (&y, &weight) in
                    holders.iter().zip(weights).skip(first).take(STRETCH).filter(|(y, _)| side.contains(y))
                {
                    candidates.add(y, short(own) * short(weight));
                }
            }
            candidates.keep(x, MEASURED);
            candidates.nodes.extend(candidates.best.iter().map(|&(_, y)| y));
            candidates.measure(x, self.rows);
        })?;
        for round in 1..=ROUNDS {
            let reversed = found.transposed(found.lists.len());
            found = self.lists(parallel.step(round, ROUNDS + 1), |candidates, x| {
                for lists in [&found, &reversed] {
                    let mut followed = Vec::from_iter(lists.row(x));
                    keep_heaviest(&mut followed, 2 * NEAREST);
                    followed.iter().for_each(|&(y, _)| candidates.add(y, 1));
                    keep_heaviest(&mut followed, FOLLOWED);
                    followed.iter().flat_map(|&(z, _)| found.lists.of(z)).for_each(|&y| candidates.add(y, 1));
                }
                candidates.measure(x, self.rows);
            })?;
        }
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::super::rows::normalise;
    use super::*;
    use crate::testing::runtime;

    /// Nodes in groups of 40. Each has six of its group's ten tokens, and six that are drawn from all.
    fn rows(nodes: usize, parallel: Parallel) -> WeightedRows {
        let fill = |(): &mut (), node: u32, row: &mut Vec<Entry>| {
            let draw = |at: u32| mix(u64::from(node * 12 + at)) as u32;
            let token = |at: u32| if at < 6 { node / 40 * 10 + draw(at) % 10 } else { draw(at) % 20 };
            row.extend((0..12).map(|at| (token(at), 1.0 + (draw(at) >> 24) as f32 / 256.0)));
            row.sort_by_key(|entry| entry.0);
            row.dedup_by_key(|entry| entry.0);
            normalise(row);
        };
        WeightedRows::build(nodes, parallel, || (), fill).unwrap()
    }

    #[test]
    fn the_exact_search_finds_the_nearest_and_the_approximate_one_nearly_as_near_on_any_threads() {
        let [one, three] = [1, 3].map(|threads| runtime(crate::Backend::Cpu, threads));
        let (rows, sides) = (rows(1600, one.host.parallel()), [0..1200, 1200..1600]);
        let search = || Search { rows: &rows, holders: rows.transposed(400), sides: &sides };
        let exact = search().exact(one.host.parallel()).unwrap();
        let total = |lists: &WeightedRows, x: u32| lists.row(x).map(|entry| entry.1).sum::<f32>();
        for x in (0..1600).step_by(37) {
            let cosine = |y: u32| {
                rows.row(x)
                    .flat_map(|a| rows.row(y).filter(move |b| a.0 == b.0).map(move |b| a.1 * b.1))
                    .sum()
            };
            let mut cosines: Vec<f32> = search().side(x).filter(|&y| y != x).map(cosine).collect();
            cosines.sort_by(|a, b| b.total_cmp(a));
            // Each of a cosine's twelve terms is short of at most 2 in 2^15.
            assert!(
                (cosines[..NEAREST].iter().sum::<f32>() - total(&exact, x)).abs()
                    < NEAREST as f32 * 24.0 / 32768.0
            );
        }
        let [found, again] =
            [&one, &three].map(|runtime| search().approximate(runtime.host.parallel()).unwrap());
        assert!(found.lists == again.lists && found.weights == again.weights);
        assert!((0..1600).all(|x| found.lists.of(x).iter().all(|&y| y != x && (y < 1200) == (x < 1200))));
        let [near, nearest] = [&found, &exact].map(|lists| (0..1600).map(|x| total(lists, x)).sum::<f32>());
        assert!(near > 0.98 * nearest, "{near} of {nearest}");
    }
}
