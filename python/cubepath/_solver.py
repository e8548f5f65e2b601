"""A solver with the interface of didppy's own."""

from __future__ import annotations

import math
import sys
import time
import warnings
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._calls import results_of, warn_of
from ._command import Command, prepared
from ._didppy import is_model
from ._errors import InputError
from ._results import Progress, Result
from ._run import running

if TYPE_CHECKING:
    from ._flags import FilePath, Size, Time

# The words by which the command refuses a start, and by which it reports a false dual bound.
UNFIT_START = "--start needs a solution"
FALSE_BOUND = "Mend it, or use --bounds none"


@dataclass
class SolverSolution:
    """Where a `Solver` stands, with the attributes of a `didppy.Solution`."""

    cost: Any = None
    """An int or a float, as the model's costs are. None without a solution."""
    best_bound: Any = None
    is_optimal: bool = False
    is_infeasible: bool = False
    transitions: list[Any] = field(default_factory=list, repr=False)
    expanded: int = 0
    generated: int = 0
    """The search does not count these, so it is `expanded` again."""
    time: float = 0.0
    time_out: bool = False
    result: Result | None = field(default=None, repr=False)
    """The whole result, once the search has ended."""

    def state(self, model: Any) -> Any:
        """The state that the transitions lead to."""
        state = model.target_state
        for transition in self.transitions:
            state = transition.apply(state, model)
        return state


class Solver:
    """Stands wherever `didppy.CABS` or `didppy.LNBS` does.

    The search starts at the first call of `search` or `search_next`, and goes on between calls, in
    a child process that ends when this object is dropped. The parameters from `f_operator` on tune
    didppy's searches, and are accepted and ignored.
    """

    def __init__(
        self,
        model: Any,
        time_limit: Time | None = None,
        quiet: bool = False,
        threads: int | None = None,
        primal_bound: float | None = None,
        initial_solution: Sequence[Any] | None = None,
        mem_limit: Size | None = None,
        disk_limit: Size | None = None,
        work_dir: FilePath | None = None,
        *,
        f_operator: object = None,
        initial_beam_size: object = None,
        max_beam_size: object = None,
        keep_all_layers: object = None,
        parallelization_method: object = None,
        seed: object = None,
        has_negative_cost: object = None,
        use_cost_weight: object = None,
        no_bandit: object = None,
        no_transition_mutex: object = None,
        cabs_initial_beam_size: object = None,
        cabs_max_beam_size: object = None,
    ) -> None:
        if not is_model(model):
            raise InputError(f"a Solver takes a didppy model, not a {type(model).__name__}")
        no_bound = -math.inf if model.maximize else math.inf
        flags = {
            "time_limit": None if time_limit == math.inf else time_limit,
            "quiet": quiet,
            "threads": threads,
            "cutoff": None if primal_bound == no_bound else primal_bound,
            "start": None if initial_solution is None else list(initial_solution),
            "mem_limit": mem_limit,
            "disk_limit": disk_limit,
            "work_dir": work_dir,
        }
        # The generator must not refer to this object, or dropping that would not close it.
        self._solutions = _search(model, flags)
        self._is_quiet = quiet
        self._latest = SolverSolution()
        self._is_terminated = False

    def search_next(self) -> tuple[SolverSolution, bool]:
        """Waits for the next better solution or for the end, and tells whether it is the end."""
        if not self._is_terminated:
            try:
                self._latest = next(self._solutions)
            except StopIteration:
                raise InputError("the search has ended with an error; make a new Solver") from None
            self._is_terminated = self._latest.result is not None
            if self._is_terminated:
                self._solutions.close()
            if not self._is_quiet:
                print(_describe(self._latest), file=sys.stderr)
        return self._latest, self._is_terminated

    def search(self) -> SolverSolution:
        """Waits for the end: a proof, or a limit."""
        while not self._is_terminated:
            self.search_next()
        return self._latest


def _describe(solution: SolverSolution) -> str:
    status = solution.result.status if solution.result else "better solution"
    return f"[{solution.time:.2f} s] {status}: cost {solution.cost}, bound {solution.best_bound}"


def _search(model: Any, flags: dict[str, Any]) -> Generator[SolverSolution, None, None]:
    """Goes on past a start that is no solution and past a false dual bound, as didppy does."""
    started, best = time.monotonic(), None
    while True:
        try:
            for solution in _search_once(model, flags):
                solution.time = time.monotonic() - started
                if solution.result or best is None or solution.cost != best:
                    best = solution.cost
                    yield solution
            return
        except InputError as error:
            if UNFIT_START in str(error) and flags["start"] is not None:
                cause = str(error).partition(": ")[2].partition(": ")[2]
                warnings.warn(f"initial_solution is ignored: {cause}", stacklevel=3)
                flags = {**flags, "start": None}
            elif FALSE_BOUND in str(error) and "bounds" not in flags:
                cause = str(error).removesuffix(FALSE_BOUND)
                warnings.warn(f"{cause}The search goes on without any claim", stacklevel=3)
                flags = {**flags, "bounds": "none", "start": error.result or flags["start"]}
                if isinstance(flags["time_limit"], (int, float)):
                    flags["time_limit"] = max(0.0, flags["time_limit"] + started - time.monotonic())
            else:
                raise


def _search_once(model: Any, flags: dict[str, Any]) -> Generator[SolverSolution, None, None]:
    with prepared([model], flags) as command, running(command, "solve", is_traced=True) as run:
        waiting: list[Progress] = []
        try:
            while not run.has_ended:
                while waiting:
                    yield _of_progress(command, model, waiting.pop(0))
                waiting = [now for now in run.poll() if now.solution]
        except KeyboardInterrupt:
            run.interrupt()
        (result,) = results_of(command, run.answer())
        warn_of(command, result.input)
        # The best solution comes once, with the result, unless it has come before.
        earlier = (now for now in waiting if now.objective != result.objective)
        yield from (_of_progress(command, model, now) for now in earlier)
        yield _of_result(command, model, result)


def _as_cost(model: Any, value: float | None) -> float | None:
    return float(value) if value is not None and model.float_cost else value


def _of_progress(command: Command, model: Any, now: Progress) -> SolverSolution:
    names = command.checked(now.solution).transitions if now.solution else None
    return SolverSolution(
        cost=_as_cost(model, now.objective),
        best_bound=_as_cost(model, now.bound),
        transitions=command.transitions(names or []),
        expanded=now.scanned,
        generated=now.scanned,
    )


def _of_result(command: Command, model: Any, result: Result) -> SolverSolution:
    return SolverSolution(
        cost=_as_cost(model, result.objective),
        best_bound=_as_cost(model, result.bound),
        is_optimal=result.status == "optimal",
        is_infeasible=result.status == "infeasible",
        transitions=command.transitions(result.transitions or []),
        expanded=result.stats["scanned"],
        generated=result.stats["scanned"],
        time_out=result.stop_reason == "time",
        result=result,
    )
