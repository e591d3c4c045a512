"""Between named vectors and CasADi's plain ones, and logic on symbols.

Generated code has no branches. A condition in it is a weight from 0 to 1, and the last four functions are its logic.
"""

import operator
from functools import reduce
from typing import Any, TypeVar

import casadi as ca

from snmpc_controller.controller.record import Record

Named = TypeVar("Named", bound=tuple[Any, ...] | Record)
_SEVERAL = (tuple, list, Record)


def named(layout: type[Named], vector: Any) -> Named:
    """A plain vector's rows, under the names of that layout."""
    return layout(*ca.vertsplit(vector))


def symbol(layout: type[Named]) -> Named:
    """A new symbol for each field."""
    fields: tuple[str, ...] = layout._fields  # type: ignore[attr-defined]
    return layout(*map(ca.SX.sym, fields))


def stack(*parts: Any) -> Any:
    """One plain vector of scalars, vectors and named vectors."""
    return ca.vertcat(*(ca.vertcat(*part) if isinstance(part, _SEVERAL) else part for part in parts))


def function(name: str, inputs: list[Any], outputs: list[Any]) -> ca.Function:
    """A function of named or plain vectors, whose dense outputs can be written to C arrays."""

    def plain(value: Any) -> Any:
        return stack(value) if isinstance(value, _SEVERAL) else value

    results = [ca.densify(plain(output)) for output in outputs]
    return ca.Function(name, list(map(plain, inputs)), results, {"cse": isinstance(results[0], ca.SX)})


def clip(value: Any, low: Any, high: Any) -> Any:
    return ca.fmin(ca.fmax(value, low), high)


def only_if(condition: Any, value: Any) -> Any:
    """The value, or else 0. It must be finite either way."""
    return condition * value


def negated(condition: Any) -> Any:
    return 1 - condition


def all_of(*conditions: Any) -> Any:
    return reduce(operator.mul, conditions)


def any_of(*conditions: Any) -> Any:
    return reduce(ca.fmax, conditions)
