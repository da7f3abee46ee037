//! Random-walk sampling: the links that a walk crosses are seen.

use super::{Probe, Sampler, unseen};
use crate::error::{Error, Result};
use crate::graph::Components;
use crate::host::{Host, Parallel};
use crate::note::NoteKind;
use crate::random::Random;

/// A walk on a well-mixed network needs a few steps a link. One on a long chain needs n².
const FREE_STEPS: u64 = 200_000_000;
const STEPS_A_LINK: u64 = 200;

pub(super) fn sample(
    sampler: &Sampler,
    probe: Probe,
    count: usize,
    random: &mut Random,
    parallel: Parallel,
) -> Result<Vec<usize>> {
    let (lists, total) = (sampler.graph.lists(), sampler.graph.link_count());
    let wanted = total - count;
    let mut node = random.pick(&starts(sampler, probe, wanted, parallel.host)?);
    let link_of_entry = sampler.graph.link_of_entry();
    let (mut seen, mut found) = (vec![false; total], 0);
    let steps = FREE_STEPS + STEPS_A_LINK * total as u64;
    for step in 0..steps {
        if step % (1 << 20) == 0 {
            parallel.report(found, wanted)?;
        }
        let span = lists.span(node);
        let entry = span.start + random.index(span.len());
        node = lists.entries[entry];
        found += usize::from(!std::mem::replace(&mut seen[link_of_entry[entry]], true));
        if found == wanted {
            return Ok(unseen(seen.into_iter()));
        }
    }
    Err(Error::Infeasible(format!(
        "{probe} must see {wanted} links, and after {steps} steps the walk had seen {found}: hold out a larger share, or use acquaintance"
    )))
}

/// The nodes from which a walk can see enough links.
fn starts(sampler: &Sampler, probe: Probe, wanted: usize, host: &Host) -> Result<Vec<u32>> {
    let (graph, total) = (sampler.graph, sampler.graph.link_count());
    let mut components = Components::of(graph);
    let mut links_in = vec![0; graph.node_count()];
    sampler.links().iter().for_each(|&(x, _)| links_in[components.root(x) as usize] += 1);
    let most = links_in.iter().copied().max().unwrap_or(0);
    if most < wanted {
        let share = ((total - most) as f64 / total as f64 * 1000.0).ceil() / 1000.0;
        let or_share = if share < 1.0 { format!(", or use walk={share}") } else { String::new() };
        return Err(Error::Infeasible(format!(
            "{probe} must see {wanted} links, but the network is disconnected and no component has more than {most} of the {total}. Pass `giant=true`{or_share}"
        )));
    }
    if most < total {
        host.warn_once(NoteKind::Probe, format!("the network is disconnected, so {probe} holds out all links outside the walk's component; `giant=true` leaves them out"));
    }
    Ok(graph.nodes().filter(|&node| links_in[components.root(node) as usize] >= wanted).collect())
}
