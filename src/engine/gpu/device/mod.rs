//! An open device: buffers, submissions and read-back, with every way that wgpu fails turned
//! into an error. Each submission proves that all its threads ran to their end.
//!
//! | part | its job |
//! | --- | --- |
//! | `lists`, `hold_out` | a network's neighbour lists on the device, whole or less some links |
//! | `matrix` | any sparse matrix on the device, and stretches of its entries |
//! | `recorder` | cuts a long series of dispatches into submissions |
//! | `commands`, `shader` | what a submission does, and the sources that it runs |
//! | `adapter` | finding a GPU |

pub(super) mod adapter;
pub(super) mod commands;
#[cfg(test)]
pub(super) mod faults;
pub(super) mod hold_out;
pub(super) mod lists;
pub(super) mod matrix;
pub(super) mod recorder;
pub(super) mod shader;

use std::collections::HashMap;
use std::fmt::Display;
use std::ops::Range;
use std::sync::{Arc, OnceLock, mpsc};
use std::time::{Duration, Instant};

use bytemuck::Pod;
use parking_lot::Mutex;
use wgpu::{Buffer, BufferUsages};

use crate::engine::gpu::{Adapter, GpuTuning};
use crate::error::{Error, Result};
use crate::panics::quietly;
use commands::{Commands, Dispatch, PARAMS_BYTES};
#[cfg(test)]
use faults::Saboteur;
use shader::Shader;

/// Submissions aim at well under a second, so one that takes this long will never end.
const PATIENCE: Duration = Duration::from_secs(60);
const OUT_OF_MEMORY: &str = "it ran out of memory";
/// The output of a submission opens with `Progress` of `common.wgsl`, and then two timestamps.
const PROGRESS_WORDS: usize = 3;
const HEAD_WORDS: usize = PROGRESS_WORDS + 4;

/// What a device has done so far.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub to_device_bytes: u64,
    pub from_device_bytes: u64,
    pub submissions: u64,
    /// Pairs that came back one by one, or in dense blocks.
    pub returned_pairs: u64,
    /// How long the host has waited for the device.
    pub waiting_seconds: f64,
    /// How long the host has spent copying to and from it.
    pub copying_seconds: f64,
    /// By timestamp queries, where they were asked for and the device has them.
    pub shader_seconds: Option<f64>,
}

impl Traffic {
    /// What has been added to an earlier count.
    pub fn since(self, earlier: Self) -> Self {
        Self {
            to_device_bytes: self.to_device_bytes - earlier.to_device_bytes,
            from_device_bytes: self.from_device_bytes - earlier.from_device_bytes,
            submissions: self.submissions - earlier.submissions,
            returned_pairs: self.returned_pairs - earlier.returned_pairs,
            waiting_seconds: self.waiting_seconds - earlier.waiting_seconds,
            copying_seconds: self.copying_seconds - earlier.copying_seconds,
            shader_seconds: self
                .shader_seconds
                .map(|seconds| seconds - earlier.shader_seconds.unwrap_or(0.0)),
        }
    }
}

#[derive(Clone)]
struct Pipeline {
    handle: wgpu::ComputePipeline,
    layout: wgpu::BindGroupLayout,
    bindings: Arc<[(&'static str, u32)]>,
}

pub(in crate::engine) struct GpuDevice {
    name: String,
    handle: wgpu::Device,
    queue: wgpu::Queue,
    /// The first error that wgpu has reported.
    failure: Arc<Mutex<Option<String>>>,
    lost: Arc<OnceLock<String>>,
    pipelines: Mutex<HashMap<Shader, Pipeline>>,
    pub traffic: Mutex<Traffic>,
    #[cfg(test)]
    pub saboteur: Saboteur,
}

/// A submission whose output has not been read yet.
pub(in crate::engine) struct Submission {
    index: wgpu::SubmissionIndex,
    threads: u32,
    is_timed: bool,
    since: Instant,
    readback: Buffer,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

pub(in crate::engine) struct Readback {
    /// What [`Commands::read`] asked for.
    pub words: Vec<u32>,
    /// What the shaders have reported of their work.
    pub counted: u32,
    pub shared: usize,
    /// From the submission until its output was there.
    pub seconds: f64,
}

fn describe(error: &wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
        other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
    }
}

fn bytes(words: usize) -> u64 {
    4 * words as u64
}

fn clear(encoder: &mut wgpu::CommandEncoder, clears: &[(Buffer, Range<usize>)]) {
    for (buffer, words) in clears {
        encoder.clear_buffer(buffer, bytes(words.start), Some(bytes(words.len())));
    }
}

impl GpuDevice {
    pub fn open(adapter: &Adapter, tuning: &GpuTuning) -> Result<Self> {
        // Compute needs none of the texture and vertex limits in which older devices fall short.
        let required_limits = wgpu::Limits::default().or_worse_values_from(&adapter.limits());
        let mut required_features = adapter.handle.features() & wgpu::Features::TIMESTAMP_QUERY;
        if !tuning.timestamps {
            required_features = wgpu::Features::empty();
        }
        let descriptor = wgpu::DeviceDescriptor { required_limits, required_features, ..Default::default() };
        let cannot_open =
            |cause: &dyn Display| Error::Gpu(format!("cannot open the GPU {}: {cause}", adapter.name()));
        let (handle, queue) = quietly(|| pollster::block_on(adapter.handle.request_device(&descriptor)))
            .map_err(|panic| cannot_open(&panic))?
            .map_err(|error| cannot_open(&error))?;
        let (failure, lost) = (Arc::new(Mutex::new(None)), Arc::new(OnceLock::new()));
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&lost));
        handle.on_uncaptured_error(Arc::new(move |error| {
            _ = on_error.lock().get_or_insert_with(|| describe(&error))
        }));
        handle.set_device_lost_callback(move |reason, message| {
            _ = on_loss.set(format!("the device was lost ({reason:?}) {message}"))
        });
        Ok(Self {
            name: adapter.name().to_owned(),
            handle,
            queue,
            failure,
            lost,
            pipelines: Mutex::default(),
            traffic: Mutex::default(),
            #[cfg(test)]
            saboteur: Saboteur::new(adapter, tuning),
        })
    }

    /// The largest buffer that a shader can be given.
    pub fn binding_bytes(&self) -> usize {
        self.handle.limits().max_storage_buffer_binding_size as usize
    }

    /// The error for a failed device. A loss explains all else, and otherwise the first report does.
    pub fn failed(&self, cause: impl Display) -> Error {
        let first = self.failure.lock().get_or_insert_with(|| cause.to_string()).clone();
        // wgpu may tell of a loss only when it is polled.
        _ = quietly(|| self.handle.poll(wgpu::PollType::Poll));
        Error::Gpu(format!("the GPU {} failed: {}", self.name, self.lost.get().unwrap_or(&first).trim()))
    }

    /// Forgets that it ran out of memory, if that is all that has gone wrong.
    pub fn recovers(&self) -> bool {
        self.lost.get().is_none() && self.failure.lock().take_if(|cause| cause == OUT_OF_MEMORY).is_some()
    }

    /// Fails the device unless what it returned agrees with the CPU.
    pub fn check(&self, agrees: bool, what: &str) -> Result<()> {
        if agrees { Ok(()) } else { Err(self.failed(format!("a check on the CPU found {what}"))) }
    }

    /// Calls wgpu, which reports most errors by callback and some by panic.
    fn guarded<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        let result = quietly(calls).unwrap_or_else(|panic| Err(self.failed(panic)));
        let failure = self.failure.lock().clone();
        failure.as_ref().or(self.lost.get()).map_or(result, |cause| Err(self.failed(cause)))
    }

    fn buffer(&self, size: u64, usage: BufferUsages) -> Buffer {
        // A binding must hold one element of its array, however few are used.
        let descriptor =
            wgpu::BufferDescriptor { label: None, size: size.max(16), usage, mapped_at_creation: false };
        self.handle.create_buffer(&descriptor)
    }

    /// A buffer of so many words, all 0.
    pub fn zeros(&self, words: usize) -> Result<Buffer> {
        if 4 * words > self.binding_bytes() {
            return Err(Error::Gpu(format!(
                "this network needs a larger buffer than the GPU {} offers: use `backend=cpu`",
                self.name
            )));
        }
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        self.guarded(|| Ok(self.buffer(bytes(words), usage)))
    }

    /// Overwrites words from `first` on, before the next submission runs.
    pub fn write<T: Pod>(&self, buffer: &Buffer, first: usize, items: &[T]) -> Result<()> {
        let (started, data) = (Instant::now(), bytemuck::cast_slice(items));
        self.guarded(|| {
            self.queue.write_buffer(buffer, bytes(first), data);
            Ok(())
        })?;
        let mut traffic = self.traffic.lock();
        traffic.to_device_bytes += data.len() as u64;
        traffic.copying_seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    pub fn upload<T: Pod>(&self, items: &[T]) -> Result<Buffer> {
        let buffer = self.zeros(size_of_val(items) / 4)?;
        self.write(&buffer, 0, items).map(|()| buffer)
    }

    fn pipeline(&self, shader: Shader) -> Pipeline {
        let compile = || {
            let source = shader.source();
            #[cfg(test)]
            let source = self.saboteur.rewrite(shader, source);
            let source = wgpu::ShaderSource::Wgsl(source.into());
            let module =
                self.handle.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
            let handle = self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &module,
                entry_point: Some(shader.entry()),
                compilation_options: Default::default(),
                cache: None,
            });
            Pipeline { layout: handle.get_bind_group_layout(0), handle, bindings: shader.bindings().into() }
        };
        self.pipelines.lock().entry(shader).or_insert_with(compile).clone()
    }

    /// Whether a shader compiles. One that does not leaves the device as it was.
    pub fn compiles(&self, shader: Shader) -> bool {
        let attempt = || {
            let filters = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal];
            let scopes = filters.map(|filter| self.handle.push_error_scope(filter));
            self.pipeline(shader);
            scopes.into_iter().rev().filter_map(|scope| pollster::block_on(scope.pop())).count() == 0
        };
        let compiles = quietly(attempt).unwrap_or(false);
        if !compiles {
            self.pipelines.lock().remove(&shader);
        }
        compiles
    }

    fn dispatch(
        &self,
        pass: &mut wgpu::ComputePass,
        dispatches: &[(usize, &Dispatch)],
        params: &Buffer,
        progress: &Buffer,
    ) {
        for &(at, dispatch) in dispatches {
            let pipeline = self.pipeline(dispatch.shader);
            let own_params = wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: params,
                offset: (at * PARAMS_BYTES) as u64,
                size: wgpu::BufferSize::new(PARAMS_BYTES as u64),
            });
            let named = dispatch.buffers.iter().map(|(name, buffer)| (*name, buffer.as_entire_binding()));
            let entry = |(name, resource)| {
                let known = pipeline.bindings.iter().find(|(known, _)| *known == name);
                wgpu::BindGroupEntry { binding: known.expect("the shader names this buffer").1, resource }
            };
            let common = [("params", own_params), ("progress", progress.as_entire_binding())];
            let entries: Vec<_> = common.into_iter().chain(named).map(entry).collect();
            let descriptor =
                wgpu::BindGroupDescriptor { label: None, layout: &pipeline.layout, entries: &entries };
            pass.set_pipeline(&pipeline.handle);
            pass.set_bind_group(0, &self.handle.create_bind_group(&descriptor), &[]);
            pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], 1);
        }
    }

    pub fn submit(&self, commands: Commands) -> Result<Submission> {
        let threads = commands.threads();
        #[cfg(test)]
        let commands = self.saboteur.before(commands, &self.handle, &self.failure);
        self.traffic.lock().submissions += 1;
        let progress = self.zeros(PROGRESS_WORDS)?;
        self.guarded(|| {
            let params =
                self.buffer(commands.params.len() as u64, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
            self.write(&params, 0, &commands.params)?;
            let readback = self.buffer(
                bytes(HEAD_WORDS + commands.words_read()),
                BufferUsages::MAP_READ | BufferUsages::COPY_DST,
            );
            let mut encoder = self.handle.create_command_encoder(&Default::default());
            let is_timed = self.handle.features().contains(wgpu::Features::TIMESTAMP_QUERY)
                && !commands.dispatches.is_empty();
            let two_times =
                wgpu::QuerySetDescriptor { label: None, ty: wgpu::QueryType::Timestamp, count: 2 };
            let clock = is_timed.then(|| self.handle.create_query_set(&two_times));
            // Nothing can be cleared within a pass.
            let numbered: Vec<(usize, &Dispatch)> = commands.dispatches.iter().enumerate().collect();
            for pass in numbered.chunk_by(|_, (_, next)| next.clears.is_empty()) {
                clear(&mut encoder, &pass[0].1.clears);
                let (is_first, is_last) = (pass[0].0 == 0, pass[0].0 + pass.len() == numbered.len());
                let writes = |query_set| wgpu::ComputePassTimestampWrites {
                    query_set,
                    beginning_of_pass_write_index: is_first.then_some(0),
                    end_of_pass_write_index: is_last.then_some(1),
                };
                let timestamp_writes = clock.as_ref().filter(|_| is_first || is_last).map(writes);
                let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
                self.dispatch(&mut encoder.begin_compute_pass(&descriptor), pass, &params, &progress);
            }
            clear(&mut encoder, &commands.clears);
            encoder.copy_buffer_to_buffer(&progress, 0, &readback, 0, bytes(PROGRESS_WORDS));
            if let Some(clock) = &clock {
                let times = self.buffer(16, BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC);
                encoder.resolve_query_set(clock, 0..2, &times, 0);
                encoder.copy_buffer_to_buffer(&times, 0, &readback, bytes(PROGRESS_WORDS), 16);
            }
            let mut filled = HEAD_WORDS;
            for (buffer, words) in &commands.reads {
                let (from, size) = (bytes(words.start), bytes(words.len()));
                encoder.copy_buffer_to_buffer(buffer, from, &readback, bytes(filled), size);
                filled += words.len();
            }
            let (finished, since) = (encoder.finish(), Instant::now());
            let index =
                self.queue.submit([finished]).ok_or_else(|| self.failed("it refused a submission"))?;
            let (sender, mapped) = mpsc::channel();
            readback.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
            Ok(Submission { index, threads, is_timed, since, readback, mapped })
        })
    }

    fn wait(&self, pending: &Submission) -> Result<()> {
        let submission_index = Some(pending.index.clone());
        let waited = self.handle.poll(wgpu::PollType::Wait { submission_index, timeout: Some(PATIENCE) });
        #[cfg(test)]
        let waited = if self.saboteur.times_out() { Err(wgpu::PollError::Timeout) } else { waited };
        if let Err(error) = waited {
            // Dropping a queue waits until it is idle, which a hung one never is.
            std::mem::forget(self.queue.clone());
            return Err(match error {
                wgpu::PollError::Timeout => {
                    self.failed(format!("it timed out after {} s", PATIENCE.as_secs()))
                }
                other => self.failed(other),
            });
        }
        let mapped =
            pending.mapped.recv_timeout(PATIENCE).map_err(|_| self.failed("it never returned a result"))?;
        mapped.map_err(|error| self.failed(error))
    }

    /// Waits for a submission and returns its output.
    pub fn read(&self, pending: Submission) -> Result<Readback> {
        self.guarded(|| {
            let started = Instant::now();
            self.wait(&pending)?;
            let (waited, seconds) = (started.elapsed().as_secs_f64(), pending.since.elapsed().as_secs_f64());
            let view = pending.readback.get_mapped_range(..).map_err(|error| self.failed(error))?;
            let (head, body) = view.split_at(4 * HEAD_WORDS);
            let (progress, times) = head.split_at(4 * PROGRESS_WORDS);
            let [finished, counted, shared]: [u32; PROGRESS_WORDS] = bytemuck::pod_read_unaligned(progress);
            if finished != pending.threads {
                let threads = pending.threads;
                return Err(self.failed(format!("only {finished} of {threads} threads ran to their end")));
            }
            let words = bytemuck::pod_collect_to_vec(body);
            let mut traffic = self.traffic.lock();
            traffic.from_device_bytes += view.len() as u64;
            traffic.waiting_seconds += waited;
            traffic.copying_seconds += started.elapsed().as_secs_f64() - waited;
            if pending.is_timed {
                let [begin, end]: [u64; 2] = bytemuck::pod_read_unaligned(times);
                let tick = f64::from(self.queue.get_timestamp_period()) * 1e-9;
                *traffic.shader_seconds.get_or_insert(0.0) += end.saturating_sub(begin) as f64 * tick;
            }
            Ok(Readback { words, counted, shared: 16 * shared as usize, seconds })
        })
    }

    pub fn run(&self, commands: Commands) -> Result<Readback> {
        self.read(self.submit(commands)?)
    }
}
