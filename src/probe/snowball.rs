//! Snowball sampling: a breadth-first crawl, which loses whole nodes.

use super::{Probe, Sampler, unseen};
use crate::error::{Error, Result, counted};
use crate::random::Random;

pub(super) fn sample(sampler: &Sampler, share: f64, random: &mut Random) -> Result<Vec<usize>> {
    let (graph, probe) = (sampler.graph, Probe::Snowball(share));
    let wanted = graph.node_count() - (share * graph.node_count() as f64).round() as usize;
    let mut queue: Vec<u32> = graph.nodes().collect();
    random.shuffle(&mut queue);
    queue.truncate(wanted.min(sampler.options.starts as usize));
    let mut reached = vec![false; graph.node_count()];
    queue.iter().for_each(|&node| reached[node as usize] = true);
    let mut next = 0;
    while queue.len() < wanted {
        let Some(&node) = queue.get(next) else {
            return Err(Error::Infeasible(format!(
                "{probe} must reach {wanted} nodes, but the network is disconnected and the crawl ended at {next}. Pass `giant=true`, or raise `starts`"
            )));
        };
        // The crawl can end among these, and labels must not decide where.
        let mut fresh: Vec<u32> =
            graph.neighbours(node).iter().copied().filter(|&y| !reached[y as usize]).collect();
        random.shuffle(&mut fresh);
        fresh.truncate(wanted - queue.len());
        fresh.iter().for_each(|&y| reached[y as usize] = true);
        queue.extend(fresh);
        next += 1;
    }
    let held = unseen(sampler.links().iter().map(|&(x, y)| reached[x as usize] && reached[y as usize]));
    if held.is_empty() || held.len() == sampler.graph.link_count() {
        let (held, links) = (held.len(), counted(sampler.graph.link_count(), "link"));
        return Err(Error::Infeasible(format!(
            "{probe} would hold out {held} of the {links}: use another share"
        )));
    }
    Ok(held)
}
