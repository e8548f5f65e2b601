"""Seeded didppy models, each of which shows the value of one random expression in many states."""

import math
import operator
import random

import didppy as dp

OBJECTS = 5
STATES = 24
PLACES = ("cost", "effect", "precondition", "constraint", "base cost", "base condition", "function")
COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)


class RandomModel:
    """The first step picks one of some states, and the second evaluates the expression in it."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        self.model = model = dp.Model(float_cost=rng.random() < 0.5)
        self.kind = kind = model.add_object_type(OBJECTS)
        self.ints = [model.add_int_var(1, name="time left"), model.add_int_resource_var(1)]
        self.real = model.add_float_var(1.0, name="abs")
        self.element = model.add_element_var(kind, 0)
        self.set = model.add_set_var(kind, [])
        self.weights = model.add_int_table(
            [rng.randint(-9, 30) for _ in range(OBJECTS)], name="sum"
        )
        self.rates = model.add_float_table([rng.randint(1, 9) / 2 for _ in range(OBJECTS)])
        self.locals = []
        self.stage, self.result = model.add_int_var(0), model.add_float_var(0.0)
        self.add_picks()
        self.add_expression(rng.choice(PLACES))

    def add_picks(self):
        rng, picked = self.random, self.model.add_int_var(-1)
        for number in range(STATES):
            members = rng.sample(range(OBJECTS), rng.randint(0, OBJECTS))
            effects = [
                *((variable, rng.randint(-9, 20)) for variable in self.ints),
                (self.real, rng.randint(-20, 40) / 4),
                (self.element, rng.randrange(OBJECTS)),
                (self.set, self.model.create_set_const(self.kind, members)),
                (self.stage, 1),
                (picked, number),
            ]
            pick = dp.Transition(f"pick {number}", self.rest(), [self.stage == 0], effects)
            self.model.add_transition(pick)

    def rest(self):
        return (dp.FloatExpr if self.model.float_cost else dp.IntExpr).state_cost()

    def add_expression(self, place):
        model, depth = self.model, self.random.randint(1, 3)
        term = self.number(depth) if model.float_cost else self.integer(depth)
        step = dp.Transition("step", self.rest(), [self.stage == 1], [(self.stage, 2)])
        ending, base_cost = [self.stage == 2], None
        if place == "cost":
            step.cost = self.rest() + term
        elif place == "effect":
            variable = self.result if model.float_cost else self.ints[1]
            step[variable], base_cost = term, variable
        elif place == "precondition":
            step.add_precondition(self.condition(depth))
        elif place == "constraint":
            model.add_state_constr((self.stage == 0) | self.condition(depth))
        elif place == "base cost":
            base_cost = self.number(depth)
        elif place == "base condition":
            ending.append(self.condition(depth))
        else:
            function = model.add_float_state_fun(self.fraction(depth))
            step.cost = self.rest() + (function if model.float_cost else math.floor(function * 8))
        model.add_transition(step)
        model.add_base_case(ending, base_cost)

    def solutions(self):
        """The cost after each first step that leads to a solution, as didppy computes it."""
        model, found = self.model, {}
        *picks, step = model.get_transitions()
        for pick in picks:
            state = pick.apply(model.target_state, model)
            if model.check_state_constr(state) and step.is_applicable(state, model):
                last = step.apply(state, model)
                if model.check_state_constr(last) and model.is_base(last):
                    found[pick.name] = step.eval_cost(model.eval_base_cost(last), state, model)
        return found

    def one_of(self, *makers):
        return self.random.choice(makers)()

    def number(self, depth):
        return self.random.choice([self.integer, self.fraction])(depth)

    def divisor(self, depth):
        return self.one_of(
            lambda: self.random.choice([2, 3, 4, -3]), lambda: abs(self.integer(depth - 1)) + 1
        )

    def index(self):
        element = self.random.choice([self.element, *self.locals])
        return self.one_of(
            lambda: element,
            lambda: (element + 2) % OBJECTS,
            lambda: element // 2,
            lambda: dp.max(element, 2),
        )

    def over_set(self, reduce, body):
        self.locals.append(self.model.add_local_var())
        reduced = reduce(self.locals[-1], body())
        self.locals.pop()
        return reduced

    def combined(self, left, right):
        combine = self.random.choice([operator.add, operator.sub, operator.mul, dp.max, dp.min])
        return combine(left, right)

    def integer(self, depth):
        if depth <= 0:
            return self.one_of(
                lambda: self.random.choice(self.ints) + self.random.randint(0, 3),
                lambda: self.weights[self.index()],
                lambda: self.weights[self.set],
                lambda: self.set.len(),
            )
        rounding = self.random.choice([math.ceil, math.floor, math.trunc, round])
        depth -= 1
        return self.one_of(
            lambda: self.integer(depth) // self.divisor(depth),
            lambda: self.integer(depth) // self.divisor(depth),
            lambda: self.integer(depth) % self.divisor(depth),
            lambda: self.combined(self.integer(depth), self.integer(depth)),
            lambda: self.combined(self.integer(depth), self.random.randint(-2, 6)),
            lambda: -self.integer(depth),
            lambda: rounding(self.fraction(depth + self.random.randint(0, 1))),
            lambda: self.condition(depth).if_then_else(self.integer(depth), self.integer(depth)),
            lambda: self.over_set(self.set.sum, lambda: self.integer(depth)),
        )

    def fraction(self, depth):
        if depth <= 0:
            return self.one_of(
                lambda: self.real + 1.0,
                lambda: self.rates[self.index()],
                lambda: dp.float(self.integer(0)),
            )
        depth -= 1
        return self.one_of(
            lambda: self.number(depth) / self.divisor(depth),
            lambda: self.integer(depth) / self.random.choice([2, 4.0, 0.5]),
            lambda: self.fraction(depth) // self.divisor(depth),
            lambda: self.fraction(depth) % self.divisor(depth),
            lambda: dp.float(self.integer(depth + self.random.randint(0, 1))),
            lambda: self.combined(self.fraction(depth), self.number(depth)),
            lambda: self.combined(self.integer(depth), self.random.choice([2.0, 1.5, -1.0])),
            lambda: abs(self.fraction(depth)),
            lambda: dp.sqrt(abs(self.number(depth))),
            lambda: self.condition(depth).if_then_else(self.fraction(depth), self.number(depth)),
            lambda: self.over_set(self.set.sum, lambda: self.fraction(depth)),
        )

    def condition(self, depth):
        compare = self.random.choice(COMPARISONS)
        if depth <= 0:
            return self.one_of(
                lambda: self.set.contains(self.index()), lambda: compare(self.index(), 2)
            )
        return self.one_of(
            lambda: compare(self.number(depth), self.random.choice([-2, 0, 1, 3, 2.0, 2.5])),
            lambda: compare(self.number(depth), self.number(depth - 1)),
            lambda: compare(self.number(depth - 1), self.number(depth)),
            lambda: self.condition(depth - 1) | ~self.condition(depth - 1),
            lambda: self.over_set(self.set.any, lambda: self.condition(depth - 1)),
        )
