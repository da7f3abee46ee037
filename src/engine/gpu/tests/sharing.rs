//! The CPU and the GPU on one job.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::engine::gpu::adapters;
use crate::engine::gpu::device::faults::{Fault, When};
use crate::engine::plan::DRIVER;
use crate::engine::runtime::SpareGpu;
use crate::graph::generate::Model;
use crate::testing::{self, has_gpu, runtime, top};
use crate::{
    Backend, EvaluateOptions, Index, Observer, RankOptions, Runtime, RuntimeOptions, Selection, evaluate,
    rank,
};

/// Holds the CPU's threads back until the driver has a band too.
#[derive(Default)]
struct Meeting {
    driver_has_band: AtomicBool,
    notes: Mutex<String>,
}

impl Observer for Meeting {
    fn note(&self, message: &str) {
        self.notes.lock().unwrap().push_str(message);
    }

    fn progress(&self, _: f64) {
        if !self.driver_has_band.load(Relaxed) {
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn cancelled(&self) -> bool {
        self.driver_has_band.fetch_or(std::thread::current().name() == Some(DRIVER), Relaxed);
        false
    }
}

fn side_by_side(fault: Option<(Fault, When)>) -> (Runtime, Arc<Meeting>) {
    let meeting = Arc::new(Meeting::default());
    let options =
        RuntimeOptions { threads: Some(2), observer: Some(meeting.clone()), ..RuntimeOptions::default() };
    let mut auto = Runtime::new(options).unwrap();
    (auto.tuning.first_band, auto.tuning.gpu.always_pays, auto.tuning.gpu.fault) = (70, true, fault);
    auto.open_spare_gpu();
    (auto, meeting)
}

#[test]
fn both_sides_take_bands_of_one_job_and_give_the_cpus_bytes() {
    if !has_gpu() {
        return;
    }
    let (graph, cpu) = (testing::random(Model::Uniform, 700, 20_000, 1), runtime(Backend::CpuSparse, 2));
    let (auto, meeting) = side_by_side(None);
    for index in [Index::Lhn, Index::Ra] {
        for selection in [Selection::Top(300), Selection::PerNode(3), Selection::All] {
            let options = RankOptions { selection, ..top(index, 1) };
            assert!(
                rank(&graph, &options, &auto).unwrap() == rank(&graph, &options, &cpu).unwrap(),
                "{options:?}"
            );
            assert!(meeting.driver_has_band.swap(false, Relaxed), "{options:?}");
        }
    }
    let options = EvaluateOptions { runs: 1, ..EvaluateOptions::default() };
    assert_eq!(evaluate(&graph, &options, &auto).unwrap(), evaluate(&graph, &options, &cpu).unwrap());
    assert!(meeting.driver_has_band.load(Relaxed));
    // Runs side by side take turns with the device.
    let options = EvaluateOptions { runs: 6, ..options };
    assert_eq!(evaluate(&graph, &options, &auto).unwrap(), evaluate(&graph, &options, &cpu).unwrap());
    assert!(!meeting.notes.lock().unwrap().contains("finishing on the CPU"));

    let (auto, meeting) = side_by_side(Some((Fault::Lost, When::At("count", 0))));
    let options = RankOptions { selection: Selection::All, ..top(Index::Ra, 1) };
    assert!(rank(&graph, &options, &auto).unwrap() == rank(&graph, &options, &cpu).unwrap());
    assert!(meeting.notes.lock().unwrap().contains("lost"));
}

#[test]
fn auto_never_takes_a_software_adapter() {
    if has_gpu() {
        let auto = runtime(Backend::Auto, 1);
        assert!(matches!(auto.spare_gpu(), SpareGpu::Closed));
        auto.open_spare_gpu();
        assert_eq!(matches!(auto.spare_gpu(), SpareGpu::Absent), adapters()[0].is_software());
    }
}
