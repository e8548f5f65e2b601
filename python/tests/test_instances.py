"""Objects of the real packages, against brute force and with the caller's own labels."""

import json
from itertools import combinations, permutations

import didppy as dp
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import cubepath

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LABELS = [
    [0, 1, 2, 3, 4],
    [3, 1, 4, 0, 2],
    [5, 2, 1, 4, 3],
    [10, -7, 2.5, 1e20, 30],
    ["a", "A", " a", "#b", "Total"],
    [1, "1", (1, 2), frozenset("x"), ""],
    ['<&">', "é", "line\nbreak", "length", "x" * 2000],
]


def weights(seed):
    matrix = np.random.default_rng(seed).integers(1, 50, (5, 5))
    np.fill_diagonal(matrix, 0)
    return matrix


def backward(matrix, order):
    return sum(matrix[late, early] for early, late in combinations(order, 2))


def round_trip(matrix, order):
    return sum(matrix[order[at - 1], order[at]] for at in range(len(order)))


def assert_best(result, cost, labels):
    least = min(cost(order) for order in permutations(range(len(labels))))
    assert result.objective == pytest.approx(least) == cost(result.order)
    assert result.names == [labels[item] for item in result.order]


def digraph(matrix, labels):
    return nx.from_numpy_array(matrix, create_using=nx.DiGraph, nodelist=labels)


def frame(matrix, labels):
    index = pd.Index(labels, dtype=object, tupleize_cols=False)
    return pd.DataFrame(matrix, index, index).iloc[:, ::-1]


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("make", [digraph, frame])
def test_labels_of_any_kind_come_back(make, labels):
    matrix = weights(1)
    result = cubepath.solve("acyclic", make(matrix, labels))
    assert_best(result, lambda order: backward(matrix, order), labels)
    arcs = {(late, early) for early, late in combinations(result.names, 2)}
    assert set(result.removed_arc_names) == arcs
    tour = cubepath.solve("tour", make(matrix, labels), from_=labels[2])
    assert_best(tour, lambda order: round_trip(matrix, order), labels)
    assert tour.names[0] == labels[2]
    route = cubepath.solve("route", make(matrix, labels), from_=labels[0], to=labels[3])
    assert route.names == nx.shortest_path(digraph(matrix, labels), labels[0], labels[3], "weight")


@pytest.mark.parametrize(
    "convert",
    [
        np.asarray,
        np.ndarray.tolist,
        pd.DataFrame,
        scipy.sparse.csr_array,
        scipy.sparse.coo_matrix,
        lambda matrix: scipy.sparse.coo_matrix(matrix).todense(),
        lambda matrix: matrix.astype(np.float32),
    ],
)
def test_matrices_of_every_type(convert):
    matrix = weights(2) / 10
    result = cubepath.solve("acyclic", convert(matrix))
    assert_best(result, lambda order: pytest.approx(backward(matrix, order)).expected, range(5))
    assert result.rounding_error is None


def test_layout_takes_lengths_from_a_keyword_a_column_or_the_nodes():
    flows, lengths, labels = weights(3) + weights(3).T, [2, 1.5, 4, 1, 3], list("vwxyz")

    def cost(order):
        ends = np.cumsum([lengths[item] for item in order])
        centres = {item: end - lengths[item] / 2 for item, end in zip(order, ends)}
        return sum(flows[a, b] * (centres[b] - centres[a]) for a, b in combinations(order, 2))

    graph = digraph(flows, labels).to_undirected()
    nx.set_node_attributes(graph, dict(zip(labels, lengths)), "length")
    assert_best(cubepath.solve("layout", flows, lengths=np.array(lengths)), cost, range(5))
    assert_best(cubepath.solve("layout", frame(flows, labels).assign(length=lengths)), cost, labels)
    assert_best(cubepath.solve("layout", graph), cost, labels)


def test_graphs_keep_isolated_nodes_parallel_arcs_and_default_weights():
    graph = nx.MultiDiGraph([("a", "b"), ("a", "b"), ("a", "b")])
    graph.add_edge("b", "a", weight=2.5, colour="red")
    graph.add_node("alone")
    result = cubepath.solve("acyclic", graph)
    assert (result.objective, result.n, result.removed_arc_names) == (2.5, 3, [("b", "a")])
    grid = cubepath.solve("bandwidth", nx.grid_2d_graph(3, 4))
    assert grid.objective == 3 and set(grid.names) == set(nx.grid_2d_graph(3, 4))
    assert (
        cubepath.solve("cutwidth", nx.to_numpy_array(nx.star_graph(6), dtype=bool)).objective == 3
    )


def test_a_tour_takes_no_link_that_a_graph_lacks():
    assert cubepath.solve("tour", nx.path_graph(4)).status == "infeasible"
    assert cubepath.solve("tour", nx.cycle_graph(5)).objective == 5
    ring = 2 * nx.to_numpy_array(nx.cycle_graph(5))
    assert cubepath.solve("tour", scipy.sparse.csr_matrix(ring)).objective == 10
    assert cubepath.solve("tour", pd.DataFrame(ring).replace(0, np.nan)).objective == 10
    with pytest.raises(cubepath.InputError, match="--no-link=0"):
        cubepath.solve("tour", ring)
    assert cubepath.solve("tour", ring, no_link=0).objective == 10


JOBS = pd.DataFrame({"p": [3, 4, 2], "w": [2, 1, 5], "d": [4, 5, 2]})


@pytest.mark.parametrize(
    ("table", "names"),
    [
        (JOBS, [2, 0, 1]),
        (JOBS.to_records(index=False), [2, 0, 1]),
        (JOBS.set_axis([7, 3, 9]), [9, 7, 3]),
        (JOBS.set_axis([1, 2, 3]), [3, 1, 2]),
        (JOBS.set_axis(["#cut", "weld", "paint, twice"]), ["paint, twice", "#cut", "weld"]),
        (JOBS.assign(id=[101, 102, 103]), [103, 101, 102]),
        (JOBS.assign(id=[1, 2, 3]), [3, 1, 2]),
        (JOBS.assign(name=[1, 2, 3]), [3, 1, 2]),
        (JOBS.assign(job=list("abc")).set_index("job"), ["c", "a", "b"]),
        (JOBS.assign(name=list("abc")).set_axis([4, 8, 6]), ["c", "a", "b"]),
        (JOBS.assign(name=list("abc"), predecessors=[["c"], ["a", "c"], None]), ["c", "a", "b"]),
    ],
)
def test_tables_of_items(table, names):
    result = cubepath.solve("sequencing", table)
    assert (result.objective, result.order, result.names) == (6, [2, 0, 1], names)


@pytest.mark.parametrize("labels", [[0, 1, 2], [3, 1, 2], [70, 5000, 31], ["x", "y", "z"]])
def test_lists_of_edges_and_cross_tables(labels):
    edges = pd.DataFrame({"source": labels, "target": np.roll(labels, -1), "weight": [3, 2, 1.0]})
    for table in (edges, edges.pivot(index="source", columns="target", values="weight")):
        result = cubepath.solve("acyclic", table)
        assert (result.objective, result.names) == (1, labels)
        assert result.removed_arc_names == [(labels[2], labels[0])]


def test_coordinates_ballots_and_data():
    corners = np.array([[0, 0], [3, 4], [3, 0], [0, 4]])
    for points in (corners, pd.DataFrame(corners), pd.DataFrame(corners, columns=["x", "y"])):
        result = cubepath.solve("tour", points)
        assert (result.objective, result.names[0], result.names[2]) == (14, 0, 1)
    ballots = np.array([[2, 0, 1], [2, 1, 0], [0, 2, 1]])
    assert cubepath.solve("kemeny", ballots, format="orders").names == [2, 0, 1]
    coin, other = np.random.default_rng(0).integers(0, 2, (2, 200))
    data = pd.DataFrame({"rain": coin, "noise": other, "wet": coin == 1}, index=range(5, 205))
    assert cubepath.solve("bayes", data, forbid=("wet", "rain")).parents == [[], [], [0]]
    assert cubepath.solve("bayes", data.to_numpy(int), forbid=[(0, 2)]).parents == [[2], [], []]


def test_a_didppy_model_has_the_value_of_its_own_solver():
    model, sizes, values = dp.Model(maximize=True), [4, 3, 5, 2], [7, 5, 8, 3]
    room, item = model.add_int_var(target=9), model.add_int_var(target=0)
    for at, (size, value) in enumerate(zip(sizes, values)):
        cost, effects = dp.IntExpr.state_cost(), [(item, item + 1)]
        taken = [*effects, (room, room - size)]
        model.add_transition(
            dp.Transition(f"take{at}", value + cost, [item == at, room >= size], taken)
        )
        model.add_transition(dp.Transition(f"skip{at}", cost, [item == at], effects))
    model.add_base_case([item == 4])
    result = cubepath.solve("dypdl", model)
    assert result.objective == dp.ForwardRecursion(model, quiet=True).search().cost == 15
    assert len(result.transitions) == 4


def test_an_attribute_of_the_edges_is_used_or_refused():
    graph = nx.DiGraph([("a", "b", {"length": 5}), ("b", "a", {"length": 7, "kind": "ferry"})])
    assert cubepath.solve("acyclic", graph).objective == 5
    assert cubepath.solve("tour", graph).objective == 12
    assert cubepath.solve("route", graph, from_="b", to="a").objective == 7
    assert cubepath.solve("cutwidth", graph).objective == 1
    with pytest.raises(cubepath.InputError, match="'length'"):
        cubepath.solve("layout", graph)
    assert (
        cubepath.solve("layout", graph, column={"weight": "length"}, lengths=[1, 1]).objective == 12
    )

    graph.edges["a", "b"]["weight"] = 3
    with pytest.raises(cubepath.InputError, match="length"):
        cubepath.solve("acyclic", graph)
    graph.edges["b", "a"]["weight"] = 4
    assert cubepath.solve("acyclic", graph).objective == 3
    assert cubepath.solve("acyclic", graph, column={"weight": "length"}).objective == 5

    tolls = nx.DiGraph([("a", "b", {"toll": 5}), ("b", "a", {"toll": 7})])
    with pytest.raises(cubepath.InputError, match="toll"):
        cubepath.solve("acyclic", tolls)
    assert cubepath.solve("acyclic", tolls, column={"weight": "toll"}).objective == 5
    assert cubepath.solve("acyclic", tolls, ignore_other_columns=True).objective == 1


def test_names_in_the_result_are_the_labels_as_they_print():
    result = cubepath.solve("acyclic", nx.DiGraph([(30, 7), (7, 12)]))
    assert json.loads(result.json)["names"] == ["30", "7", "12"]


def test_a_label_that_looks_like_a_message_stays_in_its_error():
    jobs = pd.DataFrame({"job": ["a", "b"], "p": [1, "x\nwarning: y"], "d": [1, 2]})
    with pytest.raises(cubepath.InputError, match="warning: y"):
        cubepath.solve("sequencing", jobs)


def test_numbers_among_the_predecessors_may_mean_the_index():
    tasks = pd.DataFrame({"time": [6, 6, 4, 4], "predecessors": [[], [0], [1], [2]]})
    with pytest.raises(cubepath.InputError, match="id=index"):
        cubepath.solve("balancing", tasks, cycle_time=10)
    result = cubepath.solve("balancing", tasks, cycle_time=10, column={"id": "index"})
    assert (result.objective, result.names) == (3, [0, 1, 2, 3])


def test_a_weight_that_is_not_a_number_is_not_1():
    graph = nx.Graph([("a", "b", {"weight": 5}), ("a", "c", {"weight": float("nan")})])
    with pytest.raises(cubepath.InputError, match="nan"):
        cubepath.solve("route", graph, from_="a", to="c")
