"""The temporary files of a call. They have no names, so not even a kill leaves one behind."""

from __future__ import annotations

import fcntl
import os
import re
import tempfile
from pathlib import Path

# A child that inherits a descriptor finds the file under the same path as this process does.
DESCRIPTORS = Path("/proc/self/fd" if os.path.isdir("/proc/self/fd") else "/dev/fd")
# Lower descriptors become the child's standard streams. They are free where ours are closed.
LEAST_DESCRIPTOR = 3


class TemporaryFiles:
    """Each file has a path through its descriptor, and a title that stands for it in messages."""

    def __init__(self) -> None:
        self._titles: dict[int, str] = {}

    def create(self, title: str) -> Path:
        with tempfile.TemporaryFile(prefix="cubepath-") as file:
            descriptor = fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, LEAST_DESCRIPTOR)
        self._titles[descriptor] = title
        return DESCRIPTORS / str(descriptor)

    @property
    def descriptors(self) -> list[int]:
        return list(self._titles)

    def with_titles(self, text: str) -> str:
        """The text with each of these files called by its title."""
        path = re.compile(rf"{DESCRIPTORS}/(\d+)")
        return path.sub(lambda found: self._titles.get(int(found[1]), found[0]), text)

    def close(self) -> None:
        while self._titles:
            os.close(self._titles.popitem()[0])
