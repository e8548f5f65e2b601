"""The command's JSON objects, with their fields as attributes."""

from __future__ import annotations

import json
from collections.abc import Hashable
from typing import Any, ClassVar, Literal, TypedDict

from ._labels import Labels


class _Record:
    """A field that the object lacks is None."""

    _shown: ClassVar[tuple[str, ...]]

    json: str
    """The object as the command printed it: exact, and counted from 1."""

    def __init__(self, text: str) -> None:
        self.__dict__.update(json.loads(text), json=text.strip())

    def __repr__(self) -> str:
        fields = ((name, getattr(self, name)) for name in self._shown)
        shown = (f"{name}={_brief(value)}" for name, value in fields if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: object) -> str:
    if isinstance(value, list) and len(value) > 20:
        return f"{repr(value[:20])[:-1]}, ...]"
    return repr(value)


class Solution(_Record):
    """`order` and `parents` count from 0. The other lists of items count from 1, as in JSON."""

    _shown: ClassVar[tuple[str, ...]] = ("objective", "order", "names", "transitions")

    objective: float | None = None
    order: list[int] | None = None
    names: list[Hashable] | None = None
    parents: list[list[int]] | None = None
    stations: list[list[int]] | None = None
    path: list[int] | None = None
    rows: list[int] | None = None
    columns: list[int] | None = None
    row_names: list[Hashable] | None = None
    column_names: list[Hashable] | None = None
    removed_arcs: list[list[int]] | None = None
    removed_arc_names: list[tuple[Hashable, Hashable]] | None = None
    forward_weight: float | None = None
    completions: list[float] | None = None
    times: list[float] | None = None
    moves: list[int] | None = None
    aligned: list[str] | None = None
    transitions: list[str] | None = None
    states: list[dict[str, Any]] | None = None

    def __init__(self, text: str, labels: Labels) -> None:
        super().__init__(text)
        self.names = labels.of(self.order or self.path, self.names)
        self.row_names = labels.of(self.rows, self.row_names)
        self.column_names = labels.of(self.columns, self.column_names)
        tails, heads = (
            labels.of(_column(self.removed_arcs, end), _column(self.removed_arc_names, end))
            for end in (0, 1)
        )
        if tails is not None and heads is not None:
            self.removed_arc_names = list(zip(tails, heads))
        if self.order is not None:
            self.order = [item - 1 for item in self.order]
        if self.parents is not None:
            self.parents = [[item - 1 for item in own] for own in self.parents]


def _column(pairs: list[Any] | None, end: int) -> list[Any] | None:
    return None if pairs is None else [pair[end] for pair in pairs]


class Stats(TypedDict):
    """What the run's process has used."""

    seconds: float
    scanned: int
    peak_memory_bytes: int
    peak_disk_bytes: int
    written_bytes: int
    resumed: bool


class Result(Solution):
    """The best solution, and what is proven. In a notebook it shows its plot."""

    _shown = ("status", "stop_reason", "cause", "objective", "bound", *Solution._shown[1:])

    schema: int
    problem: str
    instance: str
    n: int | None
    status: Literal["optimal", "stopped", "infeasible", "cutoff"]
    stop_reason: Literal["time", "disk", "signal", "directory", "error"] | None
    error: str | None = None
    bound: float | None
    accuracy: str | None = None
    rounding_error: float | None = None
    cause: str | None = None
    derived: str | None = None
    state: dict[str, Any] | None = None
    advice: list[str] | None = None
    input: dict[str, Any] | None = None
    algorithm: str
    phases: list[dict[str, Any]]
    stats: Stats

    def __init__(self, text: str, labels: Labels, svg: str | None = None) -> None:
        super().__init__(text, labels)
        self._svg = svg

    def _repr_svg_(self) -> str | None:
        return self._svg


class Plan(_Record):
    """What `solve` would do. A quantity that cannot be estimated is None."""

    _shown = ("algorithm", "memory_bytes", "disk_bytes", "seconds", "notes", "advice")

    problem: str
    n: int
    algorithm: str
    direction: str
    memory_bytes: int | None
    disk_bytes: int | None
    seconds: float | None
    notes: list[str]
    state: dict[str, Any] | None = None
    advice: list[str] | None = None
    input: dict[str, Any] | None = None


class Verdict(_Record):
    """What `verify` has found. It is true if the solution is valid."""

    _shown = ("valid", "objective", "fault")

    valid: bool
    objective: float | None = None
    fault: str | None = None
    verified: str | None = None
    not_verified: str | None = None

    def __bool__(self) -> bool:
        return self.valid


class Check(_Record):
    """What `check` has found. It is true if every claim holds in every state."""

    _shown = ("status", "counterexample", "tested_states")

    status: Literal["holds", "false", "stopped"]
    valid: bool | None
    stop_reason: Literal["time", "signal"] | None
    claims: str
    counterexample: dict[str, Any] | None
    tested_states: int
    seconds: float
    input: dict[str, Any] | None = None

    def __bool__(self) -> bool:
        return self.status == "holds"


class Progress(_Record):
    """Where a run stands. What is unknown is None."""

    _shown = ("seconds", "algorithm", "objective", "bound", "gap")

    instance: str
    seconds: float
    algorithm: str
    task: str | None
    layer: int | None
    layers: int | None
    objective: float | None
    bound: float | None
    gap: float | None
    scanned: int
    memory_bytes: int
    disk_bytes: int
    eta_seconds: float | None
    solution: Solution | None = None
    """Only where a solution has just become the best."""

    def __init__(self, text: str, labels: Labels) -> None:
        super().__init__(text)
        if fields := self.__dict__.get("solution"):
            self.solution = Solution(json.dumps({"objective": self.objective, **fields}), labels)
