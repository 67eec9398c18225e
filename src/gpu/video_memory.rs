//! How much memory a GPU has for a run. Beyond that amount, drivers silently page over the bus.
//!
//! wgpu does not report it, so each system's own interface is asked. wgpu's safe `memory_budget_thresholds` are
//! no substitute: it ignores them on Metal and on AMD's Linux driver, where a card of 2 GB then took 4.

use super::Adapter;

/// The share of the free memory that a run may use. The rest is for transfers, the allocator's slack and the desktop.
const USABLE_PERCENT: u64 = 90;

/// The usable bytes, or `None` if only the machine's memory limits the adapter or its driver does not say.
pub fn available(adapter: &Adapter) -> Option<u64> {
    let free = match adapter.info.backend {
        #[cfg(any(target_os = "linux", windows))]
        wgpu::Backend::Vulkan if adapter.has_own_memory() => on_vulkan(adapter),
        #[cfg(windows)]
        wgpu::Backend::Dx12 if adapter.has_own_memory() => on_direct3d(adapter),
        // Apple's GPUs share the machine's memory, but may use only part of it.
        #[cfg(target_os = "macos")]
        wgpu::Backend::Metal => on_metal(adapter),
        _ => None,
    };
    free.map(|bytes: u64| bytes / 100 * USABLE_PERCENT)
}

#[allow(unsafe_code)]
fn native<A: wgpu::hal::Api>(adapter: &Adapter) -> Option<impl std::ops::Deref<Target = A::Adapter>> {
    // SAFETY: the callers in this file only read properties. They destroy nothing, and keep no handle.
    unsafe { adapter.inner.as_hal::<A>() }
}

/// What is left of the budget of the card's largest heap or, if the driver keeps no budget, its size.
#[cfg(any(target_os = "linux", windows))]
#[allow(unsafe_code)]
fn on_vulkan(adapter: &Adapter) -> Option<u64> {
    use ash::vk;
    let native = native::<wgpu::hal::api::Vulkan>(adapter)?;
    let (instance, capabilities) = (native.shared_instance(), native.physical_device_capabilities());
    if instance.instance_api_version().min(capabilities.properties().api_version) < vk::API_VERSION_1_1 {
        return None;
    }
    let has_budget = capabilities.supports_extension(ash::ext::memory_budget::NAME);
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default();
    if has_budget {
        properties = properties.push_next(&mut budget);
    }
    // SAFETY: the device belongs to this instance, and `native` keeps both alive. Both have Vulkan 1.1, which
    // has this call, and the budget is asked for only where its extension exists.
    unsafe {
        instance.raw_instance().get_physical_device_memory_properties2(native.raw_physical_device(), &mut properties);
    }
    let memory = properties.memory_properties;
    let heaps = memory.memory_heaps_as_slice().iter().enumerate();
    let on_card = heaps.filter(|(_, heap)| heap.flags.contains(vk::MemoryHeapFlags::DEVICE_LOCAL));
    let (number, heap) = on_card.max_by_key(|(_, heap)| heap.size)?;
    Some(if has_budget { budget.heap_budget[number].saturating_sub(budget.heap_usage[number]) } else { heap.size })
}

#[cfg(windows)]
fn on_direct3d(adapter: &Adapter) -> Option<u64> {
    // The default segment group, 0, is the card's own memory.
    let memory =
        native::<wgpu::hal::api::Dx12>(adapter)?.raw_adapter().query_video_memory_info(Default::default()).ok()?;
    Some(memory.Budget.saturating_sub(memory.CurrentUsage))
}

#[cfg(target_os = "macos")]
fn on_metal(adapter: &Adapter) -> Option<u64> {
    use objc2_metal::MTLDevice;
    Some(native::<wgpu::hal::api::Metal>(adapter)?.raw_device().recommendedMaxWorkingSetSize())
        .filter(|&bytes| bytes > 0)
}
