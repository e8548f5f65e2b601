"""cubepath on the DyPDL models that CUBEPATH_DATA/models/models.csv lists.

    cargo build --release && python benches/models.py [PART...]

The parts are the functions in PARTS. `compiled` needs CUBEPATH_BESIDE, the build that the table's
own times are of. The benchmark fails on a value that contradicts the table, and on a broken
memory limit.
"""

import csv
import json
import os
import random
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MODELS = Path(os.environ.get("CUBEPATH_DATA", "../shared/data")) / "models"
CUBEPATH = str(Path(__file__).parent.parent / "target/release/cubepath")
BESIDE = os.environ.get("CUBEPATH_BESIDE", "")
# A time beside RPID's is the median of this many runs.
REPEATS = 3
# A run that has not ended this long after its stop is killed, and counts as hung.
PATIENCE_SECONDS = 5

Row = dict[str, str]


@dataclass
class Run:
    """A process that has ended. Its time and its peak are the kernel's figures."""

    output: str
    seconds: float
    cpu_seconds: float
    peak_mib: float

    @property
    def result(self) -> dict[str, Any]:
        # A long solution would swell this process, and every later child's peak starts from that.
        brief = re.sub(r'"transitions":\[.*?\],"', '"', self.output)
        return json.loads(brief) if brief else {"status": "none", "objective": None}

    @property
    def is_proven(self) -> bool:
        return bool(self.result["status"] == "optimal")


def run(command: list[str], stop_after: float) -> Run:
    """Runs a command, and sends it SIGTERM if it lasts for `stop_after` seconds."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=output)
        signals = [(stop_after, signal.SIGTERM), (stop_after + PATIENCE_SECONDS, signal.SIGKILL)]
        while (ended := os.wait4(process.pid, os.WNOHANG))[0] == 0:
            if signals and time.monotonic() - started >= signals[0][0]:
                os.kill(process.pid, signals.pop(0)[1])
            time.sleep(0.002)
        seconds, usage = time.monotonic() - started, ended[2]
        output.seek(0)
        return Run(output.read(), seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def rows(*sets: str) -> list[Row]:
    with (MODELS / "models.csv").open() as table:
        return [row for row in csv.DictReader(table) if row["set"] in sets]


def files(row: Row) -> list[str]:
    return ["dypdl", str(MODELS / row["domain"]), str(MODELS / row["problem"])]


def solve(row: Row, seconds: float, *flags: str, mib: int = 1024, binary: str = CUBEPATH) -> Run:
    limit = ["--mem-limit", f"{mib}M"]
    ended = run([binary, "solve", *files(row), *limit, "--json", "--quiet", *flags], seconds)
    if binary == CUBEPATH:
        assert ended.peak_mib <= mib, (row, ended.peak_mib)
        if ended.is_proven and row["source"] in ("computed", "published"):
            value = float(row["value"])
            assert abs(ended.result["objective"] - value) <= 1e-12 * abs(value), (row, ended)
    return ended


def show(row: Row, ended: Run, remark: str = "") -> None:
    print(
        f"{row['problem']:52} {ended.result['status']:8} {ended.result['objective']!s:>10} "
        f"{ended.seconds:6.2f} s {ended.peak_mib:5.0f} MiB  {remark}",
        flush=True,
    )


def compiled() -> None:
    """One thread beside RPID's hand-written Rust, in processor time."""
    table, own, factors = rows("compiled"), [], []
    for row in table:
        listed = float(row["cubepath_seconds"] or 0)
        runs, beside = [], []
        # The two builds take turns, since the machine's speed drifts.
        for _ in range(REPEATS):
            runs.append(solve(row, 20, "--threads", "1"))
            if 0.1 <= listed <= 2:
                beside.append(solve(row, 10, "--threads", "1", binary=BESIDE).cpu_seconds)
        own.append(sorted(runs, key=lambda ended: ended.cpu_seconds)[REPEATS // 2])
        factors += [statistics.median(beside) / listed] if beside else []
    factor, speedups, behind = statistics.geometric_mean(factors), [], []
    print(f"this machine takes {factor:.2f} times as long as the table's")
    for row, ended in zip(table, own, strict=True):
        seconds, peer = ended.cpu_seconds, factor * float(row["rpid_seconds"])
        speedups.append(peer / seconds)
        if not ended.is_proven or seconds > max(1.3 * peer, peer + 0.02):
            behind.append(row["problem"])
        show(row, ended, f"{seconds:.3f} s beside {peer:.3f} s: {peer / seconds:.2f} times as fast")
    mean = statistics.geometric_mean(speedups)
    print(f"{mean:.2f} times as fast; unproven, or behind by 30% and 20 ms: {behind or 'none'}")


# The sets that need derived bounds, each with the seconds that one of its problems gets.
DERIVED = {
    "tardiness40": 10,
    "tardiness50": 10,
    "tardiness100": 60,
    "windows": 300,
    "vehicles": 60,
    "packing": 5,
    "paths": 60,
    "bins": 60,
}


def derived() -> None:
    """Plain recurrences with default flags. Sets may be named, as in `derived vehicles`."""
    for name in [name for name in DERIVED if name in sys.argv] or DERIVED:
        runs = []
        for row in rows(name):
            # Chu and Beasley's knapsacks are far harder than the rest of their set.
            runs.append(solve(row, 600 if "mknapcb" in row["problem"] else DERIVED[name]))
            show(row, runs[-1], f"bound {runs[-1].result.get('bound')}")
        times = [ended.seconds for ended in runs if ended.is_proven]
        print(
            f"{name}: {len(times)} of {len(runs)} proven, in {sum(times):.1f} s together and "
            f"{max(times, default=0):.1f} s at most; {max(it.peak_mib for it in runs):.0f} MiB"
        )


def naive() -> None:
    """Models as a newcomer writes them, and one whose preference is false."""
    for row in rows("naive"):
        show(row, solve(row, 10))
    for row in rows("false"):
        show(row, solve(row, 10, "--bounds", "none"), "with --bounds none")


def client() -> None:
    """The best solution after half a second."""
    for row in rows("client"):
        show(row, solve(row, 10, "--time-limit", "0.5"))


def deep() -> None:
    """Long solutions under 64M, with and without a work directory, and their verification."""
    for row in rows("deep"):
        with tempfile.TemporaryDirectory(dir=".") as folder:
            show(row, solve(row, 120, mib=64))
            stored = solve(row, 120, "--work-dir", f"{folder}/work", mib=64)
            show(row, stored, "with a work directory")
            result = Path(folder, "result.json")
            result.write_text(stored.output)
            flags = [str(result), "--mem-limit", "64M", "--json"]
            verified = run([CUBEPATH, "verify", *files(row), *flags], 120)
            assert json.loads(verified.output)["valid"] and verified.peak_mib <= 64, verified
            print(f"  verified in {verified.seconds:.2f} s and {verified.peak_mib:.0f} MiB")


def algorithms() -> None:
    """`auto` beside the quickest algorithm that can be named, on one thread."""
    for row in rows("compiled", "naive", "client", "deep"):
        auto = solve(row, 10, "--threads", "1")
        seconds = {}
        for name in ["layered", "astar", "ida", "branch-and-bound"]:
            named = solve(row, auto.seconds, "--threads", "1", "--algorithm", name)
            if named.is_proven:
                seconds[name] = named.cpu_seconds
        best = min(seconds, key=seconds.__getitem__, default=None)
        ratio = (
            f"{auto.cpu_seconds / seconds[best]:.1f} times {best}" if best else "none is quicker"
        )
        show(row, auto, ratio)


# A size for `generate` at which each built-in problem has work for seconds, or much to read.
GENERATED = {
    "sequencing": 400,
    "layout": 80,
    "arrangement": 80,
    "cutwidth": 300,
    "acyclic": 150,
    "kemeny": 150,
    "balancing": 1000,
    "bandwidth": 500,
    "tour": 200,
    "bayes": 40,
    "route": 1000000,
    "tiles": 15,
    "alignment": 50000,
}


def stops() -> None:
    """The time from a SIGTERM, at a random moment of the first seconds, to the result."""
    chance, waits = random.Random(1), {}
    with tempfile.TemporaryDirectory(dir=".") as folder:
        inputs = [files(row) for row in rows("compiled", "naive", "client", "deep", "false")]
        for problem, size in GENERATED.items():
            generated = run([CUBEPATH, "generate", problem, "--size", str(size), "--seed", "1"], 60)
            Path(folder, problem).write_text(generated.output)
            ends = ["--from", "1", "--to", str(size)] if problem == "route" else []
            inputs.append([problem, *ends, f"{folder}/{problem}"])
        for words in inputs:
            command = [CUBEPATH, "solve", *words, "--mem-limit", "256M", "--json", "--quiet"]
            longest = 4.0
            for _ in range(3):
                moment = chance.uniform(0.01, longest)
                ended = run(command, moment)
                assert ended.output, (words, moment)
                if ended.seconds < moment:
                    longest = max(ended.seconds, 0.01)
                else:
                    waits[words[-1], moment] = ended.seconds - moment
    for (name, moment), wait in sorted(waits.items(), key=lambda item: -item[1])[:5]:
        print(f"{Path(name).name}, stopped after {moment:.2f} s: {wait:.2f} s more")
    print(f"those are the slowest of {len(waits)} stops")


PARTS = [compiled, derived, naive, client, deep, algorithms, stops]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"{part.__name__}: {part.__doc__}")
            part()
