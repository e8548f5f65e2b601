//! How much memory the machine, the control group and the Slurm job allow.

use std::fs;
use std::path::Path;

use super::system;
use super::units::parse_size;

/// What is assumed of a machine that does not say.
const UNKNOWN_MACHINE: u64 = 2 << 30;

/// The least that anything allows this process.
pub(super) fn memory() -> u64 {
    let machine = system::physical_memory().unwrap_or(UNKNOWN_MACHINE);
    let imposed = [cgroup(Path::new("/")), slurm(&|name| std::env::var(name).ok())];
    imposed.into_iter().flatten().fold(machine, u64::min)
}

/// The tightest limit on the process's control group or one above it, under `root`.
fn cgroup(root: &Path) -> Option<u64> {
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).ok()?;
    let limit_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (mount, files): (_, &[_]) = match controllers {
            "" => ("sys/fs/cgroup", &["memory.max", "memory.high"]),
            _ if controllers.split(',').any(|name| name == "memory") => {
                ("sys/fs/cgroup/memory", &["memory.limit_in_bytes"])
            }
            _ => return None,
        };
        // In a container only the top of the path may exist, and it is then the container's group.
        let levels = Path::new(group.trim_start_matches('/')).ancestors();
        levels
            .flat_map(|level| files.iter().map(move |file| root.join(mount).join(level).join(file)))
            .filter_map(|file| fs::read_to_string(file).ok()?.trim().parse::<u64>().ok())
            .min()
    };
    groups.lines().filter_map(limit_of).min()
}

/// What Slurm gave the job on this node. Its sizes are in MiB, and 0 means the whole node.
fn slurm(variable: &dyn Fn(&str) -> Option<String>) -> Option<u64> {
    let size = |name| {
        let text = variable(name)?;
        let bytes = text.parse::<u64>().map(|mib| mib.saturating_mul(1 << 20));
        bytes.or_else(|_| parse_size(&text)).ok().filter(|&bytes| bytes > 0)
    };
    let count = |name| variable(name)?.parse::<u64>().ok().filter(|&count| count > 0);
    let cpus = count("SLURM_CPUS_PER_TASK").or_else(|| count("SLURM_CPUS_ON_NODE")).unwrap_or(1);
    let by_cpu = size("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    size("SLURM_MEM_PER_NODE").into_iter().chain(by_cpu).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cgroup_of(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let files = files.iter().map(|(name, text)| (format!("sys/fs/cgroup/{name}"), *text));
        for (name, text) in files.chain([("proc/self/cgroup".to_owned(), groups)]) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        cgroup(root.path())
    }

    fn slurm_of(variables: &[(&str, &str)]) -> Option<u64> {
        slurm(&|name| {
            let wanted = name.strip_prefix("SLURM_");
            variables.iter().find(|(key, _)| Some(*key) == wanted).map(|pair| pair.1.to_owned())
        })
    }

    #[test]
    fn version_2_takes_the_tightest_group_on_the_way_up() {
        let files = [
            ("jobs/memory.max", "9000\n"),
            ("jobs/7/memory.max", "5000\n"),
            ("jobs/7/step/memory.max", "max\n"),
            ("jobs/8/memory.max", "max\n"),
            ("jobs/8/memory.high", "700\n"),
        ];
        assert_eq!(cgroup_of("0::/jobs/7/step\n", &files), Some(5000));
        assert_eq!(cgroup_of("0::/jobs/8\n", &files), Some(700));
        assert_eq!(cgroup_of("0::/\n", &files), None);
    }

    #[test]
    fn version_1_reads_the_memory_controller_alone() {
        let files = [
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("memory/job/memory.limit_in_bytes", "4096\n"),
            ("memory/other/memory.limit_in_bytes", "1\n"),
        ];
        let groups = "5:cpu,cpuacct:/other\n4:hugetlb,memory:/job/task\n0::/\n";
        assert_eq!(cgroup_of(groups, &files), Some(4096));
    }

    #[test]
    fn a_container_sees_its_own_group_at_the_top() {
        let files = [("memory/memory.limit_in_bytes", "2048\n")];
        assert_eq!(cgroup_of("4:memory:/docker/0a1b\n", &files), Some(2048));
        assert_eq!(cgroup_of("0::/\n", &[("memory.max", "1024\n")]), Some(1024));
        assert_eq!(cgroup_of("nonsense", &files), None);
    }

    #[test]
    fn slurm_counts_by_node_or_by_cpu() {
        assert_eq!(slurm_of(&[("MEM_PER_NODE", "4096")]), Some(4 << 30));
        assert_eq!(slurm_of(&[("MEM_PER_NODE", "4G")]), Some(4 << 30));
        assert_eq!(slurm_of(&[("MEM_PER_CPU", "100")]), Some(100 << 20));
        assert_eq!(slurm_of(&[("MEM_PER_CPU", "100"), ("CPUS_ON_NODE", "8")]), Some(800 << 20));
        let task = [("MEM_PER_CPU", "100"), ("CPUS_ON_NODE", "8"), ("CPUS_PER_TASK", "2")];
        assert_eq!(slurm_of(&task), Some(200 << 20));
        assert_eq!(slurm_of(&[("MEM_PER_NODE", "0")]), None);
        assert_eq!(slurm_of(&[]), None);
    }
}
