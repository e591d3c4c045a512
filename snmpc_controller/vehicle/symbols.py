"""Between named vectors and CasADi's plain ones."""

from typing import Any, TypeVar

import casadi as ca

Named = TypeVar("Named", bound=tuple[Any, ...])


def named(layout: type[Named], vector: Any) -> Named:
    return layout(*ca.vertsplit(vector))


def symbol(layout: type[Named]) -> Named:
    fields: tuple[str, ...] = layout._fields  # type: ignore[attr-defined]
    return layout(*map(ca.SX.sym, fields))


def stack(*parts: Any) -> Any:
    return ca.vertcat(*(ca.vertcat(*part) if isinstance(part, (tuple, list)) else part for part in parts))


def function(name: str, inputs: list[Any], outputs: list[Any]) -> ca.Function:
    """A function of named or plain vectors, whose dense outputs can be written to C arrays."""

    def plain(value: Any) -> Any:
        return stack(value) if isinstance(value, (tuple, list)) else value

    results = [ca.densify(plain(output)) for output in outputs]
    return ca.Function(name, list(map(plain, inputs)), results, {"cse": isinstance(results[0], ca.SX)})


def clip(value: Any, low: Any, high: Any) -> Any:
    return ca.fmin(ca.fmax(value, low), high)
