"""Keywords, results, stops and errors."""

import json
import os
import pickle
import signal
import subprocess
import sys
import warnings
from datetime import timedelta
from itertools import islice
from pathlib import Path

import pytest

import cubepath

TRIANGLE = [[0, 3, 0], [0, 0, 2], [1, 0, 0]]


def children():
    return Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()


def test_attributes_are_the_json_fields_with_orders_from_0(examples):
    result = cubepath.solve("sequencing", examples / "jobs.csv", mem_limit="64M", threads=1)
    fields = json.loads(result.json)
    assert [item + 1 for item in result.order] == fields.pop("order")
    assert all(getattr(result, key) == value for key, value in fields.items())
    assert (result.status, result.parents) == ("optimal", None)
    assert "<svg" in result._repr_svg_() and "optimal" in repr(result)
    assert pickle.loads(pickle.dumps(result)).names == result.names


def test_keywords_of_every_type_become_flags(tmp_path):
    path = tmp_path / "-odd name.csv"
    path.write_text("name,minutes,w,d,shelf\na,3,2,4,1\nb,4,1,5,2\nc,2,5,2,3\n")
    flags = dict(column={"p": "minutes"}, ignore_column=["shelf"], totals=False, work_dir=None)
    files = dict(output=tmp_path / "out.json", plot=tmp_path / "out.svg")
    result = cubepath.solve("sequencing", path, time_limit=timedelta(hours=1), **flags, **files)
    assert (result.objective, result.names) == (6, ["c", "a", "b"])
    assert files["output"].read_text().strip() == result.json
    assert files["plot"].read_text() == result._repr_svg_()
    for start in (result, result.order, files["output"]):
        again = cubepath.solve("sequencing", path, start=start, time_limit=60.0, **flags)
        assert again.order == [2, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "flags", "words"),
    [
        (("acyclic", "missing.txt"), {}, "missing.txt"),
        (("knapsack", TRIANGLE), {}, "sequencing"),
        (("acyclic", TRIANGLE), {"mem_limit": "1M"}, "32M"),
        (("acyclic", TRIANGLE), {"memory": "1G"}, "--memory"),
        (("acyclic", TRIANGLE), {"start": [0, 0, 1]}, "twice"),
        (("acyclic", TRIANGLE), {"lengths": [1, 2, 3]}, "layout"),
        (("route", TRIANGLE), {"from_": 0, "to": 3}, "no item 3"),
        (("acyclic", [[0, float("nan"), 0], [1, 0, 1], [1, 1, 0]]), {}, "nan"),
        (("acyclic", [[0, 1, 2], [1, 0, 3]]), {}, "square"),
        (("acyclic", [1, 2]), {}, "two dimensions"),
        (("acyclic", 7), {}, "no instance"),
        (("acyclic",), {}, "FILE"),
    ],
)
def test_bad_input_raises_with_its_cause(arguments, flags, words):
    with pytest.raises(cubepath.InputError, match=words):
        cubepath.solve(*arguments, **flags)


def test_a_stop_and_an_infeasible_instance_do_not_raise(endless, tmp_path):
    stopped = cubepath.solve("layout", endless, time_limit=0.2)
    assert (stopped.status, stopped.stop_reason) == ("stopped", "time")
    (tmp_path / "line.csv").write_text("task,time\nbake,12\n")
    infeasible = cubepath.solve("balancing", tmp_path / "line.csv", cycle_time=10)
    assert infeasible.status == "infeasible" and "bake" in infeasible.cause


def test_warnings_are_pythons():
    symmetric = [[0, 2, 0], [2, 0, 3], [0, 3, 0]]
    with pytest.warns(UserWarning, match="--weighted"):
        assert cubepath.solve("cutwidth", symmetric).objective == 1
    assert cubepath.solve("cutwidth", symmetric, weighted=True).objective == 3
    with pytest.warns(UserWarning, match="--weighted"):
        assert next(cubepath.enumerate("cutwidth", symmetric)).objective == 1
    with pytest.warns(UserWarning, match="--weighted"):
        assert cubepath.enumerate("cutwidth", symmetric, count=True) == 2
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(list(cubepath.enumerate("cutwidth", symmetric, quiet=True))) == 2


@pytest.fixture
def foreground():
    """A script's background job starts with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_keeps_the_result_so_far_and_the_work(endless, tmp_path, foreground):
    seen = []

    def interrupt(progress):
        seen.append(progress)
        if progress.objective and progress.bound:
            signal.raise_signal(signal.SIGINT)

    result = cubepath.solve("layout", endless, progress=interrupt, work_dir=tmp_path / "work")
    assert (result.status, result.stop_reason) == ("stopped", "signal")
    assert seen[-1].bound <= result.bound <= result.objective <= seen[-1].objective
    assert sorted(result.order) == list(range(200)) and not children()
    again = cubepath.solve("layout", endless, time_limit=0.3, work_dir=tmp_path / "work")
    assert again.stats["resumed"]


def test_a_failing_callback_ends_the_child(endless):
    with pytest.raises(ZeroDivisionError):
        cubepath.solve("layout", endless, progress=lambda _: 1 / 0)
    assert not children()


def test_the_limit_is_the_childs_alone(examples):
    ballast = b"x" * (200 << 20)
    result = cubepath.solve("sequencing", examples / "jobs.csv", mem_limit="32M")
    assert result.stats["peak_memory_bytes"] <= 32 << 20 < len(ballast)


def test_enumerate_is_lazy_and_ends_its_child():
    ties = [[0] * 15] * 15
    solutions = cubepath.enumerate("acyclic", ties)
    assert len({tuple(solution.order) for solution in islice(solutions, 50)}) == 50
    solutions.close()
    assert not children()
    assert cubepath.enumerate("acyclic", ties, count=True) == 1_307_674_368_000
    with pytest.warns(UserWarning, match="missing"):
        list(cubepath.enumerate("acyclic", ties, time_limit=0.1))


def test_enumerate_gives_every_solution_or_raises():
    found = cubepath.enumerate("acyclic", TRIANGLE, within=1, sorted=True)
    assert [(it.objective, it.order) for it in found] == [(1, [0, 1, 2]), (2, [2, 0, 1])]
    with pytest.raises(cubepath.InputError, match="within"):
        next(cubepath.enumerate("acyclic", TRIANGLE, within="much"))
    with pytest.raises(cubepath.InputError, match="^dense searches"):
        next(cubepath.enumerate("route", TRIANGLE, from_=0, to=2, algorithm="dense"))


def test_plan_and_queries(examples, tmp_path):
    plan = cubepath.plan("layout", examples / "workshop.txt", algorithm="dense", mem_limit="32M")
    assert plan.algorithm == "dense" and plan.disk_bytes > plan.memory_bytes
    (tmp_path / "pairs").write_text("0 2\n2 1\n")
    results = cubepath.solve("route", TRIANGLE, queries=tmp_path / "pairs")
    assert [(it.objective, it.names) for it in results] == [(5, [0, 1, 2]), (4, [2, 0, 1])]


def test_no_other_package_is_imported():
    script = f"import cubepath, sys; cubepath.solve('acyclic', {TRIANGLE}); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "pandas", "networkx", "didppy"} & set(modules)


def test_small_floats_keep_their_digits():
    assert cubepath.enumerate("acyclic", [[0, 1e-7], [2e-7, 0]], within=1e-7, count=True) == 2


def test_false_leaves_out_the_flag_of_a_file():
    assert cubepath.solve("acyclic", [[0, 1], [2, 0]], plot=False, output=False).objective == 1
