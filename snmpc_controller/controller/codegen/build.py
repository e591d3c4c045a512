"""Generate and compile a variant. A build appears whole or not at all."""

import os
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from snmpc_controller.controller.locations import CONTROLLER, PACKAGE, build_lock, put_in_place
from snmpc_controller.controller.native import toolchain
from snmpc_controller.controller.native.library import LIBRARY, check_cpu
from snmpc_controller.controller.native.seal import find_build, seal, why_not_found
from snmpc_controller.controller.native.variant import COMPILER_FLAGS, SolverVariant, Variant
from snmpc_controller.controller.parameters import Parameters


def ensure_solver(parameters: Parameters, announce: Callable[[str], object] = lambda _: None) -> Path:
    """Build whatever a controller with these parameters needs and does not find."""
    ensure_built(Variant(), announce)
    return ensure_built(SolverVariant.of(parameters), announce)


def ensure_built(variant: Variant, announce: Callable[[str], object] = lambda _: None) -> Path:
    if found := find_build(variant.name):
        return found
    what = "the solver" if isinstance(variant, SolverVariant) else "the filter"
    flaw = why_not_found(variant.name)
    announce(f"Building {what} again, because {flaw}" if flaw else f"Building {what}, once")
    check_cpu()
    compiler = toolchain.compiler("CC", "cc", "gcc", "clang")
    with build_lock(variant.name) as folder:
        if not find_build(variant.name):
            with tempfile.TemporaryDirectory(dir=folder, prefix=".building-") as scratch:
                result = _build(variant, compiler, Path(scratch), folder / f"{variant.name}.log")
                seal(result)
                put_in_place(result, folder / variant.name)
    return folder / variant.name


def _build(variant: Variant, compiler: list[str], scratch: Path, log: Path) -> Path:
    search = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(PACKAGE.parent)]))
    generate = [
        sys.executable,
        "-m",
        f"snmpc_controller.controller.codegen.{variant.generator}",
        str(scratch),
        variant.to_json(),
    ]
    toolchain.run("code generation", generate, scratch, log, os.environ | {"PYTHONPATH": search})

    includes = [f"-I{folder}" for folder in (".", "include", "include/blasfeo/include", "include/hpipm/include")]
    includes += ["-include", str(CONTROLLER / "native" / "inline_math.h")]
    sources = sorted(scratch.glob("*.c"), key=lambda path: -path.stat().st_size) + sorted(scratch.glob("snmpc_*/*.c"))

    def compile_one(source: Path) -> Path:
        command = [*compiler, *COMPILER_FLAGS, *includes, "-c", str(source), "-o", f"{source}.o"]
        toolchain.run("compiling", command, scratch, log)
        return Path(f"{source}.o")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_one, sources))
    result = scratch / "result"
    result.mkdir()
    for library in scratch.glob("*.so"):
        library.rename(result / library.name)
    # Every variant exports the same names, and one process may load several.
    link = [*compiler, "-shared", "-Wl,-Bsymbolic", *map(str, objects), "-lm", "-o", str(result / LIBRARY)]
    toolchain.run("linking", link, scratch, log)
    return result
