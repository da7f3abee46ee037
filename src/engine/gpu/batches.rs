//! Answers a query with a sparse producer, a batch of whole rows at a time.
//!
//! No pair of a batch reaches the consumer before all have come back, so a fault leaves no row half done. The CPU
//! counts a whole row again every so often.

use super::device::recorder::Recorder;
use super::producers::{Found, RowProducer};
use super::reducers::sieve::{ColumnNumbers, Overflow, Quota};
use crate::engine::layout::Position;
use crate::engine::method::Remainder;
use crate::engine::query::{Overlap, Query};
use crate::error::Result;
use crate::host::Parallel;

/// One row in so many is counted again, and one of the first batch.
const CHECKED_EVERY: usize = 4096;
/// The most rows of a batch.
const MAX_ROWS: usize = 1 << 15;
/// What the host holds for each link of a batch's rows.
const LINK_BYTES: usize = 32;

/// A node's numerators with all the partners that may have one, as the CPU finds them.
pub(super) type SecondOpinion<'a> = dyn FnMut(u32) -> Result<Vec<(u32, f64)>> + 'a;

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
    pub fn new(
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
