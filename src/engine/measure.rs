//! The rates of the kernels by themselves, in bit-pairs a second.

use std::hint::black_box;
use std::time::Instant;

use super::gpu::{TileShape, Total};
use super::runtime::Runtime;
use crate::error::Result;
use crate::simd::kernel::{Kernel, count_scalar};
use crate::simd::tile::{QUAD, QuadTotals, TILE, TileWords, WORD_BITS};

const SECONDS: f64 = 0.1;
const WORDS: usize = 64;

pub(crate) struct KernelRate {
    pub name: String,
    pub rate: f64,
}

/// Repeats `work`, which returns the bit-pairs that it did, for about `seconds`.
fn rate(seconds: f64, mut work: impl FnMut() -> u64) -> f64 {
    let (started, mut done) = (Instant::now(), 0);
    while started.elapsed().as_secs_f64() < seconds {
        done += work();
    }
    done as f64 / started.elapsed().as_secs_f64()
}

fn tile_rate(kernel: Kernel, seconds: f64) -> f64 {
    let (rows, columns) = (vec![[0x5a5a_5a5a; QUAD]; WORDS], vec![TileWords([0x3c3c_3c3c; TILE]); WORDS]);
    let words: Vec<u32> = (0..WORDS as u32).collect();
    rate(seconds, || {
        let mut totals = QuadTotals::ZERO;
        (0..100).for_each(|_| {
            kernel.accumulate(black_box(&rows), black_box(&columns), &words, 1, black_box(&mut totals))
        });
        (100 * QUAD * TILE * WORDS * WORD_BITS) as u64
    })
}

/// The register-only ceiling first, then a scalar popcount loop and each of the processor's kernels,
/// with every thread at work. They take turns, so that a busy spell slows them all.
pub(crate) fn cpu_kernels(runtime: &Runtime) -> Result<Vec<KernelRate>> {
    const TURNS: usize = 5;
    let (parallel, best) = (runtime.host.parallel().silent(), runtime.tuning.kernel);
    let (row, seconds) = (vec![0x5a5a_5a5a_5a5a_5a5a_u64; 256], SECONDS / 2.0);
    let scalar = || {
        (0..1000).for_each(|_| _ = black_box(count_scalar(black_box(&row), black_box(&row))));
        1000 * 64 * row.len() as u64
    };
    let mut loops: Vec<(String, Box<dyn Fn() -> f64 + Sync>)> = vec![
        (format!("{}-ceiling", best.name()), Box::new(|| rate(seconds, || best.spin(10_000)))),
        ("scalar-popcount".to_owned(), Box::new(|| rate(seconds, scalar))),
    ];
    for kernel in Kernel::available() {
        loops.push((kernel.name().to_owned(), Box::new(move || tile_rate(kernel, seconds))));
    }
    let mut rates: Vec<KernelRate> =
        loops.iter().map(|(name, _)| KernelRate { name: name.clone(), rate: 0.0 }).collect();
    for _ in 0..TURNS {
        for (fastest, (_, one_thread)) in rates.iter_mut().zip(&loops) {
            fastest.rate =
                fastest.rate.max(parallel.map(parallel.workers, |_| Ok(one_thread()))?.into_iter().sum());
        }
    }
    Ok(rates)
}

/// Opens the runtime's GPU, times the thread-a-pair shader and then each tile shape, and leaves it with
/// the best.
pub(crate) fn gpu_kernels(runtime: &Runtime) -> Result<Vec<KernelRate>> {
    let gpu = runtime.required_gpu()?;
    let mut shaders =
        vec![KernelRate { name: "thread-a-pair".to_owned(), rate: gpu.baseline_rate(SECONDS)? }];
    for shape in TileShape::ALL {
        shaders.extend(
            gpu.rate_of(shape, Total::Count, SECONDS)?
                .map(|rate| KernelRate { name: format!("tiles-{shape}"), rate }),
        );
    }
    gpu.trial().map(|_| shaders)
}
