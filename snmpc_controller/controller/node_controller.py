"""What this package's node and replay need of the controller beyond its public API."""

import math
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.control.course import Course, predict
from snmpc_controller.controller.control.stop_planning import plan_stop
from snmpc_controller.controller.controller import Circumstances, Controller
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.reference.edges import Edges
from snmpc_controller.controller.reference.lane.corridor import Corridor
from snmpc_controller.controller.reference.lane.occupancy import OccupancyMap
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.controller.safety.ready_stop import ReadyStop, StopDrive
from snmpc_controller.controller.types import Command
from snmpc_controller.controller.vehicle.layout import Car

_REACTS_S = 0.5  # the dead time and the ramp of a usual drive
_POINTS_PER_WHEELBASE = 4  # enough for the tightest turn


class Way(NamedTuple):
    """A piece of the path, in one gear."""

    x: np.ndarray
    y: np.ndarray
    direction: float


class PlanView(NamedTuple):
    """The solver's own arrays, which the next step overwrites."""

    plan: np.ndarray
    inputs: np.ndarray
    position_covariances: np.ndarray  # at each node of the UPH


class _Ready(NamedTuple):
    """The stop that is kept ready."""

    stop: ReadyStop
    made_s: float


class NodeController(Controller):
    """The controller, with the operation mode going in and its plan coming out."""

    def __init__(self, parameters: Parameters | None = None, *, build: bool = True) -> None:
        super().__init__(parameters, build=build)
        self._known = Circumstances()
        self._separate_edges: Edges | None = None
        self._ready: _Ready | None = None
        self._stop_drive: StopDrive | None = None

    def set_circumstances(self, halted: bool, stale: bool) -> None:
        """For the next steps."""
        self._known = Circumstances(halted, stale)

    def _circumstances(self) -> Circumstances:
        return self._known

    def _edges_for(self, reference: Reference) -> Edges | None:
        return reference.edges or self._separate_edges

    def set_recorded(self, command: Command) -> None:
        """Go on as if this had been our own last command. Unlike `set_applied`, it implies no gate."""
        if math.isfinite(command.steering_angle + command.acceleration + command.jerk + command.steering_rate):
            self._actuators.take_recorded(command)

    def set_edges(self, edges: Edges | None) -> None:
        """For every reference that has none of its own."""
        self._separate_edges = edges
        self._lane.set_edges(edges)

    def set_occupancy(self, occupancy: OccupancyMap | None) -> None:
        self._lane.set_map(occupancy)

    @property
    def occupancy(self) -> OccupancyMap | None:
        return self._lane.map

    @property
    def wanted_mps(self) -> float:
        """The reference's speed, as far as the car can drive it. It is negative in reverse."""
        if self._last is None:
            return math.nan
        tracking = self._last.scene.tracking
        return tracking.leg.direction * tracking.wanted.speed_mps

    @property
    def behind_m(self) -> float:
        """Of the place that a plan in time has due, and NaN for any other reference."""
        if self._last is None:
            return math.nan
        tracking = self._last.scene.tracking
        return tracking.wanted.behind_m if tracking.leg.shape.timetable else math.nan

    @property
    def bound(self) -> str:
        """The rule that lowered the last command, if one did."""
        return self._shaper.bound

    @property
    def corridor(self) -> Corridor | None:
        return self._lane.corridor

    def prepare_reference(self, reference: Reference) -> None:
        self._tracker.itinerary.prepare(reference)

    def course(self) -> Course:
        """After a step that has left WAITING."""
        assert self._last
        scene, demand = self._last
        parameters = self._parameters
        plan = self._mpc.solver.plan if self._mpc.planned else self._mpc.solver.plan[:1]
        return predict(
            scene.motion, scene.tracking, plan, parameters.solver.step_s, demand.braking_mps2, Car.of(parameters)
        )

    def ready_stop(self) -> ReadyStop:
        """Worked out anew. It is also the one that `stop_blindly` then drives."""
        assert self._last
        scene = self._last.scene
        grip_mps2 = self._faults.decision.limits.grip_mps2
        stop = plan_stop(self._parameters, scene.tracking, scene.motion.ahead, self._estimator.downhill_mps2, grip_mps2)
        self._ready = _Ready(stop, self._clock.now_s)
        self._stop_drive = None
        return stop

    def stop_blindly(self, cause: str) -> Command:
        """After an error in `step` itself: rely on as little as possible."""
        self._enter_a_stop(cause)
        tick_s = self._clock.tick_s
        if self._ready is None:
            return self._actuators.brake(self._parameters.supervisor.stop_deceleration_mps2, tick_s)
        if self._stop_drive is None:
            made_ago_s = self._clock.now_s - self._ready.made_s
            self._stop_drive = StopDrive(self._ready.stop, self._actuators.sent, made_ago_s, silent_s=0.0)
        return self._actuators.take_over(self._stop_drive.command(tick_s))

    def plan_view(self) -> PlanView:
        solver = self._mpc.solver
        uph_nodes = int(self._mpc.report.uph_nodes)
        return PlanView(solver.plan, solver.inputs, solver.position_covariances[1 : uph_nodes + 1])

    def way_to_rest(self, braking_mps2: float) -> Way:
        """After a step that has left WAITING: the path around the car, up to where that braking would end."""
        assert self._last
        scene = self._last.scene
        wheelbase_m = self._parameters.vehicle.wheelbase_m
        speed_mps = abs(scene.motion.current.v_lon)
        ahead_m = min(_REACTS_S * speed_mps + speed_mps**2 / (2 * braking_mps2), scene.tracking.wanted.to_stop_m)
        points = math.ceil(_POINTS_PER_WHEELBASE * (2 + ahead_m / wheelbase_m))
        x, y, _ = self._tracker.window(wheelbase_m, max(ahead_m, 0.0), points).T
        return Way(x, y, scene.tracking.leg.direction)

    def reference_window(self, behind_m: float, ahead_m: float, points: int) -> np.ndarray:
        return self._tracker.window(behind_m, ahead_m, points)
