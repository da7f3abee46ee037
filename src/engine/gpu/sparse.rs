//! Sets up the sparse producer that a formula needs, together with the CPU's second opinion of it.

use super::Gpu;
use super::batches::{Batches, SecondOpinion};
use super::device::recorder::Recorder;
use super::method::ProducerKind;
use super::producers::RowProducer;
use super::producers::trees::{DeviceModel, TreeRows};
use super::producers::walks::{WalkIndex, WalkRows};
use super::producers::wedges::Wedges;
use crate::engine::method::PairQuery;
use crate::engine::query::Query;
use crate::engine::recount::Recount;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Numerator;
use crate::learn::{AppliedModel, Blueprint, ModelScorer};
use crate::walk::sorted_by_source;

/// The numerators of a node with all the partners that may have one, by the CPU.
fn second_opinion<'a>(
    query: &'a Query,
    model: Option<&'a AppliedModel>,
    recount: &'a Recount,
) -> Box<SecondOpinion<'a>> {
    let (graph, asked) = (query.layout.graph, query.asked);
    let Some(model) = model else {
        let mut row = recount.rows(query.formula.numerator);
        return Box::new(move |x| Ok(row.numerators(x)));
    };
    Box::new(move |x| {
        let (wanted, mut all) = (|x, y| asked.lists(graph, x, y) && asked.is_open(graph, x, y), Vec::new());
        let keep = |_, found: &[(u32, f64)]| {
            all.extend(found);
            Ok(())
        };
        ModelScorer::new(model, graph, false)
            .rows((&[x], asked.shortlist), wanted, |_| 0.0, keep)
            .map(|()| all)
    })
}

/// Sets up the sparse producer for a query of so many `rows`, and hands its batches to `work`.
pub(super) fn with_batches(
    (gpu, query, model): (&Gpu, &Query, Option<&AppliedModel>),
    (rows, host_bytes): (usize, usize),
    parallel: Parallel,
    work: impl FnOnce(&mut Batches) -> Result<()>,
) -> Result<()> {
    let (layout, numerator, mut recorder) =
        (query.layout, query.formula.numerator, Recorder::new(gpu, parallel.host));
    let (model, recount) = (model.filter(|_| numerator == Numerator::Learned), Recount::new(layout.graph));
    let (blueprint, index);
    let producer: Box<dyn RowProducer> = if let Some(model) = model {
        blueprint = Blueprint::new(model, layout.graph);
        Box::new(TreeRows::new(gpu, query, &blueprint, rows)?)
    } else if query.formula.is_two_step() {
        Box::new(Wedges::new(&mut recorder, query, layout.lists(parallel)?)?)
    } else {
        index = WalkIndex::new(layout, numerator, parallel)?;
        Box::new(WalkRows::new(&recorder, query, &index, rows)?)
    };
    work(&mut Batches::new(recorder, query, (producer, second_opinion(query, model, &recount)), host_bytes))
}

/// The numerators of given pairs under a walk index or a model, with one of them checked.
pub(super) fn of_pairs(
    gpu: &Gpu,
    query: &PairQuery,
    host_bytes: usize,
    parallel: Parallel,
) -> Result<Vec<f64>> {
    let (&PairQuery { engine, layout, pairs, numerators }, graph) = (query, query.layout.graph);
    let (mut recorder, [sample]) = (Recorder::new(gpu, parallel.host), gpu.draw(pairs.len()));
    // A pair may differ in the last bit from its two ends, so the sample is walked from the same.
    let sorted = sorted_by_source(graph, pairs);
    let ((x, y), place) = sorted[sample];
    let (found, expected) = if numerators[0] == Numerator::Learned {
        gpu.self_test_of(ProducerKind::Trees, engine.model)?;
        let blueprint = Blueprint::new(engine.model(), graph);
        let found =
            DeviceModel::new(gpu, &blueprint, pairs.len())?.of_pairs(&mut recorder, &sorted, host_bytes)?;
        (found, engine.model().probabilities(graph, &[(x, y)], false, parallel.silent())?[0])
    } else {
        gpu.self_test_of(ProducerKind::Product, None)?;
        let found =
            WalkIndex::new(layout, numerators[0], parallel)?.of_pairs(&mut recorder, &sorted, host_bytes)?;
        let row = Recount::new(graph).rows(numerators[0]).numerators(x);
        (found, row.into_iter().find(|&(node, _)| node == y).map_or(0.0, |(_, numerator)| numerator))
    };
    gpu.device.check(found[place] == expected, "a wrong sum").map(|()| found)
}
