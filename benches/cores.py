"""Measures how runs use many cores, and what they lose when they are stopped.

usage: cores.py BINARY slices|projection [PART OF A NAME...]

`slices` runs each subject in one go, and then in slices of a sixth of that time: once ended by a
time limit, and once by SIGKILL. `projection` gives the time on 32 cores from the processor time of
each parallel piece, beside the time of one thread. Public instances are in CUBEPATH_DATA.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DATA = Path(os.environ.get("CUBEPATH_DATA", "../shared/data")).resolve()
SLICES = 6
MOST_SLICES = 5 * SLICES
# A number in place of the file is the size of a generated instance.
LONG_RUNS = [
    "tour tours/sop/ry48p.3.sop",
    "tour tours/sop/kro124p.4.sop",
    "sequencing 500",
    "cutwidth graphs/rnd/bcspwr05.mtx.rnd",
    "cutwidth graphs/rnd/west0167.mtx.rnd",
    "layout layout/sko64_4",
    "balancing balancing/otto100/70.alb",
    "tiles tiles/korf100.txt --instance 1 --bounds basic",
    "acyclic acyclic/RandB/p50-02",
    "dypdl dypdl/graph-clear/domain.yaml dypdl/graph-clear/random_n30-p0.5_seed2022_1.yaml",
]
PARALLEL_RUNS = [
    "layout 27 --algorithm layered --bounds none",
    "layout 31 --algorithm dense --bounds none",
    "tour tours/sop/ry48p.3.sop",
    "layout layout/sko64_1",
    "dypdl dypdl/talent-scheduling/domain.yaml dypdl/talent-scheduling/MobStory.yaml",
    "dypdl dypdl/graph-clear/domain.yaml dypdl/graph-clear/random_n30-p0.5_seed2022_1.yaml",
]


def command(binary: str, subject: str, folder: str) -> list[str]:
    problem, file, *rest = subject.split()
    if file.isdigit():
        size, file = file, f"{folder}/instance"
        generate = [binary, "generate", problem, "--size", size, "--seed", "3", "-o", file]
        subprocess.run(generate, check=True)
    return [binary, "solve", problem, file, *rest, "--json", "--mem-limit", "2G"]


def run(arguments: list[str], kill_after: float | None = None) -> tuple[object, float, str]:
    """The proven objective if there is one, the processor time, and standard error."""
    before = os.times()
    child = subprocess.Popen(
        arguments, cwd=DATA, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    try:
        printed, said = child.communicate(timeout=kill_after)
    except subprocess.TimeoutExpired:
        child.kill()
        printed, said = child.communicate()
    after = os.times()
    objective = json.loads(printed)["objective"] if child.returncode == 0 else None
    return objective, sum(after[2:4]) - sum(before[2:4]), said


def slices(solve: list[str], folder: str) -> str:
    started = time.monotonic()
    optimum, whole, _ = run([*solve, "--work-dir", f"{folder}/whole"])
    seconds = time.monotonic() - started
    line = f"{seconds:.1f} s, {whole / seconds:.2f} cores"
    for ending in ("limit", "kill"):
        limit = ["--time-limit", f"{seconds / SLICES:.3f}"] if ending == "limit" else []
        arguments, objective, total = (
            [*solve, "--work-dir", f"{folder}/{ending}", *limit],
            None,
            0.0,
        )
        for _ in range(MOST_SLICES):
            objective, taken, _ = run(arguments, None if limit else seconds / SLICES)
            total += taken
            if objective is not None:
                break
        assert objective in (None, optimum), f"{objective} is not {optimum}"
        line += f" | {ending}: " + ("no end" if objective is None else f"{total / whole:.2f} times")
    return line


def projection(solve: list[str], _folder: str) -> str:
    os.environ["CUBEPATH_PROJECT"] = "1"
    times = []
    for threads in ("1", "32"):
        said = run([*solve, "--threads", threads])[2].split("projected on")[1]
        tasks = re.findall(r"(\w+):? ([\d.]+) s in ([\d.]+) s", said)
        times.append({task: float(seconds) for task, _, seconds in tasks})
    alone, shared = times
    alone["all"], shared["all"] = alone.pop("cores"), shared.pop("cores")
    long = (task for task in shared if shared[task] > 0 and alone.get(task, 0) > alone["all"] / 50)
    return ", ".join(f"{it} {alone[it]:.2f} s: {alone[it] / shared[it]:.1f} times" for it in long)


def main() -> None:
    binary, part, *wanted = sys.argv[1:]
    measure, subjects = (slices, LONG_RUNS) if part == "slices" else (projection, PARALLEL_RUNS)
    for subject in subjects:
        if not wanted or any(word in subject for word in wanted):
            with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
                solve = command(str(Path(binary).resolve()), subject, folder)
                print(f"{subject}: {measure(solve, folder)}", flush=True)


if __name__ == "__main__":
    main()
