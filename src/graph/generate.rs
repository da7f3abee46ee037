//! Random networks with an exact number of nodes and links, in linear time.

use std::str::FromStr;

use foldhash::HashSet;

use super::{Graph, Labels, Link, MAX_NODES};
use crate::error::{Error, Result, choose, require};
use crate::host::Parallel;
use crate::random::{Purpose, Random};

/// How often a link of the clustered model closes a triangle.
const TRIANGLE_SHARE: f64 = 0.7;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Model {
    /// Erdős–Rényi: every set of that many links is equally likely.
    Uniform,
    /// Barabási–Albert: new nodes link to old ones in proportion to their degree.
    Preferential,
    /// Holme–Kim: the same, but most links go to a neighbour of the node just linked to.
    Clustered,
}

impl FromStr for Model {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose(
            "model",
            name,
            &[("er", Self::Uniform), ("ba", Self::Preferential), ("clustered", Self::Clustered)],
            "",
        )
    }
}

/// A network whose labels are `0..nodes`.
pub(crate) fn generate(model: Model, nodes: u64, links: u64, seed: u64, parallel: Parallel) -> Result<Graph> {
    require!((2..=MAX_NODES).contains(&nodes), "`nodes` must be from 2 to {MAX_NODES}, not {nodes}");
    let pairs = nodes * (nodes - 1) / 2;
    require!(
        (1..=pairs).contains(&links),
        "`links` must be from 1 to {pairs} for {nodes} nodes, not {links}"
    );
    require!(
        model == Model::Uniform || links >= nodes - 1,
        "`links` must be at least {} for this model, which links every node as it arrives",
        nodes - 1
    );
    parallel.host.reserve(
        links.saturating_mul(32).saturating_add(64 * nodes),
        "this network",
        ", or ask for a smaller one",
    )?;
    let mut random = Random::new(seed, Purpose::Generate, 0);
    let drawing = parallel.part(0.0, 2.0, 3.0);
    let links = match model {
        Model::Uniform => uniform(pairs, links, &mut random, drawing)?,
        Model::Preferential => grown(nodes as u32, links, 0.0, &mut random, drawing)?,
        Model::Clustered => grown(nodes as u32, links, TRIANGLE_SHARE, &mut random, drawing)?,
    };
    Graph::new(Labels::numbered(0..nodes as u32), &links, parallel)
}

/// Floyd's sampling of distinct pair numbers, which needs one draw a link at any density.
fn uniform(pairs: u64, links: u64, random: &mut Random, parallel: Parallel) -> Result<Vec<Link>> {
    let mut taken: HashSet<u64> = HashSet::default();
    taken.reserve(links as usize);
    let mut all = Vec::with_capacity(links as usize);
    for last in pairs - links..pairs {
        if all.len().is_multiple_of(1 << 14) {
            parallel.report(all.len(), links as usize)?;
        }
        let drawn = random.below(last + 1);
        let number = if taken.contains(&drawn) { last } else { drawn };
        taken.insert(number);
        let y = (8 * number + 1).isqrt().div_ceil(2);
        all.push(((number - y * (y - 1) / 2) as u32, y as u32));
    }
    Ok(all)
}

fn grown(
    nodes: u32,
    total: u64,
    triangle_share: f64,
    random: &mut Random,
    parallel: Parallel,
) -> Result<Vec<Link>> {
    let mut links: Vec<Link> = Vec::with_capacity(total as usize);
    let mut neighbours: Vec<Vec<u32>> = vec![Vec::new(); nodes as usize];
    let mut linked_to = vec![0; nodes as usize];
    for node in 1..nodes {
        let before = links.len();
        if node.is_multiple_of(64) {
            parallel.report(before, total as usize)?;
        }
        let wanted = (total - before as u64).div_ceil(u64::from(nodes - node)).min(u64::from(node)) as u32;
        let mut anchor: Option<u32> = None;
        for _ in 0..wanted {
            let closing = anchor.filter(|_| random.unit() <= triangle_share);
            let mut attempts = 0;
            let target = loop {
                attempts += 1;
                let target = match closing {
                    _ if wanted == node => (links.len() - before) as u32,
                    Some(anchor) if attempts <= 4 => random.pick(&neighbours[anchor as usize]),
                    // In a nearly complete network, preferential draws would keep meeting the same nodes.
                    _ if attempts > 32 => random.below(u64::from(node)) as u32,
                    _ => {
                        let (x, y) = random.pick(&links[..before]);
                        random.pick(&[x, y])
                    }
                };
                if linked_to[target as usize] != node {
                    break target;
                }
            };
            linked_to[target as usize] = node;
            links.push((target, node));
            anchor = closing.or(Some(target));
        }
        if triangle_share > 0.0 {
            for &(target, _) in &links[before..] {
                neighbours[target as usize].push(node);
                neighbours[node as usize].push(target);
            }
        }
    }
    Ok(links)
}
