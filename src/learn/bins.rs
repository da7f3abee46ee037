//! The examples as boosting wants them: each feature as the number of its bin.

use super::examples::Examples;
use super::logarithm::Level;
use super::trees::RUN;
use crate::error::Result;
use crate::host::Parallel;

pub(super) const BINS: usize = 64;
/// The examples whose levels set the bins' edges.
const EDGE_SAMPLE: usize = 4096;

/// The examples, with each feature cut into bins of about equally many.
pub(super) struct Binned {
    /// For each feature, the largest level of every bin but the last.
    pub edges: Vec<Vec<Level>>,
    /// The examples, and their bins one after another.
    pub count: usize,
    pub rows: Vec<i8>,
    /// The same in runs, each with a column for every feature.
    pub runs: Vec<[i8; RUN]>,
    /// The label column: 1 for a link and 0 for any other pair, in whole runs.
    pub labels: Vec<f32>,
}

impl Binned {
    pub fn new(examples: &Examples, parallel: Parallel) -> Result<Self> {
        let (count, width) = (examples.len(), examples.width);
        // Links are few, and it is among them that fine bins matter.
        let of_class = |is_link: bool| {
            let class: Vec<usize> = (0..count).filter(|&at| examples.are_links[at] == is_link).collect();
            class.iter().step_by(class.len().div_ceil(EDGE_SAMPLE / 2).max(1)).copied().collect::<Vec<_>>()
        };
        let sample = [of_class(true), of_class(false)].concat();
        let edges = parallel.map(width, |feature| {
            Ok(edges_of(sample.iter().map(|&at| examples.levels(at)[feature]).collect()))
        })?;
        let table = |edges: &Vec<Level>| {
            let mut bins = Vec::new();
            (0..).zip(edges).for_each(|(bin, &edge)| bins.resize(edge as usize + 1, bin));
            bins.push(edges.len() as i8);
            bins
        };
        let tables: Vec<Vec<i8>> = edges.iter().map(table).collect();
        let (mut rows, mut runs) = (vec![0; count * width], vec![[0; RUN]; count.div_ceil(RUN) * width]);
        let parts = rows.chunks_mut(16 * RUN * width).zip(runs.chunks_mut(16 * width)).enumerate();
        parallel.for_each(parts, |(part, (rows, runs))| {
            for (feature, bins) in tables.iter().enumerate().filter(|(_, bins)| bins.len() > 1) {
                for (at, row) in rows.chunks_exact_mut(width).enumerate() {
                    let level = examples.levels(16 * RUN * part + at)[feature];
                    row[feature] = bins[(level as usize).min(bins.len() - 1)];
                    runs[at / RUN * width + feature][at % RUN] = row[feature];
                }
            }
            Ok(())
        })?;
        let mut labels: Vec<f32> =
            examples.are_links.iter().map(|&is_link| f32::from(u8::from(is_link))).collect();
        labels.resize(count.next_multiple_of(RUN), 0.0);
        Ok(Self { edges, count, rows, runs, labels })
    }
}

/// A level that is very common gets one bin, and leaves the others to the rest.
fn edges_of(mut levels: Vec<Level>) -> Vec<Level> {
    levels.sort_unstable();
    let (mut edges, mut left, mut held) = (Vec::new(), levels.len(), 0);
    let mut runs = levels.chunk_by(|a, b| a == b).peekable();
    while let (Some(run), Some(next)) = (runs.next(), runs.peek()) {
        held += run.len();
        if (held + next.len() / 2) * (BINS - edges.len()) >= left && edges.len() + 1 < BINS {
            edges.push(run[0].midpoint(next[0] - 1));
            left -= std::mem::take(&mut held);
        }
    }
    edges
}
