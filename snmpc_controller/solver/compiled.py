"""The precompiled solver, behind arrays that C reads and writes in place."""

import ctypes
import weakref

import numpy as np

from ..errors import BuildError
from ..native import library
from ..native.variant import SolverVariant
from ..parameters import Parameters
from ..vehicle.layout import BODY, Car, Conditions, FixedLimits, Input, VehicleState
from .layout import Guidance, Report, Request, Settings, Setup


class Tables:
    """The path, the speed profile and the acceleration limits, as the shim looks them up."""

    def __init__(
        self,
        path: tuple[np.ndarray, np.ndarray],
        profile: tuple[np.ndarray, np.ndarray],
        envelope: np.ndarray,
        closed: bool,
    ) -> None:
        laps = (path[0][-1], profile[0][-1]) if closed else (0, 0)
        sizes = np.array([len(path[0]), len(profile[0]), envelope.shape[1], *laps], dtype=float)
        self._arrays = (sizes, *path, *profile, envelope)
        self.addresses = library.address_table(*self._arrays)


class LaneTable:
    """Rows of a station's x, y, cosine and sine, the bounds on the outline's centre line, and the line's shift."""

    def __init__(self, first_m: float, spacing_m: float, arms_m: np.ndarray, rows: np.ndarray) -> None:
        self._arrays = (np.array([first_m, spacing_m, len(rows)]), arms_m, rows)
        self.addresses = library.address_table(*self._arrays)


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
        tables: tuple[Tables, LaneTable | None],
    ) -> Report:
        """Improve `plan` and `inputs`. After a failure they hold the last plan, aged."""
        self._fill(*setup.car, *setup.limits, *setup.settings, *setup.conditions, *start, *guidance, *request)
        self._library.snmpc_solve(self._handle, tables[0].addresses, tables[1] and tables[1].addresses)
        return Report._make(self._report.tolist())
