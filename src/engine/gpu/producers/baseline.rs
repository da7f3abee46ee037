//! The obvious kernel, which benchmarks hold the tiles against. Twin: `shaders/baseline.wgsl`.

use crate::engine::gpu::Gpu;
use crate::engine::gpu::device::commands::Commands;
use crate::engine::gpu::device::shader::Shader;
use crate::error::Result;
use crate::random::{Purpose, Random};
use crate::simd::tile::WORD_BITS;

const WORDS: usize = 256;
const COLUMNS: usize = 2048;

impl Gpu {
    /// The bit-pairs a second of the thread-a-pair shader, over submissions of about `seconds`.
    pub(in crate::engine) fn baseline_rate(&self, seconds: f64) -> Result<f64> {
        let (device, mut random) = (&self.device, Random::new(0, Purpose::SpotCheck, 2));
        let bits: Vec<u32> = (0..COLUMNS * WORDS).map(|_| random.bits() as u32).collect();
        let expected: u32 = (0..WORDS).map(|word| (bits[word] & bits[WORDS + word]).count_ones()).sum();
        let (bits, mut rows) = (device.upload(&bits)?, 8);
        loop {
            let (mut commands, counts) = (Commands::default(), device.zeros(rows * COLUMNS)?);
            let (params, buffers) = ([WORDS as u32, COLUMNS as u32], [("bits", &bits), ("counts", &counts)]);
            commands.run(Shader::Baseline, &params, &buffers, [COLUMNS / 8, rows / 8]);
            commands.read(&counts, 1..2);
            let output = device.run(commands)?;
            device.check(output.words == [expected], "a wrong count")?;
            if (output.seconds >= seconds && rows > 8) || rows == COLUMNS {
                return Ok((rows * COLUMNS * WORDS * WORD_BITS) as f64 / output.seconds);
            }
            rows *= 2;
        }
    }
}
