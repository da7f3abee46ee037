//! The overlaps of given pairs. They use the rows that are on the device, so an evaluation scores its
//! positives and then all pairs from one upload. A few pairs, or those of a large network, have panels
//! of their own.

use super::pack::RowPanel;
use super::sum::PairSums;
use crate::engine::bitset;
use crate::engine::gpu::axis::Numbering;
use crate::engine::gpu::block::PairPlace;
use crate::engine::gpu::network::Claim;
use crate::engine::layout::{Layout, Position, PositionPair};
use crate::engine::query::Overlap;
use crate::error::Result;
use crate::host::Parallel;
use crate::index::Weight;

/// From a pair for so many nodes on, packing all rows costs little more than packing the pairs' own.
const NODES_A_PAIR: usize = 16;

/// The place of a node that is in a panel. Most panels have no gaps.
fn place(panel: &RowPanel, x: Position) -> usize {
    let guess = x.index() - panel.axis.positions[0].index();
    if panel.axis.positions.get(guess) == Some(&x) {
        guess
    } else {
        panel.axis.positions.partition_point(|&y| y < x)
    }
}

fn distinct(positions: impl Iterator<Item = Position>) -> Vec<Position> {
    let mut positions: Vec<Position> = positions.collect();
    positions.sort_unstable();
    positions.dedup();
    positions
}

impl Claim<'_> {
    /// `pairs` are sorted.
    pub fn overlaps(
        &mut self,
        layout: &Layout,
        pairs: &[PositionPair],
        weights: &[Weight],
        parallel: Parallel,
    ) -> Result<Vec<Overlap>> {
        let (gpu, linked) = (self.gpu, layout.columns());
        let mut found: Vec<Overlap> = pairs.iter().map(|&(_, y)| Overlap::of_count(y, 0)).collect();
        let mut open: Vec<usize> = (0..pairs.len())
            .filter(|&at| pairs[at].0 < layout.rows().end && pairs[at].1 < linked.end)
            .collect();
        if open.is_empty() {
            return Ok(found);
        }
        // The panels that stay hold the columns, which only in a plain layout are the rows too.
        let (lists, whole, _) =
            self.load(layout, layout.is_plain() && NODES_A_PAIR * pairs.len() >= linked.len())?;
        let mut done = 0;
        let mut sum = |sums: &PairSums, panels: [&RowPanel; 2], which: &[usize]| {
            parallel.report(done, pairs.len())?;
            done += which.len();
            let cell =
                |&at: &usize| PairPlace::new(place(panels[0], pairs[at].0), place(panels[1], pairs[at].1));
            let overlaps = sums.of_cells(panels, &which.iter().map(cell).collect::<Vec<_>>(), parallel)?;
            which.iter().zip(overlaps).for_each(|(&at, overlap)| found[at] = overlap);
            Result::Ok(())
        };

        if let Some(whole) = whole.filter(|_| layout.is_plain()) {
            let (sums, size) = (
                PairSums::new(gpu, layout, &whole.bits, weights)?,
                whole.panels[0].axis.positions.len() as u32,
            );
            let panels = |&at: &usize| [pairs[at].0.0 / size, pairs[at].1.0 / size];
            open.sort_by_key(panels);
            for which in open.chunk_by(|a, b| panels(a) == panels(b)) {
                sum(&sums, panels(&which[0]).map(|panel| &whole.panels[panel as usize]), which)?;
            }
            return Ok(found);
        }
        let (rows, mut open) = (distinct(open.iter().map(|&at| pairs[at].0)), &mut open[..]);
        let bytes = gpu.tuning().panel_bytes;
        for rows in rows.chunks(PairPlace::PLACES).flat_map(|rows| bitset::bands(layout, rows, bytes)) {
            let count = open.partition_point(|&at| pairs[at].0 <= rows[rows.len() - 1]);
            let own = open.split_off_mut(..count).unwrap_or_default();
            own.sort_by_key(|&at| pairs[at].1);
            let bits = Numbering::new(gpu, layout, bitset::shared_by(layout, rows))?;
            let (sums, band) =
                (PairSums::new(gpu, layout, &bits, weights)?, gpu.pack((layout, lists), &bits, rows, None)?);
            let (mut own, mut spent) = (&*own, None);
            for columns in
                distinct(own.iter().map(|&at| pairs[at].1)).chunks(gpu.tuning().panel_nodes(bits.words()))
            {
                let count = own.partition_point(|&at| pairs[at].1 <= columns[columns.len() - 1]);
                let panel = gpu.pack((layout, lists), &bits, columns, spent.take())?;
                sum(&sums, [&band, &panel], own.split_off(..count).unwrap_or_default())?;
                spent = Some(panel);
            }
        }
        Ok(found)
    }
}
