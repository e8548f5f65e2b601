//! The memory limits of the control groups that this process is in, and what counts against them.

use std::fs;
use std::path::Path;

/// The files in which one version of control groups describes a group's memory.
struct Version {
    mount: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count the pages of files, those of the groups below included.
    file_pages: [&'static str; 2],
}

const VERSION_1: Version = Version {
    mount: "sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    file_pages: ["total_active_file", "total_inactive_file"],
};

const VERSION_2: Version = Version {
    mount: "sys/fs/cgroup",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    file_pages: ["active_file", "inactive_file"],
};

/// A group that has a limit. All sizes are in bytes.
pub(crate) struct MemoryGroup {
    pub limit: u64,
    /// What its processes hold, with their files in the page cache.
    pub(super) used: u64,
    /// The part of `used` that is page cache.
    pub(super) cached: u64,
    /// Whether Slurm made it for a single task. The tasks of a node share any other group.
    pub is_for_one_task: bool,
}

/// The process's group and all above it, as the file system under `root` shows them.
pub(crate) fn memory_groups(root: &Path) -> Vec<MemoryGroup> {
    let memberships = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let mut groups = Vec::new();
    for (version, path) in memberships.lines().filter_map(memory_membership) {
        // In a container only the top of the path may exist, and it is then the container's group.
        groups.extend(path.ancestors().filter_map(|level| version.read(root, level)));
    }
    groups
}

/// The group in a line of `/proc/self/cgroup`, if that line is about memory.
fn memory_membership(line: &str) -> Option<(&'static Version, &Path)> {
    let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
    let version = match controllers {
        "" => &VERSION_2,
        _ if controllers.split(',').any(|name| name == "memory") => &VERSION_1,
        _ => return None,
    };
    Some((version, Path::new(group.trim_start_matches('/'))))
}

impl Version {
    fn read(&self, root: &Path, group: &Path) -> Option<MemoryGroup> {
        let text = |file: &str| fs::read_to_string(root.join(self.mount).join(group).join(file));
        let number = |file: &str| text(file).ok()?.trim().parse::<u64>().ok();
        let limit = self.limits.iter().copied().filter_map(number).min()?;
        let statistics = text("memory.stat").unwrap_or_default();
        let counts = statistics.lines().filter_map(|line| line.split_once(' '));
        let of_files = counts.filter(|(name, _)| self.file_pages.contains(name));
        Some(MemoryGroup {
            limit,
            used: number(self.usage).unwrap_or(0),
            cached: of_files.filter_map(|(_, bytes)| bytes.parse::<u64>().ok()).sum(),
            is_for_one_task: group.iter().any(|name| name.as_encoded_bytes().starts_with(b"task_")),
        })
    }
}

/// A directory to take for `/`, where the process has these `memberships` and the groups these files.
#[cfg(test)]
pub(crate) fn fake_root(memberships: &str, files: &[(&str, &str)]) -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    let files = files.iter().map(|(name, text)| (format!("sys/fs/cgroup/{name}"), *text));
    for (name, text) in files.chain([("proc/self/cgroup".to_owned(), memberships)]) {
        let path = root.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    root
}
