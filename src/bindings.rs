//! What the Python package needs beyond the promised API. It may change in any release.
//!
//! Each function is a thin door to code that the command line runs too, so that both give one answer.

mod attributes;

use std::cmp::Ordering;
use std::path::Path;

pub use attributes::{PackedAttribute, packed_attributes, with_attributes, with_packed_attributes};

pub use crate::cli::{Device, Mention, respell};
pub use crate::experiment::{Run, measure_runs, summarise_runs};
pub use crate::metric::StoredMatrix;
pub use crate::rank::Explanation;
pub use crate::read::{
    FrameColumns, LabelColumn, LinkColumns, binary_label, decimal_label, frame_is_matrix, time_by_name,
};

use crate::cli;
use crate::engine::Runtime;
use crate::error::Result;
use crate::experiment::OutsideScores;
use crate::experiment::study::Study;
use crate::graph::stats::Stats;
use crate::graph::{Graph, Link, Side, WeightedRow, generate};
use crate::index::Index;
use crate::learn::{AppliedModel, Training};
use crate::metric::Curves;
use crate::probe::{Probe, SplitOptions};
use crate::rank::merge::{self, RowOrder, ShardRows};
use crate::rank::{self, Pair, RankOptions, Rectangle, Selection, Totals, Within};
use crate::read::{self, ReadOptions, lists};
use crate::report::{NamedCurves, Provenance, curve_sheets};
use crate::time::Time;

/// A network from a table in memory.
pub fn graph_of_columns(columns: LinkColumns, options: &ReadOptions, runtime: &Runtime) -> Result<Graph> {
    read::from_columns(columns, options, &runtime.host)
}

/// What a frame's columns hold, by the rules for files. It gives its names, some rows of each column as
/// text, and the places of its index.
pub fn frame_columns(
    frame: (Option<&[String]>, &[Vec<String>], Vec<usize>),
    has_scores: bool,
    options: &ReadOptions,
    runtime: &Runtime,
) -> Result<(FrameColumns, Option<LabelColumn>)> {
    read::borrowed::choose(frame, has_scores, options, &runtime.host)
}

/// For each distinct value of a frame's label column, whether it marks a link or a non-link, if either.
pub fn judge_labels(
    column: LabelColumn,
    name: &str,
    values: &[String],
    runtime: &Runtime,
) -> Vec<Option<bool>> {
    read::borrowed::judge(column, &crate::error::excerpt(name), values, &runtime.host)
}

/// The options for a call that names these indices and probes, as the command line would have them.
pub fn reading_for(
    options: ReadOptions,
    indices: &[Index],
    probes: &[Probe],
    follows_sides: bool,
) -> Result<ReadOptions> {
    options.for_call(indices, probes, follows_sides)
}

/// The indices that an evaluation compares unless it is told others.
pub fn compared_indices(graph: &Graph) -> Vec<Index> {
    Index::compared_on(graph.kind())
}

/// Each link's weight, if the graph keeps those.
pub fn link_weights(graph: &Graph) -> Option<&[f64]> {
    graph.values.weights.as_deref()
}

/// The rows that a graph with times is built again from: each one's ends, its weight, which is 1 if the graph
/// keeps none, and its time as a text. A link whose weight grew over time has several.
pub fn timed_rows(graph: &Graph) -> Option<(Vec<Link>, Vec<f64>, Vec<String>)> {
    let (values, mut rows) = (&graph.values, (Vec::new(), Vec::new(), Vec::new()));
    let mut history = values.history.chunk_by(|a, b| a.link == b.link).peekable();
    for (link, ((x, y), &time)) in graph.links().zip(values.times.as_ref()?).enumerate() {
        let weight = values.weights.as_ref().map_or(1.0, |weights| weights[link]);
        let only = [WeightedRow { link, is_reversed: false, weight, time }];
        rows.extend(history.next_if(|rows| rows[0].link == link).unwrap_or(&only).iter().map(|row| {
            let ends = if row.is_reversed { (y, x) } else { (x, y) };
            (ends, row.weight, Time::new(row.time, values.are_dates).to_string())
        }));
    }
    Some(rows)
}

/// The graph with more sources and targets. `pairs` get its numbers.
pub fn with_nodes(graph: &Graph, labels: [&[String]; 2], pairs: &mut Vec<Link>) -> Graph {
    let labels = Side::BOTH
        .into_iter()
        .flat_map(|side| labels[side as usize].iter().map(move |label| (label.as_str(), side)));
    let (larger, numbers) = graph.with_nodes(labels);
    *pairs = numbers.pairs(pairs);
    larger
}

/// The links of a probe file, and the graph with the nodes that they name.
pub fn read_probe(
    path: &Path,
    train: &Graph,
    known_only: bool,
    runtime: &Runtime,
) -> Result<(Graph, Vec<Link>)> {
    lists::probe(path, train.clone(), known_only, &runtime.host)
}

/// The same for negatives. The `probe` gets the new numbers.
pub fn read_negatives(
    path: &Path,
    graph: &Graph,
    probe: &mut Vec<Link>,
    known_only: bool,
    runtime: &Runtime,
) -> Result<(Graph, Vec<Link>)> {
    probe.iter_mut().for_each(|link| *link = graph.ordered(*link));
    probe.sort_unstable();
    lists::negatives(path, graph.clone(), probe, known_only, &runtime.host)
}

/// The pairs of a file that a ranking leaves out. Here and below, `skips` lets labels pass that the graph lacks.
pub fn read_excluded(path: &Path, graph: &Graph, skips: bool, runtime: &Runtime) -> Result<Vec<Link>> {
    lists::excluded(path, graph, skips, &runtime.host)
}

/// The pairs of a file.
pub fn read_pairs(path: &Path, graph: &Graph, skips: bool, runtime: &Runtime) -> Result<Vec<Link>> {
    lists::pairs(path, graph, skips, &runtime.host)
}

/// The sources, or the targets, that a file lists.
pub fn read_nodes(
    path: &Path,
    graph: &Graph,
    are_targets: bool,
    skips: bool,
    runtime: &Runtime,
) -> Result<Vec<u32>> {
    lists::nodes(path, graph, Side::BOTH[usize::from(are_targets)], skips, &runtime.host)
}

/// The bytes that a graph holds.
pub fn graph_bytes(graph: &Graph) -> u64 {
    graph.bytes()
}

/// The largest component, within the memory budget and with a note of what it leaves out.
pub fn giant(graph: &Graph, runtime: &Runtime) -> Result<Graph> {
    cli::giant(graph, runtime)
}

/// A random network of the model `er`, `ba` or `clustered`.
pub fn generate(model: &str, nodes: u64, links: u64, seed: u64, runtime: &Runtime) -> Result<Graph> {
    generate::generate(model.parse()?, nodes, links, seed, runtime.host.parallel())
}

/// Each statistic with its name.
pub fn statistics(stats: &Stats) -> Vec<(&'static str, Option<f64>)> {
    stats.rows()
}

/// Asks for all pairs in label order, which needs no sort.
pub fn set_unsorted(options: &mut RankOptions, unsorted: bool) {
    options.unsorted = unsorted;
}

/// A ranking, and the number of its cuts that fell inside a tie.
pub fn rank(graph: &Graph, options: &RankOptions, runtime: &Runtime) -> Result<(Vec<Pair>, u64)> {
    rank::collect(graph, options, runtime)
}

/// Hands a ranking to `emit` piece by piece, and never holds it whole.
pub fn stream_ranking(
    graph: &Graph,
    options: &RankOptions,
    runtime: &Runtime,
    mut emit: impl FnMut(&[Pair]) -> Result<()>,
) -> Result<()> {
    let (mut totals, model) = (Totals::default(), rank::prepare(graph, options, runtime)?);
    totals.ties = rank::stream(graph, options, model.clone(), runtime, &mut |pairs| {
        totals.rows += pairs.len() as u64;
        totals.scores += Totals::of(pairs, 0).scores;
        emit(pairs)
    })?;
    rank::tell(options, model.as_deref(), totals, runtime);
    Ok(())
}

/// The index of a call that names none, with a note where the kind of network has picked it.
pub fn default_index(graph: &Graph, runtime: &Runtime) -> Index {
    cli::default_index(graph, runtime)
}

/// The nodes of one side without their links, to look labels up in, and the number of the first.
pub fn side_alone(graph: &Graph, within: Within, runtime: &Runtime) -> Result<(Graph, u32)> {
    Within::check_kind(graph)?;
    let side = within.nodes(graph);
    Ok((graph.labels_alone(side.clone(), runtime.host.parallel())?, side.start))
}

/// Explains the pairs of a ranking. `via` may name thousands of nodes for each, so those are counted first.
pub fn explain(graph: &Graph, pairs: &[Link], index: Index, runtime: &Runtime) -> Result<Vec<Explanation>> {
    /// What a pair and a named node take on their way into Python's lists.
    const PAIR_BYTES: u64 = 256;
    const NODE_BYTES: u64 = 32;
    let parallel = runtime.host.parallel();
    let counts = parallel.step(0, 2).map_chunks(
        pairs,
        || (),
        |(), pairs, counts| {
            counts
                .push(pairs.iter().map(|&(x, y)| graph.common_neighbours(x, y).count() as u64).sum::<u64>());
        },
    )?;
    let bytes = graph.bytes() + PAIR_BYTES * pairs.len() as u64 + NODE_BYTES * counts.iter().sum::<u64>();
    runtime.host.reserve(
        bytes,
        "holding the explanations",
        ", or go through rank_batches with a smaller size",
    )?;
    parallel.step(1, 2).map_chunks(
        pairs,
        || (),
        |(), pairs, found| {
            found.extend(pairs.iter().map(|&pair| rank::explain(graph, pair, index)));
        },
    )
}

/// A fitted model, which tells why it ranks a pair high.
pub struct Explainer(AppliedModel);

impl Explainer {
    /// Fits the model that a ranking with this training has.
    pub fn new(graph: &Graph, training: &Training, runtime: &Runtime) -> Result<Self> {
        AppliedModel::new(graph, training, runtime.host.parallel()).map(Self)
    }

    /// For each pair of that graph, the features that raised it most.
    pub fn reasons(&self, graph: &Graph, pairs: &[Link], runtime: &Runtime) -> Result<Vec<Vec<String>>> {
        self.0.reasons(graph, pairs, runtime.host.parallel())
    }
}

/// A shard in memory. Its nodes' numbers are in label order.
struct HeldShard<'a> {
    row: Pair,
    rest: &'a [Pair],
    ties: u64,
}

impl ShardRows for HeldShard<'_> {
    fn advance(&mut self) -> Result<bool> {
        Ok(self.rest.split_off_first().map(|&row| self.row = row).is_some())
    }

    fn score(&self) -> f64 {
        self.row.score
    }

    fn compare_ends(&self, other: &Self) -> Ordering {
        (self.row.source, self.row.target).cmp(&(other.row.source, other.row.target))
    }

    fn ties(&self) -> u64 {
        self.ties
    }
}

/// The whole ranking, from what [`rank()`] gave for each of its shards.
pub fn merge(shards: &[(&[Pair], u64)], options: &RankOptions, runtime: &Runtime) -> Result<Vec<Pair>> {
    let order = match options.selection {
        Selection::Top(count) => RowOrder::ByScore(count),
        Selection::All if !options.in_label_order() => RowOrder::ByScore(usize::MAX),
        _ => RowOrder::BySource,
    };
    let mut ranking = Vec::new();
    let shards =
        shards.iter().map(|&(rest, ties)| HeldShard { row: bytemuck::Zeroable::zeroed(), rest, ties });
    let ties = merge::merge(shards, order, |shard| {
        ranking.push(shard.row);
        runtime.host.check_cancelled()
    })?;
    rank::tell(options, None, Totals::of(&ranking, ties), runtime);
    Ok(ranking)
}

/// The scores of some or all sources with some or all targets, row after row, each as `convert` makes it.
pub fn matrix<T>(
    graph: &Graph,
    [nodes, targets]: [Option<&[u32]>; 2],
    (index, training, within): (Index, &Training, Option<Within>),
    runtime: &Runtime,
    convert: fn(f64) -> T,
) -> Result<Vec<T>> {
    let rectangle = Rectangle::within(graph, [nodes, targets], within)?;
    let (rows, columns) = (rectangle.rows.len(), rectangle.columns.len());
    let job = if rows == columns {
        format!("the matrix of {rows} nodes")
    } else {
        format!("the matrix of {rows} × {columns} nodes")
    };
    let bytes = (rows as u64 * columns as u64).saturating_mul(size_of::<T>() as u64);
    runtime.host.reserve(bytes.saturating_add(graph.bytes()), &job, ", or go through rank_batches")?;
    let mut scores = Vec::new();
    scores
        .try_reserve_exact(rows * columns)
        .map_err(|error| crate::Error::Memory(format!("{job}: {error}")))?;
    rank::matrix(graph, &rectangle, index, training, runtime, |row| {
        scores.extend(row.iter().copied().map(convert));
        Ok(())
    })?;
    Ok(scores)
}

/// A table of a study: its file, its columns, and rows that have their texts first and then their numbers.
pub type StudyTable = (&'static str, &'static [&'static str], Vec<(Vec<String>, Vec<Option<f64>>)>);
/// A file of a study, and its text.
pub type StudyFile = (&'static str, String);

/// What a study calls the networks in these files.
pub fn network_names(paths: &[&Path]) -> Vec<String> {
    cli::network_names(paths)
}

/// Runs a study. Its page names `command` as the way to run it again, and options as `spell` has them.
pub fn study(
    networks: &[(String, &Graph)],
    (runs, split): (u32, &SplitOptions),
    (command, spell): (String, fn(&str) -> String),
    runtime: &Runtime,
) -> Result<(Vec<StudyFile>, Vec<StudyTable>)> {
    Study::check(runs, split)?;
    let report =
        cli::report(networks, split, &Provenance { command, seed: split.seed, runs }, spell, runtime)?;
    let files = cli::report_files(&report);
    Ok((files, report.sheets.into_iter().map(|sheet| (sheet.file, sheet.columns, sheet.rows)).collect()))
}

/// Scores that stay where they are stored.
pub fn scores_of_matrix(matrix: StoredMatrix) -> OutsideScores {
    OutsideScores::of_stored(matrix)
}

/// The fields of [`Curves`], in their order.
pub type CurveFields = (Vec<(f64, f64)>, Vec<(f64, f64)>, f64, f64);

/// Curves that have come from another machine.
pub fn curves_of((roc, precision_recall, auc, ap): CurveFields) -> Curves {
    Curves { roc, precision_recall, auc, ap }
}

/// The files of an evaluation's curves, and their tables.
pub fn curve_files(curves: &[NamedCurves]) -> (Vec<StudyFile>, [StudyTable; 2]) {
    (cli::curve_files(curves), curve_sheets(curves).map(|sheet| (sheet.file, sheet.columns, sheet.rows)))
}

/// The names of the columns that [`devices`] fills.
pub fn device_columns() -> Vec<&'static str> {
    cli::DEVICE_COLUMNS.iter().map(|column| column.name()).collect()
}

/// Lists the adapters, and tests each.
pub fn devices(runtime: &Runtime) -> Vec<Device> {
    cli::test_devices(&runtime.host)
}
