//! The memory that this process may take.

/// The least of the machine's free memory, its container's, and the limits on this process.
pub fn available() -> f64 {
    let memory = sysinfo::RefreshKind::nothing().with_memory(sysinfo::MemoryRefreshKind::everything());
    let system = sysinfo::System::new_with_specifics(memory).ok();
    let free = system.as_ref().map(sysinfo::System::available_memory).filter(|&bytes| bytes > 0);
    let container = system.and_then(|system| system.cgroup_limits()).map(|limits| limits.total_memory);
    #[cfg(unix)]
    let process = [rustix::process::Resource::As, rustix::process::Resource::Data]
        .map(|resource| rustix::process::getrlimit(resource).current);
    #[cfg(not(unix))]
    let process = [None; 2];
    [free, container].into_iter().chain(process).flatten().min().map_or(f64::INFINITY, |bytes| bytes as f64)
}
