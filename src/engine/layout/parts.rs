//! Networks whose pairs form a rectangle, set out so that the engines need not know.
//!
//! An engine sees *vertices* with neighbour lists. In a plain network those are the nodes. Otherwise a
//! node gets a vertex for each part that it plays: as a *row*, a *column*, or a *middle* between the two.
//! The engines then pair rows with columns, and a vertex's degree is the one that the formula asks for.

use std::borrow::Cow;
use std::ops::Range;

use crate::graph::{Graph, Lists};

/// How a network's nodes become vertices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::engine) enum Shape {
    /// Each node plays every part.
    Plain,
    /// Sources are rows and targets are columns, joined by the links. Walks go back and forth between
    /// them, which for arcs is the bi-fan x→u←v→y.
    Bipartite,
    /// A row lists its middles, and a middle its columns. A row also lists the columns that are no
    /// candidates of its own, so that engines take them for links. Only the nodes in question get a vertex.
    Layered,
}

pub(super) struct VertexParts<'a> {
    pub adjacency: Cow<'a, Lists>,
    /// The node of each vertex. They ascend within a part. Empty in a plain layout.
    pub origins: Vec<u32>,
    /// Each vertex's degree. Empty where that is the length of its list.
    pub degrees: Vec<u32>,
    /// The vertices of the middles, the columns and the rows.
    pub ranges: [Range<u32>; 3],
}

impl<'a> VertexParts<'a> {
    pub fn plain(graph: &'a Graph) -> Self {
        let ranges = [0..0, graph.nodes(), 0..0];
        Self { adjacency: Cow::Borrowed(graph.lists()), origins: Vec::new(), degrees: Vec::new(), ranges }
    }

    pub fn bipartite(graph: &'a Graph) -> Self {
        let origins: Vec<u32> = graph.sources().chain(graph.targets()).collect();
        let (rows, nodes) = (graph.sources().end, graph.nodes());
        let adjacency = if graph.is_directed() {
            let shifted = |list: &'a [u32], by: u32| list.iter().map(move |&node| node + by);
            let lists = nodes.clone().map(|x| shifted(graph.successors(x), rows));
            let lists = lists.chain(nodes.map(|y| shifted(graph.predecessors(y), 0)));
            Cow::Owned(Lists::from_rows(lists, 2 * graph.link_count()))
        } else {
            Cow::Borrowed(graph.lists())
        };
        Self { adjacency, ranges: [0..0, rows..origins.len() as u32, 0..rows], origins, degrees: Vec::new() }
    }

    /// `rows` and `columns` ascend. It costs the links of those nodes and of the middles between them.
    pub fn layered(graph: &'a Graph, rows: Vec<u32>, columns: Vec<u32>) -> Self {
        let mut reached = vec![0u8; graph.node_count()];
        rows.iter().for_each(|&x| graph.successors(x).iter().for_each(|&z| reached[z as usize] |= 1));
        columns.iter().for_each(|&y| graph.predecessors(y).iter().for_each(|&z| reached[z as usize] |= 2));
        let middles: Vec<u32> =
            graph.nodes().filter(|&z| reached[z as usize] == 3 && graph.degree(z) >= 2).collect();

        let [first_column, first_middle] = [rows.len(), rows.len() + columns.len()].map(|count| count as u32);
        let as_row = Vertices::new(graph, &rows, 0);
        let as_column = Vertices::new(graph, &columns, first_column);
        let as_middle = Vertices::new(graph, &middles, first_middle);
        let (mut lists, mut degrees) = (Lists { starts: vec![0], entries: Vec::new() }, Vec::new());
        let mut add_end = |node: u32, list: &[u32], across: &Vertices| {
            let (before, after) = list.split_at(list.partition_point(|&other| other < node));
            [before, &[node], after].into_iter().for_each(|nodes| across.append(nodes, &mut lists.entries));
            as_middle.append(list, &mut lists.entries);
            lists.starts.push(lists.entries.len());
            degrees.push(list.len() as u32);
        };
        rows.iter().for_each(|&x| add_end(x, graph.successors(x), &as_column));
        columns.iter().for_each(|&y| add_end(y, graph.predecessors(y), &as_row));
        for &z in &middles {
            as_column.append(graph.successors(z), &mut lists.entries);
            lists.starts.push(lists.entries.len());
            degrees.push(graph.degree(z));
        }
        Self {
            ranges: [first_middle..degrees.len() as u32, first_column..first_middle, 0..first_column],
            adjacency: Cow::Owned(lists),
            origins: [rows, columns, middles].concat(),
            degrees,
        }
    }

    #[inline]
    pub fn degree(&self, vertex: u32) -> u32 {
        self.degrees.get(vertex as usize).copied().unwrap_or_else(|| self.adjacency.degree(vertex))
    }
}

/// For each node, one more than its vertex in some part, or 0. Zeros cost nothing until they are touched.
struct Vertices(Vec<u32>);

impl Vertices {
    fn new(graph: &Graph, nodes: &[u32], first: u32) -> Self {
        let mut vertices = vec![0; graph.node_count()];
        (first + 1..).zip(nodes).for_each(|(vertex, &node)| vertices[node as usize] = vertex);
        Self(vertices)
    }

    /// Appends the vertices of those nodes that have one, without a branch on each.
    #[inline]
    fn append(&self, nodes: &[u32], entries: &mut Vec<u32>) {
        let mut length = entries.len();
        entries.resize(length + nodes.len(), 0);
        for &node in nodes {
            let vertex = self.0[node as usize];
            entries[length] = vertex.wrapping_sub(1);
            length += usize::from(vertex > 0);
        }
        entries.truncate(length);
    }
}
