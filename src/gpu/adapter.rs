//! Finds the adapters on this machine.

use super::capacity::Capacity;
use super::card::{self, PciAddress};
use crate::case::precision::Precision;
use crate::error::{Error, Result, refuse};
use std::path::Path;
use std::sync::LazyLock;

/// Loops in a shader must stay short, and one dimension of a dispatch below 65,536 workgroups.
pub const MAX_CELLS_PER_AXIS: usize = 24_576;

#[derive(Clone)]
pub struct Adapter {
    pub inner: wgpu::Adapter,
    pub info: wgpu::AdapterInfo,
    /// The limits that a device on this adapter keeps to.
    pub limits: wgpu::Limits,
}

/// Every adapter that can run compute shaders, the most capable first, with ties ordered by PCI address.
fn found() -> &'static [Adapter] {
    static FOUND: LazyLock<Vec<Adapter>> = LazyLock::new(|| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.flags = wgpu::InstanceFlags::empty();
        let descriptor = descriptor.with_env();
        let backends = descriptor.backends;
        let found = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
        let mut all: Vec<Adapter> =
            found.into_iter().map(|inner| Adapter { info: inner.get_info(), limits: inner.limits(), inner }).collect();
        all.sort_by_key(|adapter| (adapter.rank(), adapter.address()));
        all
    });
    &FOUND
}

/// The adapters that the job's environment lets it use. `variable` reads an environment variable.
fn visible(mut adapters: Vec<Adapter>, variable: impl Fn(&str) -> Option<String>) -> Vec<Adapter> {
    for (vendor, list) in card::VISIBILITY.into_iter().filter_map(|(vendor, name)| Some((vendor, variable(name)?))) {
        let mut cards: Vec<Adapter> =
            adapters.extract_if(.., |adapter| adapter.info.vendor == vendor && !adapter.is_software()).collect();
        cards.sort_by_key(|card| (card.info.backend as u8, card.address()));
        // One card may appear under several interfaces.
        for cards in cards.chunk_by(|a, b| a.info.backend == b.info.backend) {
            let uuids: Vec<_> = cards.iter().map(|card| card.address()?.uuid()).collect();
            adapters.extend(card::listed(&list, &uuids).into_iter().map(|number| cards[number].clone()));
        }
    }
    adapters.sort_by_key(Adapter::rank);
    adapters
}

/// The adapters that `wanted` names: by index, by PCI address, or by part of the name in any letter case.
fn named<'a>(adapters: &'a [Adapter], wanted: Option<&str>) -> Vec<&'a Adapter> {
    let wanted = wanted.unwrap_or_default();
    // A larger number is part of a name, such as 4090.
    if let Ok(index @ 0..100) = wanted.parse::<usize>() {
        return adapters.get(index).into_iter().collect();
    }
    let is_named = |adapter: &&Adapter| match PciAddress::parse(wanted) {
        Some(address) => adapter.address() == Some(address),
        None => adapter.label().to_lowercase().contains(&wanted.to_lowercase()),
    };
    adapters.iter().filter(is_named).collect()
}

impl Adapter {
    /// Every adapter that this job may use, the most capable first.
    pub fn all() -> &'static [Self] {
        static ALL: LazyLock<Vec<Adapter>> =
            LazyLock::new(|| visible(found().to_vec(), |name| std::env::var(name).ok()));
        &ALL
    }

    /// Why there is no hardware adapter, if the machine has a GPU.
    pub fn absence() -> Option<String> {
        if Self::all().iter().any(|adapter| !adapter.is_software()) {
            return None;
        }
        let Some(hidden) = found().iter().find(|adapter| !adapter.is_software()) else {
            return card::missing_driver(Path::new("/sys/bus/pci/devices"));
        };
        let variables = card::VISIBILITY.into_iter().filter(|(vendor, _)| *vendor == hidden.info.vendor);
        let given: Vec<_> =
            variables.filter_map(|(_, name)| Some(format!("{name} is {:?}", std::env::var(name).ok()?))).collect();
        Some(format!("{}, which hides {}; list its number there, or unset that", given.join(" and "), hidden.label()))
    }

    /// The best adapter that `wanted` names, and that has the precision.
    pub fn choose(wanted: Option<&str>, precision: Precision) -> Result<Self> {
        let all = Self::all();
        if all.is_empty() {
            let remedy = Self::absence()
                .unwrap_or("install a Vulkan driver (on Debian: mesa-vulkan-drivers and libvulkan1)".into());
            return Err(Error::Device(format!("no GPU adapter was found: {remedy}. Or use --backend cpu")));
        }
        let named = named(all, wanted);
        if named.is_empty() {
            let labels: Vec<String> =
                (0..).zip(all).map(|(index, adapter)| format!("{index}, {}", adapter.label())).collect();
            refuse!(
                "--adapter is {:?}, which is no adapter's index, PCI address or part of its name; choose from: {}{}",
                wanted.unwrap_or_default(),
                labels.join("; "),
                Self::absence().map_or(String::new(), |reason| format!(". Note that {reason}"))
            );
        }
        match named.iter().find(|adapter| adapter.supports(precision)) {
            Some(&adapter) => Ok(adapter.clone()),
            None => Err(lacks_f64(&named[0].label())),
        }
    }

    /// The adapters of the same kind, this one included. They share its graphics API, since a card may appear under several.
    pub fn peers(&self, wanted: Option<&str>, precision: Precision) -> Vec<&'static Self> {
        let is_peer = |other: &&Self| other.rank() == self.rank() && other.supports(precision);
        named(Self::all(), wanted).into_iter().filter(is_peer).collect()
    }

    /// A sort key, which is least for the most capable adapter.
    fn rank(&self) -> (bool, bool, u8) {
        (self.is_software(), !self.has_own_memory(), self.info.backend as u8)
    }

    pub fn address(&self) -> Option<PciAddress> {
        PciAddress::parse(&self.info.device_pci_bus_id)
    }

    /// A name that is the same in all of a machine's processes that use this card, whichever other cards each can see.
    pub fn identity(&self) -> String {
        let place = || found().iter().position(|adapter| adapter.inner == self.inner);
        self.address().map_or_else(|| format!("{} {:?}", self.info.name, place()), |address| address.to_string())
    }

    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    pub fn has_own_memory(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::DiscreteGpu
    }

    pub fn supports(&self, precision: Precision) -> bool {
        precision == Precision::F32 || self.inner.features().contains(wgpu::Features::SHADER_F64)
    }

    /// The most pages into which one array may be split.
    pub fn most_pages(&self) -> usize {
        Capacity::of(&self.limits).most_pages()
    }

    pub fn max_array_bytes(&self, precision: Precision) -> u64 {
        Capacity::of(&self.limits).largest_array(precision.bytes())
    }

    pub fn label(&self) -> String {
        let note = if self.is_software() { ", software adapter" } else { "" };
        format!("{} [{}{note}]", self.info.name, self.info.backend)
    }
}

/// A device's failure, with what to try.
pub fn failure(adapter: &str, cause: &str) -> Error {
    Error::Device(format!(
        "the GPU, {adapter}, failed: {}. Check it with `harlow devices --test`, update its driver, or use another \
         --adapter or --backend cpu",
        cause.split_whitespace().collect::<Vec<_>>().join(" ")
    ))
}

pub fn lacks_f64(adapter: &str) -> Error {
    Error::Input(format!("precision is f64, but {adapter} has no 64-bit shaders; use --precision f32 or --backend cpu"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Three identical cards, an integrated GPU of another vendor, and a software adapter.
    fn machine() -> Vec<Adapter> {
        use wgpu::DeviceType::{Cpu, DiscreteGpu, IntegratedGpu};
        let real = Adapter::choose(None, Precision::F32).unwrap();
        let like = |(name, vendor, device_type, address): (&str, u32, _, &str)| {
            let (name, device_pci_bus_id) = (name.into(), address.into());
            let info = wgpu::AdapterInfo { name, vendor, device_type, device_pci_bus_id, ..real.info.clone() };
            Adapter { info, ..real.clone() }
        };
        let cards = ["0000:17:00.0", "0000:4b:00.0", "0000:ca:00.0"].map(|at| ("RTX 4090", 0x10de, DiscreteGpu, at));
        let others = [("Radeon 780M", 0x1002, IntegratedGpu, "0000:05:00.0"), ("llvmpipe", 0x10005, Cpu, "")];
        cards.into_iter().chain(others).map(like).collect()
    }

    fn buses<'a>(adapters: impl IntoIterator<Item = &'a Adapter>) -> Vec<&'a str> {
        adapters.into_iter().map(|adapter| adapter.info.device_pci_bus_id.get(5..7).unwrap_or("none")).collect()
    }

    #[test]
    fn one_of_several_like_cards_is_named_by_its_index_or_its_address() {
        let all = machine();
        for (wanted, found) in [
            ("1", &["4b"][..]),
            ("4", &["none"]),
            ("00000000:CA:00.0", &["ca"]),
            ("4090", &["17", "4b", "ca"]),
            ("RADEON", &["05"]),
            ("18:00.0", &[]),
        ] {
            assert_eq!(buses(named(&all, Some(wanted))), found, "{wanted}");
        }
    }

    #[test]
    fn a_scheduler_hides_and_orders_the_cards_of_one_vendor() {
        for (variable, list, left) in [
            ("CUDA_VISIBLE_DEVICES", "2,0", &["ca", "17", "05", "none"][..]),
            ("CUDA_VISIBLE_DEVICES", "", &["05", "none"]),
            ("ROCR_VISIBLE_DEVICES", "-1", &["17", "4b", "ca", "none"]),
            ("OTHER", "1", &["17", "4b", "ca", "05", "none"]),
        ] {
            assert_eq!(buses(&visible(machine(), |name| (name == variable).then(|| list.into()))), left, "{list}");
        }
    }
}
