"""What this package's node and replay need of the controller beyond its public API."""

import math
from typing import NamedTuple

import numpy as np

from ..reference.corridor import Corridor
from ..reference.edges import Edges
from ..reference.occupancy import OccupancyMap
from ..reference.reference import Reference
from ..safety.ready_stop import ReadyStop, StopDrive
from ..types import Command, State, Status
from ..vehicle.layout import Car
from .controller import Controller
from .prediction import Course, predict
from .stop_planning import plan_stop


class Prediction(NamedTuple):
    plan: np.ndarray
    inputs: np.ndarray
    position_covariances: np.ndarray  # at each node of the UPH


class NodeController(Controller):
    """The controller, with the operation mode going in and its plan coming out."""

    _ready_stop: ReadyStop | None = None
    _ready_since_s = 0.0
    _stop_drive: StopDrive | None = None

    def set_circumstances(self, halted: bool, stale: bool) -> None:
        """For the next steps, as `Caller` explains them."""
        self._halted, self._stale = halted, stale

    def set_recorded(self, command: Command) -> None:
        """Go on as if this had been our own last command. Unlike `set_applied`, it implies no gate."""
        if math.isfinite(command.steering_angle + command.acceleration + command.jerk + command.steering_rate):
            self._actuators.take_recorded(command)

    def set_edges(self, edges: Edges | None) -> None:
        """For every reference that has none of its own."""
        self._edges = edges
        self._tracker.lane.set_edges(edges)

    def set_occupancy(self, occupancy: OccupancyMap | None) -> None:
        self._tracker.lane.set_map(occupancy)

    @property
    def occupancy(self) -> OccupancyMap | None:
        return self._tracker.lane.map

    @property
    def wanted_mps(self) -> float:
        """The reference's speed, as far as the car can drive it. It is negative in reverse."""
        if not hasattr(self, "_last"):
            return math.nan
        _, tracking, _ = self._last
        return tracking.leg.direction * tracking.wanted.speed_mps

    @property
    def behind_m(self) -> float:
        """Of the place that a plan in time has due, and NaN for any other reference."""
        if not hasattr(self, "_last"):
            return math.nan
        _, tracking, _ = self._last
        return tracking.wanted.behind_m if tracking.leg.shape.timetable else math.nan

    @property
    def bound(self) -> str:
        """The rule that lowered the last command, if one did."""
        return self._shaper.bound

    @property
    def corridor(self) -> Corridor | None:
        return self._tracker.lane.corridor

    def prepare_reference(self, reference: Reference) -> None:
        self._tracker.itinerary.prepare(reference)

    def course(self) -> Course:
        (motion, tracking, demand), mpc = self._last, self._law.mpc
        plan = mpc.solver.plan if mpc.planned else mpc.solver.plan[:1]
        return predict(
            motion, tracking, plan, self._parameters.solver.step_s, demand.braking_mps2, Car.of(self._parameters)
        )

    def ready_stop(self) -> ReadyStop:
        """Worked out anew. It is also the one that `stop_blindly` then drives."""
        motion, tracking, _ = self._last
        grip_mps2, downhill_mps2 = self._faults.decision.limits.grip_mps2, self._estimator.downhill_mps2
        self._ready_stop = plan_stop(self._parameters, tracking, motion.ahead, downhill_mps2, grip_mps2)
        self._ready_since_s = self._clock.now_s
        self._stop_drive = None
        return self._ready_stop

    def stop_blindly(self, cause: str) -> Command:
        """After an error in `step` itself: rely on as little as possible."""
        self._supervisor.stop(cause)
        self._state = State.STOPPING
        self.status = Status(state=State.STOPPING, cause=self._supervisor.cause)
        tick_s = self._clock.tick_s
        if self._ready_stop is None:
            return self._actuators.brake(self._parameters.supervisor.stop_deceleration_mps2, tick_s)
        if self._stop_drive is None:
            made_ago_s = self._clock.now_s - self._ready_since_s
            self._stop_drive = StopDrive(self._ready_stop, self._actuators.sent, made_ago_s, silent_s=0.0)
        return self._actuators.take_over(self._stop_drive.command(tick_s))

    def prediction(self) -> Prediction:
        solver, uph_nodes = self._law.mpc.solver, int(self._law.mpc.report.uph_nodes)
        return Prediction(solver.plan, solver.inputs, solver.position_covariances[1 : uph_nodes + 1])

    def reference_window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        return self._tracker.window(behind_m, ahead_m, points)
