//! Answers a query for some rows: cuts them into bands, and sweeps each against the panels of columns.
//!
//! A network that stays on the device has its columns packed once. A larger one is streamed: each band is
//! as tall as a panel allows and has bits only for its own neighbours, and each column that it can reach
//! is packed once for it.

use super::Gpu;
use super::axis::Numbering;
use super::block::{PairBlock, PairPlace, TILE};
use super::ledger::{Ledger, LedgerEntry};
use super::network::Claim;
use super::producers::pack::RowPanel;
use super::producers::popcount::{PanelPair, Weighted};
use super::reducers::mask::Mask;
use super::reducers::select;
use super::reducers::tally::BinBounds;
use super::sweep::{BlockBuffers, Sweep};
use crate::engine::bitset;
use crate::engine::layout::{Position, Positions};
use crate::engine::method::Remainder;
use crate::engine::query::{Consumer, Memo, Query};
use crate::error::Result;
use crate::host::Parallel;
use crate::simd::tile::WORD_BITS;

/// A band is cut into this many stripes, each with its own columns, so that little more than a triangle
/// is counted.
const STRIPES: usize = 16;
/// A cell of a table of triples comes back in two words.
const CELL_BYTES: usize = 8;

pub(super) struct GpuSearch<'a> {
    claim: Claim<'a>,
    query: &'a Query<'a>,
    host_bytes: usize,
    bounds: Option<BinBounds>,
}

/// What the sweeps of one band share.
struct BandSweeps<'a> {
    gpu: &'a Gpu,
    query: &'a Query<'a>,
    host_bytes: usize,
    bounds: Option<&'a BinBounds>,
    weighted: &'a Weighted<'a>,
    columns: &'a Numbering,
    /// The rows that were asked for, and the panel that holds them.
    wanted: &'a [Position],
    rows: &'a RowPanel,
    /// Whether each pair is counted once for both of its rows.
    mirrors: bool,
}

impl<'a> GpuSearch<'a> {
    /// Sends the lists, unless they are there, and the bin edges. The host takes back at most `host_bytes` at
    /// a time.
    pub fn new(mut claim: Claim<'a>, query: &'a Query<'a>, host_bytes: usize) -> Result<Self> {
        let of_network = (query.layout.len().saturating_pow(2) / 8).max(1 << 20);
        let host_bytes = host_bytes.min(of_network).max(1 << 10);
        claim.load(query.layout, false)?;
        let summary = if let Consumer::Histograms(tally) = query.consumer { tally.summary() } else { None };
        let bounds =
            summary.map(|summary| BinBounds::new(claim.gpu, query.layout, summary, host_bytes / CELL_BYTES));
        Ok(Self { claim, query, host_bytes, bounds: bounds.transpose()?.flatten() })
    }

    /// After an error, `undone` holds exactly the pairs that have not reached the consumer.
    pub fn run(&mut self, rows: &[Position], undone: &mut Vec<Remainder>, parallel: Parallel) -> Result<()> {
        let (mut pending, columns) = (rows, self.query.columns);
        let mut run_all = || {
            // A few rows of a sparse network are far shorter with bits for their own neighbours only.
            let (query, tuning) = (self.query, self.claim.gpu.tuning());
            let entries: usize = rows.iter().map(|&x| query.degree(x) as usize).sum();
            self.claim.load(
                query.layout,
                entries >= query.layout.middles().len() || tuning.mirrors(query, rows.len()),
            )?;
            while !pending.is_empty() {
                let (done, count) = (rows.len() - pending.len(), self.band_size(pending));
                let mut band = pending.split_off(..count).unwrap_or_default().to_vec();
                band.sort_unstable();
                self.run_band(
                    band,
                    undone,
                    parallel.part(done as f64, (done + count) as f64, rows.len() as f64),
                )?;
            }
            Ok(())
        };
        let outcome = run_all();
        undone.extend((!pending.is_empty()).then(|| Remainder { rows: pending.to_vec(), columns }));
        outcome
    }

    fn band_size(&self, rows: &[Position]) -> usize {
        let (gpu, layout) = (self.claim.gpu, self.query.layout);
        if gpu.tuning().mirrors(self.query, rows.len()) {
            return rows.len();
        }
        let rows = &rows[..rows.len().min(PairPlace::PLACES).min(select::most_rows(self.query).max(TILE))];
        let rows = &rows[..self.claim.portion(layout, rows)];
        let fitting = if self.claim.has_all_rows() {
            gpu.tuning().panel_nodes(layout.middles().len().div_ceil(WORD_BITS).max(1))
        } else {
            bitset::bands(layout, rows, gpu.tuning().panel_bytes)[0].len()
        };
        let bounds = self.bounds.iter();
        bounds.map(|bounds| bounds.most_rows(layout, rows)).fold(fitting.min(rows.len()), usize::min)
    }

    fn run_band(
        &mut self,
        mut wanted: Vec<Position>,
        undone: &mut Vec<Remainder>,
        parallel: Parallel,
    ) -> Result<()> {
        let (gpu, query, mut memo) = (self.claim.gpu, self.query, Memo::default());
        let (layout, mirrors) = (query.layout, gpu.tuning().mirrors(query, wanted.len()));
        // The threshold may have risen since the rows were picked.
        wanted.retain(|&x| {
            let threshold = query.threshold(x);
            let partners = query.partners(x, threshold, &mut memo);
            !partners.is_empty() && query.min_overlap_among(x, threshold, partners).is_some()
        });
        // The columns that no sweep has taken on yet.
        let mut unswept = query.columns;
        let mut sweep_all = || {
            let (lists, whole, scratch) = self.claim.load(layout, false)?;
            let own;
            let (bits, columns) = if let Some(whole) = whole {
                (&whole.bits, &whole.columns)
            } else {
                let shared = bitset::shared_by(layout, &wanted);
                let reached = bitset::candidate_columns(query, &wanted, &shared);
                own = (Numbering::new(gpu, layout, shared)?, Numbering::new(gpu, layout, reached)?);
                (&own.0, &own.1)
            };
            let resident = whole.map_or(&[][..], |whole| &whole.panels);
            let own_rows;
            let is_the_band =
                |panel: &&RowPanel| mirrors || (panel.axis.positions == wanted && !lists.shards.is_empty());
            let rows = match resident.iter().find(is_the_band) {
                Some(panel) => panel,
                None => {
                    own_rows = gpu.pack((layout, lists), bits, &wanted, None)?;
                    &own_rows
                }
            };
            let (weighted, bounds) = (&Weighted::new(gpu, query, bits)?, self.bounds.as_ref());
            let band = BandSweeps {
                gpu,
                query,
                host_bytes: self.host_bytes,
                bounds,
                weighted,
                columns,
                wanted: &wanted,
                rows,
                mirrors,
            };
            let (stretches, mut streamed) =
                (columns.positions.chunks(gpu.tuning().panel_nodes(bits.words())), None);
            for (at, nodes) in stretches.clone().enumerate() {
                let mut ledger = band.ledger(nodes);
                if !ledger.waiting.is_empty() {
                    let panel = match resident.get(at) {
                        Some(panel) => panel,
                        None => {
                            let panel = gpu.pack((layout, lists), bits, nodes, streamed.take())?;
                            &*streamed.insert(panel)
                        }
                    };
                    unswept.start = Positions::spanning(nodes).end;
                    let outcome = band.sweep(panel, &mut ledger, scratch, parallel.step(at, stretches.len()));
                    undone.extend(ledger.undone().map(|block| band.remainder(block, panel)));
                    outcome?;
                }
            }
            Ok(())
        };
        let outcome = if wanted.is_empty() { Ok(()) } else { sweep_all() };
        undone.extend(outcome.is_err().then_some(Remainder { rows: wanted, columns: unswept }));
        outcome
    }
}

impl BandSweeps<'_> {
    /// The blocks in which the rows meet these columns and may reach their thresholds.
    fn ledger(&self, columns: &[Position]) -> Ledger {
        let (query, places, mut memo) = (self.query, self.rows.axis.places(), Memo::default());
        let height = places.div_ceil(STRIPES).max(self.gpu.tuning().stripe_rows).next_multiple_of(TILE);
        let (mut ledger, mut blocks) = (Ledger::default(), Vec::<PairBlock>::new());
        for rows in (0..places).step_by(height).map(|first| first..places.min(first + height)) {
            if self.mirrors {
                ledger.add(LedgerEntry {
                    block: PairBlock::covering(rows.clone(), rows.clone()),
                    mirrored: false,
                });
                ledger.add(LedgerEntry {
                    block: PairBlock::covering(rows.clone(), 0..rows.start),
                    mirrored: true,
                });
                continue;
            }
            let partners = |&x: &Position| query.partners(x, query.threshold(x), &mut memo);
            let hull = self
                .rows
                .axis
                .at(rows.clone())
                .iter()
                .map(partners)
                .fold(Positions::default(), Positions::hull);
            let [start, end] = [hull.start, hull.end].map(|edge| columns.partition_point(|&y| y < edge));
            let block = PairBlock::covering(rows, start..end);
            match blocks.last_mut() {
                _ if start == end => {}
                Some(last)
                    if (last.row_range().end, last.column_range())
                        == (block.row_range().start, block.column_range()) =>
                {
                    last.rows += block.rows
                }
                _ => blocks.push(block),
            }
        }
        blocks.into_iter().for_each(|block| ledger.add(LedgerEntry { block, mirrored: false }));
        ledger
    }

    fn sweep(
        &self,
        columns: &RowPanel,
        ledger: &mut Ledger,
        scratch: &mut BlockBuffers,
        parallel: Parallel,
    ) -> Result<()> {
        let (&Self { gpu, query, host_bytes, weighted, wanted, .. }, panels) = (self, [self.rows, columns]);
        let (producer, axes) =
            (&PanelPair { gpu, layout: query.layout, weighted, panels }, panels.map(|panel| &panel.axis));
        let mask = Mask::new(gpu, query, axes, self.columns)?;
        let mut sweep = Sweep { gpu, query, axes, producer, mask, wanted, host_bytes, scratch };
        sweep.reduce(ledger, self.bounds, parallel)
    }

    fn remainder(&self, block: PairBlock, columns: &RowPanel) -> Remainder {
        let rows = self.rows.axis.at(block.row_range()).iter().copied();
        Remainder {
            rows: rows.filter(|x| self.wanted.binary_search(x).is_ok()).collect(),
            columns: Positions::spanning(columns.axis.at(block.column_range())),
        }
    }
}
