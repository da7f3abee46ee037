//! What the tests share: a naive reference that knows nothing of the engines, and graphs to try.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock, Mutex};

use crate::graph::generate::{Model, generate};
use crate::graph::{Form, Labels, Link, NetworkKind};
use crate::random::{Purpose, Random};
use crate::{Backend, Graph, Index, Observer, Pair, RankOptions, Runtime, RuntimeOptions, Selection};

/// Sets of neighbours, made from the graph's list of links alone.
pub struct Reference {
    kind: NetworkKind,
    sources: u32,
    /// Where each node's links lead, and where they come from. Without direction those are the same.
    out: Vec<BTreeSet<u32>>,
    into: Vec<BTreeSet<u32>>,
    weights: BTreeMap<Link, f64>,
}

/// Adds with a running correction, which for these few terms gives the correctly rounded sum.
fn sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (total, lost) = terms.fold((0.0, 0.0), |(total, lost): (f64, f64), term| {
        let next = total + term;
        (next, lost + if total >= term { total - next + term } else { term - next + total })
    });
    total + lost
}

/// 1/√value, and what rounding took from it.
fn inverse_root(value: f64) -> [f64; 2] {
    let root = 1.0 / value.sqrt();
    let square = root * root;
    [root, root * ((-value).mul_add(square, 1.0) - value * root.mul_add(root, -square)) / 2.0]
}

impl Reference {
    pub fn new(graph: &Graph) -> Self {
        let sets = vec![BTreeSet::new(); graph.node_count()];
        let (kind, sources) = (graph.kind(), graph.sources().end);
        let mut reference = Self { kind, sources, out: sets.clone(), into: sets, weights: BTreeMap::new() };
        for (at, (x, y)) in graph.links().enumerate() {
            for (x, y) in [(x, y), (y, x)].into_iter().take(if kind == NetworkKind::Directed { 1 } else { 2 })
            {
                reference.out[x as usize].insert(y);
                reference.into[y as usize].insert(x);
                reference
                    .weights
                    .insert((x, y), graph.values.weights.as_ref().map_or(1.0, |weights| weights[at]));
            }
        }
        reference
    }

    /// Every pair, linked or not, in label order.
    pub fn pairs(&self) -> impl Iterator<Item = Link> + '_ {
        let nodes = self.out.len() as u32;
        (0..nodes).flat_map(move |x| (0..nodes).map(move |y| (x, y))).filter(|&(x, y)| match self.kind {
            NetworkKind::Undirected => x < y,
            NetworkKind::TwoMode => x < self.sources && y >= self.sources,
            NetworkKind::Directed => x != y,
        })
    }

    pub fn score(&self, index: Index, x: u32, y: u32) -> f64 {
        let (out, into) = (|node: u32| &self.out[node as usize], |node: u32| &self.into[node as usize]);
        let middles = || out(x).intersection(into(y)).copied();
        let either = |z: u32| {
            if self.kind == NetworkKind::Directed { out(z).union(into(z)).count() } else { out(z).len() }
        };
        let common: Vec<f64> = middles().map(|z| either(z) as f64).collect();
        let (cn, kx, ky) = (common.len() as f64, out(x).len() as f64, into(y).len() as f64);
        let walks = || {
            out(x).iter().flat_map(|&u| {
                into(u).intersection(into(y)).map(move |&v| (into(u).len() * out(v).len()) as f64)
            })
        };
        let weighted = |divisor: fn(f64) -> f64| {
            let strength = |z: u32| sum(out(z).iter().map(|&other| self.weights[&(z, other)]));
            (
                sum(middles().map(|z| (self.weights[&(x, z)] + self.weights[&(z, y)]) / divisor(strength(z)))),
                1.0,
            )
        };
        let ra = || sum(common.iter().map(|k| 1.0 / k));
        let l3 = || sum(walks().flat_map(inverse_root));
        let (above, below) = match index {
            Index::Learned | Index::Katz(_) | Index::Srw(_) | Index::Rwr(_) => {
                unreachable!("it has tests of its own")
            }
            Index::Cn => return cn,
            Index::Pa => return kx * ky,
            Index::Salton => (cn, (kx * ky).sqrt()),
            Index::Jaccard => (cn, out(x).union(into(y)).count() as f64),
            Index::Sorensen => (2.0 * cn, kx + ky),
            Index::Hpi => (cn, kx.min(ky)),
            Index::Hdi => (cn, kx.max(ky)),
            Index::Lhn => (cn, kx * ky),
            Index::Lambda(lambda) => (cn, libm::pow(kx * ky, lambda)),
            Index::Aa => (sum(common.iter().map(|&k| 1.0 / libm::log(k))), 1.0),
            Index::Ra => (ra(), 1.0),
            Index::Lp => (cn + 0.01 * walks().count() as f64, 1.0),
            Index::L3 => (l3(), 1.0),
            Index::Cold => (ra() + 0.1 * l3(), kx * ky),
            Index::Wcn => weighted(|_| 1.0),
            Index::Waa => weighted(libm::log1p),
            Index::Wra => weighted(|strength| strength),
            Index::Scaled => (sum(common.iter().map(|k| 1.0 / k.sqrt())), libm::pow(kx * ky, 0.7)),
        };
        if above == 0.0 { 0.0 } else { format!("{:.11e}", above / below).parse().unwrap() }
    }

    /// Every unlinked pair, in ranking order.
    pub fn all(&self, index: Index) -> Vec<Pair> {
        let pairs = self.pairs().filter(|(x, y)| !self.out[*x as usize].contains(y));
        let mut all: Vec<Pair> = pairs
            .map(|(source, target)| Pair { source, target, score: self.score(index, source, target) })
            .collect();
        all.sort_by(|a, b| b.score.total_cmp(&a.score));
        all
    }
}

/// The ranking that `options` ask for, cut from the whole one.
pub fn select(all: &[Pair], kind: NetworkKind, options: &RankOptions) -> Vec<Pair> {
    let is_in = |list: &Option<Vec<u32>>, node: u32| list.as_ref().is_none_or(|nodes| nodes.contains(&node));
    let spans = |pair: &Pair| is_in(&options.nodes, pair.source) && is_in(&options.targets, pair.target);
    let ways = |pair: Pair| {
        let turned = Pair { source: pair.target, target: pair.source, ..pair };
        [pair, turned].into_iter().take(if kind == NetworkKind::Undirected { 2 } else { 1 })
    };
    let excluded: BTreeSet<Link> = options.exclude.iter().flatten().copied().collect();
    let kept = all.iter().copied().filter(|&pair| {
        (options.zeros || pair.score > 0.0)
            && options.min_score.is_none_or(|least| pair.score >= least)
            && ways(pair).any(|pair| spans(&pair))
            && !ways(pair).any(|pair| excluded.contains(&(pair.source, pair.target)))
    });
    let mut kept: Vec<Pair> = kept.collect();
    match options.selection {
        Selection::Top(count) => kept.truncate(count),
        Selection::All if options.in_label_order() => kept.sort_by_key(|pair| (pair.source, pair.target)),
        Selection::All => {}
        Selection::PerNode(count) => {
            let mut rows: BTreeMap<u32, Vec<Pair>> = BTreeMap::new();
            for pair in kept.drain(..).flat_map(ways).filter(spans) {
                rows.entry(pair.source).or_default().push(pair);
            }
            for mut row in rows.into_values() {
                row.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.target.cmp(&b.target)));
                kept.extend(row.into_iter().take(count));
            }
        }
    }
    kept
}

pub fn top(index: Index, count: usize) -> RankOptions {
    RankOptions { index, selection: Selection::Top(count), ..RankOptions::default() }
}

/// The notes of a runtime.
#[derive(Default)]
pub struct Notes(pub Mutex<Vec<String>>);

impl Observer for Notes {
    fn note(&self, message: &str) {
        self.0.lock().unwrap().push(message.to_owned());
    }
}

pub fn observed(backend: Backend, threads: usize) -> (Runtime, Arc<Notes>) {
    let notes = Arc::new(Notes::default());
    let options = RuntimeOptions {
        backend,
        threads: Some(threads),
        memory: Some(4 << 30),
        observer: Some(notes.clone()),
        ..RuntimeOptions::default()
    };
    (Runtime::new(options).unwrap(), notes)
}

pub fn runtime(backend: Backend, threads: usize) -> Runtime {
    observed(backend, threads).0
}

#[path = "../tests/common/seeded.rs"]
mod seeded;
pub use seeded::seeded;
#[path = "../tests/common/skip.rs"]
pub mod skip;

/// Whether there is an adapter for a test that needs one.
pub fn has_gpu() -> bool {
    static IS_THERE: LazyLock<bool> = LazyLock::new(|| !crate::engine::gpu::adapters().is_empty());
    *IS_THERE || skip::skip("the GPU cases", "there is no adapter; scripts/test installs a software one")
}

pub fn graph(nodes: u32, links: impl IntoIterator<Item = Link>) -> Graph {
    let links: Vec<Link> = links.into_iter().filter(|(x, y)| x != y).collect();
    Graph::new(Labels::numbered(0..nodes), &links, runtime(Backend::Cpu, 1).host.parallel()).unwrap()
}

pub fn random(model: Model, nodes: u64, links: u64, seed: u64) -> Graph {
    generate(model, nodes, links, seed, runtime(Backend::Cpu, 1).host.parallel()).unwrap()
}

/// So many groups of nodes, within each of which nine pairs in ten are linked, and a few links between them.
pub fn communities(nodes: u32, count: u32) -> Graph {
    let mut random = Random::new(1, Purpose::Comparisons, 0);
    graph(
        nodes,
        clique(0..nodes).filter(|(x, y)| random.unit() < if (x - y) % count == 0 { 0.9 } else { 0.01 }),
    )
}

thread_local! {
    /// The place at which [`flip`] strikes on this thread.
    pub static FLIPPED: std::cell::Cell<&'static str> = const { std::cell::Cell::new("") };
}

/// A fault of one bit: it clears the lowest set bit of a number, if this is the place that a test has chosen.
pub fn flip<T: bytemuck::Pod>(place: &str, number: &mut T) {
    let byte = bytemuck::bytes_of_mut(number).iter_mut().find(|byte| **byte > 0);
    byte.filter(|_| FLIPPED.get() == place).into_iter().for_each(|byte| *byte &= *byte - 1);
}

pub fn clique(nodes: std::ops::Range<u32>) -> impl Iterator<Item = Link> {
    nodes.clone().flat_map(move |x| (nodes.start..x).map(move |y| (x, y)))
}

/// Graphs with the shapes that engines get wrong: ties, hubs, twins, lone nodes and nothing at all.
pub fn shapes() -> Vec<(&'static str, Graph)> {
    let hubs = (0..5).flat_map(|hub| {
        (5..150)
            .filter(move |leaf| leaf % (hub + 1) == 0 || leaf % 7 == hub)
            .map(move |leaf| (149 - hub * 31, leaf))
    });
    vec![
        ("no links", graph(3, [])),
        ("one link", graph(2, [(0, 1)])),
        ("a path among lone nodes", graph(9, [(1, 4), (4, 7), (7, 2)])),
        ("a star", graph(131, (0..131).map(|leaf| (77, leaf)))),
        ("a spider", graph(141, (1..=70).flat_map(|leg| [(0, leg), (leg, 70 + leg)]))),
        ("a clique", graph(66, clique(0..66))),
        ("cliques that touch", graph(80, clique(0..34).chain(clique(33..70)))),
        (
            "a complete bipartite graph",
            graph(
                100,
                (0..100)
                    .flat_map(|x| (0..100).filter(move |y| x % 3 == 0 && y % 3 != 0).map(move |y| (x, y))),
            ),
        ),
        ("a ring", graph(129, (0..129).flat_map(|x| [(x, (x + 1) % 129), (x, (x + 2) % 129)]))),
        ("overlapping hubs", graph(150, hubs)),
        ("a sparse graph", random(Model::Uniform, 200, 180, 1)),
        ("a clustered power law", random(Model::Clustered, 300, 1200, 2)),
    ]
}

/// The same links, each as an arc one way, the other, or both.
pub fn directed(graph: &Graph) -> Graph {
    let mut random = Random::new(1, Purpose::Generate, 0);
    let ways = |(x, y): Link| {
        [vec![(x, y)], vec![(y, x)], vec![(x, y)], vec![(x, y), (y, x)]][random.index(4)].clone()
    };
    of_form(graph.node_count(), Form::Directed, &graph.links().flat_map(ways).collect::<Vec<_>>())
}

/// Each link goes from the source of its smaller node to the target of the other.
pub fn two_mode(graph: &Graph) -> Graph {
    let sources = graph.node_count() as u32 * 2 / 3 + 1;
    let links: Vec<Link> = graph.links().map(|(x, y)| (x % sources, sources + y)).collect();
    of_form(sources as usize + graph.node_count(), Form::TwoMode { sources }, &links)
}

/// The same links, with weights that often tie, and now and then differ by many orders.
pub fn weighted(graph: &Graph) -> Graph {
    let (mut random, mut graph) = (Random::new(2, Purpose::Generate, 0), graph.clone());
    let weights = graph.links().map(|_| random.pick(&[1.0, 1.0, 2.0, 3.0, 0.1, 0.7, 1e-9, 4e7])).collect();
    graph.values.weights = Some(weights);
    graph
}

pub fn of_form(nodes: usize, form: Form, links: &[Link]) -> Graph {
    let labels = Arc::new(Labels::numbered(0..nodes as u32));
    Graph::of_form(labels, form, links, runtime(Backend::Cpu, 1).host.parallel()).unwrap()
}

/// A network in each further kind, with the indices that apply to it.
pub fn other_kinds(graph: &Graph) -> [(Graph, Vec<Index>); 3] {
    [
        (directed(graph), [Index::named(), vec![Index::Lambda(-0.7), Index::Scaled]].concat()),
        (two_mode(graph), Index::compared_on(NetworkKind::TwoMode)),
        (weighted(graph), vec![Index::Wcn, Index::Waa, Index::Wra]),
    ]
}

pub fn all_indices() -> Vec<Index> {
    [Index::named(), [-10.0, -0.7, 0.3, 2.2, 10.0].map(Index::Lambda).to_vec(), vec![Index::Scaled]].concat()
}
