//! The planner's choices against simulated devices, on a clock that the test keeps.
//!
//! The queue, the forecasts and the deals are the real ones, on real networks. Only the work is left out:
//! a band takes what its forecast says, times an error that the planner does not know.

use super::deal::{Deal, Device, History, OPENING_SECONDS, Sides};
use super::dealer::Dealer;
use super::demand::Demand;
use super::queue::Band;
use crate::engine::gpu::Speeds;
use crate::engine::layout::{Layout, Position};
use crate::engine::query::{
    BinCounts, Binning, Candidates, Consumer, Hit, Overlap, Query, RowSink, Sink, Summary, Tables, Tally,
    Triple,
};
use crate::graph::Graph;
use crate::graph::generate::Model;
use crate::index::{Index, Weight};
use crate::simd::Kernel;
use crate::testing::{self, runtime};
use crate::{Backend, Result, Runtime};

const FAST_CARD: Speeds = Speeds { bit_pairs: 6e13, bytes: 1.2e10, round_trip: 1e-4 };
const INTEGRATED: Speeds = Speeds { bit_pairs: 1e12, bytes: 5e9, round_trip: 3e-4 };
const SLOW_BUS: Speeds = Speeds { bit_pairs: 3e13, bytes: 2e8, round_trip: 2e-3 };

/// A consumer that keeps so many pairs. No pair ever reaches it.
struct Keeps(usize);

impl Sink for Keeps {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn limit(&self) -> usize {
        self.0
    }

    fn offer(&self, _: u32, _: &[Hit]) -> Result<()> {
        unreachable!()
    }
}

impl RowSink for Keeps {
    fn threshold(&self, _: u32) -> f64 {
        0.0
    }

    fn limit(&self) -> usize {
        self.0
    }

    fn offer(&self, _: u32, _: &[Hit]) {
        unreachable!()
    }
}

/// The same for an evaluation under some weights, with the edges of its bins if the device may keep them.
struct Bins<'a>(&'a [Weight], Option<&'a [f64]>);

impl Tally for Bins<'_> {
    fn weights(&self) -> &[Weight] {
        self.0
    }

    fn summary(&self) -> Option<Summary<'_>> {
        let sums = vec![Binning { edges: self.1?, ..Binning::default() }; self.0.len()];
        Some(Summary { triples: true, sums })
    }

    fn add_overlaps(&self, _: Position, _: &[Overlap]) {
        unreachable!()
    }

    fn add_triples(&self, _: &mut dyn Iterator<Item = Triple>) {
        unreachable!()
    }

    fn add_bins(&self, _: usize, _: BinCounts) {
        unreachable!()
    }
}

#[derive(Debug, Clone, Copy)]
struct Machine {
    cores: usize,
    speeds: Speeds,
    is_open: bool,
    /// How much longer than forecast the CPU's engines, the host's part and the device take.
    errors: [f64; 3],
}

enum Errand {
    Opening,
    Upload,
    /// With its seconds, and the part of them spent waiting.
    Band(Band, [f64; 2]),
}

struct Run<'a> {
    machine: Machine,
    layout: &'a Layout<'a>,
    dealer: Dealer<'a>,
    device: Device,
    is_loaded: bool,
    now: f64,
    /// What the feeder is doing, and when it ends.
    feeder: Option<(Errand, f64)>,
    /// The seconds of a core that the feeder has taken from the CPU's threads and that have yet to delay them.
    taken: f64,
}

impl Run<'_> {
    fn deal(&self) -> Option<Deal> {
        (self.dealer.queue.len() > 0).then(|| self.dealer.deal(self.device, self.is_loaded))
    }

    /// The device's next errand, with its seconds on the host and on the device.
    fn errand(&mut self, seconds: f64, threads: usize) -> Option<(Errand, f64, f64)> {
        let Machine { speeds, errors: [_, host, device], .. } = self.machine;
        let times = |demand: Demand| (host * demand.on_host(threads), device * demand.on_device(speeds));
        if let Device::Closed(_) = self.device {
            self.device = Device::Opening;
            return Some((Errand::Opening, OPENING_SECONDS, OPENING_SECONDS / 2.0));
        }
        if !std::mem::replace(&mut self.is_loaded, true) {
            let (host, device) = times(Demand::of_upload(self.layout));
            return Some((Errand::Upload, host, device));
        }
        let band = self.dealer.take_for_gpu(seconds, Some(speeds), threads)?;
        let (host, device) = times(self.dealer.gpu.demand(band.load, true));
        Some((Errand::Band(band, [host + device, device]), host, device))
    }

    fn finish(&mut self, errand: Errand, threads: usize) {
        match errand {
            Errand::Opening => self.device = Device::Open(self.machine.speeds),
            Errand::Upload => self.dealer.history.note_upload(),
            Errand::Band(band, seconds) => {
                self.dealer.learn_of_gpu(&band, self.machine.speeds, threads, seconds)
            }
        }
    }

    fn start_feeder(&mut self, now: f64) {
        let deal = self.deal().filter(|deal| deal.sides != Sides::Cpu);
        if let Some((errand, host, device)) = deal.and_then(|deal| self.errand(deal.feeder_seconds(), 1)) {
            self.taken += host;
            self.feeder = Some((errand, now + host + device));
        }
    }

    fn recall_feeder(&mut self) {
        if let Some((errand, end)) = self.feeder.take() {
            (self.now, self.taken) = (self.now.max(end), 0.0);
            self.finish(errand, 1);
        }
    }

    fn run_on_cpu(&mut self, seconds: f64) {
        let Some(band) = self.dealer.take_for_cpu(seconds) else { return };
        let (started, cores, has_feeder) = (self.now, self.machine.cores as f64, self.feeder.is_some());
        self.now += self.machine.errors[0] * self.dealer.cpu.forecast(band.load) / cores;
        loop {
            self.now += std::mem::take(&mut self.taken) / cores;
            let Some((errand, end)) = self.feeder.take_if(|(_, end)| *end <= self.now) else { break };
            self.finish(errand, 1);
            self.start_feeder(end);
        }
        self.dealer.learn_of_cpu(&band, self.now - started, has_feeder);
    }

    /// The twin of `Job::work_off_queue`.
    fn seconds(mut self) -> f64 {
        while let Some(deal) = self.deal() {
            if deal.sides == Sides::Gpu && self.feeder.is_some() {
                self.recall_feeder();
            } else if deal.sides == Sides::Gpu {
                let Some((errand, host, device)) = self.errand(deal.gpu_seconds, self.machine.cores) else {
                    break;
                };
                self.now += host + device;
                self.finish(errand, self.machine.cores);
            } else {
                if deal.sides == Sides::Both && self.feeder.is_none() {
                    self.start_feeder(self.now);
                }
                self.run_on_cpu(deal.cpu_seconds);
            }
        }
        self.recall_feeder();
        self.now
    }
}

/// The time with the machine's GPU over that without.
fn share_of_time(runtime: &Runtime, query: &Query, machine: Machine) -> f64 {
    let rows = query.rows();
    let seconds = |device| {
        let dealer = Dealer::new(runtime, query, &rows, History::default(), machine.cores);
        Run {
            machine,
            layout: query.layout,
            dealer,
            device,
            is_loaded: false,
            now: 0.0,
            feeder: None,
            taken: 0.0,
        }
        .seconds()
    };
    seconds(if machine.is_open { Device::Open(machine.speeds) } else { Device::Closed(0.0) })
        / seconds(Device::Absent)
}

/// Calls `check` with each job's name and its share of the CPU's time on any machine.
fn for_each_job(graph: &Graph, mut check: impl FnMut(&str, &dyn Fn(Machine) -> f64)) {
    let mut runtime = runtime(Backend::Auto, 1);
    // Every processor has this kernel, so the forecasts are the same wherever the test runs.
    runtime.tuning.kernel = Kernel::available()[Kernel::available().len() - 1];
    let parallel = runtime.host.parallel();
    let (layout, edges) =
        (Layout::new(graph, false, 4 << 20, parallel).unwrap(), vec![0.0; graph.link_count() / 10]);
    for index in [Index::Lhn, Index::Ra] {
        let (formula, once) = (index.formula(), Candidates::unlinked());
        let tables = Tables::new(&layout, formula, parallel).unwrap();
        let (binned, unbinned) = (Bins(formula.weights(), Some(&edges)), Bins(formula.weights(), None));
        let jobs = [
            ("top", once, Consumer::Top(&Keeps(1000))),
            ("per-node", Candidates::default(), Consumer::PerRow(&Keeps(12))),
            ("all", once, Consumer::Top(&Keeps(usize::MAX))),
            ("evaluation", once, Consumer::Histograms(&binned)),
            ("evaluation by pairs", once, Consumer::Histograms(&unbinned)),
        ];
        for (name, candidates, consumer) in jobs {
            let query = Query::new(&layout, &tables, candidates, consumer);
            check(&format!("{name}, {index}"), &|machine| share_of_time(&runtime, &query, machine));
        }
    }
}

/// A ring in which each node is linked to so many on each side.
fn ring(nodes: u32, reach: u32) -> Graph {
    testing::graph(nodes, (0..nodes).flat_map(|x| (1..=reach).map(move |step| (x, (x + step) % nodes))))
}

#[test]
fn auto_is_never_a_tenth_behind_the_cpu_alone() {
    let errors = [[1.0; 3], [0.5, 2.0, 3.0], [3.0, 1.0, 0.5], [1.0, 3.0, 1.0]];
    let hubs = testing::random(Model::Preferential, 30_000, 300_000, 1);
    for graph in [ring(2000, 100), ring(24_000, 150), hubs] {
        for_each_job(&graph, |job, share_of_time| {
            for (speeds, cores) in [FAST_CARD, INTEGRATED, SLOW_BUS]
                .into_iter()
                .flat_map(|speeds| [1, 2, 16].map(|cores| (speeds, cores)))
            {
                for (errors, is_open) in
                    errors.into_iter().flat_map(|errors| [(errors, false), (errors, true)])
                {
                    let machine = Machine { cores, speeds, is_open, errors };
                    let share = share_of_time(machine);
                    assert!(
                        share <= 1.1,
                        "{share:.2} for {job} on {} nodes: {machine:?}",
                        graph.node_count()
                    );
                }
            }
        });
    }
}

/// The CPU is slow here, which makes the jobs long without a larger network.
#[test]
fn a_gpu_adds_to_the_machine() {
    for_each_job(&ring(24_000, 150), |job, share_of_time| {
        let on = |speeds, cores, is_open| {
            share_of_time(Machine { cores, speeds, is_open, errors: [4.0, 1.0, 1.0] })
        };
        let stays_on_device = job.starts_with("per-node") || job.starts_with("evaluation,");
        assert!(on(FAST_CARD, 2, true) < 0.7, "{job}");
        if stays_on_device {
            assert!(on(FAST_CARD, 2, true) < 0.15 && on(FAST_CARD, 2, false) < 0.3, "{job}");
            assert!(on(FAST_CARD, 16, true) < 0.6 && on(SLOW_BUS, 2, false) < 0.4, "{job}");
            // This one is slower than the two cores, and still helps them.
            assert!(on(INTEGRATED, 2, true) < 0.95, "{job}");
        }
    });
}

#[test]
fn the_forecast_follows_the_bands_that_were_timed() {
    let (graph, mut history) = (ring(2000, 100), History::default());
    let layout = Layout::new(&graph, false, 0, runtime(Backend::Cpu, 1).host.parallel()).unwrap();
    let demand = Demand::of_pairs(&layout, 100_000, 1);
    let (host, device) = (demand.on_host(1), demand.on_device(INTEGRATED));
    for slowness in [5.0, 0.2] {
        for _ in 0..16 {
            history.learn_of_gpu(&demand, INTEGRATED, 1, [host + slowness * device, slowness * device]);
            history.learn_of_cpu(1.0, 4.0, slowness / 4.0);
        }
        assert!(
            (history.gpu_seconds(&demand, INTEGRATED, 1) / (host + slowness * device) - 1.0).abs() < 0.01
        );
        assert!((history.cpu_seconds(8.0, 2) / (4.0 * slowness) - 1.0).abs() < 0.01);
    }
}
