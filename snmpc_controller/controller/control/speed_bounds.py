"""The rules that may lower the solver's command. Each returns the most that may be commanded."""

import math

from snmpc_controller.controller.safety.events import Scene
from snmpc_controller.controller.vehicle.bound import FREE, Bound
from snmpc_controller.controller.vehicle.longitudinal import START_REQUEST_MPS, Braking

EMERGENCY = "emergency braking"
LOWERED_SPEED = "lowered speed limit"
LAST_METRES = "last metres"
CONTROLLED_STOP = "controlled stop"

_SHEDS_SPEED_S = 0.5  # in which a speed above its lowered limit is shed; as the envelope
_LEAST_ROOM_M = 0.05  # about a localiser's noise
_WINDS_UP_MPS = 1.0  # more than the dead band of a model car's motor controller


def emergency(braking: Braking) -> Bound:
    """What the reference needs beyond the everyday limit comes at once, and not at the solver's comfortable jerk."""
    if not braking.is_emergency:
        return FREE
    return Bound(-min(braking.needed_mps2, braking.available_mps2), EMERGENCY, is_urgent=True)


def lowered_speed(speed_mps: float, limit_mps: float, cruising_mps2: float, braking_mps2: float) -> Bound:
    """The solver has the limit too, but would take seconds to give up the speed."""
    return Bound(max(cruising_mps2 + (limit_mps - speed_mps) / _SHEDS_SPEED_S, -braking_mps2), LOWERED_SPEED)


def last_metres(scene: Scene, cruising_mps2: float, braking_mps2: float) -> Bound:
    """Close to a stop, brake by the distance left: v² / 2d. The solver would mend an error of the brakes too late."""
    car = scene.motion.ahead
    if car.acceleration > 0:  # up a hill the car stops with the throttle on, so the brakes have no part in it
        return FREE
    # The speed and the distance that are left when a new command has passed the drive's lag.
    speed_mps = max(scene.speed_mps + car.drive_lag_s * car.brake_gain * car.acceleration, 0.0)
    room_m = max(scene.tracking.wanted.to_stop_m - car.drive_lag_s * (scene.speed_mps + speed_mps) / 2, _LEAST_ROOM_M)
    needed_mps2 = speed_mps**2 / (2 * room_m) / car.brake_gain
    return Bound(max(cruising_mps2 - needed_mps2, -braking_mps2), LAST_METRES)


def controlled_stop(braking_mps2: float, last_mps: float, falls_mps: float, is_urgent: bool) -> Bound:
    """Its brakes do not wait for the steering's dead time, and its speed falls by `falls_mps` whatever the car does."""
    return Bound(-braking_mps2, CONTROLLED_STOP, max(last_mps - falls_mps, 0.0), is_urgent)


def reachable_mps(scene: Scene, drive_mps2: float) -> float:
    """For a car that obeys the speed: little more than it can reach, so that nothing winds up while it is held."""
    return abs(scene.speed_mps) + scene.motion.ahead.drive_lag_s * drive_mps2 + _WINDS_UP_MPS


def stoppable_mps(scene: Scene, braking_mps2: float) -> float:
    """For a car that obeys the speed: behind a lag τ, a command v_c that falls at b takes it τ v + v_c² / 2b on."""
    room_m = scene.tracking.wanted.to_stop_m - scene.motion.ahead.drive_lag_s * abs(scene.speed_mps)
    return math.sqrt(2 * braking_mps2 * max(room_m, 0.0))


def wanted_soon_mps(scene: Scene) -> float:
    """For a car that is not said to obey the speed, and may: no more than is wanted, and zero past a stop."""
    wanted = scene.tracking.wanted
    return max(wanted.soon_mps, START_REQUEST_MPS) if wanted.to_stop_m > 0 else 0.0
