//! The adapters that wgpu finds, and the choice among them.

use wgpu::{Backends, DeviceType};

use crate::error::{Error, Result, excerpt};
use crate::panics::quietly;

pub(crate) const NO_ADAPTER: &str = if cfg!(windows) {
    "no GPU adapter found. Install the driver from your GPU's maker, or use `backend=cpu`"
} else if cfg!(target_os = "macos") {
    "no GPU adapter found. Metal offers none here, as in some virtual machines: use `backend=cpu`"
} else {
    "no GPU adapter found. Install your GPU's Vulkan driver or, for a software one, \
    Mesa's (`apt install mesa-vulkan-drivers` on Debian and Ubuntu); or use `backend=cpu`"
};

#[derive(Clone)]
pub(crate) struct Adapter {
    pub(in crate::engine) handle: wgpu::Adapter,
    pub(in crate::engine) info: wgpu::AdapterInfo,
    /// The same card through other APIs, which are tried if this one fails.
    pub(in crate::engine) others: Vec<Adapter>,
    /// A fault of this adapter alone.
    #[cfg(test)]
    pub(in crate::engine) fault: Option<super::faults::Fault>,
}

impl Adapter {
    pub fn name(&self) -> &str {
        &self.info.name
    }

    pub fn api(&self) -> &'static str {
        self.info.backend.to_str()
    }

    pub fn driver(&self) -> String {
        format!("{} {}", self.info.driver, self.info.driver_info).trim().to_owned()
    }

    pub fn limits(&self) -> wgpu::Limits {
        self.handle.limits()
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == DeviceType::Cpu
    }

    /// Whether its buffers lie in the host's memory.
    pub fn shares_memory(&self) -> bool {
        matches!(self.info.device_type, DeviceType::IntegratedGpu | DeviceType::Cpu)
    }

    pub fn kind(&self) -> &'static str {
        self.standing().1
    }

    fn standing(&self) -> (u8, &'static str) {
        match self.info.device_type {
            DeviceType::DiscreteGpu => (0, "discrete"),
            DeviceType::IntegratedGpu => (1, "integrated"),
            DeviceType::VirtualGpu => (2, "virtual"),
            DeviceType::Other => (3, "other"),
            DeviceType::Cpu => (4, "software"),
        }
    }
}

/// The adapters of some APIs that run compute shaders.
fn enumerate(apis: Backends) -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle_from_env();
    descriptor.backends &= apis;
    // Nothing is dispatched indirectly, so the shader that would check such calls need not be compiled.
    descriptor.flags.remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
    // A buffer that the card has no room for is then refused, and not put in the host's memory across the bus.
    descriptor.memory_budget_thresholds.for_resource_creation = Some(95);
    // A broken driver can make wgpu panic while it loads, and `auto` needs no driver at all.
    let handles = quietly(|| pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(apis)));
    let computes = |handle: &wgpu::Adapter| {
        handle.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
    };
    let usable = handles.unwrap_or_default().into_iter().filter(computes);
    let adapter = |handle: wgpu::Adapter| Adapter {
        info: handle.get_info(),
        handle,
        others: Vec::new(),
        #[cfg(test)]
        fault: None,
    };
    usable.map(adapter).collect()
}

/// For each adapter, the first that is the same card. One API lists a card once, so two like cards stay two.
pub(in crate::engine) fn first_of_card(adapters: &[&wgpu::AdapterInfo]) -> Vec<usize> {
    let mut firsts: Vec<usize> = Vec::new();
    for (at, own) in adapters.iter().enumerate() {
        let is_alike = |other: &wgpu::AdapterInfo| {
            own.name == other.name
                || (own.device != 0 && (own.vendor, own.device) == (other.vendor, other.device))
        };
        let has_api =
            |first| (0..at).any(|other| firsts[other] == first && adapters[other].backend == own.backend);
        let same =
            (0..at).find(|&first| firsts[first] == first && is_alike(adapters[first]) && !has_api(first));
        firsts.push(same.unwrap_or(at));
    }
    firsts
}

/// Each card once, the likely fastest first. `WGPU_BACKEND` limits the APIs.
pub(crate) fn adapters() -> Vec<Adapter> {
    let mut found = enumerate(!Backends::GL);
    // GL is slow to start, and serves only the cards that no other API does.
    if found.iter().all(Adapter::is_software) {
        found.extend(enumerate(Backends::GL));
    }
    // DX12 comes after Vulkan, since it often has only the old FXC compiler.
    let api = |adapter: &Adapter| {
        [wgpu::Backend::Dx12, wgpu::Backend::Gl].iter().position(|&api| api == adapter.info.backend)
    };
    found.sort_by_key(|adapter| (adapter.standing().0, api(adapter)));
    let firsts = first_of_card(&found.iter().map(|adapter| &adapter.info).collect::<Vec<_>>());
    let mut cards: Vec<(usize, Adapter)> = Vec::new();
    for (adapter, first) in found.into_iter().zip(firsts) {
        match cards.iter_mut().find(|(known, _)| *known == first) {
            Some((_, card)) => card.others.push(adapter),
            None => cards.push((first, adapter)),
        }
    }
    cards.into_iter().map(|(_, card)| card).collect()
}

/// The adapters to try in turn, at least one: that with this number or with this in its name, or else all.
pub(crate) fn find_adapters(wanted: Option<&str>) -> Result<Vec<Adapter>> {
    let mut adapters = adapters();
    if adapters.is_empty() {
        return Err(Error::Gpu(NO_ADAPTER.to_owned()));
    }
    let Some(wanted) = wanted else { return Ok(adapters) };
    let by_number = wanted.parse().ok().filter(|&number: &usize| number < adapters.len());
    // "4090" is part of a name, but a stray "2" is a wrong number.
    let is_name = wanted.len() > 2 || wanted.parse::<usize>().is_err();
    let by_name = || {
        adapters
            .iter()
            .position(|adapter| is_name && adapter.name().to_lowercase().contains(&wanted.to_lowercase()))
    };
    match by_number.or_else(by_name) {
        Some(number) => Ok(vec![adapters.swap_remove(number)]),
        None => {
            let known: Vec<String> = (0..)
                .zip(&adapters)
                .map(|(number, adapter)| format!("{number} ({})", adapter.name()))
                .collect();
            Err(Error::Gpu(format!(
                "`device` {} matches no adapter; the devices are {}",
                excerpt(wanted),
                known.join(", ")
            )))
        }
    }
}
