"""One run of the command, as a child process."""

from __future__ import annotations

import functools
import json
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from importlib import metadata
from numbers import Integral
from pathlib import Path
from typing import IO, Any

from ._errors import Error, InputError
from ._instances import Writer
from ._results import Solution

BAD_INPUT = 2
STOPPED = 3
INFEASIBLE = 4
# What --quiet would leave out: warnings, progress, and how the file was read.
REMARKS = re.compile(r"^(?!error: )(warning: |\[|.*: read as ).*\n", re.MULTILINE)


@functools.cache
def _executable() -> str:
    """The one that came in this wheel, whether or not its environment is activated."""
    try:
        installed = metadata.files("cubepath") or []
    except metadata.PackageNotFoundError:
        installed = []
    own = (str(file.locate()) for file in installed if file.parts[-2:] == ("bin", "cubepath"))
    # `pip install --target` records a place that it then moves the command from.
    beside = str(Path(__file__).parent.parent / "bin" / "cubepath")
    for candidate in (*own, beside, "cubepath"):
        if found := shutil.which(candidate):
            return found
    raise Error("the cubepath command is missing: install the wheel again")


class Command:
    """The arguments of a call, and the folder of its temporary files."""

    def __init__(
        self, folder: Path, problem: str, instance: Sequence[Any], keywords: Mapping[str, Any]
    ) -> None:
        given = {
            key.rstrip("_"): it
            for key, it in keywords.items()
            if it is not None and (it is not False or key in ("totals", "from_", "to"))
        }
        writer = Writer(problem, folder, given.pop("lengths", None), "column" in given)
        files = writer.write(instance)
        self.folder, self.labels = folder, files.labels
        self.is_quiet = bool(given.get("quiet"))
        self.flags = {**files.flags, **given, "json": True}
        self._operands = ["--", problem, *files.paths]

    @contextmanager
    def started(self, name: str, stdout: IO[str] | int) -> Iterator[subprocess.Popen[str]]:
        """The child does not outlive the block. A stop lets it save its work directory."""
        # A list has no field `input`, so its warnings come on standard error.
        self.flags["quiet"] = self.is_quiet or name != "enumerate"
        flags = [
            f"--{key.replace('_', '-')}{'' if text is None else f'={text}'}"
            for key, value in self.flags.items()
            for text in self._texts(key, value)
        ]
        with (self.folder / "stderr").open("w") as stderr:
            child = subprocess.Popen(
                [_executable(), name, *flags, *self._operands],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                encoding="utf-8",
            )
        try:
            yield child
        finally:
            try:
                if child.stdout:
                    child.stdout.close()
                # Not SIGINT, which a background job's child ignores until it has begun to listen.
                child.terminate()
                child.wait()
            finally:
                child.kill()
                child.wait()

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
        if key == "start" and not isinstance(value, (str, os.PathLike)):
            return [self._start(value)]
        if isinstance(value, bool):
            return [("no", "yes")[value]] if key == "totals" else [None] * value
        if isinstance(value, timedelta):
            return [f"{value.total_seconds():f}"]
        if isinstance(value, Mapping):
            return [f"{role}={heading}" for role, heading in value.items()]
        if isinstance(value, float):
            return [f"{Decimal(str(value)):f}".removesuffix(".0")]
        if isinstance(value, os.PathLike):
            return [os.fsdecode(value)]
        return list(value) if isinstance(value, (list, tuple, set)) else [value]

    def _start(self, start: object) -> Path:
        if isinstance(start, Solution):
            text = start.json
        elif isinstance(start, Collection) and all(isinstance(it, Integral) for it in start):
            text = json.dumps({"order": [int(item) + 1 for item in start]})
        else:
            raise InputError("start must be a result, an order from 0, or a path")
        path = self.folder / "start.json"
        path.write_text(text, encoding="utf-8")
        return path

    def _said(self) -> str:
        return (self.folder / "stderr").read_text(errors="replace")

    def warnings(self) -> list[str]:
        """Those that the child has printed so far."""
        return re.findall(r"^warning: (.*)$", self._said(), re.MULTILINE)

    def failure(self, code: int) -> Error:
        """What the child has said, or else how it ended."""
        said = REMARKS.sub("", self._said()).strip()
        said = said.replace(f"{self.folder}/", "").removeprefix("error: ").split("\n\nUsage:")[0]
        ending = f"signal {-code}" if code < 0 else f"exit code {code}"
        kind = InputError if code == BAD_INPUT else Error
        return kind(said or f"the cubepath command ended with {ending}")


@contextmanager
def prepared(
    problem: str, instance: Sequence[Any], keywords: Mapping[str, Any]
) -> Iterator[Command]:
    with tempfile.TemporaryDirectory(prefix="cubepath-") as folder:
        yield Command(Path(folder), problem, instance, keywords)
