"""The precompiled solver, behind arrays that C reads and writes in place."""

import ctypes
import weakref
from typing import NamedTuple

import numpy as np

from ..errors import BuildError
from ..native import library
from ..native.variant import SolverVariant
from ..parameters import Parameters
from ..vehicle.layout import BODY, Car, Conditions, FixedLimits, Input, VehicleState
from .layout import Guidance, Report, Request, Settings, Setup


class PathTable:
    """A path and the acceleration limits on it, as `solver.c` looks them up. `lap_m` is 0 for an open path."""

    def __init__(self, knots_m: np.ndarray, segments: np.ndarray, envelope: np.ndarray, lap_m: float) -> None:
        sizes = np.array([len(knots_m), envelope.shape[1], lap_m], dtype=float)
        self._arrays = (sizes, knots_m, segments, envelope)
        self.addresses = library.address_table(*self._arrays)


class Schedule:
    """The wanted speed over time, linear between its knots. It repeats after `lap_s`, unless that is 0."""

    def __init__(self, times_s: np.ndarray, speeds_mps: np.ndarray, lap_s: float = 0.0) -> None:
        self.times_s = times_s
        self.speeds_mps = speeds_mps
        self._lap_s = lap_s
        self._sizes = np.array([len(times_s), lap_s], dtype=float)
        self.addresses = library.address_table(self._sizes, times_s, speeds_mps)

    def at(self, times_s: np.ndarray) -> np.ndarray:
        return np.interp(times_s % self._lap_s if self._lap_s else times_s, self.times_s, self.speeds_mps)


class LineTable:
    """How far left of the path the line to drive lies, at evenly spaced places."""

    def __init__(self, first_m: float, spacing_m: float, shifts_m: np.ndarray) -> None:
        self._arrays = (np.array([first_m, spacing_m, len(shifts_m)]), shifts_m)
        self.addresses = library.address_table(*self._arrays)


class Tables(NamedTuple):
    path: PathTable
    schedule: Schedule
    line: LineTable | None = None


class CompiledSolver:
    def __init__(self, parameters: Parameters) -> None:
        self._library = library.load(SolverVariant.of(parameters))
        nodes, states = parameters.solver.nodes, len(VehicleState._fields)
        self.plan, self.inputs = np.zeros((nodes + 1, states)), np.zeros((nodes, len(Input._fields)))
        self.position_covariances = np.zeros((nodes + 1, 2, 2))
        self.covariance = np.zeros((BODY, BODY))
        self._report = np.zeros(len(Report._fields))
        # One array, so that all that changes each tick is written at once.
        layouts = (Car, FixedLimits, Settings, Conditions, VehicleState, Guidance, Request)
        ends = np.cumsum([len(layout._fields) for layout in layouts])
        self._fill = library.filler(values := np.zeros(ends[-1]))
        start, guidance, request = np.split(values, ends[3:6])[1:]
        buffers = library.address_table(
            values,
            start,
            self.covariance,
            guidance,
            request,
            self.plan,
            self.inputs,
            self.position_covariances,
            self._report,
        )
        self._library.snmpc_create.restype = ctypes.c_void_p
        self._handle = ctypes.c_void_p(self._library.snmpc_create(buffers, ctypes.c_double(parameters.solver.step_s)))
        if not self._handle:
            raise BuildError("acados could not create the solver")
        weakref.finalize(self, self._library.snmpc_destroy, self._handle)

    def reset(self) -> None:
        """Forget the multipliers. The caller writes a new guess into `plan` and `inputs`."""
        self._library.snmpc_reset(self._handle)

    def solve(
        self,
        setup: Setup,
        start: VehicleState,
        guidance: Guidance,
        request: Request,
        tables: Tables,
    ) -> Report:
        """Improve `plan` and `inputs`. After a failure they hold the last plan, aged."""
        self._fill(*setup.car, *setup.limits, *setup.settings, *setup.conditions, *start, *guidance, *request)
        line = tables.line.addresses if tables.line else None
        self._library.snmpc_solve(self._handle, tables.path.addresses, tables.schedule.addresses, line)
        return Report._make(self._report.tolist())
