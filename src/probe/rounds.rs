//! Several hidings of links from one network, for a model to learn from.

use super::removable::removable;
use super::{Probe, Sampler};
use crate::error::{Error, Result};
use crate::graph::Link;
use crate::host::Parallel;
use crate::random::{Purpose, Random};

/// The slices of the past that are hidden, one after another, under a probe by time.
const TIME_SLICES: usize = 8;

impl Sampler<'_> {
    /// The sorted links that each of the sampler's runs hides. None of them is empty.
    pub fn rounds(&self, probe: Probe, parallel: Parallel) -> Result<Vec<Vec<Link>>> {
        let mut count =
            probe.held_out(self.graph.link_count(), self.options).min(self.graph.link_count() - 1);
        let mut pool: Vec<usize> = (0..self.graph.link_count()).collect();
        match probe {
            Probe::Random(_) => {}
            Probe::Group(group) => {
                // The network has lost half of the group already, so what is hidden can only be like it:
                // a third of the links that are now in its place.
                let popularity = |&link: &usize| self.graph.popularity(self.links()[link]);
                pool.sort_by_key(popularity);
                let (size, first) = (2 * count, (2 * count * (group as usize - 1)).min(pool.len() - 1));
                count = size.div_ceil(3);
                // Ties with its ends belong in it as well, and it grows until enough links can go.
                let (least, mut end) = (popularity(&pool[first]), first + size);
                pool = loop {
                    let most = popularity(&pool[end.min(pool.len()) - 1]);
                    let members: Vec<usize> = pool
                        .iter()
                        .copied()
                        .filter(|link| (least..=most).contains(&popularity(link)))
                        .collect();
                    if end >= pool.len() || removable(self, &members).len() >= count {
                        break members;
                    }
                    end += size.div_ceil(4);
                };
            }
            Probe::Latest(_) => return self.latest(count),
            Probe::NewNodes(share) => return Ok(self.rounds_of_new_nodes(share)),
            _ => {
                return (0..self.runs as u64).map(|run| Ok(self.split(probe, run, parallel)?.test)).collect();
            }
        }
        // Each round takes the links that have been hidden least often, so that all get their turn.
        let (mut random, mut turns) =
            (Random::new(self.options.seed, Purpose::Split, 0), vec![0u8; self.graph.link_count()]);
        let round = |_| {
            random.shuffle(&mut pool);
            pool.sort_by_key(|&link| turns[link]);
            let mut hidden = removable(self, &pool);
            hidden.truncate(count);
            hidden.iter().for_each(|&link| turns[link] += 1);
            hidden.sort_unstable();
            Some(self.links_at(&hidden))
                .filter(|links| !links.is_empty())
                .ok_or_else(|| Error::Infeasible(format!("{probe} finds only bridges")))
        };
        (0..self.runs).map(round).collect()
    }

    /// Whether a fair part of a group of links by popularity can go without splitting a component.
    pub fn can_hold_out(&self, group: u32) -> bool {
        let mut links: Vec<usize> = (0..self.graph.link_count()).collect();
        links.sort_by_key(|&link| self.graph.popularity(self.links()[link]));
        let [start, end] =
            [group - 1, group].map(|edge| links.len() * edge as usize / self.options.groups as usize);
        16 * removable(self, &links[start..end]).len() >= (end - start).max(1)
    }

    /// The latest so many links, and then as many from half a slice earlier each time, within the later half of all.
    fn latest(&self, count: usize) -> Result<Vec<Vec<Link>>> {
        let times = super::timed::times(self.graph, "`train_probe` by time")?;
        let mut by_time: Vec<usize> = (0..self.graph.link_count()).collect();
        by_time.sort_by(|&a, &b| times[b].total_cmp(&times[a]));
        let slice = |at: usize| {
            let mut links = self.links_at(&by_time[count * at / 2..][..count]);
            links.sort_unstable();
            links
        };
        Ok((0..self.runs.min(TIME_SLICES))
            .take_while(|at| *at == 0 || count * (at + 2) <= by_time.len())
            .map(slice)
            .collect())
    }
}
