//! What one pass over the wedges tells: each node's triangles, its walks of four steps that return, and which
//! nodes are most like it.

use crate::error::Result;
use crate::graph::{Graph, Lists};
use crate::host::Parallel;
use crate::simd::{PREFETCHES, prefetch};
use crate::walk::{Frontier, Q24};

/// So many nodes count as most like each.
pub(super) const MOST_SIMILAR: usize = 24;
/// What is kept of more nodes than this outgrows the cache, and is asked for ahead.
const CACHED_NODES: usize = 1 << 16;

/// Two nodes are *similar* if either is among those most like the other, by the cosine of their neighbours.
pub(super) struct Similar {
    pub lists: Lists,
    /// For each entry, the cube of that cosine.
    pub weights: Vec<Q24>,
}

/// What is found for one node.
#[derive(Default)]
pub(super) struct Wedges {
    /// Twice its triangles.
    pub closed: u64,
    /// Its degree times the probability that a walk of four steps returns, with 32 bits after the point.
    pub four_step_returns: u64,
    similar: Vec<(u32, Q24)>,
}

impl Wedges {
    /// A node's own list, and the lists of both ends while they are sorted and once they are.
    pub const NODE_BYTES: usize = size_of::<Self>() + 8 * MOST_SIMILAR * size_of::<(u32, Q24)>();

    pub fn of_all(graph: &Graph, inverses: &[Q24], parallel: Parallel) -> Result<Vec<Self>> {
        let nodes: Vec<u32> = graph.nodes().collect();
        let scratch = || (Frontier::new(nodes.len()), Vec::new());
        parallel.map_chunks(&nodes, scratch, |(sums, best), nodes, found| {
            found.extend(nodes.iter().map(|&x| Self::of(graph, x, inverses, sums, best)));
        })
    }

    fn of(
        graph: &Graph,
        x: u32,
        inverses: &[Q24],
        sums: &mut Frontier<u128>,
        best: &mut Vec<(u128, u32)>,
    ) -> Self {
        // The high half of a sum counts the common neighbours, and the low half is RA.
        sums.clear();
        for &z in graph.neighbours(x) {
            sums.add(graph.neighbours(z), 1 << 64 | u128::from(inverses[z as usize].0));
        }
        let count = |y: u32| (sums.values[y as usize] >> 64) as u64;
        // The square of a cosine, times kx. Being a quotient of integers, it ties where the cosines do.
        let square = |y: u32| u128::from(count(y) * count(y)) << 32;
        let (mut returns, mut least) = (0, 0);
        for (at, &y) in sums.reached().iter().enumerate() {
            if let Some(&next) = sums.reached().get(at + PREFETCHES).filter(|_| inverses.len() > CACHED_NODES)
            {
                prefetch(&graph.lists().starts[next as usize]);
                prefetch(&inverses[next as usize]);
                prefetch(&sums.values[next as usize]);
            }
            let (ra, ky) = (sums.values[y as usize] as u64, u128::from(graph.degree(y)));
            returns += u128::from(ra * u64::from(inverses[y as usize].0)) * u128::from(ra);
            if square(y) >= (least + 1) * ky && y != x {
                best.push((square(y) / ky, y));
                if best.len() == 3 * MOST_SIMILAR {
                    least = best.select_nth_unstable_by(MOST_SIMILAR, |a, b| b.cmp(a)).1.0;
                    best.truncate(MOST_SIMILAR + 1);
                }
            }
        }
        // Those that tie at the cut all go, so that labels have no say.
        if best.len() > MOST_SIMILAR {
            least = best.select_nth_unstable_by(MOST_SIMILAR, |a, b| b.cmp(a)).1.0;
        }
        let cube = |y: u32| {
            let degrees = u128::from(graph.degree(x)) * u128::from(graph.degree(y));
            let square = ((square(y) << 16) / degrees) as u64;
            Q24(((u128::from(square) * u128::from(square.isqrt())) >> 48) as u32)
        };
        Self {
            closed: graph.neighbours(x).iter().map(|&y| count(y)).sum(),
            four_step_returns: (returns >> 40) as u64,
            similar: best
                .drain(..)
                .filter(|&(square, _)| square > least)
                .map(|(_, y)| (y, cube(y)))
                .collect(),
        }
    }
}

impl Similar {
    pub fn new(wedges: &[Wedges]) -> Self {
        let mut rows: Vec<Vec<(u32, Q24)>> = wedges.iter().map(|own| own.similar.clone()).collect();
        for (x, own) in (0..).zip(wedges) {
            own.similar.iter().for_each(|&(y, weight)| rows[y as usize].push((x, weight)));
        }
        for row in &mut rows {
            row.sort_unstable_by_key(|&(node, _)| node);
            row.dedup_by_key(|&mut (node, _)| node);
        }
        let lists = Lists::from_rows(rows.iter().map(|row| row.iter().map(|&(node, _)| node)), 0);
        Self { lists, weights: rows.into_iter().flatten().map(|(_, weight)| weight).collect() }
    }
}
