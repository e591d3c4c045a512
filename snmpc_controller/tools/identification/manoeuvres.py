"""Which manoeuvres a drive has. Without its manoeuvre, a value would be fitted to the noise."""

import numpy as np

from snmpc_controller.tools.identification.models import (
    ACCELERATION,
    GYRO,
    REPORT,
    SIDE_SPEED,
    SPEED,
    STEERING,
    YAW_RATE,
    Models,
)
from snmpc_controller.tools.identification.recording import (
    ROW_S,
    TURNING_RADPS,
    Recording,
    lasting,
    rate,
    rows,
    smoothed,
)

_LASTS_S = 2.0
_CORNERING_MPS2 = 0.8
_STEERING_RADPS = 0.005
_PULLING_MPS2 = 0.25


def _off_the_usual(values: np.ndarray, usual: np.ndarray) -> np.ndarray:
    return np.abs(values - (np.median(values[usual]) if usual.any() else 0.0))


def _moves(angle_rad: np.ndarray) -> np.ndarray:
    return np.abs(rate(angle_rad, 2)) > _STEERING_RADPS


def manoeuvres_in(drive: Recording, models: Models, fitted: np.ndarray, wheelbase_m: float) -> set[str]:
    """Keys of `unknowns.MANOEUVRES`."""
    usable = {each.name: each.usable & fitted for model in models.by_part.values() for each in model.outputs}
    nowhere = np.zeros_like(fitted)
    speed = rows(drive.steady_speed)
    rolling = usable.get(YAW_RATE, nowhere)
    pulling = usable.get(ACCELERATION, nowhere)
    angle_rad = rows(smoothed(models.angle_rad(models.guesses), 0.5)) if rolling.any() else 0 * speed
    # Yaw rate and steering must both show a bend, which the noise of either cannot.
    by_gyro_radps = np.abs(rows(smoothed(drive.yaw_rate, 0.7)))
    by_steering_radps = _off_the_usual(angle_rad, rolling & (by_gyro_radps < TURNING_RADPS)) * speed / wheelbase_m
    turn_radps = np.minimum(by_gyro_radps, 2 * by_steering_radps) * rolling
    turning = turn_radps > TURNING_RADPS
    cornering = turn_radps * speed > _CORNERING_MPS2
    swerving = rolling & _moves(angle_rad) & ~lasting(~turning, 1.0, 1.0)
    where = {
        "travelling": usable[SIDE_SPEED],
        "moving": usable.get(SPEED, nowhere),
        "rolling": rolling,
        "turning": turning,
        "cornering": cornering,
        "cornering_under_load": cornering & (np.abs(rows(drive.pull_mps2)) > _PULLING_MPS2),
        "swerving": nowhere if drive.report is None else swerving,
        "holding_straight": usable.get(REPORT, nowhere),
        "timing": usable.get(GYRO, nowhere),
        "swinging": usable.get(GYRO, nowhere) & (np.abs(rate(by_gyro_radps, 5)) > TURNING_RADPS),
    }
    if models.steering:
        sent_rad, sent_mps2 = (rows(smoothed(each.response(0, 0), 0.3)) for each in (models.steering, models.pedals))
        where["steering"] = _moves(sent_rad) & usable.get(STEERING, swerving)
        where["pulling"] = pulling & (_off_the_usual(sent_mps2, pulling) > _PULLING_MPS2)
        where["braking"] = pulling & (sent_mps2 < -_PULLING_MPS2)
    return {name for name, mask in where.items() if ROW_S * mask.sum() >= _LASTS_S}
