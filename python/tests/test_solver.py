"""`Solver` in the place of didppy's own, and the modeller's calls."""

import gc
import inspect
import math
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

import didppy as dp
import pytest
from test_calls import children

import cubepath
from cubepath import _flags
from cubepath._command import _executable
from cubepath._run import Run


def kiln(loads, less_is_better=True, bound=None, name="fire {}"):
    rng, model = random.Random(loads), dp.Model()
    load = model.add_object_type(number=loads)
    waiting = model.add_set_var(load, range(loads), name="waiting")
    clock = model.add_int_resource_var(0, less_is_better=less_is_better, name="clock")
    transitions = []
    for own in range(loads):
        end = dp.max(clock, rng.randrange(3 * loads)) + rng.randint(1, 6)
        transitions.append(
            dp.Transition(
                name=name.format(own),
                cost=dp.IntExpr.state_cost() + rng.randint(1, 9) * end,
                effects=[(waiting, waiting.remove(own)), (clock, end)],
                preconditions=[waiting.contains(own)],
            )
        )
        model.add_transition(transitions[-1])
    model.add_base_case([waiting.is_empty()])
    if bound is not None:
        model.add_dual_bound(bound)
    return model, transitions


def cost_of(model, transitions):
    state, cost = model.target_state, 0
    for transition in transitions:
        cost, state = transition.eval_cost(cost, state, model), transition.apply(state, model)
    assert model.is_base(state)
    return cost


def optimum(model):
    return dp.ForwardRecursion(model, quiet=True).search().cost


def all_solutions(solver):
    solutions, terminated = [], False
    while not terminated:
        solution, terminated = solver.search_next()
        solutions.append(solution)
    return solutions


def test_it_has_the_parameters_and_the_solution_of_didppy():
    own = inspect.signature(cubepath.Solver).parameters
    assert all(set(inspect.signature(it).parameters) <= set(own) for it in (dp.CABS, dp.LNBS))
    model, _ = kiln(7)
    solution = cubepath.Solver(model, quiet=True, time_limit=math.inf, mem_limit="64M").search()
    assert all(hasattr(solution, name) for name in dir(dp.Solution) if name[0] != "_")
    assert solution.is_optimal and not solution.is_infeasible and not solution.time_out
    assert solution.cost == solution.best_bound == optimum(model)
    assert solution.cost == cost_of(model, solution.transitions)
    assert model.is_base(solution.state(model))


@pytest.mark.parametrize("name", ["fire {}", "fire"])
def test_each_better_solution_comes_once_from_the_initial_one_on(name):
    model, transitions = kiln(9, name=name)
    start = transitions[::-1]
    solver = cubepath.Solver(model, quiet=True, initial_solution=[*start, start[0]])
    solutions = all_solutions(solver)
    costs = [solution.cost for solution in solutions]
    assert costs == [cost_of(model, solution.transitions) for solution in solutions]
    assert (costs[0], costs[-1]) == (cost_of(model, start), optimum(model))
    assert costs[:-1] == sorted(set(costs[:-1]), reverse=True) and len(costs) > 1
    assert solver.search_next() == (solutions[-1], True)


def test_ctrl_c_brings_no_earlier_solution_back(monkeypatch):
    poll, seen = Run.poll, []

    def poll_two_solutions_and_interrupt(run):
        if seen:
            raise KeyboardInterrupt
        while len(seen) < 2:
            seen.extend(now for now in poll(run) if now.solution)
        return list(seen)

    monkeypatch.setattr(Run, "poll", poll_two_solutions_and_interrupt)
    model, transitions = kiln(150)
    *better, last = all_solutions(cubepath.Solver(model, quiet=True, initial_solution=transitions))
    assert [solution.cost for solution in better] == [now.objective for now in seen]
    assert last.result.stop_reason == "signal"


def test_a_primal_bound_lets_only_better_solutions_through():
    model, _ = kiln(7)
    best = optimum(model)
    assert cubepath.Solver(model, quiet=True, primal_bound=best + 1).search().cost == best
    none = cubepath.Solver(model, quiet=True, primal_bound=best).search()
    assert (none.cost, none.best_bound, none.is_infeasible) == (None, best, False)


def test_it_goes_on_past_a_bad_start_and_a_false_bound():
    model, transitions = kiln(6, bound=10**6)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = cubepath.Solver(model, 60, True, initial_solution=transitions[:2]).search()
    assert (solution.cost, solution.is_optimal) == (optimum(model), True)
    start, bound = (str(warning.message) for warning in caught)
    assert start.startswith("initial_solution is ignored: no base case holds")
    assert bound.startswith("dual bound 1 is false")


def test_the_search_ends_at_its_limit_or_with_the_object(tmp_path):
    model, _ = kiln(150)
    stopped = cubepath.Solver(model, time_limit=2, quiet=True, work_dir=tmp_path).search()
    assert stopped.time_out and not stopped.is_optimal and stopped.cost
    before = children()
    gc.disable()
    solver = cubepath.Solver(model, quiet=True, work_dir=tmp_path)
    first, terminated = solver.search_next()
    assert (first.cost, terminated) == (stopped.cost, False) and children() != before
    del solver
    gc.enable()
    assert children() == before


def test_check_verify_and_progress_take_a_model_alone():
    model, transitions = kiln(6)
    assert cubepath.check(model)
    refuted = cubepath.check(kiln(6, less_is_better=False)[0])
    preferred, other = (state["variables"] for state in refuted.counterexample["states"])
    assert not refuted and preferred["clock"] > other["clock"]

    seen = []
    result = cubepath.solve(model, start=transitions, states=True, progress=seen.append)
    solutions = [now.solution for now in seen if now.solution]
    assert solutions[0].transitions == [transition.name for transition in transitions]
    assert solutions[-1].objective == result.objective == result.states[-1]["cost"]
    assert cubepath.verify(model, result).objective == result.objective
    assert cubepath.verify(model, transitions).objective == cost_of(model, transitions)
    wrong = cubepath.verify(model, ["fire 0", "fire 0"])
    assert not wrong and "precondition" in wrong.fault


def test_an_error_names_the_transition_and_no_file():
    model, _ = kiln(3)
    model.add_transition(dp.Transition(name="double", cost=2 * dp.IntExpr.state_cost()))
    with pytest.raises(cubepath.InputError, match="^the model: the cost of `double`") as error:
        cubepath.solve(model)
    assert not re.search(r"yaml|/proc|--format", str(error.value))


def test_the_typed_keywords_are_the_flags():
    for command, typed in [("solve", _flags.SolveFlags), ("enumerate", _flags.EnumerateFlags)]:
        text = subprocess.check_output([_executable(), command, "-h"], text=True)
        flags = set(re.findall(r"^ +(?:-\w, )?--([\w-]+)", text, re.MULTILINE))
        keywords = {key.rstrip("_").replace("_", "-") for key in typed.__annotations__}
        assert flags - keywords <= {"help", "json", "mpi", "queries", "count", "cutoff"}
        assert keywords - flags == {"lengths"}


def test_mypy_catches_a_wrong_keyword_and_a_wrong_figure(tmp_path):
    api = pytest.importorskip("mypy.api")
    shutil.copytree(Path(cubepath.__file__).parent, tmp_path / "cubepath")
    lines = ["r = solve('tour', 'x', mem_limit='1G')", "solve('tour', 'x', mem_limt='1G')"]
    lines += ["r.stats['scanned'] + 1", "r.stats['scaned']"]
    (tmp_path / "use.py").write_text("\n".join(["from cubepath import solve", *lines]))
    flags = ["--cache-dir", str(tmp_path / "cache"), "--ignore-missing-imports", "--config-file="]
    report = api.run([str(tmp_path / "use.py"), *flags])[0]
    assert set(re.findall(r"use.py:(\d+): error", report)) == {"3", "5"}, report


def test_the_module_runs_the_command_that_was_installed_with_it(tmp_path):
    """As `pip install --target` leaves it, with another command where the record points."""
    site, other = tmp_path / "lib" / "site", tmp_path / "bin" / "cubepath"
    shutil.copytree(Path(cubepath.__file__).parent, site / "cubepath")
    (site / "cubepath-1.dist-info").mkdir()
    (site / "cubepath-1.dist-info" / "METADATA").write_text("Name: cubepath\nVersion: 1\n")
    (site / "cubepath-1.dist-info" / "RECORD").write_text("../../bin/cubepath,,0\n")
    for path in (other, site / "bin" / "cubepath"):
        path.parent.mkdir()
        path.touch(0o755)
    code = "from cubepath._command import _executable; print(_executable())"
    env = {"PYTHONPATH": str(site), "PATH": f"{other.parent}:{sysconfig.get_path('scripts')}"}
    found = subprocess.check_output([sys.executable, "-c", code], env=env, text=True)
    assert found.strip() == str(site / "bin" / "cubepath")
