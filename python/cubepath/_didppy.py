"""A didppy model while it is solved: it says what its dump leaves open, and checks the solutions.

`src/problems/dypdl/read/divisions/live.rs` is the other side of the conversation.
"""

from __future__ import annotations

import json
import math
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from ._errors import Error, InputError

# A replay keeps one state in so many, and computes the others again when it needs them.
STRIDE = 256
# So many later steps tell apart the transitions that share a name. Judged.
PROBES = 64
# Continuous costs may differ by this share of the largest sum on the way.
ROUNDING = 1e-9
# didppy's integers wrap around at this number.
INTEGER_RANGE = 2**32


class _DidppyError(Exception):
    """didppy could not do what it was asked."""


@contextmanager
def _calling_didppy() -> Iterator[None]:
    """didppy reports a fault as a Rust panic, which is no `Exception` and cannot be imported."""
    try:
        yield
    except BaseException as error:
        if isinstance(error, RuntimeError) or type(error).__name__ == "PanicException":
            raise _DidppyError(str(error)) from None
        raise


def is_model(instance: object) -> bool:
    return hasattr(type(instance), "dump_to_str")


class LiveModel:
    def __init__(self, model: Any) -> None:
        self._model = model
        # A dump has them in this order.
        self._transitions = [*model.get_transitions(), *model.get_transitions(forced=True)]
        self._by_name: dict[str, Any] = {}

    def dump(self) -> Sequence[str]:
        """The texts of the domain and the problem."""
        try:
            with _calling_didppy():
                return list(self._model.dump_to_str())
        except _DidppyError as error:
            raise InputError(f"didppy cannot dump this model: {error}") from None

    def converse(self, connection: socket.socket) -> None:
        """Answers the command's questions, until it has read the model or has ended."""
        with suppress(ConnectionError), connection.makefile("rb") as lines:
            for line in lines:
                if not line.endswith(b"\n"):
                    return
                message = json.loads(line)
                if isinstance(message, list):
                    # Results use these names, which differ even where the transitions' own do not.
                    self._by_name = dict(zip(message, self._transitions))
                    return
                connection.sendall(f"{json.dumps(self._answer(message))}\n".encode())

    def _answer(self, question: dict[str, Any]) -> object:
        """The value of an expression in a state, or None if it has none that JSON can hold."""
        model, state = self._model, self._model.target_state
        try:
            with _calling_didppy():
                for address, given in question["state"]:
                    variable = self._variable(*address)
                    if isinstance(given, list):
                        given = model.create_set_const(model.get_object_type_of(variable), given)
                    state[variable] = given
                expression = self._expression(question)
                if question["kind"] == "cost":
                    value = expression.eval_cost(question["cost"], state, model)
                else:
                    value = expression.eval(state, model)
        except _DidppyError:
            return None
        if isinstance(value, set):
            return sorted(value)
        return value if math.isfinite(value) else None

    def _variable(self, kind: str, name: str) -> Any:
        return getattr(self._model, f"get_{kind}_var")(name)

    def _expression(self, question: dict[str, Any]) -> Any:
        kind, place = question["kind"], question["place"]
        if kind == "function":
            type_name, name = question["function"]
            return getattr(self._model, f"get_{type_name}_state_fun")(name)
        if kind == "precondition":
            return self._transitions[place[0]].preconditions[place[1]]
        if kind == "effect":
            return self._transitions[place[0]][self._variable(*question["variable"])]
        if kind == "cost":
            return self._transitions[place]
        if kind == "base_condition":
            return self._lists["base_case"][place[0]][0][place[1]]
        if kind == "base_cost":
            return self._lists["base_case"][place][1]
        return self._lists[kind][place]

    @cached_property
    def _lists(self) -> dict[str, Any]:
        """didppy copies each of these whenever it is asked for it."""
        return {
            "constraint": self._model.state_constrs,
            "base_case": self._model.base_cases,
            "dual_bound": self._model.dual_bounds,
        }

    def transitions(self, names: Sequence[str]) -> list[Any]:
        return [self._by_name[name] for name in names]

    def numbers_of(self, steps: Iterable[Any]) -> list[object]:
        """The command's numbers for a list of didppy transitions. A name stays as it is.

        didppy cannot compare transitions. So of those that share a name, it takes the first that
        acts as the given one does, in the state that the steps before it lead to.
        """
        namesakes: dict[str, list[int]] = {}
        for index, transition in enumerate(self._transitions):
            namesakes.setdefault(transition.name, []).append(index)
        steps, state = list(steps), self._model.target_state
        numbers: list[object] = []
        for place, step in enumerate(steps):
            if not isinstance(step, str) and not hasattr(step, "is_applicable"):
                raise InputError(f"a {type(step).__name__} is no transition, nor the name of one")
            indices = [] if isinstance(step, str) else namesakes.get(step.name, [])
            with suppress(_DidppyError), _calling_didppy():
                if len(indices) > 1:
                    probes = [it for it in steps[place:][:PROBES] if not isinstance(it, str)]
                    wanted = self._behaviour(step, state, probes)
                    own = (
                        (it, self._behaviour(self._transitions[it], state, probes))
                        for it in indices
                    )
                    indices = [index for index, behaviour in own if behaviour == wanted] or indices
                if indices and step.is_applicable(state, self._model):
                    state = step.apply(state, self._model)
            numbers.append(indices[0] + 1 if indices else getattr(step, "name", step))
        return numbers

    def _behaviour(self, transition: Any, state: Any, probes: Sequence[Any]) -> list[object]:
        """What a transition costs in a state, and what each of `probes` costs after it."""
        model = self._model

        def cost(step: Any, before: Any) -> object:
            return step.eval_cost(0, before, model) if step.is_applicable(before, model) else None

        if cost(transition, state) is None:
            return []
        after = transition.apply(state, model)
        return [cost(transition, state), model.is_base(after), *(cost(it, after) for it in probes)]

    def replay(self, names: Sequence[str], objective: float) -> None:
        """Raises `Error` unless didppy takes these transitions for a solution of this cost."""
        try:
            with _calling_didppy():
                self._check_cost(names, self._follow(names), objective)
        except _DidppyError as error:
            raise Error(
                f"didppy rejects the solution that was found: {error}. The two read the model "
                "differently, as they do where an integer outgrows didppy's 32 bits"
            ) from None

    def _follow(self, names: Sequence[str]) -> list[Any]:
        """Checks each step. Gives the state before every `STRIDE`-th one, and then the last."""
        model, state, kept = self._model, self._model.target_state, []
        for index, name in enumerate(names):
            transition, step = self._by_name[name], f"step {index + 1}, `{name}`,"
            if index % STRIDE == 0:
                kept.append(state)
            if model.is_base(state):
                raise _DidppyError(f"{step} comes after a base case")
            if not transition.is_applicable(state, model):
                raise _DidppyError(f"{step} is not applicable")
            state = transition.apply(state, model)
            if not model.check_state_constr(state):
                raise _DidppyError(f"{step} breaks a state constraint")
        if not model.is_base(state):
            raise _DidppyError("it ends in no base case")
        return [*kept, state]

    def _check_cost(self, names: Sequence[str], kept: list[Any], objective: float) -> None:
        """A cost is defined from the base case backwards."""
        model = self._model
        cost = model.eval_base_cost(kept.pop())
        largest = abs(cost)
        for start in reversed(range(0, len(names), STRIDE)):
            transitions = [self._by_name[name] for name in names[start : start + STRIDE]]
            states = [kept.pop()]
            for transition in transitions[:-1]:
                states.append(transition.apply(states[-1], model))
            for transition, state in zip(reversed(transitions), reversed(states)):
                cost = transition.eval_cost(cost, state, model)
                largest = max(largest, abs(cost))
        if model.float_cost:
            agrees = math.isfinite(cost) and abs(cost - objective) <= ROUNDING * largest
        else:
            # A sum that didppy cannot hold is still right in its low bits.
            agrees = (cost - objective) % INTEGER_RANGE == 0
        if not agrees:
            raise _DidppyError(f"it costs {cost}, and not {objective}")
