//! The memory that this process may take.

use std::path::Path;

/// The least of the machine's free memory, its control groups', and the limits on this process. Some `processes` share the first two.
pub fn available(processes: usize) -> f64 {
    let memory = sysinfo::RefreshKind::nothing().with_memory(sysinfo::MemoryRefreshKind::everything());
    let system = sysinfo::System::new_with_specifics(memory).ok();
    let free = system.as_ref().map(sysinfo::System::available_memory).filter(|&bytes| bytes > 0);
    let container = std::fs::read_to_string("/proc/self/cgroup")
        .ok()
        .and_then(|membership| cgroup_limit(&membership, Path::new("/sys/fs/cgroup")));
    #[cfg(unix)]
    let process = {
        use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};
        let limit = |resource| getrlimit(resource).ok().map(|(soft, _)| soft).filter(|&soft| soft != RLIM_INFINITY);
        [Resource::RLIMIT_AS, Resource::RLIMIT_DATA].map(limit)
    };
    #[cfg(not(unix))]
    let process = [None; 2];
    [free, container]
        .map(|bytes| Some(bytes? / processes as u64))
        .into_iter()
        .chain(process)
        .flatten()
        .min()
        .map_or(f64::INFINITY, |bytes| bytes as f64)
}

/// The least limit on the groups that `membership` names, or on any above them. Slurm and systemd set it
/// on a parent. sysinfo gives up where a group lacks the controller, so it would miss some of these.
fn cgroup_limit(membership: &str, mount: &Path) -> Option<u64> {
    let limits_along = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_path_buf(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join(controllers), "memory.limit_in_bytes")
            }
            _ => return None,
        };
        // A container may see only the end of the path, mounted as the root.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()).min()
    };
    membership.lines().filter_map(limits_along).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_above_a_nested_group_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/memory.max", "9000"),
            ("slurm/job/memory.max", "2000"),
            ("slurm/job/step/memory.max", "max"),
            ("slurm/other/memory.max", "10"),
            ("memory/memory.limit_in_bytes", "8000"),
            ("memory/job/memory.limit_in_bytes", "3000"),
            ("memory/job/step/memory.limit_in_bytes", "9223372036854771712"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{limit}\n")).unwrap();
        }
        for (membership, expected) in [
            ("0::/slurm/job/step\n", Some(2000)),
            ("0::/slurm/job/step/without-controller\n", Some(2000)),
            ("0::/slurm\n", Some(9000)),
            ("0::/\n", None),
            ("5:cpu,cpuacct:/slurm/other\n4:memory:/job/step\n0::/\n", Some(3000)),
            ("4:memory:/docker/unseen\n", Some(8000)),
            ("", None),
        ] {
            assert_eq!(cgroup_limit(membership, mount.path()), expected, "{membership}");
        }
    }
}
