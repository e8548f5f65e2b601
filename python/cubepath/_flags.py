"""The keywords of each call, for type checkers. The command itself checks them when it runs."""

from __future__ import annotations

import os
from collections.abc import Collection, Hashable, Mapping, Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Literal, TypedDict, Union

from ._results import Solution

FilePath = Union[str, "os.PathLike[str]"]
Number = Union[float, Decimal, str]
Size = Union[int, str]
Time = Union[float, timedelta, str]
Answer = Union[bool, Literal["yes", "no"]]
Arcs = Union[str, Collection[object]]
Start = Union[Solution, FilePath, Collection[object]]


class ReadingFlags(TypedDict, total=False):
    """The flags that shape an instance."""

    format: str | None
    decimal: Literal["point", "comma"] | None
    instance: int | None
    column: Mapping[str, Hashable] | str | Sequence[str] | None
    ignore_column: Hashable | Collection[Hashable]
    ignore_other_columns: bool
    totals: Answer | None
    comments: Answer | None
    exact_labels: bool
    sheet: str | None
    precision: int | None
    penalty: str | None
    jobs: int | None
    weighted: bool
    sum_directions: bool
    clearance: Number | None
    lengths: object
    unranked: str | None
    cycle_time: Number | None
    unsymmetric: bool
    objective: Literal["travel", "makespan"] | None
    open: bool
    from_: Hashable
    to: Hashable
    speed: Number | None
    no_link: Number | None
    one_way: Answer | None
    score: Literal["bic", "bdeu"] | None
    ess: Number | None
    max_parents: int | None
    require: Arcs | None
    forbid: Arcs | None
    coordinates: FilePath | None
    landmarks: int | None
    subgoal: object
    estimates: FilePath | None
    match: Number | None
    mismatch: Number | None
    gap: Number | None
    states: bool
    mem_limit: Size | None
    quiet: bool


class SearchFlags(ReadingFlags, total=False):
    disk_limit: Size | None
    time_limit: Time | None
    work_dir: FilePath | None
    scratch_dir: FilePath | None
    threads: int | None
    algorithm: str | None
    direction: Literal["auto", "forward", "backward", "both"] | None
    bounds: Literal["strong", "basic", "none"] | None
    output: FilePath | None
    trace: FilePath | None


class _SolutionFlags(SearchFlags, total=False):
    start: Start | None
    trace_solutions: bool
    plot: FilePath | None
    permuted: FilePath | None
    dot: FilePath | None


class SolveFlags(_SolutionFlags, total=False):
    """The flags of `solve` and `plan`, but for `queries`, which changes what `solve` returns."""

    cutoff: Number | None


class EnumerateFlags(_SolutionFlags, total=False):
    within: Number | None
    limit: int | None
    sorted: bool
