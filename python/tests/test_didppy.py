"""A didppy model keeps its own meaning or is refused, both as an object and as dumped files."""

import math
import os

import didppy as dp
import pytest
from random_models import RandomModel

import cubepath

SEEDS = int(os.environ.get("CUBEPATH_TEST_SEEDS", 150))


def dumped(model, folder):
    paths = [str(folder / name) for name in ("domain.yaml", "problem.yaml")]
    model.dump_to_files(*paths)
    return paths


def own_optimum(model):
    return dp.ForwardRecursion(model, quiet=True).search().cost


def finished(model, x, term=0, preconditions=()):
    """Adds a step that costs `term`, and one that costs 1000 and needs no preconditions."""
    rest = (dp.FloatExpr if model.float_cost else dp.IntExpr).state_cost()
    model.add_transition(dp.Transition("cheap", rest + term, list(preconditions), [(x, 0)]))
    model.add_transition(dp.Transition("dear", rest + 1000, [], [(x, 0)]))
    model.add_base_case([x == 0])
    return model


def paying(term, float_cost=True):
    model = dp.Model(float_cost=float_cost)
    x = model.add_int_var(7, name="x")
    return finished(model, x, term(x))


def requiring(condition, target=7):
    model = dp.Model()
    x = model.add_int_var(target, name="x")
    return finished(model, x, preconditions=[condition(x)])


@pytest.mark.parametrize(("as_files", "least_share"), [(False, 0.8), (True, 0.5)])
def test_random_expressions_have_didppys_values_or_are_refused(as_files, least_share, tmp_path):
    read = 0
    for seed in range(SEEDS):
        sample = RandomModel(seed)
        instance = dumped(sample.model, tmp_path) if as_files else sample.model
        try:
            listed = list(cubepath.enumerate("dypdl", instance, within=10**9, threads=1))
        except cubepath.InputError as error:
            assert "`/` and `//`" in str(error), seed
            continue
        found = {solution.transitions[0]: solution.objective for solution in listed}
        assert found == pytest.approx(sample.solutions()), seed
        read += 1
    assert read >= least_share * SEEDS


OPEN = [
    requiring(lambda x: x / 2 <= 3),
    requiring(lambda x: x // 2 <= 3),
    requiring(lambda x: dp.float(x) / 2.0 == 3.0),
    requiring(lambda x: (x // 2) / 1.5 <= 2.1),
    requiring(lambda x: x / 60 <= 1_234_567, target=60 * 1_234_567 + 1),
    requiring(lambda x: x // 60 <= 1_234_567, target=60 * 1_234_567 + 1),
    requiring(lambda x: x * x * x // 7 <= 142_857, target=100),
    paying(lambda x: x / 2),
    paying(lambda x: x // 2),
    paying(lambda x: x // 2 / 3),
    paying(lambda x: x // 2 // 2),
    paying(lambda x: x // 2 + x / 3 + x // 4),
    paying(lambda x: math.ceil((x // 2) * 2.0), float_cost=False),
    paying(lambda x: round((x // 4) * 2.5), float_cost=False),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", OPEN)
def test_the_model_says_what_a_division_means_and_its_files_do_not(model, tmp_path):
    assert cubepath.solve("dypdl", model).objective == pytest.approx(own_optimum(model))
    with pytest.raises(cubepath.InputError, match=r"of `cheap`.*math\.trunc.*cubepath\.solve"):
        cubepath.solve("dypdl", dumped(model, tmp_path))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "model",
    [
        paying(lambda x: x // 2 * 3, float_cost=False),
        paying(lambda x: math.ceil(x / 2) + math.floor(-x / 2) * 2, float_cost=False),
        paying(lambda x: math.trunc(-x / 2)),
        paying(lambda x: x**1 / 2),
        paying(lambda x: x / 2.5),
        paying(lambda x: x / 1e12),
        paying(lambda x: x * (x + 1) / 2),
        requiring(lambda x: x // 2 >= 3),
        requiring(lambda x: x / 2 < 4),
        requiring(lambda x: 5 - x // 2 <= 2),
        requiring(lambda x: x - 4 <= abs(x) // 2),
        requiring(lambda x: x * 1e18 * 1e18 >= 5),
    ],
)
def test_a_spelling_with_one_meaning_is_read_from_files_too(model, tmp_path):
    for instance in (model, dumped(model, tmp_path)):
        assert cubepath.solve("dypdl", instance).objective == pytest.approx(own_optimum(model))


def test_a_sum_of_many_divisions_is_settled():
    model = dp.Model(float_cost=True)
    loads = [model.add_int_var(5 + number) for number in range(20)]
    shares = [(x + at) / 4 if at % 3 else (x + at) // 4 for at, x in enumerate(loads)]
    finished(model, loads[0], sum(shares))
    assert cubepath.solve("dypdl", model).objective == own_optimum(model)


@pytest.mark.filterwarnings("error")
def test_functions_and_effects_of_every_type_and_dual_bounds_are_asked():
    model = dp.Model()
    kind, member = model.add_object_type(4), model.add_local_var()
    s = model.add_set_resource_var(kind, [0, 1, 2])
    e, x = model.add_element_resource_var(kind, 0), model.add_int_var(6)
    w, rest = model.add_int_table([7, 6, 4, 9]), dp.IntExpr.state_cost()
    is_light = model.add_bool_state_fun(w[s] / 2 <= 8)
    small = model.add_set_state_fun(s.filter(member, w[member] / 2 <= 3))
    chosen = model.add_element_state_fun((x / 4 <= 1).if_then_else(e, e + 1))
    cost = rest + w[small] + is_light.if_then_else(100, 200) + w[chosen]
    effects = [(s, s.filter(member, w[member] // 2 <= 3)), (x, 0)]
    model.add_transition(dp.Transition("t", cost, [], effects))
    model.add_base_case([x == 0], w[s] / 2 * 2)
    model.add_dual_bound(math.ceil(x // 4 * 2.0))
    assert cubepath.solve("dypdl", model).objective == own_optimum(model) == 233


def test_a_division_that_no_state_settles_is_refused():
    model = paying(lambda x: dp.min(abs(x) / 2, 0.0))
    with pytest.raises(cubepath.InputError, match="^the model:.*the cost of `cheap`.*trunc"):
        cubepath.solve("dypdl", model)


def test_two_models_with_one_dump_do_not_share_a_work_directory(tmp_path):
    real, whole = paying(lambda x: x / 2), paying(lambda x: x // 2)
    assert real.dump_to_str() == whole.dump_to_str()
    for _ in range(2):
        assert cubepath.solve("dypdl", real, work_dir=tmp_path / "work").objective == 3.5
    with pytest.raises(cubepath.Error, match="another|different"):
        cubepath.solve("dypdl", whole, work_dir=tmp_path / "work")


def test_a_dominance_holds_only_where_each_reading_says_so():
    model = dp.Model()
    x, rest = model.add_int_var(7), dp.IntExpr.state_cost()
    cheap, dear = (
        model.add_transition(dp.Transition(f"pay {cost}", rest + cost, [], [(x, 0)]))
        for cost in (1, 9)
    )
    model.add_transition_dominance(dear, cheap, [x / 2 <= 3])
    model.add_base_case([x == 0])
    with pytest.warns(UserWarning, match="^the model:.*weakened"):
        assert cubepath.solve("dypdl", model).objective == 1


def test_a_dominance_of_backward_transitions_is_not_applied_to_their_namesakes():
    model = dp.Model()
    x, rest = model.add_int_var(7), dp.IntExpr.state_cost()
    for backward in (False, True):
        cheap, dear = (
            model.add_transition(dp.Transition(name, rest + cost, [], [(x, 0)]), backward=backward)
            for name, cost in (("cheap", 1), ("dear", 9))
        )
    model.add_transition_dominance(dear, cheap)
    model.add_base_case([x == 0])
    assert cubepath.solve("dypdl", model, quiet=True).objective == 1


NAMES = [
    *("max", "min", "+", "-", "/", "<=", "if", "abs", "sum", "add", "remove", "is_in", "cost"),
    *("1", "-1", "1.5", "1e3", "inf", "NaN", "true", "null", "", " x", "x ", "__local_var_0"),
    *("x", "w", "x 1", "- x", "(- x 1)", "|s|", "~s", "(", "a b", "d (km)", "w e", "é: #'\"\n."),
]


def named(role, name):
    """A model with this name for one thing, which uses much else that the name could be."""
    names = {"variable": "y", "table": "t", "function": "g", "objects": "o", role: name}
    model = dp.Model()
    kind = model.add_object_type(3, name=names["objects"])
    x, y = model.add_int_var(7, name="x"), model.add_int_var(20, name=names["variable"])
    e, f = (model.add_element_var(kind, at, name=it) for at, it in ((2, "e"), (1, "f")))
    s, member = model.add_set_var(kind, [0, 2], name="s"), model.add_local_var()
    w = model.add_int_table([1, 20, 300], name="w")
    t = model.add_element_table([[0] * 3] * 3, name=names["table"])
    g = model.add_int_state_fun(x * 3, name=names["function"])
    terms = [x - 1, abs(y), g, w[dp.max(e, f)], w[e - f], w[t[e, f]], w[s.add(f).remove(e)]]
    terms += [s.len(), s.complement().len(), s.sum(member, w[member] * x), w[e]]
    terms += [(x <= math.inf).if_then_else(1, 0), (f <= e).if_then_else(5, 0)]
    return finished(model, x, sum(terms), [s.contains(e)])


@pytest.mark.parametrize("role", ["variable", "table", "function", "objects"])
def test_any_name_gives_the_right_answer_or_a_refusal_that_names_it(role, tmp_path):
    refused = set()
    for name in NAMES:
        if (role, name) == ("variable", "x"):
            continue
        model = named(role, name)
        for instance in (model, dumped(model, tmp_path)):
            try:
                assert cubepath.solve("dypdl", instance).objective == own_optimum(model), name
            except cubepath.InputError as error:
                assert "name" in str(error), name
                refused.add(name)
    assert not refused & {"if", "abs", "sum", "add", "is_in", "a b", "d (km)"}


def test_a_table_may_be_called_cost():
    model = dp.Model()
    kind = model.add_object_type(2)
    x, s = model.add_int_var(7), model.add_set_var(kind, [0, 1])
    highest = model.add_int_table([4, 9], name="cost").max(s)
    step = dp.Transition("t", dp.max(dp.IntExpr.state_cost(), highest), [], [(x, 0)])
    model.add_transition(step)
    model.add_base_case([x == 0])
    assert cubepath.solve("dypdl", model).objective == 9


def test_a_model_that_didppy_cannot_dump_is_bad_input():
    model = paying(lambda x: x)
    model.add_int_table([[1, 2], [3]])
    with pytest.raises(cubepath.InputError, match="cannot dump"):
        cubepath.solve("dypdl", model)


def test_an_error_carries_the_best_solution_so_far():
    model = dp.Model()
    x, rest = model.add_int_var(0, name="x"), dp.IntExpr.state_cost()
    model.add_transition(dp.Transition("leap", rest, [x == 0], [(x, -2)]))
    model.add_transition(dp.Transition("land", rest + 1000, [x == -2], [(x, -1)]))
    model.add_transition(dp.Transition("creep", rest + 1, [x >= 0], [(x, x + 1)]))
    model.add_transition(dp.Transition("trip", rest + 1, [x == 500], [(x, x % (x - 500))]))
    model.add_base_case([x == -1])
    with pytest.raises(cubepath.InputError, match="by zero") as raised:
        cubepath.solve("dypdl", model)
    assert (raised.value.result.objective, raised.value.result.bound) == (1000, None)


def counting(steps, price=1):
    """All its transitions share a name, and a forced one is added before the others."""
    model = dp.Model()
    x, rest = model.add_int_var(0, name="x"), dp.IntExpr.state_cost()
    model.add_transition(dp.Transition("go", rest + 5, [x == 1], [(x, 2)]), forced=True)
    model.add_transition(dp.Transition("go", rest + x + 1 + price, [], [(x, x + 1)]))
    model.add_transition(dp.Transition("go", rest + x + price, [], [(x, x + 1)]))
    model.add_base_case([x == steps])
    return model, x


def test_a_long_solution_of_namesakes_is_replayed():
    result = cubepath.solve("dypdl", counting(600)[0], quiet=True)
    assert result.objective == 600 * 601 // 2 + 3
    assert result.transitions[:3] == ["go #2", "go #3", "go #2"]


def test_a_cost_may_outgrow_didppys_integers():
    assert cubepath.solve("dypdl", counting(5, 10**9)[0], quiet=True).objective == 4 * 10**9 + 14


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda model, x: model.add_state_constr(x != 2), "step 2, `go #3`, breaks a state"),
        (lambda model, x: model.add_base_case([x == 2]), "step 3, `go #2`, comes after a base"),
        (lambda model, x: model.add_base_case([x == 3], -1), "costs 8, and not 9"),
        (lambda model, x: model.set_target(x, 1), "step 2, `go #3`, is not applicable"),
    ],
)
def test_a_solution_that_didppy_rejects_is_an_error(change, words):
    model, x = counting(3)
    pending = [change]

    def change_after_the_dump(_):
        while pending:
            pending.pop()(model, x)

    with pytest.raises(cubepath.Error, match=words):
        cubepath.solve("dypdl", model, progress=change_after_the_dump, quiet=True)


def test_a_listed_solution_is_replayed_too():
    # didppy's product wraps around to a negative number.
    model = requiring(lambda x: x * x > 0, target=50_000)
    with pytest.raises(cubepath.Error, match="not applicable.*32 bits"):
        list(cubepath.enumerate("dypdl", model))


def test_a_target_that_breaks_a_constraint_has_no_solution_to_replay():
    model = paying(lambda x: x)
    model.add_state_constr(model.get_int_var("x") < 7)
    assert cubepath.solve("dypdl", model).status == "infeasible"
