"""Write a CasADi function as one C loop over many arguments, which the compiler turns into vector instructions.

An RK4 step is one long chain of dependent operations, so four of them side by side cost little more than one.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import casadi as ca

LANES = 4  # of AVX2
_OPERATIONS = {
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_DIV: "{0} / {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_INV: "1 / {0}",
    ca.OP_TWICE: "2 * {0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_LT: "{0} < {1} ? 1.0 : 0.0",
    ca.OP_LE: "{0} <= {1} ? 1.0 : 0.0",
    ca.OP_EQ: "{0} == {1} ? 1.0 : 0.0",
    ca.OP_NE: "{0} != {1} ? 1.0 : 0.0",
    ca.OP_NOT: "{0} == 0 ? 1.0 : 0.0",
    ca.OP_IF_ELSE_ZERO: "{0} != 0 ? {1} : 0.0",
    ca.OP_SIGN: "{0} != 0 ? copysign(1.0, {0}) : 0.0",
    ca.OP_FMIN: "fmin({0}, {1})",
    ca.OP_FMAX: "fmax({0}, {1})",
    **{getattr(ca, f"OP_{name.upper()}"): name + "({0})" for name in ("sqrt", "sin", "cos", "atan", "exp", "fabs")},
}


def batched(function: ca.Function, shared: Sequence[bool]) -> tuple[str, str]:
    """Its declaration and its definition. Each array that is not `shared` has `count` rows, a multiple of `LANES`."""
    inputs = [f"const double *restrict in{i}" for i in range(function.n_in())]
    outputs = [f"double *restrict out{i}" for i in range(function.n_out())]
    head = f"void {function.name()}(int count, {', '.join(inputs + outputs)})"
    once = list[str]()
    each_turn = list[str]()
    for statement, varies in _statements(function, shared):
        if varies:
            each_turn.append(statement)
        else:
            once.append(statement)
    # The compiler needs each value's lanes side by side, so the rows are transposed on the way in and out.
    read = {f"in{i}": function.nnz_in(i) for i in range(function.n_in()) if not shared[i]}
    written = {f"out{i}": function.nnz_out(i) for i in range(function.n_out())}
    each_value = f"for (int i = 0; i < {{size}}; i++) for (int n = 0; n < {LANES}; n++) "
    row = "{name}[(first + n) * {size} + i]"
    lane = "{name}_lanes[i][n]"
    lines = [
        f"{head} {{",
        *once,
        *(f"double {name}_lanes[{size}][{LANES}];" for name, size in (read | written).items()),
        f"for (int first = 0; first < count; first += {LANES}) {{",
        *(f"{each_value}{lane} = {row};".format(name=name, size=size) for name, size in read.items()),
        f"#pragma omp simd\nfor (int n = 0; n < {LANES}; n++) {{",
        *each_turn,
        "}",
        *(f"{each_value}{row} = {lane};".format(name=name, size=size) for name, size in written.items()),
        "}}\n",
    ]
    return f"{head};", "\n".join(lines)


class _Value(NamedTuple):
    """One of CasADi's variables, as it stands at some point of the function."""

    name: str
    varies: bool  # from one turn of the loop to the next


def _statements(function: ca.Function, shared: Sequence[bool]) -> Iterator[tuple[str, bool]]:
    """Each with whether it differs from turn to turn. CasADi reuses its variables, so each gets a name of its own."""
    latest: dict[int, _Value] = {}
    for number in range(function.n_instructions()):
        operation = function.instruction_id(number)
        sources = function.instruction_input(number)
        destination = function.instruction_output(number)
        if operation == ca.OP_OUTPUT:
            output, element = destination
            (source,) = sources
            yield f"out{output}_lanes[{element}][n] = {latest[source].name};", True
            continue
        if operation == ca.OP_INPUT:
            argument, element = sources
            varies = not shared[argument]
            expression = f"in{argument}_lanes[{element}][n]" if varies else f"in{argument}[{element}]"
        elif operation == ca.OP_CONST:
            varies = False
            expression = repr(function.instruction_constant(number))
        else:
            operands = [latest[source] for source in sources]
            varies = any(operand.varies for operand in operands)
            expression = _OPERATIONS[operation].format(*(operand.name for operand in operands))
        (variable,) = destination
        latest[variable] = _Value(f"v{number}", varies)
        yield f"double v{number} = {expression};", varies
