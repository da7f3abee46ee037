//! One pass over the overlaps, which serves every index that is built on common neighbours.
//!
//! All of those but AA and RA depend on (CN, kx, ky) alone. So pairs are first counted by that
//! triple, and each index, and each λ of a sweep, then places a triple once.

use std::sync::{Mutex, MutexGuard};

use super::census::{Census, Group, Scale};
use super::judge::Judge;
use crate::engine::{Order, Overlap, Tally};
use crate::host::{lock, unlock};
use crate::index::{self, Evidence, Formula, round, round_within};

/// Counts under this share a table; pairs with more are too few to be worth gathering.
const TABLED_COUNTS: usize = 256;
const BATCH: usize = 1 << 16;
/// From so many values of λ on, it pays to sort the triples first.
const SWEEP: usize = 8;

/// A formula that takes its powers from a table.
pub(super) struct Estimator {
    pub formula: Formula,
    /// k^−λ by degree.
    powers: Option<Vec<f64>>,
}

impl Estimator {
    pub fn new(formula: Formula, order: &Order) -> Self {
        let tabled = matches!((formula.evidence, formula.scale), (Evidence::Count, index::Scale::Power(_)));
        Self { formula, powers: tabled.then(|| order.by_degree(|degree| 1.0 / formula.factor(degree))) }
    }

    #[inline(always)]
    fn estimate(&self, evidence: f64, kx: u32, ky: u32) -> f64 {
        match &self.powers {
            Some(powers) => evidence * (powers[kx as usize] * powers[ky as usize]),
            None => self.formula.raw(evidence, kx, ky),
        }
    }

    /// The same as [`Formula::score`].
    #[inline]
    pub fn score(&self, evidence: f64, kx: u32, ky: u32) -> f64 {
        let settled = self
            .powers
            .as_ref()
            .and_then(|_| round_within(self.estimate(evidence, kx, ky), 16.0 * f64::EPSILON));
        settled.unwrap_or_else(|| self.formula.score(evidence, kx, ky))
    }
}

/// Scratch values that threads borrow for a moment.
pub(super) struct Pool<T>(pub Vec<Mutex<T>>);

impl<T> Pool<T> {
    /// A free one; as a rule the one that this thread had last.
    pub fn borrow(&self) -> MutexGuard<'_, T> {
        let own = rayon::current_thread_index().map_or(0, |index| index + 1) % self.0.len();
        let mut in_turn = self.0[own..].iter().chain(&self.0[..own]);
        in_turn.find_map(|slot| slot.try_lock().ok()).unwrap_or_else(|| lock(&self.0[own]))
    }
}

struct Triple {
    count: u32,
    kx: u32,
    ky: u32,
    pairs: u64,
    popularity: u128,
}

struct Worker {
    censuses: Vec<Census>,
    /// The degree of the rows that the table holds.
    degree: u32,
    /// Pairs, and their popularity, by count and then by the partner's degree class.
    pairs: Vec<u64>,
    popularity: Vec<u128>,
    touched: Vec<u32>,
    triples: Vec<Triple>,
}

pub(super) struct Pass<'a> {
    judge: &'a Judge<'a>,
    indices: Vec<(&'a Estimator, &'a Scale)>,
    /// The degree class at each position.
    classes: Vec<u32>,
    workers: Pool<Worker>,
}

impl<'a> Pass<'a> {
    pub fn new(judge: &'a Judge<'a>, indices: Vec<(&'a Estimator, &'a Scale)>, workers: usize) -> Self {
        let order = &judge.engine.order;
        let classes = (0..)
            .zip(&order.classes)
            .flat_map(|(number, class)| class.positions.clone().map(move |_| number))
            .collect();
        let cells = order.classes.len() * TABLED_COUNTS.min(order.top_degree() as usize + 1);
        let with_popularity = indices.iter().any(|(_, scale)| scale.wants.top > 0);
        let worker = |_| {
            Mutex::new(Worker {
                censuses: indices.iter().map(|(_, scale)| Census::new(scale)).collect(),
                degree: 0,
                pairs: vec![0; cells],
                popularity: vec![0; if with_popularity { cells } else { 0 }],
                touched: Vec::new(),
                triples: Vec::new(),
            })
        };
        let workers = Pool((0..workers).map(worker).collect());
        Self { judge, indices, classes, workers }
    }

    /// A census for each index.
    pub fn finish(mut self) -> Vec<Census> {
        let mut totals: Vec<Census> = Vec::new();
        for mut worker in std::mem::take(&mut self.workers.0).into_iter().map(unlock) {
            self.empty_table(&mut worker);
            self.place_triples(&mut worker);
            if totals.is_empty() {
                totals = worker.censuses;
            } else {
                totals
                    .iter_mut()
                    .zip(worker.censuses)
                    .zip(&self.indices)
                    .for_each(|((total, part), (_, scale))| total.absorb(scale, part));
            }
        }
        totals
    }

    fn empty_table(&self, worker: &mut Worker) {
        let classes = &self.judge.engine.order.classes;
        worker.triples.extend(worker.touched.drain(..).map(|cell| Triple {
            count: cell / classes.len() as u32,
            kx: worker.degree,
            ky: classes[(cell % classes.len() as u32) as usize].degree,
            pairs: std::mem::take(&mut worker.pairs[cell as usize]),
            popularity: worker.popularity.get_mut(cell as usize).map_or(0, std::mem::take),
        }));
    }

    fn place_triples(&self, worker: &mut Worker) {
        self.place_for(worker, |estimator| estimator.powers.is_none());
        if self.indices.iter().filter(|(estimator, _)| estimator.powers.is_some()).count() >= SWEEP {
            // A power sees only the product of the degrees, and sorted triples climb a ladder in order.
            let key = |triple: &Triple| (triple.count, u64::from(triple.kx) * u64::from(triple.ky));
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
        self.place_for(worker, |estimator| estimator.powers.is_some());
        worker.triples.clear();
    }

    fn place_for(&self, worker: &mut Worker, is_due: impl Fn(&Estimator) -> bool) {
        for ((estimator, scale), census) in self.indices.iter().zip(&mut worker.censuses) {
            if estimator.formula.evidence != Evidence::Count || !is_due(estimator) {
                continue;
            }
            census.add_all(
                scale,
                &worker.triples,
                |triple| triple.pairs,
                |triple| estimator.estimate(triple.count.into(), triple.kx, triple.ky),
                |triple| estimator.score(triple.count.into(), triple.kx, triple.ky),
                |&Triple { kx, ky, pairs, popularity, .. }| Group {
                    pairs,
                    product: u64::from(kx) * u64::from(ky),
                    popularity,
                },
            );
        }
    }

    fn count_triples(&self, worker: &mut Worker, position: u32, overlaps: &[Overlap]) {
        let order = &self.judge.engine.order;
        let degree = order.degrees[position as usize];
        if worker.degree != degree {
            self.empty_table(worker);
            worker.degree = degree;
        }
        let mut touched = worker.touched.len();
        worker.touched.resize(touched + overlaps.len(), 0);
        for &Overlap { partner, count, .. } in overlaps {
            let group = || self.judge.group(order.nodes[position as usize], order.nodes[partner as usize]);
            let cell = count as usize * order.classes.len() + self.classes[partner as usize] as usize;
            let Some(pairs) = worker.pairs.get_mut(cell) else {
                let (kx, ky) = (degree, order.degrees[partner as usize]);
                worker.triples.push(Triple { count, kx, ky, pairs: 1, popularity: group().popularity });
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
    fn weighted(&self) -> bool {
        self.indices.iter().any(|(estimator, _)| estimator.formula.evidence != Evidence::Count)
    }

    fn visit(&self, position: u32, overlaps: &[Overlap]) {
        let (worker, nodes) = (&mut *self.workers.borrow(), &self.judge.engine.order.nodes);
        let mut counts = false;
        for ((estimator, scale), census) in self.indices.iter().zip(&mut worker.censuses) {
            let Evidence::Sum(weight) = estimator.formula.evidence else {
                counts = true;
                continue;
            };
            let sum = |overlap: &Overlap| overlap.sums[weight as usize];
            let group = |overlap: &Overlap| {
                self.judge.group(nodes[position as usize], nodes[overlap.partner as usize])
            };
            census.add_all(scale, overlaps, |_| 1, sum, |overlap| round(sum(overlap)), group);
        }
        if counts {
            self.count_triples(worker, position, overlaps);
        }
    }
}
