//! Runs walk programs on the device, with a lane for each of some sources. Twin: `shaders/product.wgsl`.
//!
//! The step from the sources' own rows pushes, unless their wedges are too many. Later ones pull, and pass over the nodes
//! that a group of lanes has not reached. In integers every sum has the CPU's bits.

mod factor;
mod pairs;

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use bytemuck::{Pod, Zeroable};
use wgpu::Buffer;

pub(super) use factor::DeviceFactor;
pub(super) use pairs::{TargetLane, WantedPairs};

use crate::engine::gpu::Gpu;
use crate::engine::gpu::device::matrix::{DeviceMatrix, STRIDES, StretchLine, strided_threads};
use crate::engine::gpu::device::recorder::Recorder;
use crate::engine::gpu::device::shader::{LaneType, Shader};
use crate::engine::gpu::reducers::sieve::CellOrder;
use crate::error::Result;
use crate::walk::{Input, Matrix, NEVER_PUSHES, Step};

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

pub(in crate::engine) struct DeviceFrontier {
    pub values: Buffer,
    reached: Buffer,
}

/// Matrices and factors go up once, and are known by their addresses from then on.
pub(in crate::engine) struct Product<'a> {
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
        let room = fitting.min(sources.next_power_of_two()).max(LaneType::Float.packed());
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
        self.width = vectors.next_power_of_two().clamp(lane.packed(), WIDTH);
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

    /// The threads that share an entry in a pull.
    fn vectors<F: DeviceFactor>(&self) -> usize {
        self.groups * self.width / F::LANE.packed()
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
        let (on_device, mut values) = (self.matrix(recorder, matrix)?, Vec::new());
        let spans = starts.map(|(node, lane, value)| {
            let bits = F::number_bits(value);
            values.push([0, 32, 64, 96].map(|shift| (bits >> shift) as u32));
            (if bits == 0 { 0..0 } else { matrix.span(node) }, [lane as u32, values.len() as u32 - 1])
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

    /// The frontier of the sources' own rows, from which a step can pull, unless that step had better push.
    fn start_to_pull<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        step: &Step<'a, F>,
        (sources, one): (&[u32], impl Fn(u32) -> F::Number),
    ) -> Result<Option<DeviceFrontier>> {
        let Input::Start(first) = step.input else { unreachable!("it has a frontier") };
        let middles = sources.iter().flat_map(|&source| &first.entries[first.span(source)]);
        let wedges = || middles.map(|&node| step.forth.span(node).len()).sum::<usize>();
        if step.push_cost != NEVER_PUSHES
            && SCATTERED * wedges() <= self.vectors::<F>() * (step.back.entries.len() + 2 * self.nodes)
        {
            return Ok(None);
        }
        let (input, own) =
            (self.empty_frontier(recorder)?, sources.iter().enumerate().map(|(lane, &x)| (x, lane, one(x))));
        self.push(recorder, &first, own, &input).map(|()| Some(input))
    }

    /// A step that starts from the sources' own rows.
    pub fn first_step<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        step: &Step<'a, F>,
        (sources, one): (&[u32], impl Fn(u32) -> F::Number),
    ) -> Result<DeviceFrontier> {
        if let Some(input) = self.start_to_pull(recorder, step, (sources, &one))? {
            let output = self.pull(recorder, (step, &input));
            self.recycle(input);
            return output;
        }
        let Input::Start(first) = step.input else { unreachable!("it has a frontier") };
        let of_source = |(lane, &source): (usize, &u32)| {
            let one = one(source);
            first.span(source).map(move |entry| {
                let (node, value) =
                    (first.entries[entry], first.weights.get(entry).map_or(one, |weight| weight.apply(one)));
                (node, lane, step.scale.get(node as usize).map_or(value, |factor| factor.apply(value)))
            })
        };
        let output = self.empty_frontier(recorder)?;
        self.push(recorder, &step.forth, sources.iter().enumerate().flat_map(of_source), &output)
            .map(|()| output)
    }

    /// Multiplies each node that a frontier has reached by its factor, if there are any. The output keeps what it has at
    /// the others, and in integers it `adds` to that if asked.
    pub fn scale<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        scale: &'a [F],
        [input, output]: [&DeviceFrontier; 2],
        adds: bool,
    ) -> Result<()> {
        let factors = self.factors(recorder.gpu, scale)?;
        let buffers = [
            ("factors", &factors),
            ("input", &input.values),
            ("was_reached", &input.reached),
            ("scaled", &output.values),
        ];
        let size = [self.vectors::<F>() * self.nodes.div_ceil(SCALED), SCALED * SCATTERED];
        let params = ProductParams {
            has_factors: (!scale.is_empty()).into(),
            adds: adds.into(),
            ..self.params::<F>()
        };
        recorder.run(Shader::Scale(F::LANE), params, &buffers, size)
    }

    /// A step that starts from a frontier. In floats it must have a scale.
    pub fn pull<F: DeviceFactor>(
        &mut self,
        recorder: &mut Recorder,
        (step, input): (&Step<'a, F>, &DeviceFrontier),
    ) -> Result<DeviceFrontier> {
        let (vectors, params) = (self.vectors::<F>(), self.params::<F>());
        let scaled = (!step.scale.is_empty()).then(|| self.any_frontier(recorder.gpu)).transpose()?;
        scaled.iter().try_for_each(|scaled| self.scale(recorder, step.scale, [input, scaled], false))?;
        let (matrix, output) = (self.matrix(recorder, &step.back)?, self.empty_frontier(recorder)?);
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
}
