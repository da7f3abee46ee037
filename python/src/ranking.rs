//! Rankings and scores. Options arrive as dictionaries, with names still as the user spelled them.

use coldlink::{RankOptions, Selection, SpuriousOptions, Training, bindings};
use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::arrays::{Array, Pairs, RankingArray, ranking_array, ranking_of};
use crate::call::Call;
use crate::graph::Graph;
use crate::model::GivenModel;
use crate::spelling::parse_all;

/// The probe to train on, the seed, and a model that is fitted already.
#[derive(FromPyObject)]
pub struct Learning(String, u64, Option<GivenModel>);

impl Learning {
    pub fn training(&self) -> coldlink::Result<Training> {
        let mut training = Training::default();
        (training.probe, training.seed) = (self.0.parse()?, self.1);
        training.model = self.2.as_ref().map(|model| model.0.clone());
        Ok(training)
    }
}

#[pyclass(frozen)]
pub struct Explainer(bindings::Explainer);

#[pymethods]
impl Explainer {
    #[new]
    fn new(graph: &Graph, learning: Learning, call: Call) -> PyResult<Self> {
        call.run(|runtime| bindings::Explainer::new(&graph.0, &learning.training()?, runtime).map(Self))
    }

    fn reasons(&self, graph: &Graph, pairs: Pairs, call: Call) -> PyResult<Vec<Vec<String>>> {
        call.run(|runtime| self.0.reasons(&graph.0, &pairs.0, runtime))
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Ranking {
    index: String,
    learning: Learning,
    top: Option<usize>,
    per_node: Option<usize>,
    nodes: Option<Vec<u32>>,
    targets: Option<Vec<u32>>,
    within: Option<String>,
    exclude: Option<Pairs>,
    min_score: Option<f64>,
    zeros: bool,
    unsorted: bool,
    shard: Option<String>,
}

impl Ranking {
    pub fn options(self) -> coldlink::Result<RankOptions> {
        let mut options = RankOptions::default();
        (options.index, options.training) = (self.index.parse()?, self.learning.training()?);
        options.selection =
            self.top.map(Selection::Top).or(self.per_node.map(Selection::PerNode)).unwrap_or(Selection::All);
        options.shard = self.shard.as_deref().map(str::parse).transpose()?;
        (options.nodes, options.min_score, options.zeros) = (self.nodes, self.min_score, self.zeros);
        (options.targets, options.exclude) = (self.targets, self.exclude.map(|pairs| pairs.0));
        options.within = self.within.as_deref().map(str::parse).transpose()?;
        bindings::set_unsorted(&mut options, self.unsorted);
        Ok(options)
    }
}

/// The ranking, and the number of its cuts that fell inside a tie.
#[pyfunction]
pub fn rank<'py>(graph: &Graph, job: Ranking, call: Call<'py>) -> PyResult<(RankingArray<'py>, u64)> {
    let (ranking, ties) = call.run(|runtime| bindings::rank(&graph.0, &job.options()?, runtime))?;
    Ok((ranking_array(call.py(), ranking), ties))
}

/// For each pair: its two degrees, what its ends have in common, how many nodes explain that, and whether they
/// are those of paths. Then those nodes of all pairs, end to end.
#[pyfunction]
pub fn explain<'py>(
    graph: &Graph,
    pairs: Pairs,
    index: &str,
    call: Call<'py>,
) -> PyResult<[Array<'py, i64>; 6]> {
    let columns = call.run(|runtime| {
        let mut columns = [const { Vec::new() }; 6];
        for found in bindings::explain(&graph.0, &pairs.0, index.parse()?, runtime)? {
            let bindings::Explanation { degrees: (kx, ky), common, via, names_paths } = found;
            let counts = [kx.into(), ky.into(), common as i64, via.len() as i64, names_paths.into()];
            columns.iter_mut().zip(counts).for_each(|(column, count)| column.push(count));
            columns[5].extend(via.into_iter().map(i64::from));
        }
        Ok(columns)
    })?;
    Ok(columns.map(|column| column.into_pyarray(call.py())))
}

#[pyfunction]
pub fn spurious<'py>(
    graph: &Graph,
    index: &str,
    learning: Learning,
    top: Option<usize>,
    call: Call<'py>,
) -> PyResult<RankingArray<'py>> {
    let ranking = call.run(|runtime| {
        let mut options = SpuriousOptions::default();
        (options.index, options.training, options.top) = (index.parse()?, learning.training()?, top);
        coldlink::spurious(&graph.0, &options, runtime)
    })?;
    Ok(ranking_array(call.py(), ranking))
}

#[pyfunction]
pub fn graphml(graph: &Graph, ranking: PyReadonlyArray1<u64>, call: Call) -> PyResult<Vec<u8>> {
    let (ranking, mut text) = (ranking_of(&ranking)?, Vec::new());
    call.run(|_| coldlink::write_graphml(&graph.0, ranking, &mut text))?;
    Ok(text)
}

/// The nodes of one side without their links, and the number of the first.
#[pyfunction]
pub fn side_alone(graph: &Graph, within: &str, call: Call) -> PyResult<(Graph, u32)> {
    let (side, first) = call.run(|runtime| bindings::side_alone(&graph.0, within.parse()?, runtime))?;
    Ok((Graph(side.into()), first))
}

#[pyfunction]
pub fn merge<'py>(
    shards: Vec<(PyReadonlyArray1<u64>, u64)>,
    job: Ranking,
    call: Call<'py>,
) -> PyResult<RankingArray<'py>> {
    let shards: Vec<_> =
        shards.iter().map(|(rows, ties)| Ok((ranking_of(rows)?, *ties))).collect::<PyResult<_>>()?;
    Ok(ranking_array(call.py(), call.run(|runtime| bindings::merge(&shards, &job.options()?, runtime))?))
}

#[pyfunction]
pub fn score<'py>(
    graph: &Graph,
    pairs: Pairs,
    indices: Vec<String>,
    learning: Learning,
    within: Option<&str>,
    call: Call<'py>,
) -> PyResult<Vec<Array<'py, f64>>> {
    let columns = call.run(|runtime| {
        let indices = parse_all(&indices)?;
        match within {
            Some(within) => coldlink::score_within(&graph.0, &pairs.0, &indices, within.parse()?, runtime),
            None => coldlink::score_trained(&graph.0, &pairs.0, &indices, &learning.training()?, runtime),
        }
    })?;
    Ok(columns.into_iter().map(|column| column.into_pyarray(call.py())).collect())
}

/// The rows of the matrix end to end, in single or in double precision.
#[pyfunction]
pub fn matrix<'py>(
    graph: &Graph,
    lists: [Option<Vec<u32>>; 2],
    index: &str,
    learning: Learning,
    within: Option<&str>,
    is_single: bool,
    call: Call<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let lists = lists.each_ref().map(Option::as_deref);
    let side = || within.map(str::parse).transpose();
    Ok(if is_single {
        let scores = call.run(|runtime| {
            bindings::matrix(
                &graph.0,
                lists,
                (index.parse()?, &learning.training()?, side()?),
                runtime,
                |score| score as f32,
            )
        })?;
        scores.into_pyarray(call.py()).into_any()
    } else {
        let scores = call.run(|runtime| {
            bindings::matrix(
                &graph.0,
                lists,
                (index.parse()?, &learning.training()?, side()?),
                runtime,
                |score| score,
            )
        })?;
        scores.into_pyarray(call.py()).into_any()
    })
}
