"""What this package's node and replay need of the controller beyond its public API."""

from typing import NamedTuple

import numpy as np

from ..types import Command, State, Status
from .controller import Controller


class Prediction(NamedTuple):
    plan: np.ndarray
    inputs: np.ndarray
    position_covariances: np.ndarray  # at each node of the UPH


class NodeController(Controller):
    def brake_blindly(self, cause: str) -> Command:
        """After an error in `step` itself: brake, and rely on as little as possible."""
        self._supervisor.stop(cause)
        self.status = Status(state=State.STOPPING, cause=self._supervisor.cause)
        return self._shaper.hold(self._parameters.supervisor.stop_deceleration_mps2)

    def prediction(self) -> Prediction:
        solver, uph_nodes = self._law.mpc.solver, int(self._law.mpc.report.uph_nodes)
        return Prediction(solver.plan, solver.inputs, solver.position_covariances[1 : uph_nodes + 1])

    def reference_window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        return self._tracker.window(behind_m, ahead_m, points)
