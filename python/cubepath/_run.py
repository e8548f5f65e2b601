"""A command from its start to its answer, with its progress on the way."""

from __future__ import annotations

import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._command import FAULT, INFEASIBLE, STOPPED, Command
from ._results import Progress

POLL_SECONDS = 0.05


class Run:
    """A child whose standard output goes to `printed`, and whose progress to `trace`."""

    def __init__(
        self,
        command: Command,
        name: str,
        child: subprocess.Popen[str],
        printed: Path,
        trace: Path | None,
        traced_bytes: int,
    ) -> None:
        self._command = command
        self._name = name
        self._child = child
        self._printed = printed
        self._trace = trace
        self._seen_bytes = traced_bytes
        self._is_interrupted = False

    @property
    def has_ended(self) -> bool:
        return self._child.returncode is not None

    def poll(self) -> list[Progress]:
        """Waits a moment, or to the end without a trace. Gives the whole lines that are new."""
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(POLL_SECONDS if self._trace else None)
        if not self._trace or not self._trace.exists():
            return []
        with self._trace.open("rb") as file:
            file.seek(self._seen_bytes)
            lines = [line for line in file if line.endswith(b"\n")]
        self._seen_bytes += sum(map(len, lines))
        return [Progress(line.decode(), self._command.labels) for line in lines]

    def interrupt(self) -> None:
        """Passes on a Ctrl-C, and waits for the answer so far."""
        self._is_interrupted = True
        self._child.send_signal(signal.SIGINT)
        self._child.wait()

    def answer(self) -> list[str]:
        """The lines that the child has printed. It must have ended."""
        command, code = self._command, self._child.returncode
        has_ended_well = code in (0, STOPPED, INFEASIBLE) or code > 128
        answer = Path(command.flags.get("output", self._printed))
        is_verdict = self._name in ("verify", "check") and code == FAULT
        # After a failure, an output file may be that of an earlier run.
        has_output = has_ended_well or (is_verdict and not command.errors())
        answer = answer if has_output and answer.is_file() else self._printed
        lines = [line for line in answer.read_text(encoding="utf-8").split("\n") if line]
        if self._is_interrupted and (self._name != "solve" or not lines):
            raise KeyboardInterrupt
        if not lines:
            raise command.failure(code)
        if not has_ended_well and not is_verdict:
            command.error = command.failure(code)
        return lines


@contextmanager
def running(command: Command, name: str, is_traced: bool = False) -> Iterator[Run]:
    """The child ends with the block."""
    printed, trace = command.temporary.create("standard output"), None
    if is_traced:
        trace = Path(command.flags.get("trace") or command.temporary.create("trace"))
        command.flags.update(trace=trace, trace_solutions="queries" not in command.flags)
    traced_bytes = trace.stat().st_size if trace and trace.exists() else 0
    with printed.open("w") as stdout, command.started(name, stdout) as child:
        yield Run(command, name, child, printed, trace, traced_bytes)
