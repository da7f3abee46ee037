//! The matrix of scores in label order, a band of rows at a time. Links are scored too, and the
//! diagonal is zero.

use std::hash::{DefaultHasher, Hasher};

use parking_lot::Mutex;

use super::request::{after_fitting, marks, quicker_index, reserve_and_fit, spare_memory};
use super::within::Within;
use crate::engine::{Candidates, Consumer, Engine, Hit, NodeSet, Runtime, ScoreRows};
use crate::error::Result;
use crate::graph::{Graph, Side};
use crate::index::Index;
use crate::learn::Training;
use crate::simd::zeros_in_huge_pages;

/// A band of this many cells is still in the last-level cache when it is written.
const BAND_CELLS: usize = 1 << 20;
/// Each thread gets at least so many rows of a band, if memory allows.
const ROWS_A_THREAD: usize = 32;
/// A caller may hold so many bands, with the one that is being filled.
const BANDS: usize = 3;

/// The nodes of a matrix's rows and of its columns, in label order.
pub(crate) struct Rectangle {
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    marks: [Option<Vec<bool>>; 2],
    within: Option<Within>,
}

impl Rectangle {
    /// Without lists, it is all sources against all targets.
    pub fn new(graph: &Graph, nodes: Option<&[u32]>, targets: Option<&[u32]>) -> Result<Self> {
        Self::within(graph, [nodes, targets], None)
    }

    /// The same, or inside one side.
    pub fn within(
        graph: &Graph,
        [nodes, targets]: [Option<&[u32]>; 2],
        within: Option<Within>,
    ) -> Result<Self> {
        let (nodes, targets) = (Within::list(within, graph, nodes)?, Within::list(within, graph, targets)?);
        let graph = &*Within::view(within, graph, &[])?;
        let marks =
            [marks(graph, nodes.as_deref(), Side::First)?, marks(graph, targets.as_deref(), Side::Second)?];
        let [rows, columns] = Side::BOTH.map(|side| {
            graph.side(side).filter(|&node| NodeSet(marks[side as usize].as_deref()).has(node)).collect()
        });
        Ok(Self { rows, columns, marks, within })
    }
}

/// Some rows. Each is cleared by the thread that first fills it, and so is in its cache.
struct Band<'a> {
    nodes: &'a [u32],
    /// For each node, its column. Empty where that is its number.
    column_of: &'a [u32],
    rows: Vec<Mutex<(&'a mut [f64], bool)>>,
}

impl ScoreRows for Band<'_> {
    fn place(&self, node: u32, hits: &[Hit]) {
        let (row, is_cleared) = &mut *self.rows[self.nodes.partition_point(|&other| other < node)].lock();
        if !std::mem::replace(is_cleared, true) {
            row.fill(0.0);
        }
        match self.column_of {
            [] => hits.iter().for_each(|hit| row[hit.node as usize] = hit.score),
            columns => hits.iter().for_each(|hit| row[columns[hit.node as usize] as usize] = hit.score),
        }
    }
}

/// Hands `emit` each row.
pub(crate) fn matrix(
    graph: &Graph,
    rectangle: &Rectangle,
    index: Index,
    training: &Training,
    runtime: &Runtime,
    mut emit: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    matrix_in_bands(graph, rectangle, index, training, runtime, |band| {
        band.chunks(rectangle.columns.len()).try_for_each(&mut emit).map(|()| band)
    })
}

/// Hands `exchange` each band. It returns one that it has done with, or an empty one, to be filled next.
pub(crate) fn matrix_in_bands(
    graph: &Graph,
    rectangle: &Rectangle,
    index: Index,
    training: &Training,
    runtime: &Runtime,
    mut exchange: impl FnMut(Vec<f64>) -> Result<Vec<f64>>,
) -> Result<()> {
    let graph = &*Within::view(rectangle.within, graph, &[index])?;
    let fewer = ["ask for fewer rows with `nodes`"].into_iter().chain(quicker_index(graph, &[index]));
    let runtime = &runtime.forecasting(&Vec::from_iter(fewer));
    let job = ("the matrix of this network", ", or lower `threads`");
    let model = reserve_and_fit(graph, (&[index], training), runtime, 0, job)?;
    let spare = spare_memory(graph, index, runtime, model.as_ref().map_or(0, |model| model.bytes));
    let (width, parallel) = (rectangle.columns.len(), after_fitting(model.as_deref(), runtime));
    if width == 0 {
        return Ok(());
    }
    let height = (BAND_CELLS / width).max(ROWS_A_THREAD * parallel.workers);
    let height = height.min(spare / (BANDS * size_of::<f64>() * width)).max(1);
    let mut column_of = Vec::new();
    if width < graph.node_count() {
        column_of.resize(graph.node_count(), 0);
        (0..).zip(&rectangle.columns).for_each(|(column, &node)| column_of[node as usize] = column);
    }
    let [rows, columns] = rectangle.marks.each_ref().map(|marks| NodeSet(marks.as_deref()));
    let candidates = Candidates { rows, columns, with_links: true, ..Candidates::default() };
    let digest = runtime.verified(|pass| {
        let engine = Engine::only_for(graph, index.formula(), candidates, pass, parallel)?;
        let engine = engine.with_model(model.as_deref());
        let search = engine.search(index.formula(), parallel)?;
        let (mut cells, mut digest, bands) =
            (Vec::new(), DefaultHasher::new(), rectangle.rows.chunks(height));
        for (at, nodes) in bands.clone().enumerate() {
            if cells.is_empty() {
                cells = zeros_in_huge_pages(nodes.len() * width);
            }
            cells.truncate(nodes.len() * width);
            let rows = cells.chunks_mut(width).map(|row| Mutex::new((row, false))).collect();
            let band = Band { nodes, column_of: &column_of, rows };
            search.run(
                candidates.of_batch(nodes),
                Consumer::InPlace(&band),
                parallel.step(at, bands.len()),
            )?;
            nodes.iter().for_each(|&node| band.place(node, &[]));
            if runtime.verify {
                digest.write(bytemuck::cast_slice(&cells));
            }
            if !(runtime.verify && pass.recounts) {
                cells = exchange(cells)?;
            }
        }
        Ok(digest.finish())
    });
    digest.map(drop)
}
