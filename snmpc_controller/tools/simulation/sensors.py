"""Seeded sensor noise, and the flaws that the `sensors.*` parameters state."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.types import Measurement
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.tools.simulation.plant import Plant


@dataclass(frozen=True)
class Noise:
    sigmas: tuple[float, ...]  # of x, y, yaw, v_lon, v_lat, yaw rate and steering angle
    memory: float = 0.0  # correlation from one sample to the next
    reported: float = 1.0  # the σ that the covariance admits, over the true one
    measures_v_lat: bool = True


_LARGEST_SIGMA = 10.0  # as for `uncertainty.fixed_sigma`
_PAPER = (0.1, 0.1, 0.05, 0.8, 0.35, 0.035, 0.01)
NOISES = {
    "none": Noise((0.0,) * 7),
    "localiser": Noise((0.03, 0.03, 0.003, 0.05, 0.0, 0.005, 0.001), memory=0.9, measures_v_lat=False),
    "paper": Noise(_PAPER),
    "strong": Noise((0.3, 0.3, 0.05, 0.8, 0.8, 0.1, 0.01)),
    "drifting": Noise(_PAPER, memory=0.9),
    "underreported": Noise(_PAPER, reported=0.1),
}


def usual_noise(stated: Parameters) -> str:
    is_another_car = stated.actuators.follow == "speed" or stated.interface.command != "autoware"
    return "localiser" if is_another_car else "paper"


def noise_of(chosen: str | Sequence[float]) -> Noise:
    """By its name, or white noise by its σ: as numbers, or as text with commas between them."""
    if isinstance(chosen, str) and chosen in NOISES:
        return NOISES[chosen]
    try:
        sigmas = [float(each) for each in (chosen.strip("[]").split(",") if isinstance(chosen, str) else chosen)]
    except (TypeError, ValueError):
        hint = suggestion(chosen, NOISES) if isinstance(chosen, str) else ""
        raise InputError(f"{chosen}: no such noise{hint}; choose from {', '.join(NOISES)}, or give numbers") from None
    if len(sigmas) not in (6, 7) or not all(0 <= sigma <= _LARGEST_SIGMA for sigma in sigmas):
        raise InputError(
            f"{chosen}: noise in numbers is the σ of x, y, yaw, v_lon, v_lat and yaw rate, and perhaps of the "
            f"steering angle, each from 0 to {_LARGEST_SIGMA:g} in SI units"
        )
    return Noise((*sigmas, 0.0)[:7])


class Sensors:
    def __init__(self, parameters: Parameters, noise: Noise, seed: int) -> None:
        self.noise = noise
        self._behind_m = parameters.vehicle.pose_behind_m - parameters.sensors.pose_ahead_m
        self._reports = parameters.interface.command == "autoware"
        self._yaw_rates = deque[tuple[float, float]](maxlen=60)
        self._flaws = parameters.sensors
        self._past = deque[tuple[float, VehicleState]]()
        self._random = np.random.default_rng(seed)
        self._errors = self._random.standard_normal(7)

    def measure(self, plant: Plant, time_s: float) -> Measurement:
        noise = self.noise
        flaws = self._flaws
        behind_m = self._behind_m
        state, reported_rad = self._late(plant)
        self._errors = noise.memory * self._errors + math.sqrt(1 - noise.memory**2) * self._random.standard_normal(7)
        sigmas = np.array(noise.sigmas)
        dx, dy, dyaw, dv_lon, dv_lat, dyaw_rate, dangle = (sigmas * self._errors).tolist()
        v_lat = state.v_lat - behind_m * state.yaw_rate - flaws.twist_skew_rad * state.v_lon
        yaw_rate = state.yaw_rate
        if flaws.yaw_rate_delay_s > 0:
            self._yaw_rates.append((plant.time_s, yaw_rate))
            yaw_rate = float(np.interp(plant.time_s - flaws.yaw_rate_delay_s, *np.transpose(self._yaw_rates)))
        report_rad = flaws.steering_report_gain * reported_rad + flaws.steering_report_offset_rad + dangle
        return Measurement(
            time=time_s,
            x=state.x - behind_m * math.cos(state.yaw) + dx,
            y=state.y - behind_m * math.sin(state.yaw) + dy,
            yaw=math.remainder(state.yaw + flaws.heading_bias_rad + dyaw, math.tau),
            v_lon=flaws.speed_scale * state.v_lon + dv_lon,
            v_lat=v_lat + dv_lat if noise.measures_v_lat else None,
            yaw_rate=yaw_rate + flaws.yaw_rate_bias_radps + dyaw_rate if flaws.has_yaw_rate else 0.0,
            steering_angle=report_rad if self._reports else None,
            covariance=np.diag((noise.reported * sigmas[:6]) ** 2),
            pitch=-plant.mismatch.uphill_rad,
        )

    def _late(self, plant: Plant) -> tuple[VehicleState, float]:
        """The state for the odometry, and the angle for the report. A negative latency is the report's."""
        latency_s = self._flaws.latency_s
        past = self._past
        now = plant.state
        if not latency_s:
            return now, now.steering_angle
        if not past:  # it has been moving like this for a while
            back_m = now.v_lon * abs(latency_s)
            before = now._replace(x=now.x - back_m * math.cos(now.yaw), y=now.y - back_m * math.sin(now.yaw))
            past.append((plant.time_s - abs(latency_s), before))
        past.append((plant.time_s, now))
        at_s = plant.time_s - abs(latency_s)
        while past[1][0] <= at_s:
            past.popleft()
        (first_s, first) = past[0]
        (second_s, second) = past[1]
        share = (at_s - first_s) / (second_s - first_s)
        late = VehicleState._make(a + share * (b - a) for a, b in zip(first, second, strict=True))
        return (late, now.steering_angle) if latency_s > 0 else (now, late.steering_angle)
