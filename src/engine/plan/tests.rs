//! The real queue and its threads, with engines of a set speed on a clock that the test keeps.

use std::sync::Arc;

use parking_lot::{Condvar, Mutex};

use super::share;
use crate::engine::layout::Position;
use crate::engine::load::Load;
use crate::engine::method::{Bands, Cost, Job, Method};
use crate::engine::query::{Candidates, Consumer, Hit, Query, RowSink, Sink, Tables};
use crate::engine::{Backend, Engine};
use crate::error::{Error, Result};
use crate::host::Parallel;
use crate::index::{Formula, Index};
use crate::testing::{self, runtime};

const NODES: u32 = 20_000;
const OPENING_SECONDS: f64 = 0.5;

/// Time moves only while every thread that holds a stopwatch sleeps, so a busy machine changes nothing.
#[derive(Default)]
struct VirtualClock {
    state: Mutex<ClockState>,
    changed: Condvar,
}

#[derive(Default)]
struct ClockState {
    now: f64,
    threads: usize,
    alarms: Vec<f64>,
}

struct Stopwatch(Arc<VirtualClock>);

impl Stopwatch {
    fn new(clock: &Arc<VirtualClock>) -> Self {
        clock.state.lock().threads += 1;
        Self(Arc::clone(clock))
    }

    fn read(&self) -> f64 {
        self.0.state.lock().now
    }
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        self.0.state.lock().threads -= 1;
        self.0.changed.notify_all();
    }
}

impl VirtualClock {
    fn sleep(&self, seconds: f64) {
        let mut time = self.state.lock();
        let alarm = time.now + seconds;
        time.alarms.push(alarm);
        self.changed.notify_all();
        while time.alarms.len() < time.threads || time.alarms.iter().any(|&other| other < alarm) {
            self.changed.wait(&mut time);
        }
        let own = time.alarms.iter().position(|&other| other == alarm).unwrap();
        time.now = time.alarms.swap_remove(own);
    }
}

/// An engine that only takes time.
struct Steady<'a> {
    name: &'static str,
    clock: &'a VirtualClock,
    /// The seconds for all pairs of the job: as it estimates them, and as they are.
    claimed: f64,
    seconds: f64,
    setup: f64,
    /// What each band takes on top.
    latency: f64,
    is_present: bool,
    /// `None` until it is first run.
    rows: Mutex<Option<Vec<Position>>>,
}

impl Method for Steady<'_> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn serves(&self, _: Formula) -> bool {
        true
    }

    fn cost(&self, job: &Job, load: Load) -> Cost {
        Cost { setup: self.setup, ..Cost::new(self.latency + self.claimed * load.pairs / job.whole.pairs) }
    }

    fn run(&self, job: &Job, bands: &mut Bands, _: Parallel) -> Result<()> {
        let mut seen = self.rows.lock();
        let seen = seen.get_or_insert_default();
        self.clock.sleep(self.setup);
        if !self.is_present {
            return Err(Error::Gpu("there is none".to_owned()));
        }
        for (rows, _) in bands {
            let mut load = Load::default();
            load.add_unpruned(job.query, &rows);
            self.clock.sleep(self.latency + self.seconds * load.pairs / job.whole.pairs);
            seen.extend(rows);
        }
        Ok(())
    }
}

/// A consumer that no pair reaches.
struct Idle;

impl Sink for Idle {
    fn threshold(&self) -> f64 {
        0.0
    }

    fn offer(&self, _: u32, _: &[Hit]) -> Result<()> {
        unreachable!()
    }
}

impl RowSink for Idle {
    fn threshold(&self, _: u32) -> f64 {
        0.0
    }

    fn limit(&self) -> usize {
        10
    }

    fn offer(&self, _: u32, _: &[Hit]) {
        unreachable!()
    }
}

#[derive(Debug, Clone, Copy)]
struct Machine {
    workers: usize,
    /// The seconds of the job on the CPU alone, and how many times its estimate that is.
    seconds: f64,
    cpu_error: f64,
    /// How many times as fast as the CPU the device claims to be, and is. At 0 there is none.
    claimed: f64,
    speed: f64,
    setup: f64,
}

/// Calls `check` on each machine, for a triangle and for whole rows, with the job's share of the time that
/// the CPU alone takes, and whether the device was tried.
fn for_each_job(machines: &[Machine], check: impl Fn(Machine, f64, bool)) {
    let ring = testing::graph(NODES, (0..NODES).map(|x| (x, (x + 1) % NODES)));
    let runtime = runtime(Backend::Auto, 1);
    let engine = Engine::new(&ring, &runtime, runtime.host.parallel()).unwrap();
    let tables = Tables::new(&engine.layout, Index::Cn.formula(), runtime.host.parallel()).unwrap();
    let jobs =
        [(Candidates::unlinked(), Consumer::Top(&Idle)), (Candidates::default(), Consumer::PerRow(&Idle))];
    for (candidates, consumer) in jobs {
        let query = Query::new(&engine.layout, &tables, candidates, consumer);
        let (rows, mut whole) = (query.rows(), Load::default());
        whole.add_unpruned(&query, &rows);
        let job = Job { engine: &engine, query: &query, whole, undone: Mutex::default() };
        for &machine in machines {
            let Machine { workers, seconds, cpu_error, claimed, speed, setup } = machine;
            let (clock, mut parallel) = (Arc::<VirtualClock>::default(), runtime.host.parallel());
            (parallel.workers, *runtime.shared.worked.lock()) = (workers, 0.0);
            let cpu = Steady {
                name: "cpu",
                clock: &clock,
                claimed: seconds * workers as f64 / cpu_error,
                seconds,
                setup: 0.0,
                latency: 0.0,
                is_present: true,
                rows: Mutex::default(),
            };
            let device = Steady {
                name: "device",
                claimed: seconds / claimed,
                seconds: seconds / speed,
                setup,
                latency: 3e-3,
                is_present: speed > 0.0,
                rows: Mutex::default(),
                ..cpu
            };
            let stopwatch = || {
                let stopwatch = Stopwatch::new(&clock);
                move || stopwatch.read()
            };
            share(&job, &rows, (&[&cpu], Some(&device)), stopwatch, parallel).unwrap();

            let was_tried = device.rows.lock().is_some();
            let mut seen: Vec<Position> =
                [cpu, device].into_iter().flat_map(|own| own.rows.into_inner()).flatten().collect();
            seen.sort_unstable();
            // The first row of a triangle has no partner.
            assert!(seen == rows[usize::from(candidates.is_triangle())..], "{machine:?}");
            check(machine, clock.state.lock().now / seconds, was_tried);
        }
    }
}

/// Every number of threads, with the CPU's estimate right or three times off, and a device that is open or not.
fn machines(seconds: f64, claimed: f64, speed: f64) -> impl Iterator<Item = Machine> {
    let settings = [(1.0, OPENING_SECONDS), (3.0, OPENING_SECONDS), (0.3, OPENING_SECONDS), (1.0, 0.0)];
    [1, 2, 16].into_iter().flat_map(move |workers| {
        settings.map(|(cpu_error, setup)| Machine { workers, seconds, cpu_error, claimed, speed, setup })
    })
}

#[test]
fn beside_a_slow_device_auto_stays_within_a_tenth_of_the_cpu_alone() {
    let devices =
        [(20.0, 0.0), (20.0, 0.5), (2.0, 0.05), (0.2, 0.05), (0.5, 0.5), (3.0, 0.3), (0.001, 0.001)];
    for seconds in [0.05, 1.0, 5.0, 10.0, 300.0] {
        let all = devices.into_iter().flat_map(|(claimed, speed)| machines(seconds, claimed, speed));
        for_each_job(&all.collect::<Vec<_>>(), |machine, share, _| {
            assert!(share <= 1.1, "{share}: {machine:?}")
        });
    }
}

/// At best a job takes 1 / (1 + speed) of the time, or with one thread 1 / speed. Until the device is ready
/// the CPU works alone, for under a tenth of the job here.
#[test]
fn a_fast_device_takes_its_share_of_a_long_job() {
    for (claimed, speed) in [(20.0, 20.0), (2.0, 20.0), (20.0, 2.0), (0.5, 0.5)] {
        for_each_job(&machines(60.0, claimed, speed).collect::<Vec<_>>(), |machine, share, _| {
            let best = if machine.workers == 1 { 1.0 / speed.max(1.0) } else { 1.0 / (1.0 + speed) };
            assert!(share <= best + 0.1, "{share}: {machine:?}");
        });
    }
}

/// A busy machine stretches a job of a tenth of a second a hundredfold.
#[test]
fn a_short_job_opens_no_device_however_busy_the_machine_is() {
    let busy = machines(10.0, 1000.0, 1000.0).filter(|machine| machine.setup > 0.0);
    let busy: Vec<Machine> = busy.map(|machine| Machine { cpu_error: 100.0, ..machine }).collect();
    for_each_job(&busy, |machine, _, was_tried| assert!(!was_tried, "{machine:?}"));
}
