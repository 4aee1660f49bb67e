//! What the machine, the shell's `ulimit` and a container let this process have. Only Linux tells.

use std::path::Path;

/// Memory that is still to be had.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub bytes: f64,
    /// What sets it, as the end of "… are available".
    pub limit: &'static str,
}

/// The least that any limit leaves.
pub(crate) fn memory_room() -> Option<Room> {
    let groups = text_of("/proc/self/cgroup");
    let rooms = [
        (bytes_in("/proc/meminfo", "MemAvailable:"), ""),
        (address_room(), " under `ulimit -v`"),
        (room_under("Max data size", "VmData:"), " under `ulimit -d`"),
        (cgroup_room(Path::new("/sys/fs/cgroup"), &groups), " under the memory limit of this job or container"),
    ];
    let known = rooms.into_iter().filter_map(|(bytes, limit)| Some(Room { bytes: bytes?.max(0.0), limit }));
    known.min_by(|a, b| a.bytes.total_cmp(&b.bytes))
}

/// The bytes of address space that `ulimit -v` leaves, if it is set.
pub(crate) fn address_room() -> Option<f64> {
    room_under("Max address space", "VmSize:")
}

/// The bytes that `ulimit -f` allows in a file, if it is set.
pub(crate) fn largest_file() -> Option<f64> {
    number_after(&text_of("/proc/self/limits"), "Max file size")
}

fn room_under(limit: &str, used: &str) -> Option<f64> {
    Some(number_after(&text_of("/proc/self/limits"), limit)? - bytes_in("/proc/self/status", used)?)
}

/// The least that this process's control groups, or any above them, leave. Cached files give way, so they do not count.
///
/// `groups` has lines such as `0::/a/b` (version 2) and `7:memory:/a/b` (version 1).
fn cgroup_room(mount: &Path, groups: &str) -> Option<f64> {
    let of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, limit, used) = match controllers {
            "" => (mount.to_owned(), "memory.max", "anon "),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (mount.join("memory"), "memory.limit_in_bytes", "total_rss ")
            }
            _ => return None,
        };
        let room = |group: &Path| {
            let read = |file: &str, key: &str| number_after(&text_of(root.join(group).join(file)), key);
            Some(read(limit, "")? - read("memory.stat", used).unwrap_or(0.0))
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(room).reduce(f64::min)
    };
    groups.lines().filter_map(of_line).reduce(f64::min)
}

/// From a line such as `VmSize: 1024 kB`.
pub(crate) fn bytes_in(file: &str, key: &str) -> Option<f64> {
    Some(number_after(&text_of(file), key)? * 1024.0)
}

fn text_of(file: impl AsRef<Path>) -> String {
    std::fs::read_to_string(file).unwrap_or_default()
}

/// `None` for "unlimited" and "max".
fn number_after(text: &str, key: &str) -> Option<f64> {
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}

/// Such as `1.25 GB`.
pub(crate) fn in_units(bytes: f64) -> String {
    let (size, unit) = [(1e9, "GB"), (1e6, "MB")].into_iter().find(|unit| bytes >= unit.0).unwrap_or((1e3, "kB"));
    let count = bytes / size;
    format!("{count:.*} {unit}", if count < 10.0 { 2 } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_control_group_counts_in_either_version() {
        let mount = tempfile::tempdir().unwrap();
        for (file, text) in [
            ("memory.max", "9000\n"),
            ("job/memory.max", "5000\n"),
            ("job/memory.stat", "anon_thp 7\nanon 1000\nfile 3900\n"),
            ("job/task/memory.max", "max\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/job/memory.limit_in_bytes", "3000\n"),
            ("memory/job/memory.stat", "rss 1\ntotal_rss 500\n"),
        ] {
            crate::files::write_bytes(&mount.path().join(file), text.as_bytes()).unwrap();
        }
        let room = |groups: &str| cgroup_room(mount.path(), groups);
        assert_eq!(room("0::/job/task\n"), Some(4000.0));
        assert_eq!(room("3:cpu:/\n2:memory:/job/task\n"), Some(2500.0));
        // A container may see its own group as the root, under the host's name for it.
        assert_eq!(room("0::/docker/1234\n"), Some(9000.0));
        assert_eq!(room("3:cpu:/job\n"), None);
    }
}
