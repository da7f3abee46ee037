//! Someone else's scores as a matrix, which is read a few lines at a time and never held whole.

use std::ops::Range;

use crate::error::{Error, Result, excerpt, require};
use crate::graph::{Graph, Link, Side};
use crate::host::Parallel;
use crate::random::mix;

/// About so many cells are read at a time.
const BAND_CELLS: usize = 1 << 13;
/// The place of a node that has no row, or no column.
const ABSENT: u32 = u32::MAX;

/// Gives the values in some stretches of a matrix's cells, which are numbered as they are stored.
pub type ReadCells = dyn Fn(&[Range<u64>]) -> Result<Vec<f64>> + Send + Sync;

/// A matrix, wherever it is stored.
pub struct StoredMatrix {
    /// The nodes of its rows, and of its columns.
    pub nodes: [Vec<u32>; 2],
    /// Whether it is stored column after column, and not row after row.
    pub by_columns: bool,
    /// The way to its cells.
    pub cells: Box<ReadCells>,
}

pub(crate) struct ScoreMatrix<'a> {
    train: &'a Graph,
    stored: &'a StoredMatrix,
    /// Each node's row, and its column.
    places: [Vec<u32>; 2],
}

impl<'a> ScoreMatrix<'a> {
    /// Refuses a matrix in which an unlinked pair has no number, or two. Other cells may hold anything.
    pub fn new(stored: &'a StoredMatrix, train: &'a Graph, parallel: Parallel) -> Result<Self> {
        let (mut places, label) =
            (Side::BOTH.map(|_| vec![ABSENT; train.node_count()]), |x| excerpt(train.label(x)));
        for (side, line) in Side::BOTH.into_iter().zip(["row", "column"]) {
            for (place, &node) in (0..).zip(&stored.nodes[side as usize]) {
                require!(train.side(side).contains(&node), "node number {node} cannot have a {line}");
                let before = std::mem::replace(&mut places[side as usize][node as usize], place);
                require!(before == ABSENT, "{} has two {line}s", label(node));
            }
        }
        let matrix = Self { train, stored, places };
        // A pair's two cells lie far apart. Hashes of equal ones cancel out, which shows the nodes to look at.
        let (mut balances, mut not_a_number) = (vec![0u64; train.node_count()], None);
        matrix.each_cell(parallel, |(x, y), score| {
            if (score.is_nan() || matrix.has_mirror((x, y))) && !train.has_link(x, y) {
                not_a_number = not_a_number.or(score.is_nan().then_some((x, y)));
                let hash = mix(mix(x.max(y).into()) ^ (score + 0.0).to_bits());
                balances[x.min(y) as usize] ^= hash;
            }
        })?;
        if let Some((x, y)) = not_a_number {
            return Err(Error::Invalid(format!(
                "the score of {} and {} is not a number",
                label(x),
                label(y)
            )));
        }
        for x in train.nodes().filter(|&x| balances[x as usize] != 0) {
            let pairs = (x + 1..train.nodes().end).map(|y| (x, y));
            let pairs = pairs.filter(|&(x, y)| matrix.cell((x, y)).is_some() && !train.has_link(x, y));
            let (forth, back) = (matrix.of(pairs.clone())?, matrix.of(pairs.clone().map(|(x, y)| (y, x)))?);
            for ((_, y), scores) in pairs.zip(forth.into_iter().zip(back)) {
                let (Some(first), Some(second)) = scores else { continue };
                require!(
                    first == second,
                    "the pair of {} and {} has two scores, {first} and {second}; pairs have no direction, so add the matrix to its transpose",
                    label(x),
                    label(y)
                );
            }
        }
        Ok(matrix)
    }

    #[inline]
    fn cell(&self, (x, y): Link) -> Option<u64> {
        let (row, column) = (self.places[0][x as usize], self.places[1][y as usize]);
        let [rows, columns] = self.stored.nodes.each_ref().map(|nodes| nodes.len() as u64);
        (row != ABSENT && column != ABSENT).then(|| match self.stored.by_columns {
            true => u64::from(column) * rows + u64::from(row),
            false => u64::from(row) * columns + u64::from(column),
        })
    }

    /// Whether the same pair has a cell the other way round.
    #[inline]
    fn has_mirror(&self, (x, y): Link) -> bool {
        !self.train.is_sided() && self.cell((y, x)).is_some()
    }

    pub(super) fn of(&self, pairs: impl Iterator<Item = Link>) -> Result<Vec<Option<f64>>> {
        let mirror = |(x, y): Link| self.cell((y, x)).filter(|_| !self.train.is_sided());
        let cells: Vec<Option<u64>> = pairs.map(|pair| self.cell(pair).or_else(|| mirror(pair))).collect();
        let mut scores = Vec::with_capacity(cells.len());
        for cells in cells.chunks(BAND_CELLS) {
            let stretches: Vec<Range<u64>> = cells.iter().flatten().map(|&cell| cell..cell + 1).collect();
            let mut values = (self.stored.cells)(&stretches)?.into_iter();
            scores.extend(cells.iter().map(|cell| cell.and_then(|_| values.next())));
        }
        Ok(scores)
    }

    /// Visits each pair that has a cell, once.
    pub(super) fn each(&self, parallel: Parallel, mut visit: impl FnMut(Link, f64)) -> Result<()> {
        self.each_cell(parallel, |(x, y), score| {
            if x < y || !self.has_mirror((x, y)) {
                visit((x, y), score);
            }
        })
    }

    /// Visits the cells off the diagonal.
    fn each_cell(&self, parallel: Parallel, mut visit: impl FnMut(Link, f64)) -> Result<()> {
        let StoredMatrix { nodes, by_columns, cells } = self.stored;
        let (lines, across) = (&nodes[usize::from(*by_columns)], &nodes[usize::from(!by_columns)]);
        let (width, mut start) = (across.len().max(1), 0);
        for band in lines.chunks(BAND_CELLS.div_ceil(width)) {
            parallel.host.check_cancelled()?;
            let end = start + (band.len() * across.len()) as u64;
            let values = cells(std::slice::from_ref(&(start..end)))?;
            for (&line, values) in band.iter().zip(values.chunks(width)) {
                for (&other, &score) in across.iter().zip(values).filter(|&(&other, _)| other != line) {
                    visit(if *by_columns { (other, line) } else { (line, other) }, score);
                }
            }
            start = end;
        }
        Ok(())
    }
}
