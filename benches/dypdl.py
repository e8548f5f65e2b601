"""cubepath beside DIDP's solvers, on the problems in CUBEPATH_DATA/dypdl.

    cargo build --release && pip install didppy && python benches/dypdl.py [PART...]

The parts are `count`, `speed` and `memory`; the last two take the problems that `count` proves.
It fails on a value or a bound that contradicts optima.csv or a peer, and on a broken memory limit.
"""

import csv
import json
import math
import multiprocessing
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

import didppy as dp

DATA = Path(os.environ.get("CUBEPATH_DATA", "../shared/data"))
CUBEPATH = Path(__file__).parent.parent / "target/release/cubepath"
SECONDS, MEMORY_MIB, PEER_MEMORY_MIB = 60, 256, 8192
# Runs of one thread each that go side by side.
JOBS = 2


@dataclass
class Result:
    proven: bool
    objective: float | None
    seconds: float
    peak_mib: float


def solve(problem: Path, known: dict[str, str], *flags: str) -> Result:
    """The time is that of the whole process, reading included."""
    files = [str(problem.with_name("domain.yaml")), str(problem)]
    limits = ["--time-limit", str(SECONDS), "--mem-limit", f"{MEMORY_MIB}M"]
    started = time.monotonic()
    command = [str(CUBEPATH), "solve", "dypdl", *files, *limits, "--json", "--quiet", *flags]
    result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    seconds, peak = time.monotonic() - started, result["stats"]["peak_memory_bytes"] / 2**20
    assert result["objective"] >= float(known["lower"] or "-inf"), (problem, result)
    assert result["bound"] <= float(known["upper"] or "inf"), (problem, result)
    assert peak <= MEMORY_MIB, (problem, result)
    return Result(result["status"] == "optimal", result["objective"], seconds, peak)


def search(problem: Path, solver: str, pipe: Connection) -> None:
    domain = problem.with_name("domain.yaml")
    model = dp.Model.load_from_files(str(domain), str(problem))
    operator = dp.FOperator.Max if "(max cost" in domain.read_text() else dp.FOperator.Plus
    pipe.send(None)
    started = time.monotonic()
    # Kept until the answer is sent, since freeing its states takes seconds.
    peer = getattr(dp, solver)(model, f_operator=operator, quiet=True)
    solution = peer.search()
    pipe.send((solution.is_optimal, solution.cost, time.monotonic() - started))
    time.sleep(SECONDS)


def peak_mib(pid: int | None) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def run_peer(problem: Path, solver: str, seconds: float) -> Result:
    """The time is that of the search alone. It is ended once it passes its time or its memory."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=search, args=(problem, solver, theirs))
    process.start()
    try:
        ours.recv()
        started = time.monotonic()
        while not ours.poll(0.2):
            elapsed, peak = time.monotonic() - started, peak_mib(process.pid)
            if elapsed > seconds or peak > PEER_MEMORY_MIB:
                return Result(False, None, elapsed, peak)
        proven, objective, elapsed = ours.recv()
        return Result(proven, objective, elapsed, peak_mib(process.pid))
    finally:
        process.kill()
        process.join()


def run_all(
    label: str, problems: list[Path], run: Callable[[Path], Result], jobs: int
) -> dict[Path, Result]:
    def shown(problem: Path) -> Result:
        result = run(problem)
        print(label, problem.relative_to(DATA), result, file=sys.stderr, flush=True)
        return result

    with ThreadPoolExecutor(jobs) as pool:
        return dict(zip(problems, pool.map(shown, problems), strict=True))


def compare(solver: str, own: dict[Path, Result]) -> None:
    peers = run_all(solver, list(own), lambda problem: run_peer(problem, solver, SECONDS), JOBS)
    proven = {problem: peer for problem, peer in peers.items() if peer.proven}
    assert all(peer.objective == own[it].objective for it, peer in proven.items() if own[it].proven)
    ratios = [peer.seconds / own[it].seconds for it, peer in proven.items() if peer.seconds >= 1]
    mean = math.exp(sum(map(math.log, ratios)) / len(ratios))
    print(
        f"{solver} proves {len(proven)} of those. On the {len(ratios)} that take it 1 s or more, "
        f"cubepath is {mean:.1f} times as fast ({min(ratios):.1f} to {max(ratios):.1f})"
    )


def main() -> None:
    parts = sys.argv[1:] or ["count", "speed", "memory"]
    with (DATA / "optima.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["problem"] == "dypdl"]
    known = {DATA / row["file"]: row for row in rows if "example" not in row["file"]}

    results = run_all("cubepath", sorted(known), lambda it: solve(it, known[it]), 1)
    proven = [problem for problem, result in results.items() if result.proven]
    peak = max(result.peak_mib for result in results.values())
    print(f"cubepath proves {len(proven)} of {len(known)}, in at most {peak:.0f} MiB", flush=True)
    if "speed" in parts:
        own = run_all("one thread", proven, lambda it: solve(it, known[it], "--threads", "1"), JOBS)
        print(f"with one thread it proves {sum(result.proven for result in own.values())} of those")
        compare("CABS", own)
        compare("CAASDy", own)
    if "memory" in parts:
        named = [
            "m-pdtsp/ESC25",
            "talent-scheduling/MobStory",
            "graph-clear/random_n30-p0.5_seed2022_1",
        ]
        large = [DATA / "dypdl" / f"{name}.yaml" for name in named]
        for problem, peer in run_all(
            "CAASDy", large, lambda it: run_peer(it, "CAASDy", 900), JOBS
        ).items():
            print(f"{problem.stem}: cubepath {results[problem]}, CAASDy {peer}")


if __name__ == "__main__":
    main()
