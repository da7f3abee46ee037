//! What a device must pass before it gets a job: every stage on a small network, against the
//! definitions on the CPU. A sparse producer is tested when it is first needed, since compiling takes time.

use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::method::ProducerKind;
use super::sparse::with_batches;
use super::{Gpu, GpuSearch, HeldOut, Original, Residence, TileShape, Total};
use crate::engine::layout::{Layout, Position};
use crate::engine::query::{
    BinCounts, Binning, Candidates, Consumer, Hit, Overlap, Query, RowSink, Step, Summary, Tables, Tally,
    Triple, stratum,
};
use crate::error::Result;
use crate::graph::generate::{Model, generate};
use crate::host::{Host, Parallel};
use crate::index::{Formula, Index, Weight, sums};
use crate::learn::{AppliedModel, Shortlist};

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

/// Counts pairs under RA in every way that the device can.
struct TestTally<'a> {
    layout: &'a Layout<'a>,
    binning: Binning<'a>,
    totals: Mutex<TestTotals>,
}

#[derive(PartialEq)]
struct TestTotals {
    /// The sum of CN·kx·ky, which stands for the triples.
    triples: u64,
    /// The pairs and the sum of kx·ky in each bin.
    bins: Vec<(u32, u128)>,
    matched: Vec<u32>,
}

impl TestTally<'_> {
    fn add(&self, x: Position, overlap: &Overlap) {
        let (mut totals, Binning { edges, steps, .. }) = (self.totals.lock(), self.binning);
        let product = u64::from(self.layout.degrees[x] * self.layout.degrees[overlap.partner]);
        let bin = passed(edges, Index::Ra.formula().score(overlap.sums[0], 1, 1)) - 1;
        let own = Step { stratum: stratum(product) as u32, bin: bin as u32 };
        totals.triples += u64::from(overlap.count) * product;
        totals.bins[bin].0 += 1;
        totals.bins[bin].1 += u128::from(product);
        totals.matched[passed(steps, own) + stratum(product)] += 1;
    }
}

/// Twice the edges that are under a value, and once one that is equal to it.
fn passed<T: PartialOrd>(edges: &[T], value: T) -> usize {
    edges.iter().map(|edge| usize::from(*edge <= value) + usize::from(*edge < value)).sum()
}

impl Tally for TestTally<'_> {
    fn weights(&self) -> &[Weight] {
        &[Weight::INVERSE]
    }

    fn add_overlaps(&self, x: Position, overlaps: &[Overlap]) {
        overlaps.iter().for_each(|overlap| self.add(x, overlap));
    }

    fn summary(&self) -> Option<Summary<'_>> {
        Some(Summary { triples: true, sums: vec![self.binning] })
    }

    fn add_triples(&self, triples: &mut dyn Iterator<Item = Triple>) {
        let product = |Triple { count, kx, ky, pairs }| u64::from(count * kx * ky) * u64::from(pairs);
        self.totals.lock().triples += triples.map(product).sum::<u64>();
    }

    fn add_bins(&self, _: usize, counts: BinCounts) {
        let mut totals = self.totals.lock();
        for (total, (pairs, sum)) in
            totals.bins.iter_mut().zip(counts.pairs.iter().zip(counts.product_sums()))
        {
            *total = (total.0 + pairs, total.1 + sum);
        }
        totals.matched.iter_mut().zip(counts.matched).for_each(|(total, pairs)| *total += pairs);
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
        let mut search = GpuSearch::new(self.gpu.claim(&self.residence), &query, usize::MAX)?;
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
        let step = |at: u32| Step { stratum: at / 2, bin: 2 + 4 * (at % 2) };
        let steps: Vec<Step> = (0..200).map(step).collect();
        let binning = Binning { edges: &edges, products: true, steps: &steps };
        let [bins, _, cells] = binning.words();
        let totals = || TestTotals { triples: 0, bins: vec![(0, 0); bins], matched: vec![0; cells] };
        let empty = || TestTally { layout: &self.layout, binning, totals: Mutex::new(totals()) };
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
    /// Tests a sparse producer, unless it has passed. The trees are those of the job's `model`.
    pub(super) fn self_test_of(&self, kind: ProducerKind, model: Option<&AppliedModel>) -> Result<()> {
        #[cfg(test)]
        if self.device.saboteur.spares_the_opening() {
            return Ok(());
        }
        if self.tested[kind as usize].load(Relaxed) {
            return Ok(());
        }
        let (host, before) = (Host::new(Some(1), Some(u64::MAX), None)?, self.traffic());
        // Its hubs are heavy rows, and their lists cross from one thread's entries to the next.
        let (graph, parallel) =
            (generate(Model::Preferential, 2 * NODES, LINKS, 0, host.parallel())?, host.parallel());
        let layout = Layout::new(&graph, false, usize::MAX, parallel)?;
        let model = model
            .filter(|_| kind == ProducerKind::Trees)
            .map(|model| model.on(&graph, parallel))
            .transpose()?;
        let indices = match kind {
            ProducerKind::Trees => &[Index::Learned][..],
            ProducerKind::Product => &[Index::Cold, Index::Srw(4)],
            _ => &[Index::Ra, Index::Jaccard],
        };
        for index in indices {
            let (tables, offered) = (Tables::new(&layout, index.formula(), parallel)?, Offered::default());
            let candidates =
                Candidates { shortlist: Some(Shortlist { each: BEST, a_link: 0.0 }), ..Default::default() };
            let query = Query::new(&layout, &tables, candidates, Consumer::PerRow(&offered));
            let rows: Vec<Position> = query.rows().into_iter().step_by(7).collect();
            with_batches((self, &query, model.as_ref()), (rows.len(), 1 << 20), parallel, |batches| {
                batches.checked_every = 1;
                batches.run(rows, &mut Vec::new(), parallel)
            })?;
        }
        *self.device.traffic.lock() = before;
        self.tested[kind as usize].store(true, Relaxed);
        Ok(())
    }

    /// Takes, for each total, the first of `shapes` that is right, and tests all stages with those.
    pub(super) fn self_test(&self, shapes: &[TileShape]) -> Result<()> {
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
