"""Write the C of one variant into a folder: `python -m snmpc_controller.codegen.generate JSON FOLDER`.

It runs as a process of its own, since acados prints, changes folder and reads the environment.
"""

import importlib.metadata
import json
import os
import shutil
import sys
from pathlib import Path
from typing import Any

import acados
import casadi as ca
from acados.acados_template import AcadosOcpSolver

from ..estimation import equations as kalman
from ..estimation import layout as filter_layout
from ..native.variant import ACADOS_VERSION, SolverVariant
from ..solver import dynamics, kernels, layout, ocp
from ..solver.stage import CHANCE, Stage
from ..vehicle import model
from ..vehicle.layout import BODY, Car, Conditions, Ellipse, Input, VehicleState
from ..vehicle.symbols import function, symbol

_SHIM = Path(__file__).parent / "shim"


def _write(folder: Path, name: str, functions: list[ca.Function]) -> None:
    generator = ca.CodeGenerator(name, {"casadi_int": "int", "with_header": True})
    for each in functions:
        generator.add(each)
    generator.generate(f"{folder}/")


def _write_kernels(folder: Path, functions: list[ca.Function], sizes: dict[str, int], layouts: list[type]) -> None:
    """One file a function, to compile in parallel, and the header that tells the shim about them."""
    lines = [f"#define {name} {size}" for name, size in sizes.items()]
    for each in functions:
        _write(folder, each.name(), [each])
        lines.append(f'#include "{each.name()}.h"')
    for space in ("arg", "res", "iw", "w"):
        lines.append(f"#define WORK_{space.upper()} {max(getattr(each, f'sz_{space}')() for each in functions) + 1}")
    for named in layouts:
        lines.append(f"typedef struct {{ double {', '.join(named._fields)}; }} {named.__name__};")  # type: ignore[attr-defined]
    (folder / "kernels.h").write_text("\n".join(lines) + "\n")
    shutil.copy(_SHIM / "common.h", folder)


def _generate_model(folder: Path) -> None:
    arguments: list[Any] = [symbol(VehicleState), symbol(Input), symbol(Car), symbol(Conditions), ca.SX.sym("step_s")]
    plant = function("plant", arguments, [model.step_with_brakes(*arguments)])
    layouts = [filter_layout.Estimate, filter_layout.Segment, VehicleState]
    _write_kernels(folder, [*kalman.functions(), plant], {"BELIEF": filter_layout.BELIEF}, layouts)
    shutil.copy(_SHIM / "model.c", folder)


def _generate_solver(folder: Path, variant: SolverVariant) -> None:
    if (installed := importlib.metadata.version("comma-deps-acados")) != ACADOS_VERSION:
        raise SystemExit(f"comma-deps-acados {installed} is installed, but {ACADOS_VERSION} is needed")
    os.environ.update(
        ACADOS_SOURCE_DIR=acados.DIR, ACADOS_PYTHON_INTERFACE_PATH=acados.TEMPLATE_DIR, TERA_PATH=acados.TERA_PATH
    )
    problem, rendered = ocp.describe(variant), folder / "acados_code"
    problem.code_export_directory = str(rendered)
    AcadosOcpSolver.generate(problem, json_file=str(folder / "ocp.json"))
    (folder / "snmpc_model").mkdir()
    for source in ("acados_solver_snmpc.[ch]", "snmpc_model/*.h", "snmpc_cost/*", "snmpc_constraints/*"):
        for path in rendered.glob(source):
            destination = folder / path.relative_to(rendered)
            destination.parent.mkdir(exist_ok=True)
            path.rename(destination)
    shutil.rmtree(rendered)
    _write(folder, "dynamics", dynamics.functions(variant))

    sizes = {
        "COUPLED": int(variant.coupled),
        "BODY": BODY,
        "SAMPLES": variant.samples,
        "CHANCES": len(CHANCE),
        "SHARED": Stage.symbols().shared.numel(),
        "SEGMENT": layout.SEGMENT,
    }
    layouts = [
        VehicleState,
        Input,
        Ellipse,
        layout.Target,
        layout.Carry,
        layout.Guidance,
        layout.Request,
        layout.Report,
    ]
    _write_kernels(folder, kernels.functions(variant), sizes, layouts)
    shutil.copy(_SHIM / "solver.c", folder)
    # The build carries its own acados, so that running it needs nothing of the code generator.
    (folder / "include").symlink_to(acados.INCLUDE_DIR)
    for library in Path(acados.LIB_DIR).glob("*.so"):
        shutil.copy(library, folder)


def main(description: str, folder: Path) -> None:
    if fields := json.loads(description):
        _generate_solver(folder, SolverVariant(**fields | {"states": tuple(fields["states"])}))
    else:
        _generate_model(folder)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
