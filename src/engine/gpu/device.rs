//! An open device: buffers, submissions and read-back, with every way that wgpu fails turned
//! into an error.

use std::collections::HashMap;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages, ComputePipeline};

use super::template::Shader;
use super::{Adapter, GpuTuning};
use crate::error::{Error, Result};
use crate::host::lock;

/// Submissions aim at a tenth of a second, so one that takes this long will never end.
const PATIENCE: Duration = Duration::from_secs(60);

#[cfg(test)]
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Lost,
    OutOfMemory,
    TimedOut,
    /// The driver reports success for work that it never ran.
    Skipped,
    /// Every count comes back wrong.
    Miscounted,
    /// The candidates go missing.
    Dropped,
}

pub(super) struct Device {
    name: String,
    handle: wgpu::Device,
    queue: wgpu::Queue,
    /// The first error that wgpu has reported.
    failure: Arc<OnceLock<String>>,
    lost: Arc<OnceLock<String>>,
    pipelines: Mutex<HashMap<Shader, ComputePipeline>>,
    submissions: AtomicU64,
    /// Bytes that have gone to the device or come back.
    pub moved: AtomicU64,
    #[cfg(test)]
    fault: Option<(Fault, u64)>,
}

/// One run of a shader, with a buffer for each binding in order.
pub(super) struct Dispatch {
    pub buffers: Vec<Buffer>,
    pub groups: [u32; 2],
}

/// A submission whose output has not been read yet.
pub(super) struct Pending {
    pub number: u64,
    index: wgpu::SubmissionIndex,
    readback: Buffer,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

fn describe(error: &wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => "it ran out of memory".to_owned(),
        other => other.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
    }
}

impl Device {
    #[cfg_attr(not(test), expect(unused_variables))]
    pub fn open(adapter: &Adapter, tuning: &GpuTuning) -> Result<Self> {
        // Compute needs none of the texture and vertex limits in which older devices fall short.
        let required_limits = wgpu::Limits::default().or_worse_values_from(&adapter.limits());
        let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
        let cannot_open =
            |cause: &dyn Display| Error::Gpu(format!("cannot open the GPU {}: {cause}", adapter.name()));
        let (handle, queue) =
            catch_unwind(AssertUnwindSafe(|| pollster::block_on(adapter.handle.request_device(&descriptor))))
                .map_err(|_| cannot_open(&"its driver crashed"))?
                .map_err(|error| cannot_open(&error))?;
        let (failure, lost) = (Arc::new(OnceLock::new()), Arc::new(OnceLock::new()));
        let (on_error, on_loss) = (Arc::clone(&failure), Arc::clone(&lost));
        handle.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(describe(&error))));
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
            submissions: AtomicU64::new(0),
            moved: AtomicU64::new(0),
            #[cfg(test)]
            fault: tuning.fault,
        })
    }

    /// The error for a failed device. A loss explains all else, and otherwise the first report does.
    pub fn failed(&self, cause: impl Display) -> Error {
        let first = self.failure.get_or_init(|| cause.to_string());
        // wgpu may tell of a loss only when it is polled.
        _ = catch_unwind(AssertUnwindSafe(|| self.handle.poll(wgpu::PollType::Poll)));
        Error::Gpu(format!("the GPU {} failed: {}", self.name, self.lost.get().unwrap_or(first).trim()))
    }

    /// Calls wgpu, which reports most errors by callback and some by panic.
    fn guarded<T>(&self, calls: impl FnOnce() -> Result<T>) -> Result<T> {
        let result =
            catch_unwind(AssertUnwindSafe(calls)).unwrap_or_else(|_| Err(self.failed("the device was lost")));
        self.failure.get().or(self.lost.get()).map_or(result, |cause| Err(self.failed(cause)))
    }

    fn buffer(&self, bytes: usize, usage: BufferUsages) -> Buffer {
        // A binding must hold one element of its array, however few are used.
        let size = bytes.max(16).next_multiple_of(4) as u64;
        self.handle.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    fn filled(&self, bytes: &[u8], usage: BufferUsages) -> Result<Buffer> {
        self.guarded(|| {
            let buffer = self.buffer(bytes.len(), usage | BufferUsages::COPY_DST);
            self.queue.write_buffer(&buffer, 0, bytes);
            self.moved.fetch_add(bytes.len() as u64, Relaxed);
            Ok(buffer)
        })
    }

    pub fn upload<T: Pod>(&self, items: &[T]) -> Result<Buffer> {
        self.filled(bytemuck::cast_slice(items), BufferUsages::STORAGE)
    }

    pub fn uniform<T: Pod>(&self, value: &T) -> Result<Buffer> {
        self.filled(bytemuck::bytes_of(value), BufferUsages::UNIFORM)
    }

    /// A buffer of zeros for a shader to write to.
    pub fn output(&self, bytes: usize) -> Result<Buffer> {
        self.guarded(|| Ok(self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)))
    }

    fn pipeline(&self, shader: Shader) -> ComputePipeline {
        let compile = || {
            let source = wgpu::ShaderSource::Wgsl(shader.source().into());
            let module =
                self.handle.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
            self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: None,
                layout: None,
                module: &module,
                entry_point: Some("main"),
                // Zeroing is slow to compile and to run, and the shaders write before they read.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            })
        };
        lock(&self.pipelines).entry(shader).or_insert_with(compile).clone()
    }

    /// Runs the dispatches in order, then copies `output` to where the host can read it.
    pub fn submit(&self, shader: Shader, dispatches: &[Dispatch], output: &Buffer) -> Result<Pending> {
        let number = self.submissions.fetch_add(1, Relaxed);
        #[cfg(test)]
        let dispatches = self.sabotage_submission(number, dispatches);
        let pipeline = self.guarded(|| Ok(self.pipeline(shader)))?;
        self.guarded(|| {
            let layout = pipeline.get_bind_group_layout(0);
            let mut encoder = self.handle.create_command_encoder(&Default::default());
            for dispatch in dispatches {
                let entry = |(binding, buffer)| wgpu::BindGroupEntry {
                    binding,
                    resource: Buffer::as_entire_binding(buffer),
                };
                let entries: Vec<_> = (0..).zip(&dispatch.buffers).map(entry).collect();
                let group = self.handle.create_bind_group(&wgpu::BindGroupDescriptor {
                    label: None,
                    layout: &layout,
                    entries: &entries,
                });
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(&pipeline);
                pass.set_bind_group(0, &group, &[]);
                pass.dispatch_workgroups(dispatch.groups[0], dispatch.groups[1], 1);
            }
            let readback =
                self.buffer(output.size() as usize, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
            encoder.copy_buffer_to_buffer(output, 0, &readback, 0, output.size());
            let index = self
                .queue
                .submit([encoder.finish()])
                .ok_or_else(|| self.failed("it refused a submission"))?;
            let (sender, mapped) = mpsc::channel();
            readback.map_async(wgpu::MapMode::Read, .., move |result| _ = sender.send(result));
            Ok(Pending { number, index, readback, mapped })
        })
    }

    /// Waits for a submission and returns its output.
    pub fn read(&self, pending: Pending) -> Result<Vec<u32>> {
        self.guarded(|| {
            let waited = self.handle.poll(wgpu::PollType::Wait {
                submission_index: Some(pending.index),
                timeout: Some(PATIENCE),
            });
            #[cfg(test)]
            let waited = if self.fault == Some((Fault::TimedOut, pending.number)) {
                Err(wgpu::PollError::Timeout)
            } else {
                waited
            };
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
            let mapped = pending
                .mapped
                .recv_timeout(PATIENCE)
                .map_err(|_| self.failed("it never returned a result"))?;
            mapped.map_err(|error| self.failed(error))?;
            let view = pending.readback.get_mapped_range(..).map_err(|error| self.failed(error))?;
            self.moved.fetch_add(view.len() as u64, Relaxed);
            let words = bytemuck::pod_collect_to_vec(&view);
            #[cfg(test)]
            let words = self.sabotage_output(pending.number, words);
            Ok(words)
        })
    }
}

#[cfg(test)]
impl Device {
    fn sabotage_submission<'a>(&self, number: u64, dispatches: &'a [Dispatch]) -> &'a [Dispatch] {
        match self.fault.filter(|&(_, at)| at == number) {
            Some((Fault::Lost, _)) => self.handle.destroy(),
            Some((Fault::OutOfMemory, _)) => {
                _ = self.failure.set(describe(&wgpu::Error::OutOfMemory { source: "injected".into() }))
            }
            Some((Fault::Skipped, _)) => return &[],
            _ => {}
        }
        dispatches
    }

    fn sabotage_output(&self, number: u64, mut words: Vec<u32>) -> Vec<u32> {
        match self.fault.filter(|&(_, at)| at <= number) {
            Some((Fault::Miscounted, _)) => words.iter_mut().skip(3).step_by(2).for_each(|total| *total += 1),
            Some((Fault::Dropped, _)) => words[1] = 0,
            _ => {}
        }
        words
    }
}
