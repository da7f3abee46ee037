//! What a device must pass before it gets a job: every stage on a small network, against the
//! definitions on the CPU.

use parking_lot::Mutex;

use super::{Gpu, HeldOut, Original, Residence, Search, Shape, Total};
use crate::engine::layout::{Layout, Position};
use crate::engine::query::{
    Candidates, Consumer, Hit, Overlap, Query, RowSink, Summary, Tables, Tally, Triple,
};
use crate::error::Result;
use crate::graph::generate::{Model, generate};
use crate::host::{Host, Parallel};
use crate::index::{Formula, Index, Weight, sums};

const NODES: u64 = 70;
const LINKS: u64 = 500;
const BEST: usize = 2;

/// Keeps all that it is offered.
#[derive(Default)]
struct Offered(Mutex<Vec<(u32, Hit)>>);

impl RowSink for Offered {
    fn threshold(&self, _: u32) -> f64 {
        0.0
    }

    fn limit(&self) -> usize {
        BEST
    }

    fn offer(&self, node: u32, hits: &[Hit]) {
        self.0.lock().extend(hits.iter().map(|&hit| (node, hit)));
    }
}

/// The sum of CN·kx·ky over the pairs, and the pairs in each bin of RA.
struct Counted<'a> {
    layout: &'a Layout<'a>,
    edges: Vec<f64>,
    totals: Mutex<(u64, Vec<u32>)>,
}

impl Counted<'_> {
    fn add(&self, x: Position, overlap: &Overlap) {
        let (mut totals, degrees) = (self.totals.lock(), &self.layout.degrees);
        let score = Index::Ra.formula().score(overlap.sums[0], 1, 1);
        totals.0 += u64::from(overlap.count * degrees[x] * degrees[overlap.partner]);
        let passed = |&edge: &f64| usize::from(edge <= score) + usize::from(edge < score);
        totals.1[self.edges[1..].iter().map(passed).sum::<usize>()] += 1;
    }
}

impl Tally for Counted<'_> {
    fn weights(&self) -> &[Weight] {
        &[Weight::INVERSE]
    }

    fn add_overlaps(&self, x: Position, overlaps: &[Overlap]) {
        overlaps.iter().for_each(|overlap| self.add(x, overlap));
    }

    fn summary(&self) -> Option<Summary<'_>> {
        Some(Summary { triples: true, edges: vec![&self.edges] })
    }

    fn add_triples(&self, triples: &mut dyn Iterator<Item = Triple>) {
        let product = |Triple { count, kx, ky, pairs }| u64::from(count * kx * ky) * u64::from(pairs);
        self.totals.lock().0 += triples.map(product).sum::<u64>();
    }

    fn add_bins(&self, _: usize, pairs: &[u32]) {
        self.totals.lock().1.iter_mut().zip(pairs).for_each(|(total, pairs)| *total += pairs);
    }
}

/// The overlaps under RA of a row's unlinked partners, from the lists.
fn plain_row(layout: &Layout, x: Position) -> Vec<Overlap> {
    let (graph, nodes) = (layout.graph, &layout.nodes);
    let overlap = |y: Position| {
        let weights =
            || graph.common_neighbours(nodes[x], nodes[y]).map(|z| Weight::INVERSE.of(graph.degree(z)));
        let sum = sums::narrow(weights().map(sums::widen).sum());
        Overlap { partner: y, count: weights().count() as u32, sums: [sum, 0.0] }
    };
    let unlinked = layout.columns().iter().filter(|&y| y != x && !graph.has_link(nodes[x], nodes[y]));
    unlinked.map(overlap).filter(|overlap| overlap.count > 0).collect()
}

struct Test<'a> {
    gpu: &'a Gpu,
    layout: Layout<'a>,
    residence: Residence<'a>,
    expected: Vec<Vec<Overlap>>,
    parallel: Parallel<'a>,
}

impl Test<'_> {
    fn run(&self, formula: Formula, candidates: Candidates, consumer: Consumer) -> Result<()> {
        let tables = Tables::new(&self.layout, formula, self.parallel)?;
        let query = Query::new(&self.layout, &tables, candidates, consumer);
        let mut search = Search::new(self.gpu.claim(&self.residence), &query, usize::MAX);
        search.run(&query.rows(), &mut Vec::new(), self.parallel)
    }

    /// Whether every pair that comes back is right, and each row's best are among them.
    fn ranks(&self, formula: Formula) -> Result<bool> {
        let (offered, layout) = (Offered::default(), &self.layout);
        self.run(formula, Candidates::default(), Consumer::PerRow(&offered))?;
        let (offered, numerator) =
            (offered.0.into_inner(), Overlap::reader(formula.numerator, &[Weight::INVERSE]));
        Ok((0..).map(Position).zip(&self.expected).all(|(x, overlaps)| {
            let hit = |overlap: &Overlap| Hit {
                node: layout.nodes[overlap.partner],
                score: formula.score(numerator(overlap), layout.degrees[x], layout.degrees[overlap.partner]),
            };
            let mut all: Vec<Hit> = overlaps.iter().map(hit).collect();
            all.sort_by(|a, b| b.score.total_cmp(&a.score));
            let found: Vec<Hit> =
                offered.iter().filter(|found| found.0 == layout.nodes[x]).map(|found| found.1).collect();
            found.iter().all(|hit| all.contains(hit)) && all.iter().take(BEST).all(|hit| found.contains(hit))
        }))
    }

    /// Whether the lists that are left without every third link are right.
    fn holds_out(&self) -> Result<bool> {
        let graph = self.layout.graph;
        let links: Vec<_> = graph.links().step_by(3).collect();
        let (train, original) = (graph.without(&links), Original::new(graph));
        let made = HeldOut { original: &original, links: &links }.lists(self.gpu, train.lists())?;
        let expected = &train.lists().entries;
        Ok(made.read(self.gpu, expected.len())? == *expected)
    }

    fn tallies(&self) -> Result<bool> {
        let scores = self.expected[0].iter().map(|overlap| Index::Ra.formula().score(overlap.sums[0], 1, 1));
        let mut edges: Vec<f64> = scores.chain([0.0]).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let empty = || Counted {
            layout: &self.layout,
            edges: edges.clone(),
            totals: Mutex::new((0, vec![0; 2 * edges.len()])),
        };
        let (found, expected) = (empty(), empty());
        self.run(Index::Cn.formula(), Candidates::unlinked(), Consumer::Histograms(&found))?;
        for (x, overlaps) in (0..).map(Position).zip(&self.expected) {
            overlaps
                .iter()
                .filter(|overlap| overlap.partner < x)
                .for_each(|overlap| expected.add(x, overlap));
        }
        Ok(found.totals.into_inner() == expected.totals.into_inner())
    }
}

impl Gpu {
    /// Takes, for each total, the first of `shapes` that is right, and tests all stages with those.
    pub(super) fn self_test(&self, shapes: &[Shape]) -> Result<()> {
        #[cfg(test)]
        if self.device.saboteur.spares_the_opening() {
            return Ok(());
        }
        for total in Total::ALL {
            let attempt = |&shape| self.is_right(shape, total).map(|is| is.then_some(shape)).transpose();
            let none = || Err(self.device.failed("its self-test found a wrong count"));
            self.shapes.lock()[total as usize] = shapes.iter().find_map(attempt).unwrap_or_else(none)?;
        }

        let host = Host::new(Some(1), Some(u64::MAX), None)?;
        let graph = generate(Model::Preferential, NODES, LINKS, 0, host.parallel())?;
        let layout = Layout::new(&graph, false, usize::MAX, host.parallel())?;
        let expected = layout.columns().iter().map(|x| plain_row(&layout, x)).collect();
        let test =
            Test { gpu: self, layout, residence: Residence::default(), expected, parallel: host.parallel() };
        let ranks = test.ranks(Index::Ra.formula())? && test.ranks(Index::Salton.formula())?;
        if !(ranks && test.tallies()? && test.holds_out()?) {
            return Err(self.device.failed("its self-test found a wrong result"));
        }
        *self.device.traffic.lock() = Default::default();
        Ok(())
    }
}
