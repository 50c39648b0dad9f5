//! An opened adapter. Every call into wgpu goes through here, and every failure becomes an error.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError, mpsc};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use wgpu::{BufferBinding, BufferUsages, DeviceType};

use super::diagnostics::Settings;
use super::shader::{BINDINGS, Program};
use super::{Adapter, Arithmetic, self_test};
use crate::{Error, Result};

/// Invocations in a workgroup: a whole number of warps or wavefronts on any GPU.
pub(super) const WORKGROUP: usize = 64;

/// No adapter asks for a coarser alignment of a binding's offset.
pub(super) const ALIGNMENT: usize = 256;

/// What the work is cut to fit.
pub(super) struct Limits {
    pub uniform_bytes: usize,
    pub buffer_bytes: usize,
    pub workgroups: usize,
    /// About how many invocations keep the adapter busy.
    pub invocations: usize,
    /// A low estimate for the adapter's type. It sizes submissions.
    pub operations_a_second: f64,
    /// Whether storage buffers are too slow to read in an inner loop.
    pub slow_storage: bool,
}

pub(super) struct Device {
    pub name: String,
    pub limits: Limits,
    pub arithmetic: Arithmetic,
    /// Whether the fences are left out, to imitate a compiler that sees through them.
    pub unfenced: bool,
    /// Whether sums are cut short, to imitate a watchdog.
    pub truncated: bool,
    device: wgpu::Device,
    queue: wgpu::Queue,
    health: Arc<Health>,
    pipelines: Mutex<HashMap<Program, Arc<OnceLock<wgpu::ComputePipeline>>>>,
    transfer: Mutex<Duration>,
}

/// What has gone wrong. Nothing from the device is trusted afterwards.
#[derive(Default)]
struct Health {
    lost: AtomicBool,
    first_error: OnceLock<String>,
}

/// One dispatch. The bindings are those of [`BINDINGS`].
pub(super) struct Launch<'a> {
    pub program: Program,
    pub bindings: [BufferBinding<'a>; BINDINGS],
    pub workgroups: usize,
}

/// A submission whose results are on their way.
pub(super) struct Submitted {
    index: Option<wgpu::SubmissionIndex>,
    readback: wgpu::Buffer,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

const LOST: &str = "was lost or reset; run again, update its driver";
const EXHAUSTED: &str = "ran out of memory; close other programs, split the model";

impl Device {
    /// Opens the adapter and finds an arithmetic that is exact on it.
    pub(super) fn open(adapter: &Adapter, settings: &Settings) -> Result<Self> {
        let offered = adapter.handle.limits();
        let buffer = offered.max_storage_buffer_binding_size.min(offered.max_buffer_size);
        let buffer = buffer.min(settings.buffer_bytes.max(1 << 16));
        let uniform = offered.max_uniform_buffer_binding_size.min(buffer);
        let uniform = uniform.min(settings.uniform_bytes.max(1 << 12));
        // wgpu enforces what is asked for, so reduced limits are real ones.
        let required_limits = wgpu::Limits {
            max_buffer_size: buffer,
            max_storage_buffer_binding_size: buffer,
            max_uniform_buffer_binding_size: uniform,
            ..offered
        };
        let (invocations, operations_a_second) = match adapter.info.device_type {
            DeviceType::DiscreteGpu => (1 << 16, 1e12),
            DeviceType::Cpu => (1 << 10, 4e10),
            _ => (1 << 14, 1e11),
        };
        let limits = Limits {
            uniform_bytes: uniform as usize,
            buffer_bytes: buffer as usize,
            workgroups: required_limits.max_compute_workgroups_per_dimension as usize,
            invocations: if settings.as_hardware { 1 << 16 } else { invocations },
            operations_a_second,
            slow_storage: adapter.is_software() && !settings.as_hardware,
        };

        let name = adapter.to_string();
        let descriptor = wgpu::DeviceDescriptor { required_limits, ..Default::default() };
        let opened =
            without_panic(|| pollster::block_on(adapter.handle.request_device(&descriptor)));
        let (device, queue) =
            opened.and_then(|opened| opened.map_err(|cause| cause.to_string())).map_err(
                |cause| advice(&name, &format!("cannot be opened ({cause}); update its driver")),
            )?;
        let health = watch(&device);
        let mut device = Self {
            name,
            limits,
            arithmetic: settings.arithmetic,
            unfenced: settings.unfenced,
            truncated: settings.truncated,
            device,
            queue,
            health,
            pipelines: Mutex::default(),
            transfer: Mutex::default(),
        };
        if device.arithmetic == Arithmetic::Fenced && !self_test::basic(&device)?.passed() {
            device.arithmetic = Arithmetic::Integer;
        }
        if device.arithmetic == Arithmetic::Integer && !self_test::basic(&device)?.passed() {
            return Err(device.error("fails the arithmetic self-test; update its driver"));
        }
        Ok(device)
    }

    /// An error that names the adapter and ends with the alternatives to it.
    pub(super) fn error(&self, cause: &str) -> Error {
        advice(&self.name, cause)
    }

    /// Runs calls into wgpu, unless the device has failed, and fails if they make it so.
    fn attempt<T>(&self, calls: impl FnOnce() -> T) -> Result<T> {
        self.check()?;
        let outcome = without_panic(calls);
        self.check()?;
        outcome.map_err(|cause| {
            self.error(self.health.first_error.get_or_init(|| format!("{LOST} ({cause})")))
        })
    }

    fn check(&self) -> Result<()> {
        let Health { lost, first_error } = &*self.health;
        let error = first_error.get().map(String::as_str);
        if error.is_some() {
            // Errors that follow from a loss can arrive before the news of it, which a poll brings.
            let _ = without_panic(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        }
        let lost = lost.load(Ordering::Relaxed) && error != Some(EXHAUSTED);
        lost.then_some(LOST).or(error).map_or(Ok(()), |cause| Err(self.error(cause)))
    }

    fn buffer(&self, bytes: usize, usage: BufferUsages) -> Result<wgpu::Buffer> {
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        };
        self.attempt(|| self.device.create_buffer(&descriptor))
    }

    /// A buffer of `bytes` for shaders to read, which starts with `content`.
    pub(super) fn input(&self, bytes: usize, content: &[u8]) -> Result<wgpu::Buffer> {
        self.transferring(|| {
            let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_DST;
            let buffer = self.buffer(bytes, usage)?;
            self.attempt(|| self.queue.write_buffer(&buffer, 0, content))?;
            Ok(buffer)
        })
    }

    /// A buffer of zeros for shaders to write.
    pub(super) fn output(&self, bytes: usize) -> Result<wgpu::Buffer> {
        self.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC)
    }

    /// Waits until the inputs are on the device, which frees their staging memory.
    pub(super) fn flush(&self) -> Result<()> {
        self.transferring(|| self.wait(self.attempt(|| self.queue.submit([]))?))
    }

    fn wait(&self, index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let until = wgpu::PollType::Wait { submission_index: index, timeout: None };
        self.attempt(|| self.device.poll(until))?.map(drop).map_err(|_| self.error(LOST))
    }

    /// Compiles a program the first time that it is asked for.
    fn pipeline(&self, program: Program) -> Result<wgpu::ComputePipeline> {
        let mut pipelines = self.pipelines.lock().unwrap_or_else(PoisonError::into_inner);
        let pipeline = Arc::clone(pipelines.entry(program).or_default());
        drop(pipelines);
        self.attempt(|| pipeline.get_or_init(|| compile(&self.device, program)).clone())
    }

    /// Starts the launches, which write to `results`, and returns without waiting.
    pub(super) fn submit(
        &self,
        launches: &[Launch<'_>],
        results: &wgpu::Buffer,
    ) -> Result<Submitted> {
        let programs: HashSet<_> = launches.iter().map(|launch| launch.program).collect();
        let pipelines =
            programs.into_par_iter().map(|program| Ok((program, self.pipeline(program)?)));
        let pipelines = pipelines.collect::<Result<HashMap<_, _>>>()?;
        let readback =
            self.buffer(results.size() as usize, BufferUsages::MAP_READ | BufferUsages::COPY_DST)?;
        self.attempt(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for launch in launches {
                let pipeline = &pipelines[&launch.program];
                let entries =
                    std::array::from_fn::<_, BINDINGS, _>(|binding| wgpu::BindGroupEntry {
                        binding: binding as u32,
                        resource: wgpu::BindingResource::Buffer(launch.bindings[binding].clone()),
                    });
                let layout = &pipeline.get_bind_group_layout(0);
                let group = wgpu::BindGroupDescriptor { label: None, layout, entries: &entries };
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, &self.device.create_bind_group(&group), &[]);
                pass.dispatch_workgroups(launch.workgroups as u32, 1, 1);
            }
            drop(pass);
            encoder.copy_buffer_to_buffer(results, 0, &readback, 0, results.size());
            let index = self.queue.submit([encoder.finish()]);
            let (sender, mapped) = mpsc::channel();
            // After an error nobody listens.
            readback.map_async(wgpu::MapMode::Read, .., move |outcome| drop(sender.send(outcome)));
            Submitted { index, readback, mapped }
        })
    }

    /// Waits for a submission, and returns what it wrote.
    pub(super) fn collect(&self, submitted: Submitted) -> Result<Vec<[u32; 2]>> {
        let Submitted { index, readback, mapped } = submitted;
        self.wait(index)?;
        // Another thread's poll may be the one that delivers the message.
        let mapped = matches!(mapped.recv_timeout(Duration::from_secs(60)), Ok(Ok(())));
        let copy = || Some(bytemuck::pod_collect_to_vec(&readback.get_mapped_range(..).ok()?[..]));
        let words = self.transferring(|| self.attempt(|| mapped.then(copy)))?;
        words.flatten().ok_or_else(|| self.error(LOST))
    }

    fn transferring<T>(&self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = work();
        *self.transfer.lock().unwrap_or_else(PoisonError::into_inner) += start.elapsed();
        outcome
    }

    pub(super) fn take_transfer_time(&self) -> Duration {
        std::mem::take(&mut self.transfer.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn destroy(&self) {
        self.device.destroy();
    }
}

fn advice(adapter: &str, cause: &str) -> Error {
    Error::Device(format!("{adapter} {cause}, pick another with --adapter, or use --backend cpu"))
}

/// Records the device's first failure, at which wgpu would otherwise panic.
fn watch(device: &wgpu::Device) -> Arc<Health> {
    let health = Arc::new(Health::default());
    let on_loss = Arc::clone(&health);
    device.set_device_lost_callback(move |_, _| on_loss.lost.store(true, Ordering::Relaxed));
    let on_error = Arc::clone(&health);
    device.on_uncaptured_error(Arc::new(move |error| {
        on_error.first_error.get_or_init(|| match error {
            wgpu::Error::OutOfMemory { .. } => EXHAUSTED.to_owned(),
            other => format!("refused the work ({}); update its driver", other.to_string().trim()),
        });
    }));
    health
}

fn compile(device: &wgpu::Device, program: Program) -> wgpu::ComputePipeline {
    let source = wgpu::ShaderSource::Wgsl(program.source().into());
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    // The layout is explicit because a shader need not use every binding.
    let kinds = program.bindings();
    let entries = std::array::from_fn::<_, BINDINGS, _>(|binding| wgpu::BindGroupLayoutEntry {
        binding: binding as u32,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty: kinds[binding],
            has_dynamic_offset: false,
            min_binding_size: None,
        },
        count: None,
    });
    let group = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    });
    let layout = wgpu::PipelineLayoutDescriptor {
        bind_group_layouts: &[Some(&group)],
        ..Default::default()
    };
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: Some(&device.create_pipeline_layout(&layout)),
        module: &module,
        entry_point: Some("main"),
        compilation_options: Default::default(),
        cache: None,
    })
}

/// Returns the message of a panic in `calls`, without printing it: wgpu panics when a device is
/// lost during a poll. Panics elsewhere are reported as before.
pub(super) fn without_panic<T>(calls: impl FnOnce() -> T) -> std::result::Result<T, String> {
    thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !QUIET.get() {
                report(panic);
            }
        }));
    });
    let before = QUIET.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(calls));
    QUIET.set(before);
    outcome.map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap_or(&"no reason given").to_string(),
    })
}
