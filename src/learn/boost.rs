//! Gradient boosting for the logistic loss (Friedman 2001), on histograms of binned features.
//!
//! Most examples are soon plain cases with tiny gradients. So each tree sees a sample that is drawn by
//! the size of the gradient and weighted back (Ibragimov and Gusev 2019), which is most of the speed. A
//! few such models are fitted apart and averaged. Each runs on one thread, so threads change no bit.

use super::bins::{BINS, Binned};
use super::examples::Examples;
use super::features::LINK_FEATURES;
use super::logarithm::Level;
use super::trees::{LEAVES, LogOdds, RUN, Tree, TreeSplit, UNIT_ODDS, add_trees};
use crate::error::Result;
use crate::host::Parallel;
use crate::random::{Purpose, Random};
use crate::simd::widest;

/// The models that are averaged, and the trees of each. With attributes there are more features to choose among.
const BY_LINKS: (usize, usize) = (2, 75);
const BY_ATTRIBUTES: (usize, usize) = (4, 90);
/// The share of a full step that each tree takes.
const RATE: f32 = 0.12;
/// Added to a leaf's second derivatives, which shrinks those with few examples.
const RIDGE: f32 = 10.0;
/// The least sum of second derivatives in a leaf.
const LEAST: f32 = 1.0;
/// A tree's sample has so many examples for each link, and so many more.
const SAMPLE: (f32, f32) = (1.5, 500.0);

/// The sums of gradients and of second derivatives.
type Gradients = [f32; 2];
type GradientHistogram = [Gradients; BINS];

/// The trees, whose values add up to the log-odds but for a constant.
pub(super) fn fit(examples: &Examples, seed: u64, parallel: Parallel) -> Result<Vec<Tree<Level>>> {
    let data = Binned::new(examples, parallel.silent())?;
    let (members, trees) = if examples.width > LINK_FEATURES { BY_ATTRIBUTES } else { BY_LINKS };
    let links = examples.link_count();
    let start = libm::logf((links as f32 + 0.5) / ((examples.len() - links) as f32 + 0.5));
    let fitted = parallel.side_by_side(members, |member, alone| {
        let mut booster = Booster::new(&data, start, links, Random::new(seed, Purpose::Trees, member as u64));
        (0..trees)
            .map(|tree| alone.report(tree, trees).map(|()| booster.add_tree()))
            .collect::<Result<Vec<_>>>()
    })?;
    let share = |value: LogOdds| value / members as LogOdds;
    let in_levels = |split: &TreeSplit<i8>| TreeSplit {
        leaf: split.leaf,
        feature: split.feature,
        threshold: data.edges[usize::from(split.feature)][split.threshold as usize],
        values: split.values.map(share),
    };
    let trees = fitted
        .iter()
        .flatten()
        .map(|tree| Tree::new(share(tree.root), tree.splits.iter().map(in_levels).collect()));
    Ok(trees.collect())
}

/// A sampled example: its bins under the tree's features, and its weighted sums.
#[derive(Clone, Copy)]
struct Sampled {
    bins: [u8; TREE_FEATURES],
    sums: Gradients,
}

/// The features that one tree may use.
const TREE_FEATURES: usize = 16;

struct Leaf {
    rows: std::ops::Range<usize>,
    sums: Gradients,
    histograms: Box<[GradientHistogram; TREE_FEATURES]>,
    /// The gain of its best split, the feature's place, the bin, and the sums of those that stay.
    best: (f32, usize, usize, Gradients),
}

struct Booster<'a> {
    data: &'a Binned,
    random: Random,
    margins: Vec<LogOdds>,
    probabilities: Vec<f32>,
    /// The features that have more than one bin.
    features: Vec<u8>,
    sample_size: f32,
    rows: Vec<Sampled>,
    leaving: Vec<Sampled>,
}

impl<'a> Booster<'a> {
    fn new(data: &'a Binned, start: f32, links: usize, random: Random) -> Self {
        let features = (0..data.edges.len() as u8)
            .filter(|&feature| !data.edges[usize::from(feature)].is_empty())
            .collect();
        let (margins, probabilities) =
            (vec![(start * UNIT_ODDS) as LogOdds; data.labels.len()], vec![0.0; data.labels.len()]);
        let sample_size = SAMPLE.0 * links as f32 + SAMPLE.1;
        Self {
            data,
            random,
            margins,
            probabilities,
            features,
            sample_size,
            rows: Vec::new(),
            leaving: Vec::new(),
        }
    }

    fn add_tree(&mut self) -> Tree<i8> {
        self.random.shuffle(&mut self.features);
        let features: [u8; TREE_FEATURES] =
            std::array::from_fn(|at| self.features.get(at).copied().unwrap_or(0));
        self.draw_sample(features);
        let tree = self.grow(features);
        for (columns, margins) in
            self.data.runs.chunks(self.data.edges.len()).zip(self.margins.as_chunks_mut().0)
        {
            add_trees(std::slice::from_ref(&tree), columns, margins);
        }
        tree
    }

    fn draw_sample(&mut self, features: [u8; TREE_FEATURES]) {
        let (labels, count) = (&self.data.labels, self.data.count);
        let width = self.data.edges.len();
        let size =
            |probability: f32, label: f32| (probability - label).abs() + probability * (1.0 - probability);
        let mut totals = [0.0; RUN];
        widest(
            #[inline(always)]
            || {
                self.probabilities
                    .iter_mut()
                    .zip(&self.margins)
                    .for_each(|(probability, &margin)| *probability = logistic(margin as f32 / UNIT_ODDS));
                self.probabilities[count..].fill(0.0);
                for (probabilities, labels) in
                    self.probabilities.as_chunks::<RUN>().0.iter().zip(labels.as_chunks::<RUN>().0)
                {
                    (0..RUN).for_each(|at| totals[at] += size(probabilities[at], labels[at]));
                }
            },
        );
        let scale = self.sample_size / totals.iter().sum::<f32>();
        self.rows.clear();
        // Systematic sampling: an example is taken each time that the running sum passes a whole number.
        for first in (0..count).step_by(RUN) {
            let (mut taken, mut length, mut running) = ([0; RUN + 1], 0, self.random.bits() as u32 >> 8);
            for (at, &label) in (first..count.min(first + RUN)).zip(&labels[first..]) {
                running +=
                    ((scale * size(self.probabilities[at], label)).min(1.0) * 16_777_216.0) as i32 as u32;
                taken[length] = at;
                length += (running >> 24) as usize;
                running &= (1 << 24) - 1;
            }
            self.rows.extend(taken[..length].iter().map(|&at| {
                let (probability, row) = (self.probabilities[at], &self.data.rows[at * width..][..width]);
                let weight = 1.0 / (scale * size(probability, labels[at])).min(1.0);
                let sums = [(labels[at] - probability) * weight, probability * (1.0 - probability) * weight];
                let mut bins = [0; TREE_FEATURES];
                bins.iter_mut()
                    .zip(features)
                    .for_each(|(bin, feature)| *bin = row[usize::from(feature)] as u8);
                Sampled { bins, sums }
            }));
        }
    }

    /// Splits the leaf that gains most, again and again.
    fn grow(&mut self, features: [u8; TREE_FEATURES]) -> Tree<i8> {
        let histograms = histograms_of(&self.rows);
        let sums = histograms[0].iter().fold([0.0; 2], |sum, bin| [sum[0] + bin[0], sum[1] + bin[1]]);
        let (mut leaves, mut splits) = (vec![Self::leaf(0..self.rows.len(), sums, histograms)], Vec::new());
        while leaves.len() < LEAVES {
            let at =
                (0..leaves.len()).max_by(|&a, &b| leaves[a].best.0.total_cmp(&leaves[b].best.0)).unwrap_or(0);
            let (gain, place, bin, staying) = leaves[at].best;
            if gain <= 0.0 {
                break;
            }
            let Leaf { rows, sums, mut histograms, .. } = leaves.swap_remove(at);
            let middle = self.divide(rows.clone(), place, bin);
            let (ranges, leaving) =
                ([rows.start..middle, middle..rows.end], [sums[0] - staying[0], sums[1] - staying[1]]);
            // The larger part's histograms are what the smaller leaves of the whole.
            let is_first_smaller = ranges[0].len() < ranges[1].len();
            let smaller = histograms_of(&self.rows[ranges[usize::from(!is_first_smaller)].clone()]);
            let cells = histograms.as_flattened_mut().as_flattened_mut().iter_mut();
            cells.zip(smaller.as_flattened().as_flattened()).for_each(|(whole, part)| *whole -= part);
            let [first, second] =
                if is_first_smaller { [smaller, histograms] } else { [histograms, smaller] };
            leaves.push(Self::leaf(ranges[0].clone(), staying, first));
            let last = leaves.len() - 1;
            leaves.swap(at, last);
            leaves.push(Self::leaf(ranges[1].clone(), leaving, second));
            let values = [staying, leaving].map(Self::value);
            splits.push(TreeSplit { leaf: at as u8, feature: features[place], threshold: bin as i8, values });
        }
        Tree::new(Self::value(sums), splits)
    }

    fn value([gradient, second]: Gradients) -> LogOdds {
        (RATE * gradient / (second + RIDGE) * UNIT_ODDS).round() as LogOdds
    }

    /// Moves the rows that leave to the end of their range, and returns where they start.
    fn divide(&mut self, range: std::ops::Range<usize>, place: usize, bin: usize) -> usize {
        let (rows, mut staying, mut left) = (&mut self.rows[range.clone()], 0, 0);
        self.leaving
            .resize(self.leaving.len().max(rows.len()), Sampled { bins: [0; TREE_FEATURES], sums: [0.0; 2] });
        for at in 0..rows.len() {
            let row = rows[at];
            (rows[staying], self.leaving[left]) = (row, row);
            let leaves = usize::from(usize::from(row.bins[place % TREE_FEATURES]) > bin);
            (staying, left) = (staying + 1 - leaves, left + leaves);
        }
        rows[staying..].copy_from_slice(&self.leaving[..left]);
        range.start + staying
    }

    fn leaf(
        rows: std::ops::Range<usize>,
        sums: Gradients,
        histograms: Box<[GradientHistogram; TREE_FEATURES]>,
    ) -> Leaf {
        let worth = |gradient: f32, second: f32| gradient * gradient / (second + RIDGE);
        // The features go side by side, so that this is vector code.
        let (mut below, mut best, mut bins) =
            ([[0.0; TREE_FEATURES]; 2], [0.0; TREE_FEATURES], [0u32; TREE_FEATURES]);
        widest(
            #[inline(always)]
            || {
                for bin in 0..BINS - 1 {
                    for at in 0..TREE_FEATURES {
                        below[0][at] += histograms[at][bin][0];
                        below[1][at] += histograms[at][bin][1];
                    }
                    for at in 0..TREE_FEATURES {
                        let (gradient, second) = (below[0][at], below[1][at]);
                        let both = worth(gradient, second) + worth(sums[0] - gradient, sums[1] - second);
                        let is_better = (both > best[at]) & (second >= LEAST) & (sums[1] - second >= LEAST);
                        (best[at], bins[at]) =
                            if is_better { (both, bin as u32) } else { (best[at], bins[at]) };
                    }
                }
            },
        );
        let place = (0..TREE_FEATURES).max_by(|&a, &b| best[a].total_cmp(&best[b])).unwrap_or(0);
        let staying = histograms[place][..=bins[place] as usize]
            .iter()
            .fold([0.0; 2], |sum, bin| [sum[0] + bin[0], sum[1] + bin[1]]);
        Leaf {
            rows,
            sums,
            best: (best[place] - worth(sums[0], sums[1]), place, bins[place] as usize, staying),
            histograms,
        }
    }
}

fn histograms_of(rows: &[Sampled]) -> Box<[GradientHistogram; TREE_FEATURES]> {
    let mut histograms = Box::new([[[0.0; 2]; BINS]; TREE_FEATURES]);
    for row in rows {
        for (histogram, &bin) in histograms.iter_mut().zip(&row.bins) {
            let cell = &mut histogram[usize::from(bin) % BINS];
            *cell = [cell[0] + row.sums[0], cell[1] + row.sums[1]];
        }
    }
    histograms
}

/// 1 / (1 + e^-margin), to a part in a thousand. It is plain arithmetic, so it is vector code, and the same
/// on every platform.
#[inline(always)]
fn logistic(margin: f32) -> f32 {
    let small = -margin.clamp(-16.0, 16.0) / 64.0;
    let mut power = 1.0 + small * (1.0 + small * (0.5 + small * (1.0 / 6.0 + small / 24.0)));
    for _ in 0..6 {
        power *= power;
    }
    1.0 / (1.0 + power)
}
