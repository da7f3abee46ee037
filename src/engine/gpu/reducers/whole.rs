//! Whole blocks of counts or sums, for results in which most pairs have a place.
//!
//! A count comes back in 4 bytes and needs no sorting. All the host's threads turn one block into scores
//! while the device works on the next.

use crate::engine::gpu::block::{TILE, TILE_PAIRS};
use crate::engine::gpu::device::Submission;
use crate::engine::gpu::ledger::Ledger;
use crate::engine::gpu::producers::read_overlap;
use crate::engine::gpu::sweep::{Started, Sweep};
use crate::engine::query::{Batch, Consumer, Overlap};
use crate::error::Result;
use crate::host::Parallel;

/// A larger block would leave the cache, and a short job would have too few to overlap.
const BLOCK_BYTES: usize = 4 << 20;

impl Sweep<'_> {
    /// Hands over every pair of the ledger's next so many waiting entries. It leaves the held ones alone.
    pub(in crate::engine) fn return_whole(
        &mut self,
        ledger: &mut Ledger,
        parts: usize,
        parallel: Parallel,
    ) -> Result<()> {
        let (device, stride) = (&self.gpu.device, self.producer.stride());
        let (held, later) = (ledger.held.len(), ledger.waiting.len() - parts);
        let fitting = self.host_bytes.min(BLOCK_BYTES) / (4 * stride * TILE_PAIRS);
        let mut flying: Option<(Started, Submission)> = None;
        loop {
            let (taken, all) = ledger.progress();
            parallel.report(taken, all)?;
            let landed =
                flying.take().map(|(started, pending)| Ok((started, device.read(pending)?))).transpose();
            let landed: Option<_> = landed?;
            landed.iter().try_for_each(|(started, output)| self.finish(started, output).map(drop))?;
            if ledger.waiting.len() > later {
                ledger.unmirror_next();
                if let Some(part) = ledger.take(self.producer.most_tiles(stride > 1).min(fitting)) {
                    let (mut commands, started) = self.start(part.block, stride > 1)?;
                    let results = if stride > 1 { &started.sums } else { &started.totals };
                    commands.read(results, 0..stride * part.block.pairs());
                    flying = Some((started, device.submit(commands)?));
                }
            }
            match landed {
                Some((started, output)) => {
                    let results = &output.words[output.words.len() - stride * started.block.pairs()..];
                    self.hand_over(&started, results, parallel)?;
                    ledger.held.remove(held);
                }
                None if flying.is_none() => return Ok(()),
                None => {}
            }
        }
    }

    fn hand_over(&self, &Started { block, .. }: &Started, results: &[u32], parallel: Parallel) -> Result<()> {
        let (query, stride) = (self.query, self.producer.stride());
        let (rows, columns) = (self.axes[0].at(block.row_range()), self.axes[1].at(block.column_range()));
        self.gpu.device.traffic.lock().returned_pairs += block.pairs() as u64;
        let rows: Vec<_> = rows
            .iter()
            .zip(results.chunks(stride * block.columns as usize))
            .filter(|(x, _)| self.is_wanted(**x))
            .collect();
        let mut states = parallel.states(|| (Vec::new(), Batch::new()));
        parallel.silent().each(&mut states, rows.into_iter(), |(overlaps, batch), (&x, results)| {
            let found = columns.iter().zip(results.chunks_exact(stride)).filter(|(_, words)| words[0] > 0);
            overlaps.clear();
            overlaps.extend(found.map(|(&y, words)| read_overlap(y, words)));
            if let Consumer::Histograms(_) = query.consumer {
                return query.deliver(x, overlaps, &mut Vec::new());
            }
            let numerator = Overlap::reader(query.formula.numerator, query.weights());
            let flush = |batch: &mut Batch| batch.flush(query, x, 0.0, |y, exact| query.score(exact, x, y));
            for overlaps in overlaps.chunks(TILE) {
                batch.extend(overlaps.iter().map(|overlap| (overlap.partner, numerator(overlap))));
                if batch.is_full() {
                    flush(batch)?;
                }
            }
            flush(batch)
        })
    }
}
