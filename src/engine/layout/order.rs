//! Makes a layout: puts the vertices of each part in descending order of degree, by a counting sort.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::parts::VertexParts;
use super::{ByPosition, DegreeClass, Layout, Position, Positions, Shape};
use crate::error::Result;
use crate::graph::Graph;
use crate::host::Parallel;

impl<'a> Layout<'a> {
    /// The layout in which all of a network's pairs have their common neighbours or, if they `walk`,
    /// their three-step walks.
    pub(in crate::engine) fn new(
        graph: &'a Graph,
        walk: bool,
        cache_bytes: usize,
        parallel: Parallel,
    ) -> Result<Self> {
        if !graph.is_sided() {
            Self::of_parts(graph, Shape::Plain, VertexParts::plain(graph), cache_bytes, parallel)
        } else if walk || graph.is_two_mode() {
            Self::of_parts(graph, Shape::Bipartite, VertexParts::bipartite(graph), cache_bytes, parallel)
        } else {
            Self::layered(graph, [graph.nodes().collect(), graph.nodes().collect()], cache_bytes, parallel)
        }
    }

    /// The layout of just these rows and columns, which ascend.
    pub(in crate::engine) fn layered(
        graph: &'a Graph,
        [rows, columns]: [Vec<u32>; 2],
        cache_bytes: usize,
        parallel: Parallel,
    ) -> Result<Self> {
        Self::of_parts(
            graph,
            Shape::Layered,
            VertexParts::layered(graph, rows, columns),
            cache_bytes,
            parallel,
        )
    }

    fn of_parts(
        graph: &'a Graph,
        shape: Shape,
        parts: VertexParts<'a>,
        cache_bytes: usize,
        parallel: Parallel,
    ) -> Result<Self> {
        let (mut classes, mut first) = (Vec::new(), 0);
        let [middles, columns, rows] = parts.ranges.each_ref().map(|vertices| {
            classes.extend(classes_of(&parts, vertices.clone(), first));
            first += vertices.len();
            Positions::new(first - vertices.len()..first)
        });
        let ((nodes, positions), (degrees, mut offsets)) =
            parallel.silent().both(|| place(&parts, &classes), || degrees_and_offsets(&classes))?;
        if shape == Shape::Layered {
            offsets = running_sums(nodes.0.iter().map(|&vertex| parts.adjacency.degree(vertex)));
        }
        let from = |part: Positions, least: u32| {
            let count = degrees.0[part.range()].partition_point(|&degree| degree >= least);
            Positions::new(part.start.index()..part.start.index() + count)
        };
        let VertexParts { adjacency, origins, ranges: [_, column_vertices, row_vertices], .. } = parts;
        let (all, active, vertices) = match shape {
            Shape::Plain => {
                ([columns; 3], [2, 1, 1].map(|least| from(columns, least)), [graph.nodes(), graph.nodes()])
            }
            _ => (
                [middles, columns, rows],
                [middles, from(columns, 1), from(rows, 1)],
                [column_vertices, row_vertices],
            ),
        };
        let layout = Self {
            graph,
            shape,
            adjacency,
            origins,
            vertices,
            nodes,
            positions,
            degrees,
            top_degree: classes.iter().map(|class| class.degree).max().unwrap_or(0),
            wedge_share: 0.0,
            classes,
            parts: all,
            active,
            offsets,
            cache_bytes,
            lists: OnceLock::new(),
            panels: OnceLock::new(),
        };
        Ok(Self { wedge_share: layout.estimate_wedge_share(), ..layout })
    }
}

/// The classes of one part, whose positions start at `first`.
fn classes_of(parts: &VertexParts, vertices: Range<u32>, first: usize) -> Vec<DegreeClass> {
    let mut sizes: Vec<usize> = Vec::new();
    for degree in vertices.map(|vertex| parts.degree(vertex) as usize) {
        if degree >= sizes.len() {
            sizes.resize(degree + 1, 0);
        }
        sizes[degree] += 1;
    }
    let mut end = first;
    let class = |(degree, &size): (usize, &usize)| {
        end += size;
        DegreeClass { degree: degree as u32, positions: Positions::new(end - size..end) }
    };
    sizes.iter().enumerate().rev().filter(|&(_, &size)| size > 0).map(class).collect()
}

/// The vertex at each position, and the position of each vertex.
fn place(parts: &VertexParts, mut classes: &[DegreeClass]) -> (ByPosition<u32>, Vec<Position>) {
    let count = parts.adjacency.len();
    let (mut nodes, mut positions, mut end) = (ByPosition(vec![0; count]), bytemuck::zeroed_vec(count), 0);
    for vertices in &parts.ranges {
        end += vertices.len();
        let own;
        (own, classes) =
            classes.split_at(classes.partition_point(|class| class.positions.start.index() < end));
        let mut next = vec![Position(0); own.first().map_or(0, |class| class.degree as usize + 1)];
        own.iter().for_each(|class| next[class.degree as usize] = class.positions.start);
        for (vertex, position) in vertices.clone().zip(&mut positions[vertices.start as usize..]) {
            let slot = &mut next[parts.degree(vertex) as usize];
            nodes[*slot] = vertex;
            *position = std::mem::replace(slot, Position(slot.0 + 1));
        }
    }
    (nodes, positions)
}

fn degrees_and_offsets(classes: &[DegreeClass]) -> (ByPosition<u32>, Arc<[usize]>) {
    let mut degrees = Vec::with_capacity(classes.last().map_or(0, |class| class.positions.end.index()));
    classes.iter().for_each(|class| degrees.resize(class.positions.end.index(), class.degree));
    let offsets = running_sums(degrees.iter().copied());
    (ByPosition(degrees), offsets)
}

fn running_sums(lengths: impl Iterator<Item = u32>) -> Arc<[usize]> {
    let mut total = 0;
    let ends = lengths.map(|length| {
        total += length as usize;
        total
    });
    [0].into_iter().chain(ends).collect()
}
