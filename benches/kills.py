"""Kills runs at random moments, and checks that each is continued to the undisturbed answer.

usage: kills.py BINARY [KILLS]
"""

import json
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

BARE = "--bounds none --skip-heuristics"
# The problem, its size, and flags under which it writes many shards.
SUBJECTS = [
    ("layout", 26, "--algorithm dense --bounds none"),
    ("layout", 10, f"--algorithm layered --force-disk {BARE}"),
    ("layout", 10, f"--algorithm astar --force-disk {BARE}"),
    ("tour", 8, f"--force-disk {BARE}"),
]


def kill_until_done(solve: list[str], work: Path, rng: random.Random) -> int:
    """Gives the number of kills that one search took."""
    expected = json.loads(subprocess.check_output([*solve, "--quiet"]))
    kills, longest = 0, expected["stats"]["seconds"] / 4
    while True:
        memory, threads = rng.choice(["32M", "48M", "1G"]), rng.randint(1, 3)
        limits = f"--work-dir {work} --mem-limit {memory} --threads {threads}".split()
        try:
            wait = rng.uniform(0.002, 0.02 + longest * (1 + kills / 10))
            ended = subprocess.run(
                [*solve, *limits], capture_output=True, text=True, timeout=wait, check=False
            )
        except subprocess.TimeoutExpired as killed:
            if b"damaged" in (killed.stderr or b""):
                sys.exit(f"{solve}: a kill left damaged data")
            kills += 1
            continue
        result = json.loads(ended.stdout or "{}")
        if (
            ended.returncode
            or "damaged" in ended.stderr
            or result["objective"] != expected["objective"]
        ):
            sys.exit(f"{solve}: expected {expected['objective']}, got {ended}")
        shutil.rmtree(work)
        return kills


def main() -> None:
    binary, wanted = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 1000
    rng, kills, searches = random.Random(1), 0, 0
    with tempfile.TemporaryDirectory(dir=Path(binary).parent) as folder:
        instance = Path(folder, "instance")
        while kills < wanted:
            problem, size, flags = SUBJECTS[searches % len(SUBJECTS)]
            generate = [binary, "generate", problem, f"--size={size}", f"--seed={searches}"]
            instance.write_bytes(subprocess.check_output(generate))
            solve = [binary, "solve", problem, str(instance), "--json", *flags.split()]
            kills += kill_until_done(solve, Path(folder, "work"), rng)
            searches += 1
    print(f"{kills} kills in {searches} searches, and every answer was the undisturbed one")


if __name__ == "__main__":
    main()
