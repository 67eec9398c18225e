//! Identifies cards, finds those that a job may use, and detects those that lack a driver.

use std::path::Path;

const NVIDIA: u32 = 0x10de;
const AMD: u32 = 0x1002;
const INTEL: u32 = 0x8086;

/// Schedulers assign cards to a job through these variables, which Vulkan and Direct3D ignore. Each variable numbers the cards
/// that the variables before it have left.
pub const VISIBILITY: [(u32, &str); 3] =
    [(NVIDIA, "CUDA_VISIBLE_DEVICES"), (AMD, "ROCR_VISIBLE_DEVICES"), (AMD, "HIP_VISIBLE_DEVICES")];

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct PciAddress {
    domain: u32,
    bus: u32,
    device: u32,
    function: u32,
}

impl PciAddress {
    /// Parses an address as `lspci`, `nvidia-smi` or `harlow devices` prints it.
    pub fn parse(text: &str) -> Option<Self> {
        let (place, function) = text.split_once('.')?;
        let numbers = place.split(':').chain([function]).map(|digits| u32::from_str_radix(digits, 16).ok());
        match numbers.collect::<Option<Vec<u32>>>()?[..] {
            [bus, device, function] => Some(Self { domain: 0, bus, device, function }),
            [domain, bus, device, function] => Some(Self { domain, bus, device, function }),
            _ => None,
        }
    }

    /// The card's unique name, where its Linux driver tells it.
    pub fn uuid(self) -> Option<String> {
        let read = |path: String| std::fs::read_to_string(path).ok();
        let of_nvidia = read(format!("/proc/driver/nvidia/gpus/{self}/information"))
            .and_then(|text| Some(text.lines().find_map(|line| line.strip_prefix("GPU UUID:"))?.trim().to_string()));
        of_nvidia.or_else(|| Some(format!("GPU-{}", read(format!("/sys/bus/pci/devices/{self}/unique_id"))?.trim())))
    }
}

impl std::fmt::Display for PciAddress {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{:04x}:{:02x}:{:02x}.{:x}", self.domain, self.bus, self.device, self.function)
    }
}

/// The cards that a variable such as `CUDA_VISIBLE_DEVICES` lists, in its order. `uuids` has an entry for each card, by
/// PCI address. As in CUDA, the list ends at the first entry that names no card.
pub fn listed(list: &str, uuids: &[Option<String>]) -> Vec<usize> {
    let find = |entry: &str| match entry.parse::<usize>() {
        Ok(number) => (number < uuids.len()).then_some(number),
        Err(_) if entry.is_empty() => None,
        Err(_) => uuids.iter().position(|uuid| uuid.as_ref().is_some_and(|uuid| uuid.starts_with(entry))),
    };
    let mut cards = vec![];
    for card in list.split(',').map_while(|entry| find(entry.trim())) {
        cards.extend((!cards.contains(&card)).then_some(card));
    }
    cards
}

/// Advice on the driver to install, if the machine has a card that wgpu cannot find. `devices` is Linux's folder of PCI devices.
pub fn missing_driver(devices: &Path) -> Option<String> {
    const DISPLAY_CONTROLLER: u32 = 0x03;
    let number = |device: &Path, name: &str| {
        u32::from_str_radix(std::fs::read_to_string(device.join(name)).ok()?.trim().strip_prefix("0x")?, 16).ok()
    };
    let card = |entry: std::fs::DirEntry| {
        let (path, address) = (entry.path(), PciAddress::parse(entry.file_name().to_str()?)?);
        let rank = [NVIDIA, AMD, INTEL].into_iter().position(|vendor| number(&path, "vendor") == Some(vendor))?;
        (number(&path, "class")? >> 16 == DISPLAY_CONTROLLER).then_some((rank, address))
    };
    let (rank, address) = std::fs::read_dir(devices).ok()?.flatten().filter_map(card).min()?;
    let remedy = match rank {
        0 => {
            "install libvulkan1, libegl1 and the Vulkan part of NVIDIA's driver (libnvidia-gl on Ubuntu, nvidia-vulkan-icd on \
             Debian), which CUDA alone does not bring. Start a container with NVIDIA_DRIVER_CAPABILITIES=all"
        }
        _ => "install libvulkan1 and mesa-vulkan-drivers, and give this user or container access to /dev/dri",
    };
    let vendor = ["NVIDIA", "AMD", "Intel"][rank];
    Some(format!("this machine has an {vendor} GPU at {address}, but no Vulkan driver offers it to this job; {remedy}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_as_each_tool_prints_it() {
        for text in ["0000:4b:00.0", "4b:00.0", "00000000:4B:00.0"] {
            assert_eq!(PciAddress::parse(text).unwrap().to_string(), "0000:4b:00.0");
        }
        for text in ["", "1", "4090", "RTX 4060 Ti", "15.0.6", "1:2:3:4.0"] {
            assert_eq!(PciAddress::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_list_of_visible_cards_means_what_it_does_to_cuda() {
        let uuids = [Some("GPU-aa11".into()), None, Some("GPU-cc33".into())];
        for (list, cards) in [
            ("2,0", &[2, 0][..]),
            ("1", &[1]),
            ("GPU-cc, 1", &[2, 1]),
            ("0,2,-1,1", &[0, 2]),
            ("1,1", &[1]),
            ("3", &[]),
            ("", &[]),
            ("NoDevFiles", &[]),
        ] {
            assert_eq!(listed(list, &uuids), cards, "{list}");
        }
    }

    #[test]
    fn a_card_without_a_driver_is_named_and_other_devices_are_not() {
        let devices = tempfile::tempdir().unwrap();
        let add = |address: &str, vendor: &str, class: &str| {
            let device = devices.path().join(address);
            std::fs::create_dir(&device).unwrap();
            std::fs::write(device.join("vendor"), format!("{vendor}\n")).unwrap();
            std::fs::write(device.join("class"), format!("{class}\n")).unwrap();
            missing_driver(devices.path())
        };
        // Neither a server's console chip nor NVIDIA's switch between cards counts as a GPU.
        assert_eq!(add("0000:01:00.0", "0x1a03", "0x030000"), None);
        assert_eq!(add("0000:02:00.0", "0x10de", "0x068000"), None);
        assert!(add("0000:00:02.0", "0x8086", "0x030000").unwrap().contains("mesa-vulkan-drivers"));
        let advice = add("0000:4b:00.0", "0x10de", "0x030200").unwrap();
        assert!(advice.contains("NVIDIA GPU at 0000:4b:00.0") && !advice.contains("mesa"), "{advice}");
    }
}
