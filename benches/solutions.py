"""The solutions that cubepath has after 10 s on one thread, where no proof is in reach.

    cargo build --release && pip install didppy && python benches/solutions.py [PART...]

The parts are the functions in PARTS. Two runs go side by side. The benchmark fails on a value that
contradicts a published one.
"""

import csv
import gzip
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import didppy as dp
from models import CUBEPATH, MODELS, Row, Run, rows, run, solve

SECONDS = 10
JOBS = 2
BEHIND = MODELS.parent / "behind"


def peer_objective(solver: str, row: Row) -> float | None:
    """What a solver of didppy's has after its search. Its reading does not count."""
    domain, path = (MODELS / row["domain"]).read_text(), MODELS / row["problem"]
    problem = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    model = dp.Model.load_from_str(domain, problem.decode())
    operator = dp.FOperator.Max if "(max cost" in domain else dp.FOperator.Plus
    peer = getattr(dp, solver)(model, f_operator=operator, time_limit=SECONDS, quiet=True)
    cost: float | None = peer.search().cost
    return cost


def large() -> None:
    """DyPDL models beside didppy's LNBS and CABS."""
    table = rows("large")
    with ThreadPoolExecutor(JOBS) as threads:
        own = list(threads.map(lambda row: solve(row, SECONDS, "--threads", "1"), table))
    with ProcessPoolExecutor(JOBS) as processes:
        lnbs, cabs = (
            list(processes.map(partial(peer_objective, name), table)) for name in ("LNBS", "CABS")
        )
    for row, ended, *peers in zip(table, own, lnbs, cabs, strict=True):
        print(
            f"{row['problem']:52} {ended.result['status']:8} {ended.result['objective']!s:>8} "
            f"LNBS {peers[0]!s:>8} CABS {peers[1]!s:>8} {row['source']} {row['value']}"
        )


def built_in(row: Row) -> Run:
    flags = ["--threads", "1", "--mem-limit", "1G", "--json", "--quiet"]
    return run([CUBEPATH, "solve", row["problem"], str(BEHIND / row["file"]), *flags], SECONDS)


def behind() -> None:
    """Instances of the built-in problems that suit their specialists."""
    with (BEHIND / "values.csv").open() as file:
        table = list(csv.DictReader(file))
    with ThreadPoolExecutor(JOBS) as threads:
        for row, ended in zip(table, threads.map(built_in, table), strict=True):
            objective, bound = ended.result["objective"], ended.result["bound"]
            least, most = sorted([objective, bound])
            # The scores of networks are published to four decimals.
            assert least <= float(row["upper"] or "inf") + 1e-4, (row, ended)
            assert most >= float(row["lower"]) - 1e-4, (row, ended)
            print(
                f"{row['file']:22} {ended.result['status']:8} {objective:>13} bound {bound:>13} "
                f"{ended.seconds:5.1f} s, beside {row['upper'] or row['lower']}"
            )


PARTS = [large, behind]

if __name__ == "__main__":
    for part in PARTS:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"{part.__name__}: {part.__doc__}")
            part()
