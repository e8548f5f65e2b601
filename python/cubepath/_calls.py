"""`solve`, `enumerate`, `plan`, `verify` and `check`."""

from __future__ import annotations

import subprocess
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from ._command import INFEASIBLE, STOPPED, Command, prepared
from ._errors import InputError
from ._results import Check, Plan, Progress, Result, Solution, Verdict
from ._run import running

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._flags import EnumerateFlags, FilePath, ReadingFlags, SearchFlags, SolveFlags

Callback = Callable[[Progress], object]


@overload
def solve(
    *arguments: object,
    queries: None = None,
    progress: Callback | None = None,
    **flags: Unpack[SolveFlags],
) -> Result: ...
@overload
def solve(
    *arguments: object,
    queries: FilePath,
    progress: Callback | None = None,
    **flags: Unpack[SolveFlags],
) -> list[Result]: ...
def solve(
    *arguments: object, progress: Callback | None = None, **flags: Any
) -> Result | list[Result]:
    """Finds a best solution and proves it, or stops at a limit with the best so far.

    The arguments are a problem's name and its instance, or a `didppy.Model` alone. An instance is
    a path (two for `dypdl`), a NumPy or SciPy matrix, a pandas table or a networkx graph.
    Keywords are the command's flags, as in `mem_limit="1G"`. `progress` is called with each
    better solution, and up to ten times a second when a bound or the layer changes.

    Ctrl-C returns the result so far, with the `stop_reason` "signal". Bad input raises
    `InputError`. A solution of a didppy model is replayed on it, and a mismatch raises `Error`.
    An error's `result` is the best solution that a failed run had.
    """
    with prepared(arguments, flags) as command:
        has_queries = "queries" in command.flags
        if not has_queries:
            command.flags.setdefault("plot", command.temporary.create("plot.svg"))
        results = results_of(command, _run(command, "solve", progress))
        warn_of(command, results[0].input)
        return results if has_queries else results[0]


def results_of(command: Command, lines: Sequence[str]) -> list[Result]:
    """Checks what `solve` has printed, and raises the error that has ended it, if any."""
    plot = Path(command.flags.get("plot", ""))
    svg = plot.read_text(encoding="utf-8") if plot.is_file() else ""
    results = [command.checked(Result(line, command.labels, svg or None)) for line in lines]
    for result in results:
        if result.stop_reason == "error" and command.error:
            command.error.result = result
            raise command.error
    return results


def plan(*arguments: object, queries: FilePath | None = None, **flags: Unpack[SolveFlags]) -> Plan:
    """Says what `solve` would do with the same arguments, from a sample of about a second."""
    with prepared(arguments, {**flags, "queries": queries}) as command:
        found = Plan(_run(command, "plan")[0])
        warn_of(command, found.input)
        return found


def verify(*arguments: object, **flags: Unpack[ReadingFlags]) -> Verdict:
    """Checks a solution against the problem's definition, and runs no search.

    The arguments are those of `solve`, and then what `start` takes: a `Result`, a `Solution`, an
    order from 0, a model's transitions, or the path of a result. Of several results in a file, the
    verdict is on the first that is wrong, or else on the last.
    """
    if len(arguments) < 2:
        raise InputError("verify takes the arguments of solve, and then a result")
    with prepared(arguments[:-1], flags) as command:
        command.operands.append(str(command.solution_file(arguments[-1])))
        verdicts = [Verdict(line) for line in _run(command, "verify")]
        warn_of(command)
        return next((verdict for verdict in verdicts if not verdict.valid), verdicts[-1])


def check(*arguments: object, **flags: Unpack[SearchFlags]) -> Check:
    """Tests the preferences, dual bounds and transition dominance of a DyPDL model.

    A small instance is tested in full, and a large one by samples until `time_limit`, by default
    30 seconds.
    """
    with prepared(arguments, flags) as command:
        found = Check(_run(command, "check")[0])
        warn_of(command, found.input)
        return found


@overload
def enumerate(
    *arguments: object, count: Literal[False] = False, **flags: Unpack[EnumerateFlags]
) -> Generator[Solution, None, None]: ...
@overload
def enumerate(*arguments: object, count: Literal[True], **flags: Unpack[EnumerateFlags]) -> int: ...
def enumerate(
    *arguments: object, count: bool = False, **flags: Any
) -> Generator[Solution, None, None] | int:
    """Yields the solutions that are `within` some distance of the optimum, as they are asked for.

    The instance is read at the first of them, and closing the iterator ends the search. A list
    that a limit cuts short ends with a warning. `count=True` gives their number in its place, and
    raises `Error` if a limit comes first.
    """
    if not count:
        return _solutions(arguments, flags)
    with prepared(arguments, {**flags, "count": True}) as command:
        found = int(_run(command, "enumerate")[0])
        warn_of(command)
        return found


def _solutions(
    arguments: Sequence[object], flags: Mapping[str, object]
) -> Generator[Solution, None, None]:
    with prepared(arguments, flags) as command:
        with command.started("enumerate", subprocess.PIPE) as child:
            lines = iter(child.stdout or ())
            first = list(islice(lines, 1))
            warn_of(command)
            for line in chain(first, lines):
                yield command.checked(Solution(line, command.labels))
            code = child.wait()
        if code == STOPPED or code > 128:
            warnings.warn("the run was stopped, so some solutions are missing", stacklevel=2)
        elif code not in (0, INFEASIBLE):
            raise command.failure(code)


def _run(command: Command, name: str, progress: Callback | None = None) -> list[str]:
    """Runs the command to its end, and gives the lines of its answer."""
    with running(command, name, is_traced=progress is not None) as run:
        try:
            while not run.has_ended:
                for now in run.poll():
                    if now.solution:
                        command.checked(now.solution)
                    if progress:
                        progress(now)
        except KeyboardInterrupt:
            run.interrupt()
        return run.answer()


def warn_of(command: Command, reading: dict[str, Any] | None = None) -> None:
    if command.error:
        # A plot or a file has failed, which must not cost the result.
        warnings.warn(str(command.error), stacklevel=3)
    if not command.is_quiet:
        for warning in reading["warnings"] if reading else command.warnings():
            warnings.warn(command.temporary.with_titles(warning), stacklevel=3)
