//! The graph in descending order of degree, which is how every engine sees it.
//!
//! In this order a range of nodes has a range of degrees, so one bound holds for a whole row or tile,
//! and the hubs, which most walks pass through, sit together in the cache. The order costs a counting
//! sort. Neighbour lists in it cost a pass over the links, and are made only if an engine asks.
//!
//! Where the vertices have [`parts`], the middles come first, then the columns, then the rows, each in
//! that order. So every column is before every row, as in the triangle of a plain network.

mod csr;
mod order;
mod panels;
mod parts;
mod position;
mod scatter;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

pub(super) use csr::{Csr, from_start};
pub(super) use panels::{BitPanel, PANEL_COLUMNS};
pub(super) use parts::Shape;
pub(crate) use position::{ByPosition, Position, Positions};
pub(super) use scatter::scatter;

use crate::error::Result;
use crate::graph::{self, Graph, Link};
use crate::host::Parallel;
use crate::index::{Formula, Scorer, Weight, sums};
use crate::simd::prefetch;

/// A row and a column; in a plain layout, the earlier position first.
pub(super) type PositionPair = (Position, Position);

/// The nodes of one degree.
#[derive(Debug, Clone)]
pub(crate) struct DegreeClass {
    pub degree: u32,
    pub positions: Positions,
}

pub(crate) struct Layout<'a> {
    /// The network as the user has it.
    pub graph: &'a Graph,
    pub(super) shape: Shape,
    /// The neighbours of each vertex, which is all that the engines see of the links.
    pub(super) adjacency: Cow<'a, graph::Lists>,
    origins: Vec<u32>,
    /// The vertices that are columns, and those that are rows.
    vertices: [Range<u32>; 2],
    /// The vertex at each position. Equal degrees are in label order.
    pub(super) nodes: ByPosition<u32>,
    positions: Vec<Position>,
    pub degrees: ByPosition<u32>,
    /// In the order of their positions.
    pub classes: Vec<DegreeClass>,
    /// All the middles, columns and rows, with those of degree 0.
    parts: [Positions; 3],
    /// The same without the vertices that can have no part in a score.
    active: [Positions; 3],
    top_degree: u32,
    /// The wedges between a row and a column, for each unit of the row's degree times the length of the
    /// column's list, were links laid at random between these degrees.
    pub(super) wedge_share: f64,
    /// The CSR offsets: the sum of the lists' lengths before each position.
    offsets: Arc<[usize]>,
    cache_bytes: usize,
    lists: OnceLock<Csr>,
    panels: OnceLock<Vec<BitPanel>>,
}

impl<'a> Layout<'a> {
    /// A node, a position, a degree and an offset; and two threads' cursors while lists are filled.
    pub const NODE_BYTES: usize = 3 * size_of::<u32>() + 3 * size_of::<usize>();
    /// An entry in the list of each end.
    pub const LINK_BYTES: usize = 2 * size_of::<Position>();

    /// The number of vertices.
    pub fn len(&self) -> usize {
        self.positions.len()
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.shape == Shape::Plain
    }

    #[inline]
    pub(super) fn position(&self, vertex: u32) -> Position {
        self.positions[vertex as usize]
    }

    /// The node that a vertex stands for.
    #[inline]
    pub(super) fn origin(&self, vertex: u32) -> u32 {
        self.origins.get(vertex as usize).copied().unwrap_or(vertex)
    }

    /// The node at a position.
    #[inline]
    pub fn node(&self, position: Position) -> u32 {
        self.origin(self.nodes[position])
    }

    /// Where a node stands as a row, which it must be.
    #[inline]
    pub fn row(&self, node: u32) -> Position {
        self.find(&self.vertices[1], node)
    }

    /// Where a node stands as a column, which it must be.
    #[inline]
    pub fn column(&self, node: u32) -> Position {
        self.find(&self.vertices[0], node)
    }

    #[inline]
    fn find(&self, vertices: &Range<u32>, node: u32) -> Position {
        if self.is_plain() {
            return self.position(node);
        }
        // Most parts have no gaps.
        let nodes = &self.origins[vertices.start as usize..vertices.end as usize];
        let guess = Some((node - nodes[0]) as usize).filter(|&guess| nodes.get(guess) == Some(&node));
        self.position(
            vertices.start + guess.unwrap_or_else(|| nodes.partition_point(|&other| other < node)) as u32,
        )
    }

    /// Half the entries of the lists.
    pub(super) fn link_count(&self) -> usize {
        self.adjacency.link_count()
    }

    /// The degree of a vertex.
    #[inline]
    pub(super) fn degree_of(&self, vertex: u32) -> u32 {
        match self.shape {
            Shape::Layered => self.degrees[self.position(vertex)],
            _ => self.adjacency.degree(vertex),
        }
    }

    /// Whether the tables that have a few words for each node outgrow the cache.
    pub(super) fn has_many_nodes(&self) -> bool {
        32 * self.len() > self.cache_bytes
    }

    /// Whether the lists outgrow the cache.
    pub(super) fn has_many_links(&self) -> bool {
        Self::LINK_BYTES * self.link_count() > self.cache_bytes
    }

    pub fn top_degree(&self) -> u32 {
        self.top_degree
    }

    /// The vertices that can be a common neighbour. They start at the first position.
    #[inline]
    pub(super) fn middles(&self) -> Positions {
        self.active[0]
    }

    /// The columns that have links. No other scores above 0.
    #[inline]
    pub(super) fn columns(&self) -> Positions {
        self.active[1]
    }

    /// The rows that have links.
    #[inline]
    pub(super) fn rows(&self) -> Positions {
        self.active[2]
    }

    /// All columns, linked or not.
    pub fn all_columns(&self) -> Positions {
        self.parts[1]
    }

    /// All rows, linked or not.
    pub fn all_rows(&self) -> Positions {
        self.parts[2]
    }

    /// The places in `classes` of those that reach into some positions.
    pub fn classes_in(&self, positions: Positions) -> Range<usize> {
        let first = self.classes.partition_point(|class| class.positions.end <= positions.start);
        first..self.classes.partition_point(|class| class.positions.start < positions.end).max(first)
    }

    /// For each position, the place of its class.
    pub fn class_of_position(&self) -> ByPosition<u32> {
        ByPosition(
            (0..)
                .zip(&self.classes)
                .flat_map(|(at, class)| class.positions.iter().map(move |_| at))
                .collect(),
        )
    }

    /// The first column whose degree is at most this, or else the end of the columns.
    pub(super) fn column_of_degree(&self, degree: u32) -> Position {
        let columns = self.columns();
        Position(
            columns.start.0 + self.degrees.0[columns.range()].partition_point(|&own| own > degree) as u32,
        )
    }

    /// A column that has a row's degree, or the next lower one; or else the last column.
    #[inline]
    pub(super) fn column_like(&self, x: Position) -> Position {
        if self.is_plain() { x } else { self.column_of_degree(self.degrees[x]).min(self.columns().last()) }
    }

    fn estimate_wedge_share(&self) -> f64 {
        let classes = |part: Positions| self.classes[self.classes_in(part)].iter();
        let onward = |class: &DegreeClass| self.entries(class.positions) as f64;
        // The arcs that come into a middle are not in its list.
        let inward = |class: &DegreeClass| match self.graph.is_directed() {
            true => f64::from(class.degree) / 2.0,
            false => f64::from(class.degree),
        };
        let wedges: f64 = classes(self.middles()).map(|class| inward(class) * onward(class)).sum();
        let of_rows: f64 =
            classes(self.rows()).map(|class| f64::from(class.degree) * class.positions.len() as f64).sum();
        wedges.max(1.0) / (of_rows * self.entries(self.columns()) as f64).max(1.0)
    }

    /// The sum of the lengths of these vertices' lists.
    #[inline]
    pub(super) fn entries(&self, positions: Positions) -> usize {
        self.offsets[positions.end.index()] - self.offsets[positions.start.index()]
    }

    /// The neighbours of the vertex at a position, as vertices.
    #[inline]
    pub(super) fn neighbours(&self, position: Position) -> &[u32] {
        self.adjacency.of(self.nodes[position])
    }

    /// Asks for the node and the degree at a position, which will be read soon.
    #[inline]
    pub(super) fn fetch(&self, position: Position) {
        prefetch(&self.nodes[position]);
        prefetch(&self.degrees[position]);
    }

    /// A table from degree to `value`, filled for the degrees that occur.
    pub fn by_degree<T: Default + Clone>(&self, value: impl Fn(u32) -> T) -> Vec<T> {
        let mut table = vec![T::default(); self.top_degree() as usize + 1];
        self.classes.iter().for_each(|class| table[class.degree as usize] = value(class.degree));
        table
    }

    /// The same for every [`middle_degree`](Self::middle_degree).
    pub(super) fn by_middle_degree<T: Default + Clone>(&self, value: impl Fn(u32) -> T) -> Vec<T> {
        if self.graph.is_directed() {
            (0..=2 * self.top_degree).map(value).collect()
        } else {
            self.by_degree(value)
        }
    }

    /// The vertices whose lists hold the ends of a row's two-step walks, in a layout for three-step ones.
    /// A two-mode pair has none, and an arc leads on from the row of its head.
    pub(super) fn walk_middles<'s>(
        &'s self,
        lists: &'s Csr,
        x: Position,
    ) -> impl Iterator<Item = Position> + 's {
        let has_any = self.is_plain() || (self.graph.is_directed() && x >= self.all_rows().start);
        let list = if has_any { lists.of(x) } else { &[] };
        let as_middle = |&u: &Position| if self.is_plain() { u } else { self.row(self.node(u)) };
        list.iter().map(as_middle).filter(|&z| self.degrees[z] > 0)
    }

    /// The kz of such a middle, which counts arcs either way.
    #[inline]
    pub(super) fn middle_degree(&self, z: Position) -> u32 {
        if self.graph.is_directed() { self.graph.degree(self.node(z)) } else { self.degrees[z] }
    }

    /// A table from degree to the weight in fixed point.
    pub(super) fn wide_weights(&self, weight: Weight) -> Vec<u128> {
        self.by_degree(|degree| sums::widen(weight.of(degree)))
    }

    pub fn scorer(&self, formula: Formula) -> Scorer {
        Scorer::new(formula, self.classes.iter().map(|class| class.degree))
    }

    /// Calls `work` on pairs of nodes as sorted pairs of positions, and puts its results back in the
    /// order given. Pairs that share their row, or their end of higher degree, then stand together.
    pub(super) fn in_pair_order<T: Default + Clone>(
        &self,
        pairs: &[Link],
        work: impl FnOnce(&[PositionPair]) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let key = |&(x, y): &Link| {
            let (x, y) = (self.row(x).0, self.column(y).0);
            let (x, y) = if self.is_plain() { (x.min(y), x.max(y)) } else { (x, y) };
            u64::from(x) << 32 | u64::from(y)
        };
        let mut keyed: Vec<(u64, usize)> = pairs.iter().map(key).zip(0..).collect();
        keyed.sort_unstable_by_key(|&(key, _)| key);
        let pair = |&(key, _): &(u64, usize)| (Position((key >> 32) as u32), Position(key as u32));
        let found = work(&keyed.iter().map(pair).collect::<Vec<_>>())?;
        let mut results = vec![T::default(); pairs.len()];
        keyed.iter().zip(found).for_each(|(&(_, at), result)| results[at] = result);
        Ok(results)
    }

    pub(super) fn has_panels(&self) -> bool {
        self.panels.get().is_some()
    }

    /// The panels of all columns that have links, in order. They take n²/8 bytes.
    pub(super) fn panels(&self, parallel: Parallel) -> Result<&[BitPanel]> {
        if let Some(panels) = self.panels.get() {
            return Ok(panels);
        }
        let mut panels = Vec::new();
        self.pack_panels(&mut panels, self.columns(), parallel)?;
        Ok(self.panels.get_or_init(|| panels))
    }

    /// Makes `panels` those of some columns.
    pub(super) fn pack_panels(
        &self,
        panels: &mut Vec<BitPanel>,
        columns: Positions,
        parallel: Parallel,
    ) -> Result<()> {
        let lists = self.lists(parallel)?;
        panels.resize_with(columns.len().div_ceil(PANEL_COLUMNS), BitPanel::default);
        parallel.silent().for_each(panels.iter_mut().enumerate(), |(at, panel)| {
            panel.pack(self.len(), lists, columns.iter().skip(at * PANEL_COLUMNS).take(PANEL_COLUMNS));
            Ok(())
        })
    }

    /// ⟨k²⟩/⟨k⟩², which is 1 where all degrees are equal.
    pub(super) fn heterogeneity(&self) -> f64 {
        self.wedge_share * self.columns().len().max(1) as f64
    }

    /// The seconds of one core that [`lists`](Self::lists) has yet to take.
    pub(super) fn lists_cost(&self) -> f64 {
        const RELABELLED_ENTRY: f64 = 3e-9;
        if self.lists.get().is_some() { 0.0 } else { 2.0 * self.link_count() as f64 * RELABELLED_ENTRY }
    }

    /// Sorted neighbour lists in positions. Tiles do without them.
    pub(super) fn lists(&self, parallel: Parallel) -> Result<&Csr> {
        match self.lists.get() {
            Some(lists) => Ok(lists),
            None => Csr::new(self, parallel).map(|lists| self.lists.get_or_init(|| lists)),
        }
    }
}
