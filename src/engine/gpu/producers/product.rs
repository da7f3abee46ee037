//! Runs walk programs on the device, with a lane for each of some sources. Twin: `shaders/product.wgsl`.
//!
//! The step from the sources' own rows pushes, so it costs their wedges. Later ones pull, and pass over the nodes
//! that a group of lanes has not reached. Where only some pairs are wanted, the last step is taken to them alone.
//! In integers every sum has the CPU's bits.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

use crate::engine::gpu::Gpu;
use crate::engine::gpu::device::matrix::{DeviceMatrix, STRIDES, StretchLine, strided_threads};
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{LaneType, Shader};
use crate::engine::gpu::reducers::sieve::CellOrder;
use crate::error::Result;
use crate::walk::{Factor, Input, Matrix, NEVER_PUSHES, Q24, Q63, Step};

/// The entries that a thread pulls, and gathers for given pairs; and the nodes that one scales.
pub(super) const PULLED: usize = 256;
const GATHERED: usize = 64;
const SCALED: usize = 32;
/// The vectors of a node in one group of lanes, at most. They fill two cache lines.
const WIDTH: usize = 16;
/// An entry that is pushed or gathered goes to a place of its own, and costs as much as so many that are pulled.
const SCATTERED: usize = 4;
/// More lanes than this gain nothing.
const MAX_LANES: usize = 1 << 11;
/// No float above 0 is sent as less.
const SMALLEST: f64 = 1e-30;

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub(in crate::engine) struct ProductParams {
    pub threads: [u32; 2],
    pub stretches: u32,
    pub visits: u32,
    pub nodes: u32,
    pub width: u32,
    pub has_weights: u32,
    pub has_factors: u32,
    pub is_fraction: u32,
    pub first_word: u32,
    pub adds: u32,
}

/// A factor that the shaders know, with the numbers that it multiplies.
pub(super) trait DeviceFactor: Factor<Self::Number> {
    type Number: Copy;
    const LANE: LaneType;
    const IS_FRACTION: bool = false;

    fn bits(self) -> u64;
    fn number_bits(number: Self::Number) -> u128;

    /// Only one kind of factor can be the weight of an entry.
    fn as_weights(weights: &[Self]) -> &[u32] {
        assert!(weights.is_empty());
        &[]
    }
}

impl DeviceFactor for f64 {
    type Number = f64;
    const LANE: LaneType = LaneType::Float;

    fn bits(self) -> u64 {
        if self == 0.0 { 0 } else { (self.max(SMALLEST) as f32).to_bits().into() }
    }

    fn number_bits(number: f64) -> u128 {
        number.bits().into()
    }
}

impl DeviceFactor for Q24 {
    type Number = u64;
    const LANE: LaneType = LaneType::Bits64;

    fn bits(self) -> u64 {
        self.0.into()
    }

    fn number_bits(number: u64) -> u128 {
        number.into()
    }

    fn as_weights(weights: &[Self]) -> &[u32] {
        bytemuck::cast_slice(weights)
    }
}

impl DeviceFactor for u64 {
    type Number = u128;
    const LANE: LaneType = LaneType::Bits128;

    fn bits(self) -> u64 {
        self
    }

    fn number_bits(number: u128) -> u128 {
        number
    }
}

impl DeviceFactor for Q63 {
    type Number = u128;
    const LANE: LaneType = LaneType::Bits128;
    const IS_FRACTION: bool = true;

    fn bits(self) -> u64 {
        self.0
    }

    fn number_bits(number: u128) -> u128 {
        number
    }
}

/// A target and the lane of its source.
pub(super) type TargetLane = [u32; 2];

pub(super) struct DeviceFrontier {
    pub values: Buffer,
    reached: Buffer,
}

/// Some pairs whose sums are wanted, with what the steps of a program share of them.
pub(super) struct WantedPairs<'p> {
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

/// Matrices and factors go up once, and are known by their addresses from then on.
pub(super) struct Product<'a> {
    nodes: usize,
    /// The vectors that a frontier has room for at each node.
    room: usize,
    /// The bytes that further matrices may keep on the device.
    resident_room: usize,
    matrices: HashMap<[usize; 2], Rc<DeviceMatrix<'a>>>,
    whole_lists: HashMap<(usize, Range<u32>), Rc<Vec<StretchLine>>>,
    factors: HashMap<usize, Buffer>,
    spare: Vec<DeviceFrontier>,
    /// The groups of lanes that the current sources take, and the vectors of each.
    groups: usize,
    width: usize,
}

impl<'a> Product<'a> {
    /// It will be given at most so many `sources` at a time.
    pub fn new(gpu: &Gpu, nodes: usize, sources: usize) -> Self {
        let fitting = (gpu.tuning().frontier_bytes() / (16 * nodes.max(1))).min(MAX_LANES);
        let room = fitting.min(sources.next_power_of_two()).max(1);
        Self {
            nodes,
            room: if room < WIDTH { 1 << room.ilog2() } else { room / WIDTH * WIDTH },
            resident_room: gpu.tuning().resident_bytes,
            matrices: HashMap::new(),
            whole_lists: HashMap::new(),
            factors: HashMap::new(),
            spare: Vec::new(),
            groups: 0,
            width: 1,
        }
    }

    /// The most sources at a time.
    pub fn lanes(&self, lane: LaneType) -> usize {
        (self.room * lane.a_vector()).min(MAX_LANES)
    }

    /// Lays the next frontiers out for so many sources.
    pub fn set_lanes(&mut self, lane: LaneType, sources: usize) -> CellOrder {
        let vectors = sources.div_ceil(lane.a_vector());
        self.width = vectors.next_power_of_two().min(WIDTH);
        self.groups = vectors.div_ceil(self.width);
        CellOrder::Frontier { nodes: self.nodes, groups: self.groups, lanes: self.width * lane.a_vector() }
    }

    fn any_frontier(&mut self, gpu: &Gpu) -> Result<DeviceFrontier> {
        let (values, flags) = (4 * self.room * self.nodes, self.room.div_ceil(WIDTH) * self.nodes);
        let new =
            || Ok(DeviceFrontier { values: gpu.device.zeros(values)?, reached: gpu.device.zeros(flags)? });
        self.spare.pop().map_or_else(new, Ok)
    }

    pub fn empty_frontier(&mut self, recorder: &mut Recorder) -> Result<DeviceFrontier> {
        let frontier = self.any_frontier(recorder.gpu)?;
        recorder.clear(&frontier.values, 4 * self.groups * self.nodes * self.width);
        recorder.clear(&frontier.reached, self.groups * self.nodes);
        Ok(frontier)
    }

    /// Takes back a frontier that is done with.
    pub fn recycle(&mut self, frontier: DeviceFrontier) {
        self.spare.push(frontier);
    }

    fn matrix<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        matrix: &Matrix<'a, F>,
    ) -> Result<Rc<DeviceMatrix<'a>>> {
        let arrays = [matrix.entries, F::as_weights(matrix.weights)];
        let key = arrays.map(|array| if array.is_empty() { 0 } else { array.as_ptr().addr() });
        if !self.matrices.contains_key(&key) {
            self.matrices.insert(key, Rc::new(DeviceMatrix::new(recorder, arrays, &mut self.resident_room)?));
        }
        Ok(Rc::clone(&self.matrices[&key]))
    }

    fn factors<F: DeviceFactor>(&mut self, gpu: &Gpu, scale: &'a [F]) -> Result<Buffer> {
        let key = if scale.is_empty() { 0 } else { scale.as_ptr().addr() };
        if let Some(known) = self.factors.get(&key) {
            return Ok(known.clone());
        }
        let sent = gpu.device.upload(&Vec::from_iter(scale.iter().map(|factor| factor.bits())))?;
        Ok(self.factors.entry(key).or_insert(sent).clone())
    }

    fn params<F: DeviceFactor>(&self) -> ProductParams {
        let (nodes, width) = (self.nodes as u32, self.width as u32);
        ProductParams { nodes, width, is_fraction: F::IS_FRACTION.into(), ..Zeroable::zeroed() }
    }

    /// Runs a shader on each line of a matrix. `size` turns a line's visits into its threads and their work.
    fn along(
        recorder: &mut Recorder,
        (shader, params): (Shader, ProductParams),
        (matrix, lines): (&DeviceMatrix, &[StretchLine]),
        buffers: &[(&'static str, &Buffer)],
        size: impl Fn(usize) -> [usize; 2],
    ) -> Result<()> {
        lines.iter().try_for_each(|line @ &StretchLine { stretches, visits, .. }| {
            let [entries, weights] = matrix.buffers(recorder, line)?;
            let own = [("stretches", &line.on_device), ("entries", &entries), ("weights", &weights)];
            let has_weights = u32::from(!matrix.weights.is_empty());
            let params = ProductParams { stretches, visits, has_weights, ..params };
            recorder.run(shader, params, &[&own, buffers].concat(), size(visits as usize))
        })
    }

    /// Adds to a frontier: each of some nodes passes a value in one lane on along its row of a matrix.
    pub fn push<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        matrix: &Matrix<'a, F>,
        starts: impl Iterator<Item = (u32, usize, F::Number)>,
        into: &DeviceFrontier,
    ) -> Result<()> {
        let (on_device, a_vector, mut values) =
            (self.matrix(recorder, matrix)?, F::LANE.a_vector(), Vec::new());
        let spans = starts.map(|(node, lane, value)| {
            let bits = F::number_bits(value) << (lane % a_vector * 128 / a_vector);
            values.push([0, 32, 64, 96].map(|shift| (bits >> shift) as u32));
            (
                if bits == 0 { 0..0 } else { matrix.span(node) },
                [(lane / a_vector) as u32, values.len() as u32 - 1],
            )
        });
        let lines = on_device.line_up(recorder, spans)?;
        let values = recorder.gpu.device.upload(&values)?;
        let buffers = [("input", &values), ("output", &into.values), ("reached", &into.reached)];
        let size = |visits| [strided_threads(visits), STRIDES * SCATTERED * 4];
        Self::along(
            recorder,
            (Shader::Push(F::LANE), self.params::<F>()),
            (&on_device, &lines),
            &buffers,
            size,
        )
    }

    /// Adds to a frontier a step that starts from the sources' own rows.
    pub fn push_from<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        step: &Step<'a, F>,
        (sources, one): (&[u32], impl Fn(u32) -> F::Number),
        into: &DeviceFrontier,
    ) -> Result<()> {
        let Input::Start(first) = step.input else { unreachable!("any other step pulls") };
        let of_source = |(lane, &source): (usize, &u32)| {
            let one = one(source);
            first.span(source).map(move |entry| {
                let (node, value) =
                    (first.entries[entry], first.weights.get(entry).map_or(one, |weight| weight.apply(one)));
                (node, lane, step.scale.get(node as usize).map_or(value, |factor| factor.apply(value)))
            })
        };
        self.push(recorder, &step.forth, sources.iter().enumerate().flat_map(of_source), into)
    }

    /// Multiplies each node that a frontier has reached by its factor. The output keeps what it has at the others.
    pub fn scale<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        scale: &'a [F],
        [input, output]: [&DeviceFrontier; 2],
    ) -> Result<()> {
        let factors = self.factors(recorder.gpu, scale)?;
        let buffers = [
            ("factors", &factors),
            ("input", &input.values),
            ("was_reached", &input.reached),
            ("scaled", &output.values),
        ];
        let size = [self.groups * self.width * self.nodes.div_ceil(SCALED), SCALED * SCATTERED];
        recorder.run(Shader::Scale(F::LANE), self.params::<F>(), &buffers, size)
    }

    /// A step that starts from a frontier, added to another if there is one.
    pub fn pull<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        (step, input): (&Step<'a, F>, &DeviceFrontier),
        onto: Option<DeviceFrontier>,
    ) -> Result<DeviceFrontier> {
        let (vectors, params) =
            (self.groups * self.width, ProductParams { adds: onto.is_some().into(), ..self.params::<F>() });
        let scaled = (!step.scale.is_empty()).then(|| self.any_frontier(recorder.gpu)).transpose()?;
        scaled.iter().try_for_each(|scaled| self.scale(recorder, step.scale, [input, scaled]))?;
        let (matrix, output) =
            (self.matrix(recorder, &step.back)?, onto.map_or_else(|| self.empty_frontier(recorder), Ok)?);
        let key = (Rc::as_ptr(&matrix).addr(), step.onto.clone());
        if !self.whole_lists.contains_key(&key) {
            let list =
                |node: u32| (step.back.span(node), [node, matrix.splits(&step.back.span(node)).into()]);
            self.whole_lists
                .insert(key.clone(), Rc::new(matrix.line_up(recorder, step.onto.clone().map(list))?));
        }
        let values = &scaled.as_ref().unwrap_or(input).values;
        let buffers = [
            ("input", values),
            ("was_reached", &input.reached),
            ("output", &output.values),
            ("reached", &output.reached),
        ];
        let size = |visits: usize| [vectors * visits.div_ceil(PULLED), PULLED];
        Self::along(
            recorder,
            (Shader::Pull(F::LANE), params),
            (&matrix, &self.whole_lists[&key]),
            &buffers,
            size,
        )?;
        self.spare.extend(scaled);
        Ok(output)
    }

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
        let Some(sum) = sum else { return self.pull(recorder, (step, input), None).map(Some) };
        let (matrix, pairs) = (self.matrix(recorder, &step.back)?, wanted.pairs);
        let key = Rc::as_ptr(&matrix).addr();
        if !wanted.lists.contains_key(&key) {
            let spans =
                (0..).zip(pairs).map(|(place, &[target, lane])| (step.back.span(target), [place, lane]));
            let gathered: usize = spans.clone().map(|(span, _)| span.len()).sum();
            let pays =
                SCATTERED * gathered < self.groups * self.width * (matrix.entries.len() + 2 * self.nodes);
            wanted.lists.insert(key, pays.then(|| matrix.line_up(recorder, spans)).transpose()?);
        }
        let Some(lines) = &wanted.lists[&key] else {
            return self.pull(recorder, (step, input), None).map(Some);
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
    /// takes a step's result, if any.
    pub fn run<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        program: &[Step<'a, F>],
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
                Input::Start(_) if step.push_cost != NEVER_PUSHES => {
                    let output = self.empty_frontier(recorder)?;
                    self.push_from(recorder, step, (sources, &one), &output)?;
                    Some(output)
                }
                Input::Start(first) => {
                    let input = self.empty_frontier(recorder)?;
                    self.push(
                        recorder,
                        &first,
                        sources.iter().enumerate().map(|(lane, &x)| (x, lane, one(x))),
                        &input,
                    )?;
                    let output = self.gather_or_pull(recorder, (step, &input), wanted, sum)?;
                    self.recycle(input);
                    output
                }
                Input::Slot(slot) => {
                    let output = self.gather_or_pull(recorder, (step, &slots[&slot]), wanted, sum)?;
                    self.spare.extend((last_reader[slot] == Some(at)).then(|| slots.remove(&slot)).flatten());
                    output
                }
            };
            let Some(output) = output else { continue };
            sum_of(at).map(|sum| self.pick::<F>(recorder, &output, (wanted, sum))).transpose()?;
            if last_reader[at].is_some() { _ = slots.insert(at, output) } else { self.recycle(output) }
        }
        Ok(())
    }
}
