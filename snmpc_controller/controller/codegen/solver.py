"""Write the C of one solver: `python -m snmpc_controller.controller.codegen.solver FOLDER JSON`.

It runs as a process of its own, since acados prints, changes folder and reads the environment.
"""

import importlib.metadata
import os
import shutil
import sys
from pathlib import Path

import acados
from acados.acados_template import AcadosOcpSolver

from snmpc_controller.controller.codegen.writer import write_batches, write_functions, write_kernels
from snmpc_controller.controller.locations import CONTROLLER
from snmpc_controller.controller.native.variant import ACADOS_VERSIONS, SolverVariant
from snmpc_controller.controller.solver import dynamics, kernels, layout, ocp
from snmpc_controller.controller.solver.stage import CHANCE, Stage
from snmpc_controller.controller.vehicle.layout import BODY, Ellipse, Input, VehicleState


def _render_acados(folder: Path, variant: SolverVariant) -> None:
    if (installed := importlib.metadata.version("comma-deps-acados")) not in ACADOS_VERSIONS:
        raise SystemExit(f"comma-deps-acados {installed} is installed, but {' or '.join(ACADOS_VERSIONS)} is needed")
    os.environ.update(
        ACADOS_SOURCE_DIR=acados.DIR, ACADOS_PYTHON_INTERFACE_PATH=acados.TEMPLATE_DIR, TERA_PATH=acados.TERA_PATH
    )
    (folder / "snmpc_model").mkdir()
    problem = ocp.describe(variant)
    rendered = folder / "acados_code"
    problem.code_export_directory = str(rendered)
    AcadosOcpSolver.generate(problem, json_file=str(folder / "ocp.json"))
    for source in ("acados_solver_snmpc.[ch]", "snmpc_model/*.h", "snmpc_cost/*", "snmpc_constraints/*"):
        for path in rendered.glob(source):
            destination = folder / path.relative_to(rendered)
            destination.parent.mkdir(exist_ok=True)
            path.rename(destination)
    shutil.rmtree(rendered)


def generate(folder: Path, variant: SolverVariant) -> None:
    _render_acados(folder, variant)
    write_functions(folder, "dynamics", dynamics.functions(variant))
    write_batches(folder, kernels.batches())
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
        layout.Progress,
        layout.Guidance,
        layout.SolveOptions,
        layout.Report,
    ]
    write_kernels(folder, kernels.functions(variant), sizes, layouts)
    shutil.copy(CONTROLLER / "solver" / "solver.c", folder)
    # The build carries its own acados, so that running it needs nothing of the code generator.
    (folder / "include").symlink_to(acados.INCLUDE_DIR)
    for library in Path(acados.LIB_DIR).glob("*.so"):
        shutil.copy(library, folder)


if __name__ == "__main__":
    generate(Path(sys.argv[1]), SolverVariant.from_json(sys.argv[2]))
