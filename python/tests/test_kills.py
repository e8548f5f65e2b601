"""When Python is killed, the command ends too, and no temporary file is left."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import cubepath

# A second is promised, and the rest allows for a busy machine.
PATIENCE_SECONDS = 2
PRELUDE = """
import cubepath, os, random, sys, threading, time
random.seed(1)
flows = [[random.randrange(9) * (i != j) for j in range(60)] for i in range(60)]
flows = [[flows[min(i, j)][max(i, j)] for j in range(60)] for i in range(60)]
ties = [[0] * 15] * 15
"""
SOLVE = "cubepath.solve('layout', flows, threads=1, progress=lambda now: None)"
CALLS = {
    "solve": SOLVE,
    "unread list": "listed = cubepath.enumerate('acyclic', ties); next(listed); time.sleep(60)",
    "solve while reading": "cubepath.solve('layout', 'pipe')",
    "plan while reading": "cubepath.plan('layout', 'pipe')",
    "list while reading": "next(cubepath.enumerate('layout', 'pipe'))",
    "thread": f"threading.Thread(target=lambda: {SOLVE}).start()",
    "fork": "listed = cubepath.enumerate('acyclic', ties); next(listed); os.fork(); time.sleep(60)",
}


def is_running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    return False


def wait_for(find, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def command_of(parent):
    for listing in Path(f"/proc/{parent}/task").glob("*/children"):
        for child in listing.read_text().split():
            if Path(f"/proc/{child}/comm").read_text() == "cubepath\n":
                return int(child)
    return None


@contextmanager
def calling(call, folder):
    """Gives a Python process that is in the midst of a call, and the number of its command."""
    os.mkfifo(folder / "pipe")
    (folder / "tmp").mkdir()
    environment = {**os.environ, "TMPDIR": str(folder / "tmp")}
    arguments = [sys.executable, "-c", PRELUDE + call]
    python = subprocess.Popen(arguments, cwd=folder, env=environment, start_new_session=True)
    try:
        command = wait_for(lambda: command_of(python.pid))
        time.sleep(0.4)
        assert is_running(command)
        yield python, command
    finally:
        os.killpg(python.pid, signal.SIGKILL)
        python.wait()


@pytest.mark.parametrize(
    ("call", "number"),
    [*((call, signal.SIGKILL) for call in CALLS), ("solve", signal.SIGTERM)],
)
def test_the_command_ends_with_python(call, number, tmp_path):
    with calling(CALLS[call], tmp_path) as (python, command):
        os.kill(python.pid, number)
        wait_for(lambda: not is_running(command), PATIENCE_SECONDS)
        assert not list((tmp_path / "tmp").iterdir())


def test_no_file_is_left_when_both_are_killed(tmp_path):
    with calling(SOLVE, tmp_path) as (_, command):
        pass
    wait_for(lambda: not is_running(command))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["pipe", "tmp"]


def test_the_work_of_a_killed_call_is_continued(endless, tmp_path):
    call = f"cubepath.solve('layout', {str(endless)!r}, work_dir='work', threads=1)"
    with calling(call, tmp_path) as (python, command):
        wait_for((tmp_path / "work" / "cubepath-manifest.json").exists)
        os.kill(python.pid, signal.SIGKILL)
        wait_for(lambda: not is_running(command), PATIENCE_SECONDS)
    again = cubepath.solve("layout", endless, time_limit=1, work_dir=tmp_path / "work")
    assert again.stats["resumed"]


def test_the_command_outlives_the_thread_that_started_it(tmp_path):
    call = (
        "listed = cubepath.enumerate('acyclic', ties)\n"
        "threading.Thread(target=next, args=[listed]).start(); time.sleep(60)"
    )
    with calling(call, tmp_path) as (_, command):
        time.sleep(1)
        assert is_running(command)


def test_files_without_names_have_titles_in_results_and_errors():
    assert cubepath.solve("acyclic", [[0, 1], [2, 0]]).instance == "matrix"
    with pytest.raises(cubepath.InputError, match=r"^matrix\.csv:"):
        cubepath.solve("acyclic", [[0, "many"], [2, 0]])


def test_a_call_leaves_no_descriptor_open():
    before = set(os.listdir("/proc/self/fd"))
    cubepath.solve("acyclic", [[0, 1], [2, 0]], progress=lambda now: None, start=[0, 1])
    assert set(os.listdir("/proc/self/fd")) <= before
