"""What a call raises."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Result


class Error(Exception):
    """The run failed, as it does on a damaged work directory."""

    result: Result | None = None
    """The best solution that the run had by then, if any."""


class InputError(Error, ValueError):
    """The instance or a keyword was refused. The message names the cause."""
