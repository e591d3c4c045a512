"""Where the car will be over the next five seconds: now, by the plan, and past its horizon along the path."""

import math
from typing import NamedTuple

import numpy as np

from ..reference.legs import Leg
from ..reference.tracker import Tracking
from ..vehicle.estimate import Motion
from ..vehicle.layout import BODY, Car, VehicleState

STEP_S = 0.1
_TIMES_S = STEP_S * np.arange(51)
_SPEEDING_UP_MPS2, _SLOWING_MPS2 = 1.0, 3.0
_REJOINS_WHEELBASES = 5.0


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


def predict(
    motion: Motion, tracking: Tracking, plan: np.ndarray, step_s: float, braking_mps2: float, car: Car
) -> Course:
    """`plan` starts when a new command takes effect. `braking_mps2` is above zero where it stops or stands."""
    rows = np.vstack([motion.current[: BODY + 2], plan[:, : BODY + 2]])
    rows[:, 0] -= car.pose_behind_m * np.cos(rows[:, 2])
    rows[:, 1] -= car.pose_behind_m * np.sin(rows[:, 2])
    rows[:, 4] -= car.pose_behind_m * rows[:, 5]
    delay_s = max(motion.current.steering_dead_time_s + motion.current.latency_s, 1e-3)
    times_s = np.append(0.0, delay_s + step_s * np.arange(len(plan)))
    leg, speeds_mps = tracking.leg, tracking.leg.direction * rows[:, 3]
    s_m = np.append(0.0, np.cumsum(np.diff(times_s) * (speeds_mps[1:] + speeds_mps[:-1]) / 2))
    s_m += tracking.ahead.s_m - s_m[1]
    if len(later_s := _TIMES_S[times_s[-1] + 1e-3 < _TIMES_S]):
        end = VehicleState._make([*rows[-1], 0.0, 0.0])
        places_m, more = _along_the_path(
            end, float(s_m[-1]), np.append(times_s[-1], later_s), tracking, braking_mps2, car
        )
        rows, times_s, s_m = np.vstack([rows, more]), np.append(times_s, later_s), np.append(s_m, places_m)
    columns = [np.interp(_TIMES_S, times_s, column) for column in rows.T]
    return Course._make([*columns, _heights(leg, np.interp(_TIMES_S, times_s, s_m))])


def _along_the_path(
    end: VehicleState, near_m: float, times_s: np.ndarray, tracking: Tracking, braking_mps2: float, car: Car
) -> tuple[np.ndarray, np.ndarray]:
    """The places and the rows that follow the plan's end, which is at the first of the times."""
    leg, wheelbase_m = tracking.leg, car.front_axle_m + car.rear_axle_m
    foot, stop_m = leg.path.project(end.x, end.y, near_m), tracking.ahead.s_m + tracking.wanted.to_stop_m
    places, speeds = [foot.s_m], [max(leg.direction * end.v_lon, 0.0)]
    for step_s in np.diff(times_s).tolist():
        soon_m = places[-1] + step_s * speeds[-1]
        wanted_mps = 0.0 if braking_mps2 or soon_m >= stop_m else leg.speed_mps(soon_m)
        slowest_mps = speeds[-1] - step_s * (braking_mps2 or _SLOWING_MPS2)
        speeds.append(min(max(wanted_mps, slowest_mps), speeds[-1] + step_s * _SPEEDING_UP_MPS2))
        places.append(places[-1] + step_s * (speeds[-1] + speeds[-2]) / 2)
    s_m, v_lon = np.array(places), leg.direction * np.array(speeds)
    points, headings, bends = (
        leg.path.points(s_m),
        np.unwrap(leg.path.headings(s_m)),
        leg.direction * leg.path.curvatures(s_m),
    )
    kept = np.exp((s_m[0] - s_m) / (_REJOINS_WHEELBASES * wheelbase_m))  # of the plan's last offset from the path
    points += np.outer(kept, np.array([end.x, end.y]) - points[0])
    yaw = end.yaw + headings - headings[0] + (1 - kept) * math.remainder(headings[0] - end.yaw, math.pi)
    accelerations = np.append(0.0, np.diff(speeds) / np.diff(times_s))
    return s_m[1:], np.column_stack(
        [points, yaw, v_lon, 0 * yaw, v_lon * bends, np.arctan(wheelbase_m * bends), accelerations]
    )[1:]


def _heights(leg: Leg, s_m: np.ndarray) -> np.ndarray:
    if leg.shape.heights_m is None:
        return np.full(len(s_m), math.nan)
    path = leg.path
    return np.interp(
        s_m % path.length_m if path.closed else s_m, path.point_s[: len(leg.shape.heights_m)], leg.shape.heights_m
    )
