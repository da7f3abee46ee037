//! Probe sets: the links that an evaluation holds out and tries to find again.

mod acquaintance;
mod group;
mod new_nodes;
mod path;
mod removable;
mod rounds;
mod snowball;
#[cfg(test)]
mod tests;
mod timed;
mod walk;

use std::fmt;
use std::mem::discriminant;
use std::str::FromStr;
use std::sync::OnceLock;

use crate::error::{Error, Result, choose, counted, excerpt, require};
use crate::graph::{Components, Graph, Link};
use crate::host::{Host, Parallel};
use crate::note::NoteKind;
use crate::random::{Purpose, Random};
use crate::time::Time;

/// A way to choose the links that are held out. A share lies between 0 and 1.
///
/// It parses from, and prints as, its command-line name: `"random=0.1"`, `"cold"`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Probe {
    /// A uniform share of the links.
    Random(f64),
    /// Half of one group of links by popularity. Group 1 is the coldest.
    Group(u32),
    /// The share that is still unseen after asking random nodes for a random link.
    Acquaintance(f64),
    /// The share that a random walk has not crossed.
    Walk(f64),
    /// The share that shortest paths between random nodes have not crossed.
    Path(f64),
    /// The links of the share of nodes that a breadth-first crawl has not reached.
    Snowball(f64),
    /// The latest share of the links. Those of one time stay together.
    Latest(f64),
    /// The links that are later than this.
    After(Time),
    /// Every link of a uniform share of the nodes. Those stay, with their attributes, and only their pairs are tested.
    NewNodes(f64),
}

type Make = fn(f64) -> Probe;

/// The probes that take a share.
const BY_SHARE: [(&str, Make); 7] = [
    ("random", Probe::Random),
    ("acquaintance", Probe::Acquaintance),
    ("walk", Probe::Walk),
    ("path", Probe::Path),
    ("snowball", Probe::Snowball),
    ("latest", Probe::Latest),
    ("new-nodes", Probe::NewNodes),
];

impl Default for Probe {
    fn default() -> Self {
        Self::Random(Self::DEFAULT_SHARE)
    }
}

impl Probe {
    pub(crate) const DEFAULT_SHARE: f64 = 0.1;

    /// The share that it holds out, if that is how it is given, and otherwise the most that it can.
    fn share(self) -> f64 {
        match self {
            Self::Random(share)
            | Self::Acquaintance(share)
            | Self::Walk(share)
            | Self::Path(share)
            | Self::Snowball(share)
            | Self::Latest(share)
            | Self::NewNodes(share) => share,
            Self::Group(_) | Self::After(_) => 1.0,
        }
    }

    /// Whether it goes by the links' times. It then has no chance in it, and so is a single run.
    pub(crate) fn is_timed(self) -> bool {
        matches!(self, Self::Latest(_) | Self::After(_))
    }

    pub(crate) fn is_of_new_nodes(self) -> bool {
        matches!(self, Self::NewNodes(_))
    }

    /// About the share of an evaluation's run that goes into drawing it, for the progress bar.
    pub(crate) fn share_of_work(self) -> f64 {
        if matches!(self, Self::Path(_)) { 0.7 } else { 0.05 }
    }

    /// About how many of so many links it holds out.
    pub(crate) fn held_out(self, links: usize, options: &SplitOptions) -> usize {
        (self.share_of_links(options) * links as f64) as usize + 1
    }

    pub(crate) fn share_of_links(self, options: &SplitOptions) -> f64 {
        match self {
            Self::Group(_) => 0.5 / f64::from(options.groups),
            Self::NewNodes(share) => share * (2.0 - share),
            _ => self.share(),
        }
    }

    pub(crate) fn check(self, options: &SplitOptions) -> Result<()> {
        require!(options.groups >= 1, "`groups` must be at least 1");
        require!(options.packets >= 1, "`packets` must be at least 1");
        require!(options.starts >= 1, "`starts` must be at least 1");
        if let Self::Group(group) = self {
            require!(
                (1..=options.groups).contains(&group),
                "probe {self}: the group must be from 1 to {} (`groups`)",
                options.groups
            );
        } else if !matches!(self, Self::After(_)) {
            let share = self.share();
            require!(share > 0.0 && share < 1.0, "probe {self}: the share held out must lie between 0 and 1");
        }
        Ok(())
    }
}

impl FromStr for Probe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, value) =
            text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value.trim())));
        let wrong = |wanted: &str| Error::Invalid(format!("probe {}: {wanted}", excerpt(text)));
        match (name.trim().to_ascii_lowercase().as_str(), value) {
            ("cold", None) => Ok(Self::Group(1)),
            ("after", None) => Err(wrong("give the time, as in after=2020-06-01")),
            ("after", Some(time)) => time.parse().map(Self::After),
            ("group", value) => value
                .and_then(|group| group.parse().ok())
                .map(Self::Group)
                .ok_or_else(|| wrong("give the group's number, as in group=1")),
            (_, value) => {
                let make =
                    choose("probe", name, &BY_SHARE, " (each with =SHARE), after=TIME, group=I or cold")?;
                value
                    .map_or(Ok(Self::DEFAULT_SHARE), str::parse)
                    .map(make)
                    .map_err(|_| wrong("the share must be a number between 0 and 1"))
            }
        }
    }
}

impl fmt::Display for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(group) => write!(f, "group={group}"),
            Self::After(time) => write!(f, "after={time}"),
            _ => {
                let is_own = |make: Make| discriminant(&make(0.0)) == discriminant(self);
                let name = BY_SHARE.iter().find(|&&(_, make)| is_own(make)).map_or("", |&(name, _)| name);
                write!(f, "{name}={}", self.share())
            }
        }
    }
}

/// The settings that all probes share.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SplitOptions {
    /// Decides every random choice.
    pub seed: u64,
    /// The number of popularity groups: 10.
    pub groups: u32,
    /// Let [`Probe::Random`] and [`Probe::Group`] hold out links whose loss splits a component.
    pub allow_disconnect: bool,
    /// The packets that must cross a link before [`Probe::Path`] sees it: 1.
    pub packets: u32,
    /// The nodes that [`Probe::Snowball`] starts from: 1.
    pub starts: u32,
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self { seed: 0, groups: 10, allow_disconnect: false, packets: 1, starts: 1 }
    }
}

/// A network cut in two.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Split {
    /// All the nodes, under the same numbers, and the links that were not held out.
    pub train: Graph,
    /// The links that were held out, as [`Graph::links`] has them. A probe that goes by time leaves out
    /// those that lead to a node without a training link.
    pub test: Vec<(u32, u32)>,
}

/// The split of an evaluation's first run.
pub(crate) fn split(graph: &Graph, probe: Probe, options: &SplitOptions, host: &Host) -> Result<Split> {
    host.reserve(graph.bytes() + Sampler::bytes(graph, host.threads()), "splitting this network", "")?;
    let split = Sampler::new(graph, options, 1).split(probe, 0, host.parallel())?;
    let lost = Components::of(&split.train).count() - Components::of(graph).count();
    if lost > 0 && !options.allow_disconnect && !probe.is_timed() && !probe.is_of_new_nodes() {
        let lost = counted(lost, "more component");
        host.warn(NoteKind::Probe, format!("{probe} keeps just what it saw, so the training graph has {lost} than the network, lone nodes included"));
    }
    Ok(split)
}

/// Draws splits of one network.
pub(crate) struct Sampler<'a> {
    graph: &'a Graph,
    options: &'a SplitOptions,
    links: OnceLock<Vec<Link>>,
    /// The splits that will be drawn, among which the time allowed is divided.
    runs: usize,
    searches: OnceLock<Vec<OnceLock<path::Paths>>>,
}

impl<'a> Sampler<'a> {
    pub fn new(graph: &'a Graph, options: &'a SplitOptions, runs: usize) -> Self {
        Self { graph, options, links: OnceLock::new(), runs, searches: OnceLock::new() }
    }

    /// The samplers name a link by its place here.
    fn links(&self) -> &[Link] {
        self.links.get_or_init(|| self.graph.link_list())
    }

    fn links_at(&self, places: &[usize]) -> Vec<Link> {
        let links = self.links();
        places.iter().map(|&place| links[place]).collect()
    }

    /// The most bytes that drawing one split takes.
    pub fn bytes(graph: &Graph, workers: usize) -> u64 {
        (if graph.is_directed() { 96 } else { 48 } * graph.link_count()
            + (24 + 16 * workers) * graph.node_count()) as u64
    }

    pub fn split(&self, probe: Probe, run: u64, parallel: Parallel) -> Result<Split> {
        probe.check(self.options)?;
        let random = &mut Random::new(self.options.seed, Purpose::Split, run);
        let (host, count) = (parallel.host, |share| self.count(probe, share));
        let at = |places: Vec<usize>| self.links_at(&places);
        let mut test: Vec<Link> = match probe {
            Probe::Random(share) => removable::uniform(self, probe, count(share)?, random, host)?,
            Probe::Group(group) => at(group::sample(self, group, random, host)?),
            Probe::Acquaintance(share) => at(acquaintance::sample(self, count(share)?, random)),
            Probe::Walk(share) => at(walk::sample(self, probe, count(share)?, random, parallel)?),
            Probe::Path(share) => at(path::sample(self, probe, count(share)?, random, parallel)?),
            Probe::Snowball(share) => at(snowball::sample(self, share, random)?),
            Probe::NewNodes(share) => self.of_new_nodes(share, run)?,
            Probe::Latest(_) | Probe::After(_) => return timed::split(self, probe, host),
        };
        test.sort_unstable_by_key(|&(x, y)| u64::from(x) << 32 | u64::from(y));
        Ok(Split { train: self.graph.without(&test), test })
    }

    /// The number of links in a share, which must leave some on both sides.
    fn count(&self, probe: Probe, share: f64) -> Result<usize> {
        let count = (share * self.graph.link_count() as f64).round() as usize;
        if (1..self.graph.link_count()).contains(&count) {
            return Ok(count);
        }
        let (amount, way) = if count == 0 { ("none", "larger") } else { ("all", "smaller") };
        Err(Error::Infeasible(format!(
            "{probe} would hold out {amount} of the {}: use a {way} share",
            counted(self.graph.link_count(), "link")
        )))
    }
}

/// The links that are not marked as seen.
fn unseen(seen: impl Iterator<Item = bool>) -> Vec<usize> {
    seen.enumerate().filter(|&(_, seen)| !seen).map(|(link, _)| link).collect()
}
