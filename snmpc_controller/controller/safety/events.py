"""What a detector can find, and what it gets to look at."""

import math
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple, Protocol

from snmpc_controller.controller.estimation.estimator import Intake
from snmpc_controller.controller.estimation.intake.distrust import Distrust
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.record import Record
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.types import State
from snmpc_controller.controller.vehicle.actuators import Echo
from snmpc_controller.controller.vehicle.estimate import Motion
from snmpc_controller.controller.vehicle.limits import OperatingLimits
from snmpc_controller.controller.vehicle.longitudinal import AT_REST_MPS, Braking


class Event(Enum):
    """`table.py` has a row for each."""

    HANDING_OVER = auto()
    NO_ODOMETRY = auto()
    NO_TRAJECTORY = auto()
    CALLERS_FAULT = auto()
    POSE_WRONG = auto()
    POSE_DOUBTFUL = auto()
    NO_MOTION_SEEN = auto()
    WEAVE_GROWS = auto()
    WEAVE = auto()
    MISPREDICTION = auto()
    MISPREDICTION_UNLEARNT = auto()
    SOLVER_GAVE_UP = auto()
    OFF_THE_PATH = auto()
    WRONG_WAY = auto()
    SLIPPERY = auto()
    GRIP_UNTRIED = auto()
    SLID_WIDE = auto()
    TURN_IMPOSSIBLE = auto()
    TURN_TIGHT = auto()
    NO_ROOM = auto()
    LITTLE_ROOM = auto()
    OVER_AN_EDGE = auto()
    STRAYING = auto()
    BESIDE_THE_PATH = auto()
    HEADING_DRIFTED = auto()
    HEADING_CREEPS = auto()
    SIGNAL_WRONG = auto()
    STEERING_OVERRIDDEN = auto()
    STEERING_CLAMPED = auto()
    STEERING_LOCKED = auto()
    STEERING_SLOWED = auto()
    STEERING_SLOW = auto()
    DRIVE_OVERRIDDEN = auto()
    HELD = auto()
    TRYING_HARDER = auto()
    ENGINE_AT_ITS_LIMIT = auto()
    LIMITS_LOWERED = auto()
    TOO_FAST = auto()
    BRAKES_FALL_SHORT = auto()
    BENDS_TOO_FAST = auto()
    BEHIND_THE_PLAN = auto()
    TIMES_FLAWED = auto()
    TRAJECTORIES_CEASED = auto()
    HELD_BY_A_ZERO = auto()
    HELD_BY_THE_MODE = auto()
    POSITION_UNSURE = auto()
    EDGES_FLAWED = auto()
    CONTRADICTED = auto()
    COVARIANCE_CONTRADICTED = auto()
    INPUT_FLAWED = auto()


class Alert(NamedTuple):
    """An event in one tick. A detector repeats it on every tick for as long as it lasts."""

    event: Event
    words: tuple[object, ...] = ()  # for the gaps in its row's text
    value: float = math.inf  # of the quantity that its row puts a ceiling on
    distrust: Distrust | None = None  # the signals that it is about


class Caller(Record):
    """What only the caller knows."""

    engaged: bool = True
    halted: bool = False  # the operation mode asks for a stop, with the steering still ours
    stale: bool = False  # trajectories have ceased
    fault: str = ""
    handing_over: bool = False


class Scene(Record):
    """One tick, as the detectors see it."""

    parameters: Parameters
    now_s: float
    tick_s: float
    caller: Caller
    intake: Intake
    motion: Motion
    tracking: Tracking
    direction: float  # the gear
    braking: Braking
    # Of the last tick:
    state: State
    limits: OperatingLimits
    echo: Echo | None
    solver_failures: int  # in a row

    @property
    def speed_mps(self) -> float:
        """In the direction of the gear, when a new command takes effect."""
        return float(self.direction * self.motion.ahead.v_lon)

    @property
    def moving_mps(self) -> float:
        """Now, either way, and less what may be noise."""
        return float(abs(self.motion.current.v_lon) - min(self.motion.speed_sigma_mps, AT_REST_MPS))

    @property
    def steering_rate_radps(self) -> float:
        """The most that a command may have. A gate judges the lateral jerk by the odometry's speed, now."""
        stated = self.parameters.limits
        most_radps = min(stated.steering_rate_radps, self.limits.steering_rate_radps)
        car = self.motion.current
        reported_mps = car.speed_scale * car.v_lon
        if not (stated.lateral_jerk_mps3 and reported_mps):
            return most_radps
        by_jerk_radps = stated.lateral_jerk_mps3 * self.parameters.vehicle.wheelbase_m / reported_mps**2
        return float(min(most_radps, by_jerk_radps))

    @property
    def lateral_limit_m(self) -> float:
        """The error that stops the car."""
        return self.parameters.supervisor.max_lateral_error_m

    @property
    def wrong_gear(self) -> bool:
        return self.direction != self.tracking.leg.direction


class Detector(Protocol):
    """Watches signals and emits events."""

    def check(self, scene: Scene) -> Iterable[Alert]: ...

    def reset(self) -> None:
        """Somebody else has taken over: forget what counted against the car."""
