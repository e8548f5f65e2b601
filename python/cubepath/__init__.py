"""Exact solutions to dynamic programs and ordering problems, under a memory limit.

    result = cubepath.solve("acyclic", graph, mem_limit="1G", time_limit=60)

Each call runs the `cubepath` command as a child process, so the limit is that process's alone.
"""

from ._calls import check, enumerate, plan, solve, verify
from ._errors import Error, InputError
from ._results import Check, Plan, Progress, Result, Solution, Stats, Verdict
from ._solver import Solver, SolverSolution

__all__ = [
    "Check",
    "Error",
    "InputError",
    "Plan",
    "Progress",
    "Result",
    "Solution",
    "Solver",
    "SolverSolution",
    "Stats",
    "Verdict",
    "check",
    "enumerate",
    "plan",
    "solve",
    "verify",
]
