//! Half of one group of links by popularity.

use super::removable::{removable, take};
use super::{Probe, Sampler};
use crate::error::{Error, Result, counted};
use crate::host::Host;
use crate::random::Random;

/// Groups that an error looks through for one that would work.
const SUGGESTIONS: usize = 20;

pub(super) fn sample(sampler: &Sampler, group: u32, random: &mut Random, host: &Host) -> Result<Vec<usize>> {
    let (probe, groups, links) = (Probe::Group(group), sampler.options.groups, sampler.graph.link_count());
    let span = |group: u32| {
        let edge = |group: u32| (links as u128 * u128::from(group) / u128::from(groups)) as usize;
        edge(group - 1)..edge(group)
    };
    if span(group).len() < 2 {
        let links = counted(links, "link");
        return Err(Error::Infeasible(format!(
            "{probe} has no half to hold out when {links} make {groups} groups: lower `groups`"
        )));
    }
    // The random bits order the ties. The keys are distinct, so a group is one set whatever the sort.
    let key = |(at, &link)| (sampler.graph.popularity(link), random.bits() as u32, at);
    let mut keys: Vec<(u64, u32, usize)> = sampler.links().iter().enumerate().map(key).collect();
    let mut members = |group: u32| {
        let span = span(group);
        keys.select_nth_unstable(span.start);
        keys[span.start..].select_nth_unstable(span.len() - 1);
        let mut members: Vec<usize> = keys[span].iter().map(|&(_, _, link)| link).collect();
        members.sort_unstable();
        members
    };
    let mut candidates = members(group);
    random.shuffle(&mut candidates);
    take(probe, removable(sampler, &candidates), candidates.len() / 2, host, || {
        let works = |&other: &u32| {
            span(other).len() >= 2 && removable(sampler, &members(other)).len() >= span(other).len() / 2
        };
        let other = (group + 1..=groups).take(SUGGESTIONS).find(works);
        other.map_or(String::new(), |other| {
            format!(", or use group={other}, the next that can give up half of its links")
        })
    })
}
