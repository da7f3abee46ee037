//! Counts of pairs by their bin. All are integers, so threads can be added up in any
//! order.

use std::collections::BTreeMap;

use super::Metric;
use super::bin_edges::{Bin, BinEdges};
use crate::engine::{BinCounts, STRATA, Step, stratum};
use crate::index::MARGIN;

/// The counts that are kept beyond those that AUC needs.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Wants {
    pub weighted: bool,
    pub matched: bool,
    /// The popularity of the best so many pairs.
    pub top: u64,
    /// The first places of each source's own ranking.
    pub node_tops: bool,
}

impl Wants {
    pub fn of(metrics: &[Metric]) -> Self {
        let top = metrics
            .iter()
            .filter_map(|metric| if let Metric::TopPopularity(count) = metric { Some(*count) } else { None });
        Self {
            weighted: metrics.contains(&Metric::AucDegree),
            matched: metrics.contains(&Metric::AucMatched),
            top: top.max().unwrap_or(0),
            node_tops: metrics.iter().any(|metric| metric.is_by_source() && metric.number().is_some()),
        }
    }

    pub(super) fn any(self) -> bool {
        self.weighted || self.matched || self.top > 0
    }
}

/// Pairs that have one score and one product of degrees.
#[derive(Debug, Clone, Copy)]
pub(super) struct Group {
    pub pairs: u64,
    /// kx·ky in the training graph.
    pub product: u64,
    /// The sum of their popularities.
    pub popularity: u128,
}

impl Group {
    pub fn stratum(&self) -> usize {
        stratum(self.product)
    }
}

/// One predictor's bins. For degree matching, each stratum of kx·ky has coarser bins of its own.
pub(super) struct Bins {
    pub edges: BinEdges,
    pub wants: Wants,
    /// The distinct bins of each stratum's positives, in ascending order.
    pub steps: Vec<Step>,
    step_starts: Vec<usize>,
}

impl Bins {
    pub fn new(scores: &[f64], positives: &[Group], wants: Wants) -> Self {
        let edges = BinEdges::new(scores);
        let (mut steps, mut step_starts) = (Vec::new(), Vec::new());
        if wants.matched {
            let step = |(pair, &edge): (&Group, &u32)| Step { stratum: pair.stratum() as u32, bin: 2 * edge };
            steps = positives.iter().zip(&edges.of_positives).map(step).collect();
            steps.sort_unstable();
            steps.dedup();
            let start = |stratum| steps.partition_point(|step| step.stratum < stratum);
            step_starts = (0..=STRATA as u32).map(start).collect();
        }
        Self { edges, wants, steps, step_starts }
    }

    /// A stratum's cells in [`Histogram::matched`]: under, on and over each of its steps.
    pub fn matched_cells(&self, stratum: usize) -> std::ops::Range<usize> {
        2 * self.step_starts[stratum] + stratum..2 * self.step_starts[stratum + 1] + stratum + 1
    }

    #[inline]
    pub fn matched_cell(&self, stratum: usize, bin: Bin) -> usize {
        let steps = &self.steps[self.step_starts[stratum]..self.step_starts[stratum + 1]];
        let under = steps.partition_point(|step| (step.bin as Bin) < bin);
        let is_on = steps.get(under).is_some_and(|step| step.bin as Bin == bin);
        self.matched_cells(stratum).start + 2 * under + usize::from(is_on)
    }
}

/// The pairs and the popularity at each of the best scores.
#[derive(Default)]
pub(super) struct Top {
    pub by_score: BTreeMap<u64, (u64, u128)>,
    pub pairs: u64,
    threshold: f64,
}

impl Top {
    /// An entry, in a tree whose nodes may be half full.
    pub const SCORE_BYTES: usize = 2 * size_of::<(u64, u64, u128)>();

    pub fn add(&mut self, score: f64, pairs: u64, popularity: u128, wanted: u64) {
        let entry = self.by_score.entry(score.to_bits()).or_default();
        *entry = (entry.0 + pairs, entry.1 + popularity);
        self.pairs += pairs;
        while let Some(worst) = self.by_score.first_entry().filter(|_| self.pairs >= wanted) {
            if self.pairs - worst.get().0 < wanted {
                self.threshold = f64::from_bits(*worst.key()) * (1.0 - MARGIN);
                break;
            }
            self.pairs -= worst.remove().0;
        }
    }
}

pub(super) struct Histogram {
    /// Pairs by bin.
    pub counts: Vec<u64>,
    /// The sum of kx·ky by bin.
    pub weighted: Vec<u128>,
    /// Pairs by stratum and step.
    pub matched: Vec<u64>,
    pub top: Top,
}

impl Histogram {
    /// The bytes for each edge, which has two bins.
    pub fn edge_bytes(wants: Wants) -> usize {
        let matched = usize::from(wants.matched) * size_of::<u64>();
        2 * (size_of::<u64>() + usize::from(wants.weighted) * size_of::<u128>() + matched)
    }

    pub fn new(bins: &Bins) -> Self {
        let (count, wants) = (bins.edges.bin_count(), bins.wants);
        Self {
            counts: vec![0; count],
            weighted: vec![0; if wants.weighted { count } else { 0 }],
            matched: vec![0; if wants.matched { 2 * bins.steps.len() + STRATA } else { 0 }],
            top: Top::default(),
        }
    }

    /// Counts items, each some pairs with one score. The rounded score and the group are asked for
    /// only if need be.
    #[inline(always)]
    pub fn add_all<T>(
        &mut self,
        bins: &Bins,
        items: &[T],
        pairs: impl Fn(&T) -> u64,
        estimate: impl Fn(&T) -> f64,
        score: impl Fn(&T) -> f64,
        group: impl Fn(&T) -> Group,
    ) {
        const BATCH: usize = 128;
        let (mut estimates, mut places) = ([0.0; BATCH], [0; BATCH]);
        // Short loops, one after another, let the processor overlap many of their turns.
        for items in items.chunks(BATCH) {
            estimates.iter_mut().zip(items).for_each(|(slot, item)| *slot = estimate(item));
            bins.edges.fetch(&estimates[..items.len()], &self.counts);
            for ((bin, item), &estimate) in places.iter_mut().zip(items).zip(&estimates) {
                *bin = bins.edges.bin(estimate, || score(item));
            }
            let counts = &mut self.counts[..];
            places.iter().zip(items).for_each(|(&bin, item)| counts[bin] += pairs(item));
            if bins.wants.any() {
                for ((&bin, item), &estimate) in places.iter().zip(items).zip(&estimates) {
                    self.add_details(bins, bin, group(item), estimate, || score(item));
                }
            }
        }
    }

    #[inline]
    fn add_details(
        &mut self,
        bins: &Bins,
        bin: Bin,
        group: Group,
        estimate: f64,
        score: impl FnOnce() -> f64,
    ) {
        if bins.wants.weighted {
            self.weighted[bin] += u128::from(group.pairs) * u128::from(group.product);
        }
        if bins.wants.matched {
            self.matched[bins.matched_cell(group.stratum(), bin)] += group.pairs;
        }
        if bins.wants.top > 0 && estimate >= self.top.threshold {
            self.top.add(score(), group.pairs, group.popularity, bins.wants.top);
        }
    }

    pub fn add_scored(&mut self, bins: &Bins, score: f64, group: Group) {
        let bin = bins.edges.bin(score, || score);
        self.counts[bin] += group.pairs;
        self.add_details(bins, bin, group, score, || score);
    }

    /// Adds what an engine has counted, as far as it is wanted here.
    pub fn add_counts(&mut self, counts: BinCounts) {
        self.counts.iter_mut().zip(counts.pairs).for_each(|(own, &pairs)| *own += u64::from(pairs));
        self.weighted.iter_mut().zip(counts.product_sums()).for_each(|(own, sum)| *own += sum);
        self.matched.iter_mut().zip(counts.matched).for_each(|(own, &pairs)| *own += u64::from(pairs));
    }

    pub fn absorb(&mut self, bins: &Bins, other: Self) {
        self.counts.iter_mut().zip(other.counts).for_each(|(own, other)| *own += other);
        self.weighted.iter_mut().zip(other.weighted).for_each(|(own, other)| *own += other);
        self.matched.iter_mut().zip(other.matched).for_each(|(own, other)| *own += other);
        for (bits, (pairs, popularity)) in other.top.by_score {
            self.top.add(f64::from_bits(bits), pairs, popularity, bins.wants.top);
        }
    }

    /// Puts every one of so many pairs that was not counted at score 0.
    pub fn fill_with_zeros<'a>(&mut self, bins: &Bins, pairs: u64, totals: impl FnOnce() -> &'a PairTotals) {
        let missing = pairs - self.counts.iter().sum::<u64>();
        self.counts[0] += missing;
        let Some(all) = bins.wants.any().then(totals) else { return };
        if bins.wants.weighted {
            self.weighted[0] += all.products - self.weighted.iter().sum::<u128>();
        }
        if bins.wants.matched {
            for (stratum, pairs) in all.by_stratum.iter().enumerate() {
                let counted: u64 = self.matched[bins.matched_cells(stratum)].iter().sum();
                self.matched[bins.matched_cell(stratum, 0)] += pairs - counted;
            }
        }
        // A top that reaches down to 0 has dropped nothing, so the rest of the popularity is there.
        if self.top.pairs < bins.wants.top && missing > 0 {
            let counted: u128 = self.top.by_score.values().map(|&(_, popularity)| popularity).sum();
            self.top.add(0.0, missing, all.popularity - counted, bins.wants.top);
        }
    }
}

/// Sums over all the pairs that are ranked.
pub(super) struct PairTotals {
    by_stratum: Vec<u64>,
    products: u128,
    popularity: u128,
}

impl PairTotals {
    pub fn of(groups: &[Group]) -> Self {
        let mut totals = Self { by_stratum: vec![0; STRATA], products: 0, popularity: 0 };
        for group in groups {
            totals.by_stratum[group.stratum()] += group.pairs;
            totals.products += u128::from(group.pairs) * u128::from(group.product);
            totals.popularity += group.popularity;
        }
        totals
    }
}
