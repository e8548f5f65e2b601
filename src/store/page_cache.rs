//! The room that a search's files have in the page cache, which a job's memory limit counts too.

use std::path::Path;

use super::cgroup::memory_groups;

/// In bytes, by the machine or by a control group, whichever leaves less.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PageCache {
    /// The RAM that files could take, with what they take now.
    pub room: u64,
    /// The RAM that nothing takes.
    free: u64,
}

impl PageCache {
    /// It is unlimited where the system does not tell.
    pub fn now() -> Self {
        Self::under(Path::new("/"))
    }

    fn under(root: &Path) -> Self {
        let table = std::fs::read_to_string(root.join("proc/meminfo")).unwrap_or_default();
        let of_machine = |field: &str| {
            let line = table.lines().find_map(|line| line.strip_prefix(field))?;
            line.split_whitespace().next()?.parse::<u64>().ok()?.checked_mul(1024)
        };
        let mut room = of_machine("MemAvailable:").unwrap_or(u64::MAX);
        let mut free = of_machine("MemFree:").unwrap_or(u64::MAX);
        for group in memory_groups(root) {
            room = room.min(group.limit.saturating_sub(group.used.saturating_sub(group.cached)));
            free = free.min(group.limit.saturating_sub(group.used));
        }
        Self { room, free }
    }

    /// Whether caching more of a run's files, which take `used` bytes, would push out others of them.
    pub(super) fn is_full(self, used: u64) -> bool {
        used > self.room / 4 * 3 && self.free <= self.room / 8
    }
}

#[test]
fn the_tightest_control_group_sizes_the_cache_in_place_of_the_machine() {
    let cache = |memberships, files: &[(&str, &str)]| {
        let root = super::fake_root(memberships, files);
        let machine = "MemTotal: 99 kB\nMemFree: 50 kB\nMemAvailable: 80 kB\n";
        std::fs::write(root.path().join("proc/meminfo"), machine).unwrap();
        PageCache::under(root.path())
    };
    let version_2 = [
        ("job/memory.max", "9000\n"),
        ("job/memory.current", "8900\n"),
        (
            "job/memory.stat",
            "anon 5000\nfile 3900\nshmem 900\nactive_file 1000\ninactive_file 2000\n",
        ),
        ("job/step/memory.max", "max\n"),
    ];
    let version_1 = [
        ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ("memory/job/memory.limit_in_bytes", "9000\n"),
        ("memory/job/memory.usage_in_bytes", "8900\n"),
        (
            "memory/job/memory.stat",
            "active_file 1\ntotal_active_file 1000\ntotal_inactive_file 2000\n",
        ),
    ];
    for in_job in [cache("0::/job/step\n", &version_2), cache("4:memory:/job\n", &version_1)] {
        assert_eq!(in_job, PageCache { room: 3100, free: 100 });
        assert!(in_job.is_full(3000) && !in_job.is_full(2000));
    }
    let outside = cache("0::/other\n", &version_2);
    assert_eq!(outside, PageCache { room: 80 << 10, free: 50 << 10 });
    assert!(!outside.is_full(3000));
}
