"""One run of the command, as a child process."""

from __future__ import annotations

import functools
import json
import os
import shutil
import socket
import subprocess
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from decimal import Decimal
from importlib import metadata
from numbers import Integral
from pathlib import Path
from typing import IO, Any, TypeVar

from ._didppy import is_model
from ._errors import Error, InputError
from ._files import TemporaryFiles
from ._instances import Writer
from ._results import Solution

FAULT = 1
BAD_INPUT = 2
STOPPED = 3
INFEASIBLE = 4
# The flags that take yes or no, so that False is a value for them.
QUESTIONS = ("totals", "comments", "one_way")

AnySolution = TypeVar("AnySolution", bound=Solution)


@functools.cache
def _executable() -> str:
    """The command that came with this very module, whether or not its environment is activated."""
    site = Path(__file__).parent.parent
    # `pip install --target` records a place that it then moves the command from, to here.
    candidates = [str(site / "bin" / "cubepath")]
    for distribution in metadata.distributions(name="cubepath", path=[str(site)]):
        for file in distribution.files or []:
            path = Path(str(file.locate()))
            if file.name == "cubepath" and path.is_file() and path.stat().st_size == file.size:
                candidates.append(str(path))
    for candidate in (*candidates, "cubepath"):
        if found := shutil.which(candidate):
            return found
    raise Error("the cubepath command is missing: install the wheel again")


def _end(child: subprocess.Popen[str]) -> None:
    try:
        if child.stdout:
            child.stdout.close()
        # Not SIGINT, which a background job's child ignores until it has begun to listen.
        child.terminate()
        child.wait()
    finally:
        child.kill()
        child.wait()


class Command:
    """The arguments of a call, and its temporary files."""

    def __init__(
        self, temporary: TemporaryFiles, arguments: Sequence[Any], keywords: Mapping[str, Any]
    ) -> None:
        is_named = bool(arguments) and isinstance(arguments[0], str)
        if not is_named and not (len(arguments) == 1 and is_model(arguments[0])):
            raise InputError("give a problem's name and its instance, or a didppy model alone")
        problem, *instance = arguments if is_named else ("dypdl", *arguments)
        given = {
            key.rstrip("_"): it
            for key, it in keywords.items()
            if it is not None and (it is not False or key in (*QUESTIONS, "from_", "to"))
        }
        writer = Writer(problem, temporary, given)
        files = writer.write(instance)
        self.temporary = temporary
        self.labels = files.labels
        self._problem = problem
        self._model = files.model
        self._stderr = temporary.create("standard error")
        # What went wrong in a run that printed an answer all the same.
        self.error: Error | None = None
        self.is_quiet = bool(given.get("quiet"))
        self.flags = {**files.flags, **given, "json": True, "end_with": os.getpid()}
        titles = [temporary.with_titles(path) for path in files.paths]
        if titles != files.paths:
            names = ["model"] if files.model else [Path(title).stem for title in titles]
            self.flags["instance_name"] = "+".join(names)
        self.operands = ["--", problem, *files.paths]

    @contextmanager
    def started(self, name: str, stdout: IO[str] | int) -> Iterator[subprocess.Popen[str]]:
        """The child ends with the block or with this process, and may save its work first."""
        # A list has no field `input`, so its warnings come on standard error.
        self.flags["quiet"] = self.is_quiet or name != "enumerate"
        flags = [
            f"--{key.replace('_', '-')}{'' if text is None else f'={text}'}"
            for key, value in self.flags.items()
            for text in self._texts(key, value)
        ]
        ours, theirs = socket.socketpair()
        with ours, theirs, ExitStack() as stack:
            # A default that the caller has set for sockets must not limit the time of reading.
            ours.settimeout(None)
            theirs.settimeout(None)
            child = subprocess.Popen(
                [_executable(), name, *flags, *self.operands],
                stdin=theirs.fileno() if self._model else subprocess.DEVNULL,
                stdout=stdout,
                stderr=stack.enter_context(self._stderr.open("w")),
                pass_fds=self.temporary.descriptors,
                env={**os.environ, "CUBEPATH_JSON_MESSAGES": "1"},
                encoding="utf-8",
            )
            stack.callback(_end, child)
            theirs.close()
            if self._model:
                self._model.converse(ours)
            yield child

    def checked(self, solution: AnySolution) -> AnySolution:
        """Replays a solution on the didppy model, if the instance is one."""
        if self._model and solution.transitions is not None and solution.objective is not None:
            self._model.replay(solution.transitions, solution.objective)
        return solution

    def _texts(self, key: str, value: object) -> list[object]:
        """A flag's value each time that it is given, with None for a switch."""
        if key in ("from", "to"):
            return [self.labels.name_of(value)]
        if key == "subgoal":
            return [self.labels.name_of(it) for it in (value if type(value) is list else [value])]
        if key in ("require", "forbid"):
            arcs: Collection[Any] = value if isinstance(value, (list, set)) else [value]
            name = self.labels.name_of
            return [it if isinstance(it, str) else f"{name(it[0])}->{name(it[-1])}" for it in arcs]
        if key == "start" and not isinstance(value, str):
            return [self.solution_file(value)]
        if isinstance(value, bool):
            return [("no", "yes")[value]] if key in QUESTIONS else [None] * value
        if isinstance(value, timedelta):
            return [f"{value.total_seconds():f}"]
        if isinstance(value, Mapping):
            return [f"{role}={heading}" for role, heading in value.items()]
        if isinstance(value, float):
            return [f"{Decimal(str(value)):f}".removesuffix(".0")]
        if isinstance(value, os.PathLike):
            return [os.fsdecode(value)]
        return list(value) if isinstance(value, (list, tuple, set)) else [value]

    def solution_file(self, given: object) -> Path:
        """A file with a solution, from anything that can stand for one."""
        if isinstance(given, (str, os.PathLike)):
            return Path(given)
        if isinstance(given, Solution):
            text = given.json
        elif not isinstance(given, Collection):
            raise InputError("a solution is a result, an order from 0, a list of names, or a path")
        elif self._problem == "dypdl":
            steps = self._model.numbers_of(given) if self._model else list(given)
            text = json.dumps({"transitions": steps}, default=str)
        elif all(isinstance(it, Integral) for it in given):
            text = json.dumps({"order": [int(item) + 1 for item in given]})
        else:
            text = json.dumps([self.labels.name_of(it) for it in given])
        path = self.temporary.create("the solution")
        path.write_text(text, encoding="utf-8")
        return path

    def transitions(self, names: Sequence[str]) -> list[Any]:
        """The didppy model's own transitions, by their names in a result."""
        return self._model.transitions(names) if self._model else []

    def _messages(self, level: str) -> list[str]:
        """What the child has said so far. A line that is no JSON is from a crash, and an error."""
        texts = []
        for line in self._stderr.read_text(encoding="utf-8", errors="replace").split("\n"):
            try:
                message = json.loads(line)
            except ValueError:
                message = {"level": "error", "text": line}
            if line and isinstance(message, dict) and message.get("level") == level:
                texts.append(self.temporary.with_titles(message["text"]))
        return texts

    def warnings(self) -> list[str]:
        return self._messages("warning")

    def errors(self) -> list[str]:
        return self._messages("error")

    def failure(self, code: int) -> Error:
        """What the child has said, or else how it ended."""
        said = "\n".join(self.errors())
        ending = f"signal {-code}" if code < 0 else f"exit code {code}"
        kind = InputError if code == BAD_INPUT else Error
        return kind(said or f"the cubepath command ended with {ending}")


@contextmanager
def prepared(arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Iterator[Command]:
    with closing(TemporaryFiles()) as temporary:
        yield Command(temporary, arguments, keywords)
