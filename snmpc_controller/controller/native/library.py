"""Load a finished build. Nothing here compiles or imports the code generator."""

import ctypes
import struct
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.native.seal import find_build, why_not_found
from snmpc_controller.controller.native.variant import CPU_FLAGS, Variant

LIBRARY = "libsnmpc.so"
_ACADOS = ("libblasfeo.so", "libhpipm.so", "libqpOASES_e.so", "libacados.so")  # in this order: they have no rpath


def check_cpu(cpuinfo: Path = Path("/proc/cpuinfo"), needed: Sequence[str] = CPU_FLAGS) -> None:
    if not needed:
        return
    try:
        with cpuinfo.open() as file:
            flags = next((line.split() for line in file if line.startswith("flags")), [])
    except OSError as error:
        raise BuildError(f"cannot tell whether this CPU can run the solver: {error}") from error
    if missing := [flag for flag in needed if flag not in flags]:
        raise BuildError(f"this CPU lacks {' and '.join(missing).upper()}, which the solver's linear algebra needs")


def load(variant: Variant) -> ctypes.CDLL:
    folder = find_build(variant.name)
    flaw = "" if folder else why_not_found(variant.name)
    if flaw:
        raise BuildError(f"{flaw}, so it is not loaded: run `snmpc build` with the same --preset, --params and --set")
    if folder is None:
        raise BuildError(
            f"the solver is not built for these parameters and sources ({variant.name} is missing): "
            "run `snmpc build` with the same --preset, --params and --set"
        )
    return _open(folder)


@cache
def _open(folder: Path) -> ctypes.CDLL:
    check_cpu()
    try:
        for name in _ACADOS:
            if (folder / name).exists():
                ctypes.CDLL(str(folder / name), ctypes.RTLD_GLOBAL)
        return ctypes.CDLL(str(folder / LIBRARY))
    except OSError as error:
        raise BuildError(f"the build in {folder} is damaged ({error}): delete it and run `snmpc build`") from error


def address(array: np.ndarray) -> ctypes.c_void_p:
    """For an array that the caller keeps alive, and never resizes, for as long as C may use it."""
    if array.dtype != np.float64 or not array.flags.c_contiguous:
        raise TypeError("compiled code needs a contiguous float64 array")
    return ctypes.c_void_p(array.ctypes.data)


def address_table(*arrays: np.ndarray) -> "ctypes.Array[ctypes.c_void_p]":
    """What C sees as a struct of pointers."""
    return (ctypes.c_void_p * len(arrays))(*map(address, arrays))


def filler(array: np.ndarray) -> Callable[..., None]:
    """What writes its arguments into the whole array, in a third of the time that numpy takes."""
    return partial(struct.Struct(f"{array.size}d").pack_into, array.data.cast("B"), 0)
