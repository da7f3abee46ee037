//! Exact distances from eight sources, by one breadth-first search that has a bit for each.

use crate::graph::Graph;
use crate::simd::lanes::LANES;

/// The search stops here. Hardly a link closes a longer cycle.
pub(super) const DEPTH: u8 = 16;

#[derive(Default)]
pub(super) struct Distances {
    /// By node and source; 0 where the search did not get. Empty before the first search.
    found: Vec<[u8; LANES]>,
    /// By node: the sources that have reached it, and those that do so in this step.
    marks: Vec<[u8; 2]>,
}

impl Distances {
    pub const NODE_BYTES: usize = LANES + 2 + 3 * size_of::<u32>();

    pub fn search(&mut self, graph: &Graph, sources: &[u32]) {
        self.found.clear();
        self.found.resize(graph.node_count(), [0; LANES]);
        self.marks.clear();
        self.marks.resize(graph.node_count(), [0; 2]);
        let mut frontier: Vec<(u32, u8)> = (0..).zip(sources).map(|(lane, &x)| (x, 1 << lane)).collect();
        frontier.iter().for_each(|&(x, bits)| self.marks[x as usize][0] |= bits);
        let (mut next, marks) = (vec![0; graph.node_count() + 1], &mut self.marks[..]);
        for distance in 1..=DEPTH {
            let mut count = 0;
            for (x, bits) in frontier.drain(..) {
                for &y in graph.neighbours(x) {
                    let [seen, arriving] = &mut marks[y as usize];
                    next[count] = y;
                    count += usize::from((*arriving == 0) & (bits & !*seen != 0));
                    *arriving |= bits & !*seen;
                }
            }
            frontier.extend(next[..count].iter().map(|&y| {
                let [seen, arriving] = marks[y as usize];
                marks[y as usize] = [seen | arriving, 0];
                (0..)
                    .zip(&mut self.found[y as usize])
                    .for_each(|(lane, slot)| *slot |= (arriving >> lane & 1) * distance);
                (y, arriving)
            }));
        }
    }

    /// The distance, or else the least that it can be.
    #[inline(always)]
    pub fn of(&self, lane: u8, y: u32) -> Result<u8, u8> {
        let Some(found) = self.found.get(y as usize) else { return Err(0) };
        Some(found[usize::from(lane) % LANES]).filter(|&distance| distance > 0).ok_or(DEPTH + 1)
    }
}
