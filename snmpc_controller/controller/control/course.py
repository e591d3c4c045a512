"""Where the car will be over the next five seconds: now, by the plan, and past its horizon along the path."""

import math
from typing import Any, NamedTuple

import numpy as np

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.reference.arrays import running_total
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.tracking.tracker import Tracking
from snmpc_controller.controller.vehicle.estimate import Motion
from snmpc_controller.controller.vehicle.layout import BODY_AND_ACTUATORS, Car

STEP_S = 0.1  # as in the predicted trajectory of Autoware's follower
_TIMES_S = STEP_S * np.arange(51)  # which is five seconds long
_SAME_TIME_S = 1e-3  # rows must be at least this far apart, for the interpolation
# Past the solver's horizon:
_SPEEDING_UP_MPS2 = 1.0  # a planner's usual value
_SLOWING_MPS2 = 3.0  # the default of a controlled stop
_REJOINS_WHEELBASES = 5.0  # over which an offset from the path falls to a third; about a merge at town speeds


class Course(NamedTuple):
    """Columns, one row every `STEP_S`, at the point that the pose refers to."""

    x: np.ndarray
    y: np.ndarray
    yaw: np.ndarray
    v_lon: np.ndarray
    v_lat: np.ndarray
    yaw_rate: np.ndarray
    steering_angle: np.ndarray
    acceleration: np.ndarray
    z: np.ndarray  # NaN where the reference has no heights


class _Columns(NamedTuple):
    """The paper's eight states, each over time or at one moment."""

    x: Any
    y: Any
    yaw: Any
    v_lon: Any
    v_lat: Any
    yaw_rate: Any
    steering_angle: Any
    acceleration: Any


def predict(
    motion: Motion, tracking: Tracking, plan: np.ndarray, step_s: float, braking_mps2: float, car: Car
) -> Course:
    """`plan` starts when a new command takes effect. `braking_mps2` is above zero where it stops or stands."""
    leg = tracking.leg
    planned = _at_the_pose(np.vstack([motion.current[:BODY_AND_ACTUATORS], plan[:, :BODY_AND_ACTUATORS]]), car)
    delay_s = max(motion.current.steering_dead_time_s + motion.current.latency_s, _SAME_TIME_S)
    times_s = np.append(0.0, delay_s + step_s * np.arange(len(plan)))
    speeds_mps = leg.direction * planned.v_lon
    places_m = running_total(np.diff(times_s) * (speeds_mps[1:] + speeds_mps[:-1]) / 2)
    places_m += tracking.ahead.s_m - places_m[1]
    table = np.array(planned)

    later_s = _TIMES_S[times_s[-1] + _SAME_TIME_S < _TIMES_S]
    if len(later_s):
        end = _Columns._make(table[:, -1])
        later_m, later = _along_the_path(
            end, float(places_m[-1]), np.append(times_s[-1], later_s), tracking, braking_mps2
        )
        table = np.hstack([table, np.array(later)[:, 1:]])
        times_s = np.append(times_s, later_s)
        places_m = np.append(places_m, later_m[1:])
    columns = [np.interp(_TIMES_S, times_s, column) for column in table]
    return Course._make([*columns, _heights(leg, np.interp(_TIMES_S, times_s, places_m))])


def _at_the_pose(rows: np.ndarray, car: Car) -> _Columns:
    """From states at the centre of gravity."""
    centre = _Columns._make(rows.T)
    return centre._replace(
        x=centre.x - car.pose_behind_m * np.cos(centre.yaw),
        y=centre.y - car.pose_behind_m * np.sin(centre.yaw),
        v_lat=centre.v_lat - car.pose_behind_m * centre.yaw_rate,
    )


def _along_the_path(
    end: _Columns, near_m: float, times_s: np.ndarray, tracking: Tracking, braking_mps2: float
) -> tuple[np.ndarray, _Columns]:
    """The places and the states from the plan's end on, which is at the first of the times."""
    leg = tracking.leg
    path = leg.path
    from_m = path.project(end.x, end.y, near_m).s_m
    places_m, speeds_mps = _driven_on(from_m, max(leg.direction * end.v_lon, 0.0), times_s, tracking, braking_mps2)
    points = path.points(places_m)
    headings = np.unwrap(path.headings(places_m))
    curvatures = leg.direction * path.curvatures(places_m)
    kept = np.exp((from_m - places_m) / (_REJOINS_WHEELBASES * path.wheelbase_m))  # of the plan's last offset
    x, y = (points + np.outer(kept, np.array([end.x, end.y]) - points[0])).T
    heading_error_rad = math.remainder(headings[0] - end.yaw, math.pi)
    v_lon = leg.direction * speeds_mps
    return places_m, _Columns(
        x=x,
        y=y,
        yaw=end.yaw + headings - headings[0] + (1 - kept) * heading_error_rad,
        v_lon=v_lon,
        v_lat=np.zeros(len(times_s)),
        yaw_rate=v_lon * curvatures,
        steering_angle=np.arctan(path.wheelbase_m * curvatures),
        acceleration=np.append(0.0, np.diff(speeds_mps) / np.diff(times_s)),
    )


def _driven_on(
    place_m: float, speed_mps: float, times_s: np.ndarray, tracking: Tracking, braking_mps2: float
) -> tuple[np.ndarray, np.ndarray]:
    """The places and speeds at those times, of a car that moves gently towards the leg's speeds."""
    stop_m = tracking.ahead.s_m + tracking.wanted.to_stop_m
    places_m = [place_m]
    speeds_mps = [speed_mps]
    for step_s in np.diff(times_s).tolist():
        soon_m = place_m + step_s * speed_mps
        wanted_mps = 0.0 if braking_mps2 or soon_m >= stop_m else tracking.leg.speed_mps(soon_m)
        slowest_mps = speed_mps - step_s * (braking_mps2 or _SLOWING_MPS2)
        next_mps = clamp(wanted_mps, slowest_mps, speed_mps + step_s * _SPEEDING_UP_MPS2)
        place_m += step_s * (next_mps + speed_mps) / 2
        speed_mps = next_mps
        places_m.append(place_m)
        speeds_mps.append(speed_mps)
    return np.array(places_m), np.array(speeds_mps)


def _heights(leg: Leg, s_m: np.ndarray) -> np.ndarray:
    heights_m = leg.shape.heights_m
    if heights_m is None:
        return np.full(len(s_m), math.nan)
    return np.interp(leg.path.on_the_lap(s_m), leg.path.point_s[: len(heights_m)], heights_m)
