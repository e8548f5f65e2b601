//! How much memory the machine, the control group and the Slurm job allow one task.

use std::path::Path;

use super::system;
use super::units::parse_size;
use crate::store::{MemoryGroup, memory_groups};

/// What is assumed of a machine that does not say.
const UNKNOWN_MACHINE: u64 = 2 << 30;

/// The least that anything allows this process.
pub(super) fn memory() -> u64 {
    let machine = system::physical_memory().unwrap_or(UNKNOWN_MACHINE);
    let variable = |name: &str| std::env::var(name).ok();
    let tasks = local_tasks(&variable);
    [cgroup(Path::new("/"), tasks), slurm(&variable)]
        .into_iter()
        .flatten()
        .fold(machine / tasks, u64::min)
}

/// The tasks or ranks of the job that share this node.
fn local_tasks(variable: &dyn Fn(&str) -> Option<String>) -> u64 {
    let number = |name: &str| variable(name)?.parse::<u64>().ok();
    // Slurm lists the nodes' counts as in `16(x2),8`.
    let listed = |name: &str| {
        let (list, mut node) = (variable(name)?, number("SLURM_NODEID").unwrap_or(0));
        list.split(',').find_map(|entry| {
            let (count, repeats) =
                entry.trim_end_matches(')').split_once("(x").unwrap_or((entry, "1"));
            let later = node.checked_sub(repeats.parse().ok()?);
            node = later.unwrap_or(node);
            count.parse().ok().filter(|_| later.is_none())
        })
    };
    let ranks = [
        "OMPI_COMM_WORLD_LOCAL_SIZE",
        "MPI_LOCALNRANKS",
        "MV2_COMM_WORLD_LOCAL_SIZE",
        "PALS_LOCAL_SIZE",
    ];
    let lists = ["SLURM_STEP_TASKS_PER_NODE", "SLURM_TASKS_PER_NODE", "SLURM_NTASKS_PER_NODE"];
    let even =
        || {
            Some(number("SLURM_NTASKS")?.div_ceil(
                number("SLURM_JOB_NUM_NODES").or(number("SLURM_NNODES")).unwrap_or(1).max(1),
            ))
        };
    let tasks =
        ranks.into_iter().find_map(number).or_else(|| lists[..2].iter().copied().find_map(listed));
    tasks.or_else(|| number(lists[2])).or_else(even).unwrap_or(1).max(1)
}

/// The tightest limit on the process's control group or one above it, under `root`. The `tasks`
/// share all but a group that Slurm makes for one of them.
fn cgroup(root: &Path, tasks: u64) -> Option<u64> {
    let share = |group: MemoryGroup| group.limit / if group.is_for_one_task { 1 } else { tasks };
    memory_groups(root).into_iter().map(share).min()
}

/// What Slurm gave a task on this node. Its sizes are in MiB, and 0 means the whole node.
fn slurm(variable: &dyn Fn(&str) -> Option<String>) -> Option<u64> {
    let size = |name| {
        let text = variable(name)?;
        let bytes = text.parse::<u64>().map(|mib| mib.saturating_mul(1 << 20));
        bytes.or_else(|_| parse_size(&text)).ok().filter(|&bytes| bytes > 0)
    };
    let count = |name| variable(name)?.parse::<u64>().ok().filter(|&count| count > 0);
    let tasks = local_tasks(variable);
    let cpus = count("SLURM_CPUS_PER_TASK")
        .or_else(|| Some((count("SLURM_CPUS_ON_NODE")? / tasks).max(1)))
        .unwrap_or(1);
    let by_cpu = size("SLURM_MEM_PER_CPU").map(|each| each.saturating_mul(cpus));
    size("SLURM_MEM_PER_NODE").map(|all| all / tasks).into_iter().chain(by_cpu).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cgroup_of(groups: &str, files: &[(&str, &str)]) -> Option<u64> {
        cgroup(crate::store::fake_root(groups, files).path(), 1)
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
    fn the_tasks_of_a_node_share_it() {
        let by_cpu = [("MEM_PER_CPU", "1024"), ("CPUS_ON_NODE", "16"), ("NTASKS_PER_NODE", "16")];
        assert_eq!(slurm_of(&by_cpu), Some(1 << 30));
        for (node, tasks) in [("0", 16), ("1", 16), ("2", 8)] {
            let listed =
                [("MEM_PER_NODE", "16G"), ("TASKS_PER_NODE", "16(x2),8"), ("NODEID", node)];
            assert_eq!(slurm_of(&listed), Some((16 << 30) / tasks));
        }
        assert_eq!(
            slurm_of(&[("MEM_PER_NODE", "8G"), ("NTASKS", "8"), ("JOB_NUM_NODES", "2")]),
            Some(2 << 30)
        );
        assert_eq!(
            local_tasks(&|name| (name == "OMPI_COMM_WORLD_LOCAL_SIZE").then(|| "3".into())),
            3
        );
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
