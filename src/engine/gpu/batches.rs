//! Answers a query with a sparse producer, a batch of whole rows at a time.
//!
//! No pair of a batch reaches the consumer before all have come back, so a fault leaves no row half done. The CPU
//! counts a whole row again every so often.

use super::Gpu;
use super::device::recorder::Recorder;
use super::method::ProducerKind;
use super::producers::trees::{DeviceModel, TreeRows};
use super::producers::walks::{WalkIndex, WalkRows};
use super::producers::wedges::Wedges;
use super::producers::{Found, RowProducer};
use super::reducers::sieve::{ColumnNumbers, Overflow, Quota};
use crate::engine::layout::Position;
use crate::engine::method::{PairQuery, Remainder};
use crate::engine::query::{Overlap, Query};
use crate::engine::recount::Recount;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Numerator;
use crate::learn::{AppliedModel, Blueprint, ModelScorer};
use crate::walk::sorted_by_source;

/// One row in so many is counted again, and one of the first batch.
const CHECKED_EVERY: usize = 1024;
/// The most rows of a batch.
const MAX_ROWS: usize = 1 << 15;
/// What the host holds for each link of a batch's rows.
const LINK_BYTES: usize = 32;

/// A node's numerators with all the partners that may have one, as the CPU finds them.
type SecondOpinion<'a> = dyn FnMut(u32) -> Result<Vec<(u32, f64)>> + 'a;

pub(super) struct Batches<'a, 'p> {
    recorder: Recorder<'a>,
    query: &'a Query<'a>,
    producer: Box<dyn RowProducer + 'p>,
    second_opinion: Box<SecondOpinion<'p>>,
    /// The most that the host takes back at a time.
    host_bytes: usize,
    /// The rows whose survivors should fit in that, by the batches so far.
    most_rows: usize,
    pub checked_every: usize,
    /// The rows until the next that is checked.
    unchecked: usize,
}

impl<'a, 'p> Batches<'a, 'p> {
    fn new(
        recorder: Recorder<'a>,
        query: &'a Query<'a>,
        (producer, second_opinion): (Box<dyn RowProducer + 'p>, Box<SecondOpinion<'p>>),
        host_bytes: usize,
    ) -> Self {
        let (most_rows, checked_every) = (MAX_ROWS, CHECKED_EVERY);
        Self { recorder, query, producer, second_opinion, host_bytes, most_rows, checked_every, unchecked: 0 }
    }

    /// After an error, `undone` holds exactly the rows that have not reached the consumer.
    pub fn run(
        &mut self,
        mut rows: Vec<Position>,
        undone: &mut Vec<Remainder>,
        parallel: Parallel,
    ) -> Result<()> {
        self.producer.arrange(&mut rows);
        let (mut pending, query) = (&rows[..], self.query);
        let (most, mut memo) = ((self.host_bytes / size_of::<Found>()).max(1), Default::default());
        let places = ColumnNumbers { query, lists: None }
            .most_rows()
            .min(u32::MAX as usize / 2 / query.layout.len())
            .min(MAX_ROWS);
        let mut run_all = || {
            while !pending.is_empty() {
                parallel.report(rows.len() - pending.len(), rows.len())?;
                // The threshold may have risen since the rows were picked.
                let (mut links, mut batch, mut ends) = (0, Vec::new(), Vec::new());
                for (at, &x) in pending.iter().enumerate() {
                    if !query.partners(x, query.threshold(x), &mut memo).is_empty() {
                        links += query.degree(x) as usize;
                        let is_full =
                            batch.len() >= self.most_rows.min(places) || LINK_BYTES * links > self.host_bytes;
                        if is_full && !batch.is_empty() {
                            break;
                        }
                        batch.push(x);
                        ends.push(at + 1);
                    }
                }
                if batch.is_empty() {
                    break;
                }
                batch.truncate(self.producer.plan(&self.recorder, &batch, most));
                let found = self.producer.run(&mut self.recorder, &batch, most)?;
                let count = found.as_ref().map_or_else(|&Overflow(count)| count, Vec::len);
                let fitting = batch.len().saturating_mul(most) / count.max(1) / 3 * 2;
                // An overflow wastes a batch, so the size then recovers slowly.
                self.most_rows = fitting.clamp(1, self.most_rows.saturating_add(self.most_rows / 8 + 1));
                if let Ok(mut found) = found {
                    found.sort_by_key(|found| found.row);
                    self.check(&batch, &found)?;
                    pending = &pending[ends[batch.len() - 1]..];
                    self.deliver(&batch, &found, parallel)?;
                }
            }
            Ok(())
        };
        let outcome = run_all();
        undone.extend(outcome.is_err().then(|| Remainder { rows: pending.to_vec(), columns: query.columns }));
        outcome
    }

    fn check(&mut self, rows: &[Position], found: &[Found]) -> Result<()> {
        let [turn] = self.recorder.gpu.draw(rows.len());
        while self.unchecked < rows.len() {
            self.check_row((self.unchecked + turn) % rows.len(), rows, found)?;
            self.unchecked += self.checked_every;
        }
        self.unchecked -= rows.len();
        Ok(())
    }

    /// Each survivor of a row must be right, and each other candidate under the threshold or outranked.
    fn check_row(&mut self, row: usize, rows: &[Position], found: &[Found]) -> Result<()> {
        let (query, x, device) = (self.query, rows[row], &self.recorder.gpu.device);
        let (layout, node) = (query.layout, query.layout.node(x));
        let (graph, numerator) = (layout.graph, Overlap::reader(query.formula.numerator, query.weights()));
        let own = &found
            [found.partition_point(|found| found.row < row)..found.partition_point(|found| found.row <= row)];
        let mut survivors: Vec<(u32, f64)> =
            own.iter().map(|found| (layout.node(found.overlap.partner), numerator(&found.overlap))).collect();
        survivors.retain(|&(y, numerator)| numerator > 0.0 && !query.asked.excludes(node, y));
        survivors.sort_unstable_by_key(|&(y, _)| y);
        let is_listed = |y: u32| {
            if query.is_mirrored { layout.column(y) > x } else { query.asked.lists(graph, node, y) }
        };
        let (mut confirmed, mut best_dropped) = (0, 0.0f64);
        for (y, expected) in (self.second_opinion)(node)? {
            if expected > 0.0 && is_listed(y) && query.asked.is_open(graph, node, y) {
                match survivors.binary_search_by_key(&y, |&(y, _)| y) {
                    Ok(at) => confirmed += usize::from(survivors[at].1 == expected),
                    Err(_) => best_dropped = best_dropped.max(query.score(expected, x, layout.column(y))),
                }
            }
        }
        device.check(confirmed == survivors.len(), "a wrong sum")?;
        let (quota, score) = (Quota::of(query), |found: &Found| {
            query.tables.scorer.score(
                numerator(&found.overlap),
                query.degree(rows[found.row]),
                query.degree(found.overlap.partner),
            )
        });
        let mut better =
            if quota.per_row { own } else { found }.iter().filter(|found| score(found) > best_dropped);
        let is_whole =
            best_dropped == 0.0 || best_dropped < query.threshold(x) || better.nth(quota.limit - 1).is_some();
        device.check(is_whole, "a pair that was wrongly dropped")
    }

    fn deliver(&self, rows: &[Position], found: &[Found], parallel: Parallel) -> Result<()> {
        let (query, by_row) = (self.query, Vec::from_iter(found.chunk_by(|a, b| a.row == b.row)));
        let mut states = parallel.states(|| (Vec::new(), Vec::new()));
        parallel.silent().each(&mut states, by_row.chunks(16), |(overlaps, hits), by_row| {
            by_row.iter().try_for_each(|own| {
                overlaps.clear();
                overlaps.extend(own.iter().map(|found| found.overlap));
                query.deliver(rows[own[0].row], overlaps, hits)
            })
        })
    }
}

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
pub(super) fn with(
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
