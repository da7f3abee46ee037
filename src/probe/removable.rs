//! Holding out links without splitting a component.

use super::{Probe, Sampler};
use crate::error::{Error, Result, counted};
use crate::graph::{Components, Link};
use crate::host::Host;
use crate::note::{Note, NoteKind};
use crate::random::Random;

/// The candidates that can go, if they are tried in turn and each is spared whose loss would split a
/// component. That is reverse-delete, so the spared ones are those that Kruskal's algorithm takes
/// when it goes through them backwards. It starts from the links that are `staying` in any case.
fn going<T: Copy>(
    sampler: &Sampler,
    mut staying: impl Iterator<Item = Link>,
    candidates: &[T],
    link: impl Fn(T) -> Link,
) -> impl Iterator<Item = T> {
    let mut spared = Vec::new();
    if !sampler.options.allow_disconnect {
        let mut components = Components::new(sampler.graph.node_count());
        // Once all nodes hang together, no further link is needed.
        while components.count() > 1
            && let Some(link) = staying.next()
        {
            components.join(link);
        }
        let mut backwards = candidates.iter().enumerate().rev();
        while components.count() > 1
            && let Some((at, &candidate)) = backwards.next()
        {
            spared.extend(components.join(link(candidate)).then_some(at));
        }
    }
    let goes = move |(at, &candidate)| spared.pop_if(|next| *next == at).is_none().then_some(candidate);
    candidates.iter().enumerate().filter_map(goes)
}

/// The same for links that are named by their places, while all others stay.
pub(super) fn removable(sampler: &Sampler, candidates: &[usize]) -> Vec<usize> {
    let (links, mut stays) = (sampler.links(), vec![true; sampler.graph.link_count()]);
    candidates.iter().for_each(|&place| stays[place] = false);
    let staying = links.iter().zip(stays).filter_map(|(&link, stays)| stays.then_some(link));
    going(sampler, staying, candidates, |place| links[place]).collect()
}

/// The first `count` of the links that can go. `alternative` names another way out if none can.
pub(super) fn take<T>(
    probe: Probe,
    going: impl IntoIterator<Item = T>,
    count: usize,
    host: &Host,
    alternative: impl FnOnce() -> String,
) -> Result<Vec<T>> {
    let mut held = Vec::with_capacity(count);
    held.extend(going.into_iter().take(count));
    let wanted = counted(count, "link");
    if held.is_empty() {
        return Err(Error::Infeasible(format!(
            "{probe} can hold out 0 of {wanted}: every candidate is a bridge, whose loss would split the network. Pass `allow_disconnect=true`{}",
            alternative()
        )));
    }
    if held.len() < count {
        host.tell_once(Note::warning(NoteKind::Probe, format!(
 "{probe} holds out fewer than its {wanted}, since losing more would split the network; `allow_disconnect=true` holds out all"
        )));
    }
    Ok(held)
}

pub(super) fn uniform(
    sampler: &Sampler,
    probe: Probe,
    count: usize,
    random: &mut Random,
    host: &Host,
) -> Result<Vec<Link>> {
    // The links themselves are shuffled, so that they are then read in order.
    let mut candidates = sampler.graph.link_list();
    random.shuffle(&mut candidates);
    take(probe, going(sampler, std::iter::empty(), &candidates, |link| link), count, host, String::new)
}
