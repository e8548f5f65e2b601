"""`solve`, `enumerate` and `plan`."""

from __future__ import annotations

import os
import signal
import subprocess
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, overload

from ._command import INFEASIBLE, STOPPED, Command, prepared
from ._results import Plan, Progress, Result, Solution

Callback = Callable[[Progress], object]
POLL_SECONDS = 0.1


@overload
def solve(
    problem: str,
    /,
    *instance: object,
    queries: str | os.PathLike[str],
    progress: Callback | None = None,
    **flags: object,
) -> list[Result]: ...
@overload
def solve(
    problem: str,
    /,
    *instance: object,
    queries: None = None,
    progress: Callback | None = None,
    **flags: object,
) -> Result: ...
def solve(
    problem: str, /, *instance: object, progress: Callback | None = None, **flags: Any
) -> Result | list[Result]:
    """Finds a best solution and proves it, or stops at a limit with the best so far.

    The instance is a path (two for `dypdl`), a NumPy or SciPy matrix, a pandas table, a networkx
    graph or a `didppy.Model`. Keywords are the command's flags, as in `mem_limit="1G"`.
    `progress` is called whenever a bound or the layer changes, up to ten times a second.

    Ctrl-C returns the result so far, with the `stop_reason` "signal". Bad input raises
    `InputError`. A solution of a didppy model is replayed on it, and a mismatch raises `Error`.
    An error's `result` is the best solution that a failed run had.
    """
    with prepared(problem, instance, flags) as command:
        has_queries = "queries" in command.flags
        if not has_queries:
            command.flags.setdefault("plot", command.temporary.create("plot.svg"))
        lines = _run(command, "solve", progress)
        plot = Path(command.flags.get("plot", ""))
        svg = plot.read_text(encoding="utf-8") if plot.is_file() else ""
        results = [command.checked(Result(line, command.labels, svg or None)) for line in lines]
        for result in results:
            if result.stop_reason == "error" and command.error:
                command.error.result = result
                raise command.error
        _warn_of(command, results[0].input)
        return results if has_queries else results[0]


def plan(problem: str, /, *instance: object, **flags: object) -> Plan:
    """Says what `solve` would do with the same arguments, from a sample of about a second."""
    with prepared(problem, instance, flags) as command:
        found = Plan(_run(command, "plan", None)[0])
        _warn_of(command, found.input)
        return found


@overload
def enumerate(problem: str, /, *instance: object, count: Literal[True], **flags: object) -> int: ...
@overload
def enumerate(
    problem: str, /, *instance: object, count: Literal[False] = False, **flags: object
) -> Generator[Solution, None, None]: ...
def enumerate(
    problem: str, /, *instance: object, count: bool = False, **flags: object
) -> Generator[Solution, None, None] | int:
    """Yields the solutions that are `within` some distance of the optimum, as they are asked for.

    The instance is read at the first of them, and closing the iterator ends the search. A list
    that a limit cuts short ends with a warning. `count=True` gives their number in its place, and
    raises `Error` if a limit comes first.
    """
    if not count:
        return _solutions(problem, instance, flags)
    with prepared(problem, instance, {**flags, "count": True}) as command:
        found = int(_run(command, "enumerate", None)[0])
        _warn_of(command)
        return found


def _solutions(
    problem: str, instance: Sequence[object], flags: dict[str, object]
) -> Generator[Solution, None, None]:
    with prepared(problem, instance, flags) as command:
        with command.started("enumerate", subprocess.PIPE) as child:
            lines = iter(child.stdout or ())
            first = list(islice(lines, 1))
            _warn_of(command)
            for line in chain(first, lines):
                yield command.checked(Solution(line, command.labels))
            code = child.wait()
        if code == STOPPED or code > 128:
            warnings.warn("the run was stopped, so some solutions are missing", stacklevel=2)
        elif code not in (0, INFEASIBLE):
            raise command.failure(code)


def _run(command: Command, name: str, progress: Callback | None) -> list[str]:
    """Runs the command to its end, and gives the lines of its answer."""
    printed, is_interrupted = command.temporary.create("standard output"), False
    if progress and "trace" not in command.flags:
        command.flags["trace"] = command.temporary.create("trace")
    trace = Path(command.flags["trace"]) if progress else None
    seen = trace.stat().st_size if trace and trace.exists() else 0
    with printed.open("w") as stdout, command.started(name, stdout) as child:
        try:
            while child.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    child.wait(POLL_SECONDS if progress else None)
                if progress and trace and trace.exists():
                    seen = _report(trace, seen, progress)
        except KeyboardInterrupt:
            is_interrupted = True
            child.send_signal(signal.SIGINT)
            child.wait()
    code, answer = child.returncode, Path(command.flags.get("output", printed))
    has_ended_well = code in (0, STOPPED, INFEASIBLE) or code > 128
    # After a failure, an output file may be that of an earlier run.
    answer = answer if has_ended_well and answer.is_file() else printed
    lines = [line for line in answer.read_text(encoding="utf-8").split("\n") if line]
    if is_interrupted and (name != "solve" or not lines):
        raise KeyboardInterrupt
    if not lines:
        raise command.failure(code)
    if not has_ended_well:
        command.error = command.failure(code)
    return lines


def _report(trace: Path, seen: int, progress: Callback) -> int:
    """Passes on the whole lines beyond the bytes `seen`, and gives the bytes seen then."""
    with trace.open("rb") as file:
        file.seek(seen)
        lines = [line for line in file if line.endswith(b"\n")]
    for line in lines:
        progress(Progress(line.decode()))
    return seen + sum(map(len, lines))


def _warn_of(command: Command, reading: dict[str, Any] | None = None) -> None:
    if command.error:
        # A plot or a file has failed, which must not cost the result.
        warnings.warn(str(command.error), stacklevel=3)
    if not command.is_quiet:
        for warning in reading["warnings"] if reading else command.warnings():
            warnings.warn(command.temporary.with_titles(warning), stacklevel=3)
