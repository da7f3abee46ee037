//! Bounds on any distance, from the distances to a few *landmarks* that lie far apart.
//!
//! By the triangle inequality, a pair's distance lies between the difference and the sum of its ends'
//! distances to any landmark. That costs a search for each landmark, where the truth would cost one for
//! each node.

use crate::graph::{Components, Graph, Link};

const LANDMARKS: usize = 32;
/// Distances stop at this, so that the sum of two fits a byte.
const FARTHEST: u8 = 120;

pub(super) struct Landmarks {
    pub distances: Vec<[u8; LANDMARKS]>,
    /// For each node, the one that stands for its component.
    pub components: Vec<u32>,
}

impl Landmarks {
    pub const NODE_BYTES: usize = LANDMARKS + 6 * size_of::<u32>();

    /// Each component has its own. The first is its largest hub, and each next one is the node that is
    /// farthest from those so far.
    pub fn new(graph: &Graph) -> Self {
        let mut sets = Components::of(graph);
        let components: Vec<u32> = graph.nodes().map(|node| sets.root(node)).collect();
        let mut distances = vec![[0; LANDMARKS]; graph.node_count()];
        let (mut nearest, mut searched) = (vec![u8::MAX; graph.node_count()], vec![0; graph.node_count()]);
        let mut nodes: Vec<u32> = graph.nodes().collect();
        nodes.sort_by_key(|&node| components[node as usize]);
        let mut queue = Vec::new();
        for members in nodes.chunk_by(|&a, &b| components[a as usize] == components[b as usize]) {
            // In a small component, walks reach everywhere.
            for search in 1..=LANDMARKS.min(members.len() / 4) as u8 {
                let landmark = usize::from(search - 1);
                let remote = |&&node: &&u32| (nearest[node as usize], graph.degree(node));
                queue.extend(members.iter().max_by_key(remote));
                searched[queue[0] as usize] = search;
                let mut done = 0;
                while let Some(&x) = queue.get(done) {
                    let distance = distances[x as usize][landmark];
                    nearest[x as usize] = nearest[x as usize].min(distance);
                    for &y in graph.neighbours(x) {
                        if std::mem::replace(&mut searched[y as usize], search) < search {
                            distances[y as usize][landmark] = (distance + 1).min(FARTHEST);
                            queue.push(y);
                        }
                    }
                    done += 1;
                }
                queue.clear();
            }
        }
        Self { distances, components }
    }

    /// Over all nodes and their landmarks.
    pub fn mean_distance(&self) -> f64 {
        self.distances.as_flattened().iter().map(|&distance| f64::from(distance)).sum::<f64>()
            / (LANDMARKS * self.distances.len()) as f64
    }

    /// From below and from above; and the sum of all the bounds from below, which is smoother.
    #[inline(always)]
    pub fn bounds(&self, (x, y): Link) -> [u16; 3] {
        if self.components[x as usize] != self.components[y as usize] {
            return [u16::MAX; 3];
        }
        let both = || self.distances[x as usize].iter().zip(&self.distances[y as usize]);
        // A landmark that the component does not have gives the sum 0, which wraps round to the largest.
        let least_sum = both().map(|(x, y)| (x + y).wrapping_sub(1)).min().unwrap_or(0).wrapping_add(1);
        let gaps = || both().map(|(x, y)| x.abs_diff(*y));
        [gaps().max().unwrap_or(0).into(), least_sum.into(), gaps().map(u16::from).sum()]
    }
}
