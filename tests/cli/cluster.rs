//! Jobs of real MPI ranks on this machine, over shared memory and loopback only.

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Running, Sandbox, Subject, number, wait_until};
use crate::{dypdl, models};

/// Starts a job whose ranks run `script`, having written their process ids to `pid.RANK`.
fn job(sandbox: &Sandbox, ranks: usize, script: &str) -> Running {
    sandbox.shell(&format!(
        "TMPDIR=/tmp exec mpirun --allow-run-as-root --oversubscribe --bind-to none \
         --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo \
         --mca mpi_yield_when_idle 1 --mca odls_base_sigkill_timeout 0 -n {ranks} \
         sh -c 'RANK=$OMPI_COMM_WORLD_RANK; echo $$ > pid.$RANK; {script}'"
    ))
}

fn solve(subject: &Subject, ranks: usize, dir: &str) -> Running {
    let flags = format!("--mpi --threads 1 --mem-limit 64M --work-dir {dir}");
    job(&subject.sandbox, ranks, &format!("exec cubepath {} {flags}", subject.solve))
}

#[test]
fn one_two_and_three_ranks_give_one_processs_optimum() {
    let layered =
        Subject::new("layout", 18, "--algorithm layered --bounds basic --skip-heuristics");
    for subject in
        [Subject::dense(22), layered, Subject::new("sequencing", 40, ""), dypdl::subject(14)]
    {
        for ranks in 1..=3 {
            // A second result on standard output would not parse.
            let result = subject.agrees(solve(&subject, ranks, &format!("work{ranks}")).wait());
            assert!(number(&result["stats"]["peak_memory_bytes"]) <= f64::from(64 << 20));
        }
    }
}

#[test]
fn a_job_that_lost_a_rank_continues_on_other_ranks_or_without_mpi() {
    let layered = Subject::new("layout", 21, "--algorithm layered --bounds none --skip-heuristics");
    for (subject, shards) in [(Subject::dense(26), 40), (layered, 8)] {
        for (victim, ranks_after) in [(1, Some(2)), (0, None)] {
            let sandbox = &subject.sandbox;
            let running = solve(&subject, 3, "work");
            wait_until(|| sandbox.shards().len() >= shards || running.has_printed());
            let pid = sandbox.read(&format!("pid.{victim}")).trim().parse().unwrap();
            kill_process(Pid::from_raw(pid).unwrap(), Signal::KILL).unwrap();
            assert!(!running.wait().status.success());
            let again = match ranks_after {
                Some(ranks) => solve(&subject, ranks, "work"),
                None => sandbox.start(&format!("{} --work-dir work", subject.solve)),
            };
            assert_eq!(subject.agrees(again.wait())["stats"]["resumed"], true);
            std::fs::remove_dir_all(sandbox.path("work")).unwrap();
        }
    }
}

#[test]
fn an_error_on_one_rank_ends_the_job_with_that_error() {
    let sandbox = Sandbox::with("layout", 22);
    let flags = "--algorithm dense --mpi --work-dir work";
    let unreadable =
        format!("[ $RANK = 1 ] && F=absent || F=in; exec cubepath solve layout $F {flags}");
    job(&sandbox, 3, &unreadable).wait().exits(2).says("absent").says("on rank 1");
    if cfg!(debug_assertions) {
        let failing = format!(
            "[ $RANK = 2 ] && export CUBEPATH_FAULT=shard-write:3:io; exec cubepath solve layout in {flags}"
        );
        job(&sandbox, 3, &failing).wait().exits(1).says("Input/output error").says("on rank 2");
    }
}

#[test]
fn a_time_limit_stops_the_job_with_a_result() {
    let sandbox = Sandbox::endless();
    let script = "exec cubepath solve layout in --json --mpi --work-dir work --time-limit 2";
    assert_eq!(job(&sandbox, 2, script).wait().exits(3).json()["stop_reason"], "time");
}

#[test]
fn ranks_share_a_users_model_and_all_get_its_optimum_or_its_error() {
    let (sandbox, script) = (Sandbox::new(), format!("export RANK; {}", models::child_command()));
    job(&sandbox, 3, &script).wait().exits(0);
    let results = || ["result0", "result1", "result2"].map(|name| models::result(&sandbox, name));
    assert_eq!(results().map(|result| result["objective"].as_i64()), [Some(models::optimum()); 3]);

    sandbox.write("work/cubepath-manifest.json", "{");
    job(&sandbox, 3, &script).wait().exits(0);
    assert!(results().iter().all(|result| result["error"].to_string().contains("damaged")));
}

#[test]
fn a_task_that_mpi_starts_alone_in_a_larger_job_is_refused() {
    let sandbox = Sandbox::with("layout", 6);
    let alone = sandbox.start_with("solve layout in --mpi --work-dir work", |command| {
        command.env("SLURM_STEP_NUM_TASKS", "4")
    });
    alone.wait().exits(2).says("--mpi=pmix");
}
