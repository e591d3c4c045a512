"""Write a CasADi function as one C loop over many arguments, which the compiler turns into vector instructions.

An RK4 step is one long chain of dependent operations, so four of them side by side cost little more than one.
"""

from collections.abc import Iterator, Sequence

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
    once, each_turn = list[str](), list[str]()
    for statement, varies in _statements(function, shared):
        (each_turn if varies else once).append(statement)
    # The compiler needs each value's lanes side by side, so the rows are transposed on the way in and out.
    read = {f"in{i}": function.nnz_in(i) for i in range(function.n_in()) if not shared[i]}
    written = {f"out{i}": function.nnz_out(i) for i in range(function.n_out())}
    each_value = f"for (int i = 0; i < {{size}}; i++) for (int n = 0; n < {LANES}; n++) "
    row, lane = "{name}[(first + n) * {size} + i]", "{name}_lanes[i][n]"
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


def _statements(function: ca.Function, shared: Sequence[bool]) -> Iterator[tuple[str, bool]]:
    """Each with whether it differs from turn to turn. CasADi reuses its variables, so each gets a name of its own."""
    latest: dict[int, tuple[str, bool]] = {}
    for k in range(function.n_instructions()):
        operation, sources = function.instruction_id(k), function.instruction_input(k)
        into = function.instruction_output(k)
        if operation == ca.OP_OUTPUT:
            yield f"out{into[0]}_lanes[{into[1]}][n] = {latest[sources[0]][0]};", True
            continue
        if operation == ca.OP_INPUT:
            varies = not shared[sources[0]]
            value = f"in{sources[0]}_lanes[{sources[1]}][n]" if varies else f"in{sources[0]}[{sources[1]}]"
        elif operation == ca.OP_CONST:
            value, varies = repr(function.instruction_constant(k)), False
        else:
            names, varying = zip(*(latest[each] for each in sources), strict=True)
            value, varies = _OPERATIONS[operation].format(*names), any(varying)
        latest[into[0]] = f"v{k}", varies
        yield f"double v{k} = {value};", varies
