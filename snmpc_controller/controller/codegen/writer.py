"""Write CasADi functions as C, with the header that the hand-written loops include."""

import shutil
from pathlib import Path

import casadi as ca

from snmpc_controller.controller.codegen.batch import LANES, batched
from snmpc_controller.controller.locations import CONTROLLER


def write_functions(folder: Path, name: str, functions: list[ca.Function]) -> None:
    generator = ca.CodeGenerator(name, {"casadi_int": "int", "with_header": True})
    for each in functions:
        generator.add(each)
    generator.generate(f"{folder}/")


def write_batches(folder: Path, functions: list[tuple[ca.Function, list[bool]]]) -> None:
    """Each function with which of its inputs all turns of its loop share."""
    declarations = [f"#define LANES {LANES}"]
    for each, shared in functions:
        declaration, definition = batched(each, shared)
        (folder / f"{each.name()}.c").write_text(definition)
        declarations.append(declaration)
    (folder / "batches.h").write_text("\n".join(declarations) + "\n")


def write_kernels(folder: Path, functions: list[ca.Function], sizes: dict[str, int], layouts: list[type]) -> None:
    """One file a function, to compile in parallel, and the header that tells the hand-written C about them."""
    lines = [f"#define {name} {size}" for name, size in sizes.items()]
    for each in functions:
        write_functions(folder, each.name(), [each])
        lines.append(f'#include "{each.name()}.h"')
    for space in ("arg", "res", "iw", "w"):
        lines.append(f"#define WORK_{space.upper()} {max(getattr(each, f'sz_{space}')() for each in functions) + 1}")
    for named in layouts:
        lines.append(f"typedef struct {{ double {', '.join(named._fields)}; }} {named.__name__};")  # type: ignore[attr-defined]
    (folder / "kernels.h").write_text("\n".join(lines) + "\n")
    shutil.copy(CONTROLLER / "native" / "common.h", folder)
