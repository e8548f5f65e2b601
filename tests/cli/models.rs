//! A user's model through the public library, in a process of its own that can be killed.

use cubepath::{Arcs, Cost, Depth, Model, Solver, State};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Sandbox, wait_until};

/// Jobs with release dates, for the least weighted sum of completion times. It has no bounds. A
/// fixture was made with it, so it must not change.
pub struct Machine(Vec<[Cost; 3]>);

impl Machine {
    pub fn new(jobs: Cost) -> Self {
        Self((0..jobs).map(|job| [job * 37 % 41, 1 + job * 5 % 11, 1 + job * 3 % 7]).collect())
    }
}

impl Model for Machine {
    fn resources(&self) -> usize {
        1
    }

    fn depth(&self) -> Depth {
        Depth::Exactly(self.0.len())
    }

    fn roots(&self, out: &mut Arcs<'_>) {
        out.push(0, State { key: &[0], cost: 0, resources: &[0] }, None);
    }

    fn expand(&self, state: State<'_>, out: &mut Arcs<'_>) {
        for (job, &[release, length, weight]) in self.0.iter().enumerate() {
            let (key, end) = (&[state.key[0] | 1 << job], state.resources[0].max(release) + length);
            if key != state.key {
                out.push(
                    job,
                    State { key, cost: state.cost + weight * end, resources: &[end] },
                    None,
                );
            }
        }
    }

    fn goal(&self, state: State<'_>) -> Option<Cost> {
        (state.key[0].count_ones() as usize == self.0.len()).then_some(state.cost)
    }

    fn identity(&self) -> Option<String> {
        Some(format!("{:?}", self.0))
    }
}

const JOBS: Cost = 19;

/// A shell command that runs `child` in a new process of this program.
pub fn child_command() -> String {
    let program = std::env::current_exe().unwrap();
    format!("CHILD=1 exec {} --ignored --exact models::child", program.display())
}

/// Solves in the directory `work`, and writes the file `result`.
#[test]
#[ignore = "the other tests start it"]
fn child() {
    if std::env::var_os("CHILD").is_none() {
        return;
    }
    let solver = Solver::new().mem_limit(8 << 20).threads(1).work_dir("work");
    #[cfg(feature = "mpi")]
    let solver = match std::env::var_os("RANK") {
        Some(_) => solver.on_ranks(&cubepath::MpiJob::join().unwrap()),
        None => solver,
    };
    let result = match solver.solve_model(&Machine::new(JOBS)) {
        Ok(outcome) => json!({"objective": outcome.objective, "resumed": outcome.stats.resumed}),
        Err(error) => json!({"error": error.to_string()}),
    };
    let rank = std::env::var("RANK").unwrap_or_default();
    std::fs::write(format!("result{rank}"), result.to_string()).unwrap();
}

pub fn result(sandbox: &Sandbox, name: &str) -> Value {
    serde_json::from_str(&sandbox.read(name)).unwrap()
}

/// It runs in the tests' own process, whose peak every child starts with. So it gets little memory.
pub fn optimum() -> Cost {
    let model = Machine::new(JOBS);
    Solver::new().mem_limit(8 << 20).threads(1).solve_model(&model).unwrap().objective.unwrap()
}

#[test]
fn a_model_with_resources_spills_is_killed_and_continues() {
    let sandbox = Sandbox::new();
    let running = sandbox.shell(&child_command());
    wait_until(|| sandbox.shards().len() >= 8);
    running.signal(Signal::KILL);
    assert_eq!(running.wait().status.code(), None);
    sandbox.shell(&child_command()).wait().exits(0);
    assert_eq!(result(&sandbox, "result"), json!({"objective": optimum(), "resumed": true}));
}
