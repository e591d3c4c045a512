"""The precompiled solver, behind arrays that C reads and writes in place."""

import ctypes
import weakref
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.errors import BuildError
from snmpc_controller.controller.native import library
from snmpc_controller.controller.native.variant import SolverVariant
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.solver.layout import Guidance, Report, Settings, Setup, SolveOptions
from snmpc_controller.controller.vehicle.layout import BODY, Car, Conditions, FixedLimits, Input, VehicleState


class PathTable:
    """A path and the acceleration limits on it, as `solver.c` looks them up. `lap_m` is 0 for an open path."""

    def __init__(self, knots_m: np.ndarray, segments: np.ndarray, limits: np.ndarray, lap_m: float) -> None:
        sizes = np.array([len(knots_m), limits.shape[1], lap_m], dtype=float)
        self._arrays = (sizes, knots_m, segments, limits)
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


class Tables(Record):
    path: PathTable
    schedule: Schedule
    line: LineTable | None = None


class Spread(NamedTuple):
    """What a solve made of the uncertainty, by node."""

    samples: np.ndarray  # each one's body states
    backoffs: np.ndarray  # from the acceleration ellipse


class CompiledSolver:
    """`plan` has a row for each node, with the fields of `VehicleState`, and `inputs` one with those of `Input`."""

    def __init__(self, parameters: Parameters) -> None:
        self._library = library.load(SolverVariant.of(parameters))
        self._samples = parameters.uncertainty.samples
        nodes = parameters.solver.nodes
        self.plan = np.zeros((nodes + 1, len(VehicleState._fields)))
        self.columns = VehicleState._make(self.plan.T)  # views of the plan, by name
        self.inputs = np.zeros((nodes, len(Input._fields)))
        self.position_covariances = np.zeros((nodes + 1, 2, 2))
        self._covariance = np.zeros((BODY, BODY))
        self._report = np.zeros(len(Report._fields))
        # One array, so that all that changes each tick is written at once.
        setup_size = sum(len(layout._fields) for layout in (Car, FixedLimits, Settings, Conditions))
        ends = np.cumsum([setup_size, len(VehicleState._fields), len(Guidance._fields), len(SolveOptions._fields)])
        values = np.zeros(ends[-1])
        self._fill = library.filler(values)
        setup, start, guidance, options = np.split(values, ends[:-1])
        # In the order of `Buffers` in solver.c.
        buffers = library.address_table(
            setup,
            start,
            self._covariance,
            guidance,
            options,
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

    def rest_at(self, state: VehicleState) -> None:
        """Make the plan one of staying there."""
        self.plan[:] = state
        self.inputs[:] = 0.0

    def start_from(self, guess: VehicleState) -> None:
        """Forget the last plan and its multipliers. Each field of the guess is one value, or one for each node."""
        for column, values in zip(self.columns, guess, strict=True):
            column[:] = values
        self.inputs[:] = 0.0
        self.forget_multipliers()

    def forget_multipliers(self) -> None:
        """Start the next QP cold."""
        self._library.snmpc_reset(self._handle)

    def spread(self) -> Spread:
        """Copied out of the last solve. Samples beyond its UPH mean nothing."""
        spread = Spread(np.zeros((len(self.plan), self._samples, BODY)), np.zeros(len(self.plan)))
        self._library.snmpc_spread(self._handle, *map(library.address, spread))
        return spread

    def solve(
        self,
        setup: Setup,
        start: VehicleState,
        covariance: np.ndarray,
        guidance: Guidance,
        options: SolveOptions,
        tables: Tables,
    ) -> Report:
        """Improve `plan` and `inputs`. After a failure they hold the last plan, aged. `covariance` gives σ_w."""
        self._covariance[:] = covariance
        self._fill(*setup.car, *setup.limits, *setup.settings, *setup.conditions, *start, *guidance, *options)
        line = tables.line.addresses if tables.line else None
        self._library.snmpc_solve(self._handle, tables.path.addresses, tables.schedule.addresses, line)
        return Report._make(self._report.tolist())
