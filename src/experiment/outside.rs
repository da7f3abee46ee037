//! A predictor of the caller's own, judged beside the indices.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use super::{named, ordered_pairs};
use crate::engine::Runtime;
use crate::error::{Error, Result, require};
use crate::graph::{Graph, Link};
use crate::host::Parallel;
use crate::metric::{ScoreMatrix, ScoreStore, StoredMatrix};
use crate::read::score_matrix;

type Predict = dyn Fn(&Graph) -> Result<OutsideScores> + Send + Sync;

enum Form {
    Pairs(Vec<(u32, u32, f64)>),
    Matrix(StoredMatrix),
    Function(Box<Predict>),
}

/// The scores of a predictor of your own, for [`EvaluateOptions::outside`](crate::EvaluateOptions::outside).
/// Higher is better, and pairs without a score rank last. A value is equal to its clones alone.
///
/// ```
/// use coldlink::{EvaluateOptions, Graph, Index, OutsideScores, Runtime, RuntimeOptions};
///
/// let runtime = Runtime::new(RuntimeOptions::default())?;
/// let graph = Graph::read("examples/kitchen.csv", &Default::default(), &runtime)?;
/// let degree_product = OutsideScores::of_function(|train| {
///     let degree = |node| train.neighbours(node).len() as f64;
///     let pairs = train.sources().flat_map(|x| (0..x).map(move |y| (x, y, degree(x) * degree(y))));
///     Ok(OutsideScores::of_pairs(pairs.collect()))
/// });
///
/// let mut options = EvaluateOptions::default();
/// options.indices = vec![Index::Pa];
/// options.outside = vec![("mine".to_owned(), degree_product)];
/// let rows = coldlink::evaluate(&graph, &options, &runtime)?;
/// assert_eq!(rows[0].estimate, rows[1].estimate);
/// # Ok::<(), coldlink::Error>(())
/// ```
#[derive(Clone)]
pub struct OutsideScores(Arc<AssertUnwindSafe<Form>>);

impl OutsideScores {
    fn new(form: Form) -> Self {
        Self(Arc::new(AssertUnwindSafe(form)))
    }

    /// Rows of a source, a target and their score.
    pub fn of_pairs(scores: Vec<(u32, u32, f64)>) -> Self {
        Self::new(Form::Pairs(scores))
    }

    /// A matrix with a row for each of some sources and a column for each of some targets, row after row.
    /// The cells of linked pairs, and of a node with itself, may hold anything.
    pub fn of_matrix(sources: Vec<u32>, targets: Vec<u32>, scores: Vec<f64>) -> Result<Self> {
        let (rows, columns, count) = (sources.len(), targets.len(), scores.len());
        require!(rows.checked_mul(columns) == Some(count), "{count} scores are no {rows} × {columns} matrix");
        let cells = Box::new(move |stretches: &[std::ops::Range<u64>]| {
            Ok(stretches.iter().cloned().flatten().map(|cell| scores[cell as usize]).collect())
        });
        Ok(Self::of_stored(StoredMatrix { nodes: [sources, targets], by_columns: false, cells }))
    }

    pub(crate) fn of_stored(matrix: StoredMatrix) -> Self {
        Self::new(Form::Matrix(matrix))
    }

    /// A function that is given each run's training graph, one run after another, and returns scores under
    /// that graph's node numbers. It suits any probe, while fixed scores need `probe_links`.
    pub fn of_function(predict: impl Fn(&Graph) -> Result<Self> + Send + Sync + 'static) -> Self {
        Self::new(Form::Function(Box::new(predict)))
    }

    /// The rows of a table as [`Graph::read_scores`] reads them, or a matrix as `coldlink matrix` writes
    /// it, with its labels beside it. A matrix stays in its file.
    pub fn read(path: impl AsRef<Path>, graph: &Graph, runtime: &Runtime) -> Result<Self> {
        let nodes = |path: &Path, are_targets: bool| match are_targets {
            true => graph.read_targets(path, runtime),
            false => graph.read_nodes(path, runtime),
        };
        let Some((nodes, matrix)) = score_matrix::open(path.as_ref(), graph.is_two_mode(), nodes)? else {
            return graph.read_scores(path, runtime).map(Self::of_pairs);
        };
        let by_columns = matrix.by_columns;
        Ok(Self::of_stored(StoredMatrix { nodes, by_columns, cells: Box::new(move |at| matrix.read(at)) }))
    }

    pub(super) fn is_function(&self) -> bool {
        matches!(**self.0, Form::Function(_))
    }

    /// The fixed scores that it has for this training graph.
    pub(super) fn for_graph(&self, train: &Graph) -> Result<Self> {
        if let Form::Function(predict) = &**self.0 {
            predict(train)?.for_graph(train)
        } else {
            Ok(self.clone())
        }
    }

    /// Checks fixed scores against their graph.
    pub(super) fn checked<'a>(&'a self, train: &'a Graph, parallel: Parallel) -> Result<ScoreStore<'a>> {
        match &**self.0 {
            Form::Pairs(scores) => checked_pairs(scores, train),
            Form::Matrix(matrix) => ScoreMatrix::new(matrix, train, parallel).map(ScoreStore::Matrix),
            Form::Function(_) => unreachable!("a function is called before its scores are checked"),
        }
    }
}

pub(super) fn checked_pairs(scores: &[(u32, u32, f64)], train: &Graph) -> Result<ScoreStore<'static>> {
    let pairs = ordered_pairs(train, scores.iter().map(|&(x, y, _)| (x, y)), "the scores")?;
    let mut scores: Vec<(Link, f64)> =
        pairs.into_iter().zip(scores.iter().map(|&(_, _, score)| score)).collect();
    if let Some(&(pair, _)) = scores.iter().find(|(_, score)| score.is_nan()) {
        return Err(Error::Invalid(format!("the score of {} is not a number", named(train, pair))));
    }
    scores.sort_by_key(|&(pair, _)| pair);
    scores.dedup();
    if let Some([(pair, first), (_, second)]) = scores.array_windows().find(|[a, b]| a.0 == b.0) {
        let pair = named(train, *pair);
        return Err(Error::Invalid(format!("the pair of {pair} has two scores, {first} and {second}")));
    }
    Ok(ScoreStore::Pairs(scores))
}

impl PartialEq for OutsideScores {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for OutsideScores {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OutsideScores").finish_non_exhaustive()
    }
}
