"""Pull away, drive, come to rest, hold and change gear: one state machine, for a car that we drive."""

import math
from enum import Enum, auto

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.control.tries import Tries
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.safety.envelope.envelope import Envelope
from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.safety.supervisor import ARRIVING_MPS
from snmpc_controller.controller.types import Command, State
from snmpc_controller.controller.vehicle.layout import Car
from snmpc_controller.controller.vehicle.longitudinal import AT_REST_MPS

_GENTLE_MPS2 = 0.9  # the last braking before rest, about what Autoware's follower ends with
_EASED_MPS2 = 0.2  # a brake command this light moves no car, whichever way it acts
_PULLING_AWAY_MPS = 0.1  # twice the noise of a good localiser's speed
_PUSHED_MPS = 0.6  # a car that is held and rolls this fast must be steered
# These are tuned on the stops of random road cars.
_STOP_TOLERANCE_M = 0.01  # short of the stop, by which it may begin to come to rest
_STALLED_WITHIN_M = 0.08  # a full-size car that has stopped this short of its stop stays there
_BRAKES_BITE_S = 0.2  # for which it then rolls on at its speed
_SETTLES_S = 0.8  # after the last motion, before the hold brake
_GENTLE_AT_MOST_S = 2.5  # however long the speed's noise seems to go on
_EASES_AHEAD_S = 2.0  # of a plan's departure, so that the hold brake has left a slow drive by then
# The wheels are turned before pulling away if they are off by more than the first, until they are within the second.
_TURN_FROM_RAD = 0.1  # as Autoware's follower
_TURNED_RAD = 0.04  # more than a usual offset
_TURN_S = 0.1  # the time constant of that
_PATIENCE_S = 2.0  # beyond the time that the wheels need; a gate may not let them turn or the brakes ease


class Phase(Enum):
    DRIVE = auto()
    PULL_AWAY = auto()  # the brakes let go, and the plan starts from rest
    PAUSE = auto()  # between two tries to pull away
    BRAKE_GENTLY = auto()  # it comes to rest, or is about to leave
    HOLD = auto()
    TURN_WHEELS = auto()
    CHANGE_GEAR = auto()  # the brakes ease, and leave the drive's pipe


STANDING = (Phase.BRAKE_GENTLY, Phase.HOLD, Phase.TURN_WHEELS, Phase.CHANGE_GEAR)


class DriveState:
    """`update` holds every change of phase."""

    def __init__(self, parameters: Parameters, envelope: Envelope) -> None:
        self.phase = Phase.DRIVE
        self.tries = Tries(parameters, envelope)
        self._sent = Command(0.0, 0.0, 0.0, 0.0, 0.0)
        self._cars_gear = 1.0  # that of the last speed that was sent
        self._start_angle_rad = 0.0  # that the wheels are turned to
        # When each was last true:
        self._braked_s = -math.inf  # the brakes were commanded
        self._moved_s = -math.inf  # the car moved
        self._driven_s = -math.inf  # it was not being held
        self._stayed_s = -math.inf  # it was not waiting to leave
        self._turned_s = -math.inf  # the wheels were being turned for that

    def update(self, scene: Scene, permitted: State, sent: Command) -> State:
        """`permitted` is the supervisor's state, in which DRIVING leaves it to us whether to hold."""
        self._note(scene, sent)
        we_drive = permitted is State.DRIVING
        must_stand = permitted in (State.HOLDING, State.STOPPED) or (we_drive and self._should_stand(scene))
        is_leaving = we_drive and scene.state is not State.DRIVING and scene.moving_mps < _PULLING_AWAY_MPS
        if must_stand or not is_leaving or scene.state is State.WAITING:
            self._stayed_s = scene.now_s

        if must_stand:
            self.phase = Phase.BRAKE_GENTLY if self._brakes_gently(scene, we_drive) else Phase.HOLD
        elif not we_drive:
            self.phase = Phase.DRIVE
        elif is_leaving and self._must_turn_wheels(scene):
            self.phase = Phase.TURN_WHEELS
            self._turned_s = scene.now_s
        elif is_leaving and self._must_wait_for_gear(scene):
            self.phase = Phase.CHANGE_GEAR
        else:
            self.tries.update(scene.tick_s)
            if self.tries.is_pausing:
                self.phase = Phase.PAUSE
            else:
                self.phase = Phase.PULL_AWAY if scene.speed_mps < _PULLING_AWAY_MPS else Phase.DRIVE
        return State.HOLDING if we_drive and self.phase in STANDING else permitted

    def standing_brake_mps2(self, scene: Scene, braking_now_mps2: float) -> float:
        slope_mps2 = abs(scene.intake.situation.downhill_mps2)
        hold_mps2 = scene.parameters.supervisor.hold_deceleration_mps2
        if self.phase is Phase.HOLD:
            return hold_mps2
        if self.phase is Phase.CHANGE_GEAR:
            return slope_mps2
        gentle_mps2 = _GENTLE_MPS2 + slope_mps2
        about_to_leave = scene.tracking.wanted.leaves_in_s < _EASES_AHEAD_S and scene.moving_mps < AT_REST_MPS
        return min(gentle_mps2 if about_to_leave else max(gentle_mps2, braking_now_mps2), hold_mps2)

    def standing_steering_rate(self, target_rad: float, tick_s: float) -> float:
        """From the angle that the steering was last told."""
        if self.phase is not Phase.TURN_WHEELS:
            return 0.0
        return (self._start_angle_rad - target_rad) / max(_TURN_S, tick_s)

    def _note(self, scene: Scene, sent: Command) -> None:
        self._sent = sent
        if sent.speed:
            self._cars_gear = math.copysign(1.0, sent.speed)
        if sent.acceleration < -abs(scene.intake.situation.downhill_mps2) - _EASED_MPS2:
            self._braked_s = scene.now_s
        if abs(scene.motion.current.v_lon) > AT_REST_MPS / 2:
            self._moved_s = scene.now_s
        if scene.state is not State.HOLDING:
            self._driven_s = scene.now_s

    def _should_stand(self, scene: Scene) -> bool:
        if scene.wrong_gear or scene.caller.stale:
            return True
        speed_mps = scene.speed_mps
        wanted = scene.tracking.wanted
        is_slow = speed_mps < (_PUSHED_MPS if scene.state is State.HOLDING else ARRIVING_MPS)
        if scene.caller.halted:
            return is_slow
        # A stop for lack of room moves with the car, so a pose that drifts back from it is no reason to close up.
        to_stop_m = min(wanted.to_stop_m, scene.limits.stop_within_m)
        if scene.state is not State.DRIVING:
            return is_slow and to_stop_m <= wanted.restart_m
        if speed_mps < AT_REST_MPS:
            return to_stop_m < _STALLED_WITHIN_M * scene.parameters.vehicle.size
        return is_slow and to_stop_m < _STOP_TOLERANCE_M + self._rolls_on_m(scene)

    def _rolls_on_m(self, scene: Scene) -> float:
        """How far the car would still go if it began to come to rest now."""
        if scene.parameters.actuators.follow != "speed":
            return _BRAKES_BITE_S * scene.speed_mps
        return scene.motion.ahead.drive_lag_s * scene.speed_mps + self._sent.speed**2 / (2 * _GENTLE_MPS2)

    def _brakes_gently(self, scene: Scene, we_drive: bool) -> bool:
        now_s = scene.now_s
        is_settling = now_s - self._moved_s < _SETTLES_S and now_s - self._driven_s < _GENTLE_AT_MOST_S
        may_leave = we_drive and not (scene.caller.halted or scene.caller.stale)
        return is_settling or (may_leave and scene.tracking.wanted.leaves_in_s < _EASES_AHEAD_S)

    def _must_turn_wheels(self, scene: Scene) -> bool:
        parameters = scene.parameters
        car = scene.motion.current
        leg = scene.tracking.leg
        if parameters.interface.is_twist:  # which cannot say how the wheels of a standing car are turned
            return False
        lock_rad = parameters.limits.steering_angle_rad
        curvature = leg.direction * leg.path.curvature(scene.tracking.ahead.s_m + parameters.vehicle.wheelbase_m / 2)
        angle_rad = car.car(Car.of(parameters)).steady_angle_rad(curvature, 0.0, car.conditions(0.0, leg.direction))
        self._start_angle_rad = clamp(angle_rad, -parameters.limits.right_lock_rad, lock_rad)
        tolerance_rad = _TURNED_RAD if self.phase is Phase.TURN_WHEELS else _TURN_FROM_RAD
        lock_to_lock_s = 2 * lock_rad / parameters.limits.steering_rate_radps
        is_overdue = scene.now_s - self._stayed_s > _PATIENCE_S + lock_to_lock_s
        return abs(self._start_angle_rad - car.steering_angle) > tolerance_rad and not is_overdue

    def _must_wait_for_gear(self, scene: Scene) -> bool:
        """Some cars take the gear's sign before the drive's delay. A brake that is still under way would then push."""
        car = scene.motion.current
        brake_is_under_way = scene.now_s - self._braked_s < car.drive_dead_time_s + 2 * car.drive_lag_s
        is_overdue = scene.now_s - max(self._stayed_s, self._turned_s) > _PATIENCE_S
        return scene.tracking.leg.direction != self._cars_gear and brake_is_under_way and not is_overdue
