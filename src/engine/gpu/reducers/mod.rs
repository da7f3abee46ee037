//! Reducers turn the totals of a sweep into what the consumer needs, on the device. They do not know which
//! producer made the totals.
//!
//! A submission returns only its proof, a sample, and the length of the list of *survivors*: the pairs
//! that the host will have to see. They stay on the device until the sweep ends or the list fills, and
//! those that the thresholds have overtaken by then never come back.
//!
//! | part | its job |
//! | --- | --- |
//! | `mask` | drops the pairs that are no candidates |
//! | `select` | the best pairs of all, or of each row |
//! | `sieve` | those two for the cells of whole rows, which the sparse producers make |
//! | `rankings` | the running thresholds of both |
//! | `tally` | the histograms of an evaluation |
//! | `whole` | returns whole blocks, where most pairs are wanted |

pub(super) mod mask;
pub(super) mod rankings;
pub(super) mod select;
pub(super) mod sieve;
mod survivors;
pub(super) mod tally;
mod whole;

use crate::engine::gpu::block::PairPlace;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::ledger::Ledger;
use crate::engine::gpu::producers::SPOT_CHECKS;
use crate::engine::gpu::sweep::Sweep;
use crate::engine::query::{Consumer, Overlap, Tally};
use crate::error::Result;
use crate::host::Parallel;
use select::Select;
use survivors::SurvivorList;
use tally::{BinBounds, Histograms};

/// The room for survivors is this share of the host's bytes. It holds each up to three times over.
const SURVIVOR_BYTES: usize = 16;
/// Where one pair in so many survives, whole blocks are cheaper to return.
const DENSE_FROM: usize = 4;
/// The tiles of the first block under a fixed threshold, which shows how many pairs survive.
const FIRST_TILES: usize = 16;

enum Reduction<'a> {
    Select(Select),
    Tally(Histograms<'a>, &'a dyn Tally),
}

/// What is on the device since the last delivery.
struct Held<'a> {
    reduction: Reduction<'a>,
    /// Pairs that spot checks have come upon, whose fate is checked on delivery. There are none after an
    /// overflow, since pairs that were put back may then have raised a threshold.
    samples: Option<Vec<PairPlace>>,
}

impl<'a> Sweep<'a> {
    /// Empty rankings or histograms; none where the device cannot reduce.
    fn hold(&self, bounds: Option<&'a BinBounds>) -> Result<Option<Held<'a>>> {
        let (gpu, query, encoding) = (self.gpu, self.query, self.producer.encoding());
        let reduction = match (query.consumer, bounds) {
            (Consumer::Histograms(tally), Some(bounds)) => {
                Histograms::new(gpu, query.layout, self.axes, bounds)?
                    .map(|histograms| Reduction::Tally(histograms, tally))
            }
            (Consumer::Histograms(_), None) => None,
            _ => {
                Some(Reduction::Select(Select::new(gpu, query, self.axes, encoding, |x| self.is_wanted(x))?))
            }
        };
        Ok(reduction.map(|reduction| Held { reduction, samples: Some(Vec::new()) }))
    }

    /// Runs every waiting block of the ledger, and hands the results to the consumer.
    pub(in crate::engine) fn reduce(
        &mut self,
        ledger: &mut Ledger,
        bounds: Option<&'a BinBounds>,
        parallel: Parallel,
    ) -> Result<()> {
        let (device, [rows, columns]) = (&self.gpu.device, self.axes);
        let capacity = (self.host_bytes / SURVIVOR_BYTES).min(4 * rows.places() * columns.places());
        let (mut survivors, mut most_tiles) = (SurvivorList::new(device, capacity)?, usize::MAX);
        while !ledger.waiting.is_empty() {
            let Some(mut held) = self.hold(bounds)? else { break };
            let (is_fixed, is_summed) = match &held.reduction {
                Reduction::Select(select) => (!select.rises(), false),
                Reduction::Tally(..) => (false, !self.query.weights().is_empty()),
            };
            most_tiles = if is_fixed { most_tiles.min(FIRST_TILES) } else { most_tiles };
            while let Some(part) = ledger.take(self.producer.most_tiles(is_summed).min(most_tiles)) {
                let (mut commands, started) = self.start(part.block, is_summed)?;
                match &held.reduction {
                    Reduction::Select(select) => {
                        select.filter(&mut commands, part.block, part.mirrored, &started.totals, &survivors)
                    }
                    Reduction::Tally(histograms, _) => histograms.count(
                        &mut commands,
                        part.block,
                        [&started.totals, &started.sums],
                        &survivors,
                    ),
                }
                let count = survivors.read_count(&mut commands);
                let output = device.run(commands)?;
                let sample = self.finish(&started, &output)?;
                let (count, (taken, all)) = (output.words[count] as usize, ledger.progress());
                parallel.report(taken, all)?;
                let is_dense = DENSE_FROM * count.saturating_sub(survivors.count) > part.block.pairs();
                if count > capacity {
                    survivors.truncate(device, survivors.count)?;
                    ledger.put_back();
                    held.samples = None;
                    most_tiles = part.block.tiles().div_ceil(2);
                    if is_dense || part.block.tiles() == 1 {
                        let parts = if is_fixed { ledger.waiting.len() } else { ledger.unmirror_next() };
                        self.return_whole(ledger, parts, parallel)?;
                    }
                    break;
                }
                (survivors.count, most_tiles) = (count, most_tiles.saturating_mul(2));
                held.samples.iter_mut().for_each(|samples| samples.extend(sample));
                if is_fixed && is_dense {
                    self.return_whole(ledger, ledger.waiting.len(), parallel)?;
                } else if 2 * count > capacity {
                    self.thin(&held, &mut survivors)?;
                    if 3 * survivors.count > capacity {
                        break;
                    }
                }
            }
            self.deliver(&held, &mut survivors, parallel)?;
            ledger.held.clear();
        }
        self.return_whole(ledger, ledger.waiting.len(), parallel)
    }

    /// Drops the survivors that the thresholds have overtaken.
    fn thin(&self, held: &Held, survivors: &mut SurvivorList) -> Result<()> {
        if let Reduction::Select(select) = &held.reduction
            && select.rises()
            && survivors.count > 0
        {
            let (device, mut commands) = (&self.gpu.device, Commands::default());
            let mut kept = SurvivorList::new(device, survivors.capacity)?;
            select.thin(&mut commands, survivors, &kept);
            let count = kept.read_count(&mut commands);
            kept.count = device.run(commands)?.words[count] as usize;
            device.check(kept.count <= survivors.count, "a wrong number of pairs")?;
            *survivors = kept;
        }
        Ok(())
    }

    /// Takes the survivors off the device, by row, with their exact overlaps.
    fn take(
        &self,
        survivors: &mut SurvivorList,
        parallel: Parallel,
    ) -> Result<(Vec<PairPlace>, Vec<Overlap>)> {
        if survivors.count == 0 {
            return Ok(Default::default());
        }
        let (device, mut commands) = (&self.gpu.device, Commands::default());
        survivors.read(&mut commands);
        let mut words = device.run(commands)?.words;
        device.traffic.lock().returned_pairs += survivors.count as u64;
        survivors.truncate(device, 0)?;
        let found = words.as_chunks_mut::<2>().0;
        found.sort_unstable_by_key(|&[cell, _]| cell);
        let cells: Vec<PairPlace> = found.iter().map(|&[cell, _]| bytemuck::cast(cell)).collect();
        let is_sound =
            cells.is_sorted_by(|a, b| a < b) && cells.iter().all(|&cell| self.pair(cell).is_some());
        device.check(is_sound, "wrong pairs")?;
        for at in self.gpu.draw::<SPOT_CHECKS>(cells.len()) {
            let total = self.pair(cells[at]).map(|(x, y)| self.total(x, y));
            device.check(total == Some(found[at][1]), "a wrong count")?;
        }
        let overlaps = if self.query.weights().is_empty() {
            let partner = |cell: &PairPlace| self.axes[1].positions[cell.column()];
            cells.iter().zip(found).map(|(cell, found)| Overlap::of_count(partner(cell), found[1])).collect()
        } else {
            self.producer.overlaps(&cells, parallel)?
        };
        Ok((cells, overlaps))
    }

    /// Whether a pair has survived, or is rightly gone: under the host's threshold, or outranked.
    fn is_accounted_for(&self, sample: PairPlace, cells: &[PairPlace], overlaps: &[Overlap]) -> bool {
        let (query, rows) = (self.query, &self.axes[0].positions);
        let numerator = Overlap::reader(query.formula.numerator, query.weights());
        let score = |x, overlap: &Overlap| query.score(numerator(overlap), x, overlap.partner);
        let Some((x, y)) = self.pair(sample).filter(|&(x, _)| self.is_wanted(x)) else { return true };
        let own = score(x, &self.producer.recount(x, y));
        let start = |row: usize| cells.partition_point(|cell| cell.row() < row);
        let ranking = match query.consumer {
            Consumer::PerRow(_) => start(sample.row())..start(sample.row() + 1),
            _ => 0..cells.len(),
        };
        let mut better = ranking.filter(|&at| score(rows[cells[at].row()], &overlaps[at]) > own);
        own < query.threshold(x)
            || cells.binary_search(&sample).is_ok()
            || better.nth(query.limit(1).max(1) - 1).is_some()
    }

    /// Hands over all that the device holds. Every call to the device comes before the first pair reaches
    /// the consumer, so a fault leaves no block half done.
    fn deliver(&self, held: &Held, survivors: &mut SurvivorList, parallel: Parallel) -> Result<()> {
        self.thin(held, survivors)?;
        let (cells, overlaps) = self.take(survivors, parallel)?;
        match &held.reduction {
            Reduction::Tally(histograms, tally) => histograms.deliver(&histograms.take(self.gpu)?, *tally),
            Reduction::Select(_) => {
                let mut samples = held.samples.iter().flatten().rev().take(SPOT_CHECKS);
                let is_whole = samples.all(|&sample| self.is_accounted_for(sample, &cells, &overlaps));
                self.gpu.device.check(is_whole, "a pair that was wrongly dropped")?;
            }
        }
        let mut rest = &overlaps[..];
        let by_row = cells.chunk_by(|a, b| a.row() == b.row());
        let rows: Vec<_> =
            by_row.map(|row| (row[0].row(), rest.split_off(..row.len()).unwrap_or_default())).collect();
        parallel.silent().each(&mut parallel.states(Vec::new), rows.chunks(64), |hits, rows| {
            let positions = &self.axes[0].positions;
            rows.iter().try_for_each(|&(row, overlaps)| self.query.deliver(positions[row], overlaps, hits))
        })
    }
}
