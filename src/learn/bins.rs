//! The examples as boosting wants them: each feature as the number of its bin.

use super::examples::Example;
use super::features::FEATURES;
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
    pub rows: Vec<[i8; FEATURES]>,
    /// The same in runs, by column.
    pub runs: Vec<[[i8; RUN]; FEATURES]>,
    /// The label column: 1 for a link and 0 for any other pair, in whole runs.
    pub labels: Vec<f32>,
}

impl Binned {
    pub fn new(examples: &[Example], parallel: Parallel) -> Result<Self> {
        // Links are few, and it is among them that fine bins matter.
        let of_class = |is_link: bool| {
            let class: Vec<&Example> = examples.iter().filter(|example| example.is_link == is_link).collect();
            class.iter().step_by(class.len().div_ceil(EDGE_SAMPLE / 2).max(1)).copied().collect::<Vec<_>>()
        };
        let sample = [of_class(true), of_class(false)].concat();
        let edges = parallel.map(FEATURES, |feature| {
            Ok(edges_of(sample.iter().map(|example| example.levels[feature]).collect()))
        })?;
        let table = |edges: &Vec<Level>| {
            let mut bins = Vec::new();
            (0..).zip(edges).for_each(|(bin, &edge)| bins.resize(edge as usize + 1, bin));
            bins.push(edges.len() as i8);
            bins
        };
        let tables: Vec<Vec<i8>> = edges.iter().map(table).collect();
        let (mut rows, mut runs) =
            (vec![[0; FEATURES]; examples.len()], vec![[[0; RUN]; FEATURES]; examples.len().div_ceil(RUN)]);
        let parts = examples.chunks(16 * RUN).zip(rows.chunks_mut(16 * RUN)).zip(runs.chunks_mut(16));
        parallel.for_each(parts, |((examples, rows), runs)| {
            for (feature, bins) in tables.iter().enumerate().filter(|(_, bins)| bins.len() > 1) {
                for (at, (example, row)) in examples.iter().zip(&mut *rows).enumerate() {
                    row[feature] = bins[(example.levels[feature] as usize).min(bins.len() - 1)];
                    runs[at / RUN][feature][at % RUN] = row[feature];
                }
            }
            Ok(())
        })?;
        let mut labels: Vec<f32> =
            examples.iter().map(|example| f32::from(u8::from(example.is_link))).collect();
        labels.resize(runs.len() * RUN, 0.0);
        Ok(Self { edges, rows, runs, labels })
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
