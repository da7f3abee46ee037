//! One pass over the overlaps, which serves every index that is built on common neighbours.
//!
//! All of those but the weighted sums depend on (CN, kx, ky) alone. So pairs are first counted by that
//! triple, and each index, and each λ of a sweep, then places a triple once.

use super::histogram::{Bins, Group, Histogram};
use super::pairs::Pairs;
use super::waiting::Waiting;
use crate::engine::{self, BinCounts, Binning, ByPosition, Hit, Overlap, Position, Summary, Tally};
use crate::host::{Parallel, PerThread};
use crate::index::{Numerator, Scale, Scorer, Weight};

/// Counts under this share a table; pairs with more are too few to be worth gathering.
const TABLED_COUNTS: usize = 256;
const BATCH: usize = 1 << 16;
/// From so many values of λ on, it pays to sort the triples first.
const SWEEP: usize = 8;

/// The most bytes that a thread takes on a network of so many pairs: a batch of triples may double.
pub(super) fn bytes(pairs: u64) -> u64 {
    2 * size_of::<TripleCount>() as u64 * pairs.min(BATCH as u64)
}

struct TripleCount {
    count: u32,
    kx: u32,
    ky: u32,
    pairs: u64,
    popularity: u128,
}

struct Worker {
    histograms: Vec<Histogram>,
    /// For each, the sums that wait for it, if nothing else is needed of their pairs.
    waiting: Vec<Option<Waiting>>,
    /// The degree of the rows that the table holds.
    degree: u32,
    /// Pairs, and their popularity, by count and then by the partner's degree class.
    pairs: Vec<u64>,
    popularity: Vec<u128>,
    touched: Vec<u32>,
    triples: Vec<TripleCount>,
}

pub(super) struct Pass<'a> {
    placer: Placer<'a>,
    workers: PerThread<Worker>,
}

/// What tells where a pair or a triple is counted.
struct Placer<'a> {
    pairs: Pairs<'a>,
    weights: &'a [Weight],
    indices: Vec<(Scorer, &'a Bins)>,
    /// The degree class at each position.
    classes: ByPosition<u32>,
}

impl<'a> Pass<'a> {
    /// `weights` are those of the weighted sums among the indices.
    pub fn new(
        pairs: Pairs<'a>,
        weights: &'a [Weight],
        indices: Vec<(Scorer, &'a Bins)>,
        parallel: Parallel,
    ) -> Self {
        let layout = pairs.train;
        let cells = layout.classes.len() * TABLED_COUNTS.min(layout.top_degree() as usize + 1);
        let with_popularity = indices.iter().any(|(_, bins)| bins.wants.top > 0);
        let waiting = |(scorer, bins): &(Scorer, &Bins)| {
            let is_sum =
                scorer.formula.is_plain() && !scorer.formula.weights().is_empty() && !bins.wants.any();
            is_sum.then(|| Waiting::new(&bins.edges, weights.len() * parallel.workers))?
        };
        let workers = PerThread::new(parallel, || Worker {
            histograms: indices.iter().map(|(_, bins)| Histogram::new(bins)).collect(),
            waiting: indices.iter().map(waiting).collect(),
            degree: 0,
            pairs: vec![0; cells],
            popularity: vec![0; if with_popularity { cells } else { 0 }],
            touched: Vec::new(),
            triples: Vec::new(),
        });
        Self { placer: Placer { pairs, weights, indices, classes: layout.class_of_position() }, workers }
    }

    /// A histogram for each index.
    pub fn finish(self) -> Vec<Histogram> {
        let parts = self.workers.into_values().map(|mut worker| {
            self.placer.empty_table(&mut worker);
            self.placer.place_triples(&mut worker);
            for ((index, histogram), waiting) in
                self.placer.indices.iter().zip(&mut worker.histograms).zip(worker.waiting)
            {
                waiting
                    .into_iter()
                    .for_each(|waiting| waiting.finish(|sums| place_sums(index, histogram, sums)));
            }
            worker.histograms
        });
        let join = |mut totals: Vec<Histogram>, parts: Vec<Histogram>| {
            let each = totals.iter_mut().zip(parts).zip(&self.placer.indices);
            each.for_each(|((total, part), (_, bins))| total.absorb(bins, part));
            totals
        };
        parts.reduce(join).unwrap_or_default()
    }
}

/// Counts pairs by their sums under an index that has no scale, where no more than the counts is wanted.
fn place_sums((scorer, bins): &(Scorer, &Bins), histogram: &mut Histogram, sums: &[f64]) {
    let group = |_: &f64| Group { pairs: 1, product: 0, popularity: 0 };
    histogram.add_all(bins, sums, |_| 1, |&sum| sum, |&sum| scorer.score(sum, 0, 0), group);
}

impl Placer<'_> {
    fn empty_table(&self, worker: &mut Worker) {
        let classes = &self.pairs.train.classes;
        worker.triples.extend(worker.touched.drain(..).map(|cell| TripleCount {
            count: cell / classes.len() as u32,
            kx: worker.degree,
            ky: classes[(cell % classes.len() as u32) as usize].degree,
            pairs: std::mem::take(&mut worker.pairs[cell as usize]),
            popularity: worker.popularity.get_mut(cell as usize).map_or(0, std::mem::take),
        }));
    }

    fn place_triples(&self, worker: &mut Worker) {
        let is_power = |scorer: &Scorer| matches!(scorer.formula.scale, Scale::Power(_));
        self.place_for(worker, |scorer| !is_power(scorer));
        if self.indices.iter().filter(|(scorer, _)| is_power(scorer)).count() >= SWEEP {
            // A power sees only the product of the degrees, and sorted triples meet the bins in order.
            let key = |triple: &TripleCount| (triple.count, u64::from(triple.kx) * u64::from(triple.ky));
            worker.triples.sort_unstable_by_key(key);
            worker.triples.dedup_by(|next, kept| {
                let is_same = key(next) == key(kept);
                if is_same {
                    kept.pairs += next.pairs;
                    kept.popularity += next.popularity;
                }
                is_same
            });
        }
        self.place_for(worker, is_power);
        worker.triples.clear();
    }

    fn place_for(&self, worker: &mut Worker, is_due: impl Fn(&Scorer) -> bool) {
        for ((scorer, bins), histogram) in self.indices.iter().zip(&mut worker.histograms) {
            if scorer.formula.numerator != Numerator::Count || !is_due(scorer) {
                continue;
            }
            histogram.add_all(
                bins,
                &worker.triples,
                |triple| triple.pairs,
                |triple| scorer.estimate(triple.count.into(), triple.kx, triple.ky),
                |triple| scorer.score(triple.count.into(), triple.kx, triple.ky),
                |&TripleCount { kx, ky, pairs, popularity, .. }| Group {
                    pairs,
                    product: u64::from(kx) * u64::from(ky),
                    popularity,
                },
            );
        }
    }

    fn count_triples(&self, worker: &mut Worker, position: Position, overlaps: &[Overlap]) {
        let layout = self.pairs.train;
        let degree = layout.degrees[position];
        if worker.degree != degree {
            self.empty_table(worker);
            worker.degree = degree;
        }
        let mut touched = worker.touched.len();
        worker.touched.resize(touched + overlaps.len(), 0);
        for &Overlap { partner, count, .. } in overlaps {
            let group = || self.pairs.group(layout.node(position), layout.node(partner));
            let cell = count as usize * layout.classes.len() + self.classes[partner] as usize;
            let Some(pairs) = worker.pairs.get_mut(cell) else {
                let (kx, ky) = (degree, layout.degrees[partner]);
                worker.triples.push(TripleCount { count, kx, ky, pairs: 1, popularity: group().popularity });
                continue;
            };
            worker.touched[touched] = cell as u32;
            touched += usize::from(*pairs == 0);
            *pairs += 1;
            if let Some(popularity) = worker.popularity.get_mut(cell) {
                *popularity += group().popularity;
            }
        }
        worker.touched.truncate(touched);
        if worker.triples.len() >= BATCH {
            self.place_triples(worker);
        }
    }
}

impl Tally for Pass<'_> {
    fn weights(&self) -> &[Weight] {
        self.placer.weights
    }

    fn add_overlaps(&self, x: Position, overlaps: &[Overlap]) {
        let (worker, Placer { pairs, weights, indices, .. }) = (&mut *self.workers.borrow(), &self.placer);
        let (layout, degrees) = (pairs.train, &pairs.train.degrees);
        let is_in_scope =
            |overlap: &Overlap| pairs.scope.has(layout.graph, (layout.node(x), layout.node(overlap.partner)));
        let in_scope: Option<Vec<Overlap>> =
            pairs.scope.cuts_linked_nodes().then(|| overlaps.iter().copied().filter(is_in_scope).collect());
        let overlaps = in_scope.as_deref().unwrap_or(overlaps);
        let mut counts = false;
        for ((index @ (scorer, bins), histogram), waiting) in
            indices.iter().zip(&mut worker.histograms).zip(&mut worker.waiting)
        {
            if scorer.formula.weights().is_empty() {
                counts = true;
                continue;
            }
            let (sum, kx) = (Overlap::reader(scorer.formula.numerator, weights), degrees[x]);
            let score = |overlap: &Overlap| scorer.score(sum(overlap), kx, degrees[overlap.partner]);
            let group = |overlap: &Overlap| pairs.group(layout.node(x), layout.node(overlap.partner));
            if let Some(waiting) = waiting {
                waiting.add(&bins.edges, overlaps.iter().map(sum), |sums| place_sums(index, histogram, sums));
            } else if scorer.formula.is_plain() {
                histogram.add_all(bins, overlaps, |_| 1, sum, score, group);
            } else {
                let estimate =
                    |overlap: &Overlap| scorer.estimate(sum(overlap), kx, degrees[overlap.partner]);
                histogram.add_all(bins, overlaps, |_| 1, estimate, score, group);
            }
        }
        if counts {
            self.placer.count_triples(worker, x, overlaps);
        }
    }

    fn take_sums(&self, hits: &[Hit]) -> bool {
        let Worker { histograms, waiting, .. } = &mut *self.workers.borrow();
        let ([index], [histogram], [Some(waiting)]) =
            (&self.placer.indices[..], &mut histograms[..], &mut waiting[..])
        else {
            return false;
        };
        waiting
            .add(&index.1.edges, hits.iter().map(|hit| hit.score), |sums| place_sums(index, histogram, sums));
        true
    }

    /// Neither a triple nor a bin tells a pair's popularity, or whether it is in the scope.
    fn summary(&self) -> Option<Summary<'_>> {
        let Placer { pairs, weights, indices, .. } = &self.placer;
        let is_count = |scorer: &Scorer| scorer.formula.weights().is_empty();
        let can_be_summed_up = |(scorer, bins): &(Scorer, &Bins)| {
            bins.wants.top == 0 && (is_count(scorer) || scorer.formula.is_plain())
        };
        // Plain indices with one weight are one index, so they have the same edges and steps.
        let binning = |&weight: &Weight| {
            let own = indices.iter().filter(|(scorer, _)| scorer.formula.weights() == [weight]);
            let fullest = own.clone().map(|&(_, bins)| bins).max_by_key(|bins| bins.steps.len())?;
            let products = own.clone().any(|(_, bins)| bins.wants.weighted);
            Some(Binning { edges: fullest.edges.scores(), products, steps: &fullest.steps })
        };
        let sums = weights.iter().map(binning).collect::<Option<_>>()?;
        let triples = indices.iter().any(|(scorer, _)| is_count(scorer));
        (!pairs.scope.cuts_linked_nodes() && indices.iter().all(can_be_summed_up))
            .then_some(Summary { triples, sums })
    }

    fn add_triples(&self, triples: &mut dyn Iterator<Item = engine::Triple>) {
        let worker = &mut *self.workers.borrow();
        for engine::Triple { count, kx, ky, pairs } in triples {
            worker.triples.push(TripleCount { count, kx, ky, pairs: pairs.into(), popularity: 0 });
            if worker.triples.len() >= BATCH {
                self.placer.place_triples(worker);
            }
        }
    }

    fn add_bins(&self, weight: usize, counts: BinCounts) {
        let (worker, Placer { weights, indices, .. }) = (&mut *self.workers.borrow(), &self.placer);
        for ((scorer, _), histogram) in indices.iter().zip(&mut worker.histograms) {
            if scorer.formula.weights() == [weights[weight]] {
                histogram.add_counts(counts);
            }
        }
    }
}
