//! Finding and choosing a graphics adapter.

use std::fmt;

use wgpu::DeviceType;

use super::health::without_panic;
use crate::{Error, Result};

/// A GPU, or a program that stands in for one, as one graphics API presents it.
#[derive(Clone, Debug)]
pub struct Adapter {
    number: usize,
    pub(super) info: wgpu::AdapterInfo,
    pub(super) handle: wgpu::Adapter,
}

impl Adapter {
    /// Its place in [`adapters`], which [`Backend::open`](crate::Backend::open) accepts as text.
    pub fn number(&self) -> usize {
        self.number
    }

    /// The name that its driver gives.
    pub fn name(&self) -> &str {
        &self.info.name
    }

    /// The driver and its version, where they are known.
    pub fn driver(&self) -> String {
        format!("{} {}", self.info.driver, self.info.driver_info).trim().to_owned()
    }

    /// Whether it runs on the CPU. Its speed then says nothing about a real GPU's.
    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// The rank of its type, lowest for the best, and the type's name.
    fn class(&self) -> (u8, &'static str) {
        match self.info.device_type {
            DeviceType::DiscreteGpu => (0, "discrete GPU"),
            DeviceType::IntegratedGpu => (1, "integrated GPU"),
            DeviceType::VirtualGpu => (2, "virtual GPU"),
            DeviceType::Other => (3, "GPU of unknown type"),
            DeviceType::Cpu => (4, "software adapter"),
        }
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} [{}, {:?}]", self.name(), self.class().1, self.info.backend)
    }
}

/// Every adapter, best first: discrete, integrated, virtual, software.
pub fn adapters() -> Vec<Adapter> {
    let find = || {
        // Validation layers would come and go with the build profile.
        let flags = wgpu::InstanceFlags::empty();
        let descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        let descriptor = wgpu::InstanceDescriptor { flags, ..descriptor }.with_env();
        let backends = descriptor.backends;
        pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends))
    };
    let describe = |handle: wgpu::Adapter| Adapter { number: 0, info: handle.get_info(), handle };
    let mut found: Vec<_> =
        without_panic(find).unwrap_or_default().into_iter().map(describe).collect();
    found.sort_by_key(|adapter| (adapter.class().0, adapter.info.backend as u8));
    found.iter_mut().zip(0..).for_each(|(adapter, number)| adapter.number = number);
    found
}

/// The adapters to share out among processes: the best, and the others of its type and API.
pub(crate) fn best_adapters() -> Vec<Adapter> {
    let kind = |adapter: &Adapter| (adapter.info.device_type, adapter.info.backend);
    let mut all = adapters();
    let best = all.first().map(kind);
    all.retain(|adapter| Some(kind(adapter)) == best);
    all
}

pub(crate) const NO_ADAPTER: &str = "no GPU adapter was found; install a Vulkan, Metal or DirectX \
    12 driver (on Debian or Ubuntu, mesa-vulkan-drivers includes a software adapter), or use \
    --backend cpu";

/// The adapter of this number or with this in its description, or else the best.
pub(super) fn choose(wanted: Option<&str>) -> Result<Adapter> {
    let all = adapters();
    let best = all.first().ok_or_else(|| Error::Device(NO_ADAPTER.into()))?;
    let Some(wanted) = wanted else { return Ok(best.clone()) };
    let part = wanted.trim().to_lowercase();
    let found = match part.parse::<usize>() {
        // A larger number is part of a name, such as 4090.
        Ok(number) if part.len() <= 2 => all.get(number),
        _ => all.iter().find(|adapter| adapter.to_string().to_lowercase().contains(&part)),
    };
    found.cloned().ok_or_else(|| {
        let list: Vec<_> =
            all.iter().map(|adapter| format!("{}: {adapter}", adapter.number)).collect();
        Error::Device(format!("no GPU adapter matches '{wanted}'; choose from {}", list.join("; ")))
    })
}
