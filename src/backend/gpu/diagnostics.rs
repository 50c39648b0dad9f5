//! Handles on the GPU backend for its tests and benchmarks, outside the compatibility promise.

use std::sync::Arc;
use std::time::Duration;

use super::device::Device;
pub use super::self_test::{Arithmetic, OperationError, SelfTest};
use super::{Gpu, Precision, adapter, self_test, shader};
use crate::{Backend, BackendKind, Result};

/// Departures from how an adapter is normally opened.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The largest buffer; at least 64 KiB.
    pub buffer_bytes: u64,
    /// The largest uniform binding; at least 4 KiB.
    pub uniform_bytes: u64,
    /// The arithmetic to try first.
    pub arithmetic: Arithmetic,
    /// Leaves the fences out of the shaders, as a compiler that saw through them would.
    pub unfenced: bool,
    /// Leaves out the last workgroup of every sum, as a watchdog might.
    pub truncated: bool,
    /// Cuts the work as for a discrete GPU, even on a software adapter.
    pub as_hardware: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            buffer_bytes: 1 << 27,
            uniform_bytes: 1 << 16,
            arithmetic: Arithmetic::Fenced,
            unfenced: false,
            truncated: false,
            as_hardware: false,
        }
    }
}

/// An opened adapter.
pub struct Probe(Arc<Device>);

impl Probe {
    /// Opens the adapter that [`Backend::open`] would.
    pub fn open(adapter: Option<&str>, settings: &Settings) -> Result<Self> {
        Ok(Self(Arc::new(Device::open(&adapter::choose(adapter)?, settings)?)))
    }

    /// A backend on this device: `gpu-f32` if that is asked for, and otherwise `gpu-dd`.
    pub fn backend(&self, kind: BackendKind) -> Backend {
        let precision =
            if kind == BackendKind::GpuF32 { Precision::Single } else { Precision::Double };
        Backend(Arc::new(Gpu { device: Arc::clone(&self.0), precision }))
    }

    /// Tests every operation, in the arithmetic that the device uses.
    pub fn self_test(&self) -> Result<SelfTest> {
        self_test::complete(&self.0)
    }

    /// The time that the host has spent moving data to and from the device since the last call.
    pub fn take_transfer_time(&self) -> Duration {
        self.0.take_transfer_time()
    }

    /// Loses the device, as a reset of its driver would.
    pub fn lose_device(&self) {
        self.0.destroy();
    }
}

/// The description and WGSL of every kernel, in each precision, arithmetic and direction.
pub fn shaders() -> impl Iterator<Item = (String, String)> {
    shader::Program::all().map(|program| (format!("{program:?}"), program.source()))
}

/// Stops Mesa from printing an error about a missing Wayland session on a machine with no desktop.
///
/// The message comes from its layer that orders adapters, which is of no use here.
///
/// # Safety
///
/// This sets an environment variable, so no other thread may be running.
pub unsafe fn silence_mesa() {
    let unset = |name| std::env::var_os(name).is_none();
    if cfg!(target_os = "linux") && unset("XDG_RUNTIME_DIR") && unset("MESA_VK_DEVICE_SELECT") {
        // SAFETY: the caller promises that this is the only thread.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
}
