//! Acquaintance sampling: draw a node, then one of its links.
//!
//! A draw finds the link x–y with a chance proportional to 1/kx + 1/ky. So the order in which links
//! are first seen is that of exponential clocks with those rates, and no draw need be wasted.

use super::Sampler;
use crate::random::Random;

pub(super) fn sample(sampler: &Sampler, count: usize, random: &mut Random) -> Vec<usize> {
    let links = |(out, into): (u32, u32)| if sampler.graph.is_directed() { out + into } else { out };
    let share = |node: u32| 1.0 / f64::from(links(sampler.graph.degrees((node, node))));
    let clock = |&(x, y)| (libm::log(random.unit()).abs() / (share(x) + share(y))).to_bits();
    let mut first_seen: Vec<(u64, usize)> = sampler.links().iter().map(clock).zip(0..).collect();
    let seen = first_seen.len() - count;
    first_seen.select_nth_unstable(seen);
    first_seen[seen..].iter().map(|&(_, link)| link).collect()
}
