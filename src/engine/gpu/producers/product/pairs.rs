//! Runs a whole program for the sums of some pairs. A last step is taken to those alone where that is cheaper.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use wgpu::Buffer;

use super::{DeviceFactor, DeviceFrontier, GATHERED, Product, ProductParams, SCATTERED};
use crate::engine::gpu::Gpu;
use crate::engine::gpu::device::matrix::{STRIDES, StretchLine, strided_threads};
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::Shader;
use crate::error::Result;
use crate::walk::{Input, Step};

/// A target and the lane of its source.
pub(in crate::engine) type TargetLane = [u32; 2];

/// Some pairs whose sums are wanted, with what the steps of a program share of them.
pub(in crate::engine) struct WantedPairs<'p> {
    pairs: &'p [TargetLane],
    pub on_device: Buffer,
    /// For each sum in turn, that of each pair.
    pub sums: Buffer,
    /// By matrix, the lists of their targets; or none, if pulling to all nodes is cheaper.
    lists: HashMap<usize, Option<Vec<StretchLine>>>,
}

impl<'p> WantedPairs<'p> {
    pub fn new(gpu: &Gpu, pairs: &'p [TargetLane], words_each: usize) -> Result<Self> {
        let (on_device, sums) = (gpu.device.upload(pairs)?, gpu.device.zeros(pairs.len() * words_each)?);
        Ok(Self { pairs, on_device, sums, lists: HashMap::new() })
    }
}

impl<'a> Product<'a> {
    /// Copies a frontier's values at some pairs to one of their sums.
    pub fn pick<F: DeviceFactor>(
        &self,
        recorder: &mut Recorder,
        frontier: &DeviceFrontier,
        (wanted, sum): (&WantedPairs, usize),
    ) -> Result<()> {
        let count = wanted.pairs.len();
        let first_word = (sum * count * F::LANE.words()) as u32;
        let params = ProductParams { visits: count as u32, first_word, ..self.params::<F>() };
        let buffers = [("input", &frontier.values), ("pairs", &wanted.on_device), ("output", &wanted.sums)];
        recorder.run(
            Shader::Pick(F::LANE),
            params,
            &buffers,
            [strided_threads(count), STRIDES * SCATTERED * 2],
        )
    }

    /// Takes a step to all nodes, and returns that frontier. But if only one `sum` of some pairs is wanted of it, and
    /// that is cheaper, it goes to those alone.
    fn gather_or_pull<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        (step, input): (&Step<'a, F>, &DeviceFrontier),
        wanted: &mut WantedPairs,
        sum: Option<usize>,
    ) -> Result<Option<DeviceFrontier>> {
        let Some(sum) = sum else { return self.pull(recorder, (step, input)).map(Some) };
        let (matrix, pairs) = (self.matrix(recorder, &step.back)?, wanted.pairs);
        let key = Rc::as_ptr(&matrix).addr();
        if let Entry::Vacant(lists) = wanted.lists.entry(key) {
            let spans =
                (0..).zip(pairs).map(|(place, &[target, lane])| (step.back.span(target), [place, lane]));
            let gathered: usize = spans.clone().map(|(span, _)| span.len()).sum();
            let pays = SCATTERED * gathered < self.vectors::<F>() * (matrix.entries.len() + 2 * self.nodes);
            lists.insert(pays.then(|| matrix.line_up(recorder, spans)).transpose()?);
        }
        let Some(lines) = &wanted.lists[&key] else {
            return self.pull(recorder, (step, input)).map(Some);
        };
        let (factors, first_word) =
            (self.factors(recorder.gpu, step.scale)?, sum * pairs.len() * F::LANE.words());
        let has_factors = u32::from(!step.scale.is_empty());
        let params = ProductParams { has_factors, first_word: first_word as u32, ..self.params::<F>() };
        let buffers = [("factors", &factors), ("input", &input.values), ("output", &wanted.sums)];
        let size = |visits: usize| [visits.div_ceil(GATHERED), GATHERED * SCATTERED * 2];
        Self::along(recorder, (Shader::GatherPairs(F::LANE), params), (&matrix, lines), &buffers, size)
            .map(|()| None)
    }

    /// Runs a program for some pairs. Each step has a slot of its own, and `sum_of` tells which of the pairs' sums
    /// takes a step's result, if any. The results of the first steps may be `known`.
    pub fn run<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        (program, mut known): (&[Step<'a, F>], Vec<DeviceFrontier>),
        (sources, one): (&[u32], impl Fn(u32) -> F::Number),
        (wanted, sum_of): (&mut WantedPairs, impl Fn(usize) -> Option<usize>),
    ) -> Result<()> {
        self.set_lanes(F::LANE, sources.len());
        // Going backwards finds the steps that lead to some sum, and the last one that reads each.
        let mut last_reader = vec![None; program.len()];
        for (at, step) in program.iter().enumerate().rev() {
            if let (Input::Slot(slot), true) = (step.input, last_reader[at].or(sum_of(at)).is_some()) {
                last_reader[slot].get_or_insert(at);
            }
        }
        let mut slots: HashMap<usize, DeviceFrontier> = HashMap::new();
        for (at, step) in
            program.iter().enumerate().filter(|&(at, _)| last_reader[at].or(sum_of(at)).is_some())
        {
            debug_assert_eq!(step.output, at);
            let sum = sum_of(at).filter(|_| last_reader[at].is_none());
            let output = match step.input {
                _ if !known.is_empty() => Some(known.remove(0)),
                Input::Start(_) => match self.start_to_pull(recorder, step, (sources, &one))? {
                    Some(input) => {
                        let output = self.gather_or_pull(recorder, (step, &input), wanted, sum)?;
                        self.recycle(input);
                        output
                    }
                    None => Some(self.first_step(recorder, step, (sources, &one))?),
                },
                Input::Slot(slot) => self.gather_or_pull(recorder, (step, &slots[&slot]), wanted, sum)?,
            };
            self.spare.extend(
                slots.extract_if(|&slot, _| last_reader[slot] == Some(at)).map(|(_, frontier)| frontier),
            );
            let Some(output) = output else { continue };
            sum_of(at).map(|sum| self.pick::<F>(recorder, &output, (wanted, sum))).transpose()?;
            if last_reader[at].is_some() { _ = slots.insert(at, output) } else { self.recycle(output) }
        }
        Ok(())
    }
}
