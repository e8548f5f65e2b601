//! The library and the command agree on the built-in problems.

use cubepath::{Solver, Status};

use crate::support::Sandbox;

#[test]
fn the_command_continues_the_work_directory_of_the_library() {
    // Half units, a maximised score with decimals, and a field besides the order.
    for (problem, flag, value) in [
        ("layout", "clearance", "0.5"),
        ("alignment", "gap", "-0.25"),
        ("balancing", "cycle-time", "600"),
    ] {
        let sandbox = Sandbox::with(problem, 9);
        let solver = Solver::new().work_dir(sandbox.path("work"));
        let instance = solver.load(problem, &[sandbox.path("in")], &[(flag, value)]).unwrap();
        let answer = solver.solve_instance(&instance).unwrap();
        assert_eq!((answer.status, &answer.bound), (Status::Optimal, &answer.objective));

        let command = format!("solve {problem} in --{flag} {value} --work-dir work --json");
        let result = sandbox.run(&command).exits(0).json();
        assert_eq!(result["stats"]["resumed"], true);
        assert_eq!(result["objective"].as_number(), answer.objective.as_ref());
        for (field, value) in answer.solution.unwrap() {
            assert_eq!(result[field], value);
        }
    }
}

#[test]
fn an_infeasible_instance_has_its_cause() {
    let (sandbox, solver) = (Sandbox::with("balancing", 9), Solver::new());
    let line = solver.load("balancing", &[sandbox.path("in")], &[("cycle-time", "1")]).unwrap();
    let answer = solver.solve_instance(&line).unwrap();
    assert_eq!((answer.status, answer.objective), (Status::Infeasible, None));
    assert!(answer.cause.unwrap().contains("longer than the cycle time 1"));
}
