"""The Kalman filter's correction by one sample, with sensor errors that may drift. All symbolic.

It comes in three parts, between which `model.c` works on the covariance.
"""

from typing import Any, NamedTuple

import casadi as ca

from ..uncertainty.covariance import repair
from ..vehicle import model
from ..vehicle.estimate import INDEX, LEARNT, Estimate
from ..vehicle.layout import BODY, Car
from ..vehicle.symbols import clip, function, named, stack, symbol
from . import excitation, sensor_noise
from .belief import Belief
from .layout import (
    BELIEF,
    CHANNELS,
    LARGEST_BIAS_STEP_RAD,
    LEARNT_PARAMETERS,
    STATES,
    TRACK_TELLS_FROM_MPS,
    Sample,
    Situation,
    Verdict,
)

_CAR_STATES, _CHANNELS = len(Estimate._fields), len(CHANNELS)
# A sample is an outlier beyond this many σ plus a margin by channel.
_GATE_SIGMAS = 6
_GATE_MARGIN = ca.DM([0.6, 0.6, 0.04, 0.5, 0.5, 0.15, 0.1])
_STEP_SIGMAS = 5.5  # a pose that is farther off than this, and no outlier, was corrected by the localiser
_HEADING_BIAS = list(LEARNT_PARAMETERS).index("heading_bias_rad")
_ACCELEROMETER_SIGMA_MPS2 = 0.1
_LINEARISATION_STEP_S = 0.02
# The model is far from linear in these, so a full correction would be sure too soon.
_PACE = {"steering_dead_time_s": 0.5, "steering_lag_s": 0.5, "steering_slowness": 0.5}


class _Row(NamedTuple):
    """One scalar measurement."""

    sensitivity: ca.SX
    innovation: Any
    variance: Any
    used: Any


def _seen(estimate: Estimate, car: Car) -> ca.SX:
    """What sensors without noise would report on each channel. The steering report has no latency."""
    return stack(
        model.pose_point(estimate.with_targets(0, 0), car),
        estimate.yaw + estimate.heading_bias_rad,
        estimate.speed_scale * estimate.v_lon,
        estimate.sideways_mps(car.pose_behind_m) - estimate.twist_skew_rad * estimate.v_lon,
        estimate.yaw_rate - estimate.yaw_rate_delay_s * estimate.yaw_acceleration + estimate.yaw_rate_bias_radps,
        estimate.steering_report_gain * (estimate.steering_angle + estimate.latency_s * estimate.steering_rate)
        + estimate.steering_report_offset_rad,
    )


def _is_number(value: Any) -> Any:
    return ca.fabs(value) < ca.inf


def _scaled(correlation: ca.SX, variances: ca.SX) -> ca.SX:
    sigmas = ca.diag(ca.sqrt(variances))
    return sigmas @ correlation @ sigmas


def _opened(innovation: ca.SX, jumped: ca.SX, speed_mps: Any) -> ca.SX:
    """More variance, by state. A jump moves the states that jumped, and neither their rates nor what is learnt."""
    variances, opened = 1e3 * jumped * innovation**2, ca.SX(STATES, 1)
    for channel, name in enumerate(CHANNELS):
        opened[INDEX[name]] = variances[channel]
    opened[INDEX["steering_drift"]] = variances[-1]
    # At speed, a small step of the heading may as well be one of its bias. The track then shows which it was.
    is_small = ca.fabs(innovation[2]) < LARGEST_BIAS_STEP_RAD
    in_doubt = jumped[2] * is_small * (speed_mps > TRACK_TELLS_FROM_MPS)
    opened[INDEX["heading_bias_rad"]] = in_doubt * innovation[2] ** 2
    opened[INDEX["yaw"]] = ca.if_else(in_doubt, innovation[2] ** 2 / 4, opened[INDEX["yaw"]])
    return opened


def _accelerometer(estimate: Estimate, sample: Sample, car: Car, situation: Situation, taken: Any) -> _Row:
    """While we drive, the commands tell the acceleration sooner than a filtered accelerometer does."""
    conditions = estimate.conditions(situation.downhill_mps2, situation.direction)
    forward = model.forward_acceleration(
        estimate.with_targets(0, 0), estimate.car(car), conditions, _LINEARISATION_STEP_S
    )
    felt = _is_number(sample.forward_acceleration) * situation.drive_free * taken
    sensitivity = ca.SX(1, STATES)
    sensitivity[INDEX["acceleration"]] = situation.direction
    surprise = ca.if_else(felt, clip(sample.forward_acceleration - forward, -10, 10), 0)
    return _Row(sensitivity, surprise, _ACCELEROMETER_SIGMA_MPS2**2, felt)


def _weighing(estimate: Estimate, rows: list[_Row], opened: ca.SX, shown: list[Any]) -> list[ca.SX]:
    """Laid out as `Weighing` in model.c. Each parameter is corrected only as far as the drive shows it."""
    kept, learnt = ca.SX(STATES, 1), LEARNT_PARAMETERS.values()
    kept[LEARNT] = 1 - stack(shown) * ca.DM([_PACE.get(name, 1.0) for name in LEARNT_PARAMETERS])
    _, innovations, variances, used = zip(*rows, strict=True)
    room = [ca.DM([each[side] for each in learnt]) - stack(estimate[LEARNT]) for side in (0, 1)]
    return [stack(rows[-1].sensitivity.T, innovations, variances, used, opened, kept, *room)]


def _bounded(estimate: Estimate) -> Estimate:
    return estimate._replace(
        **{
            name: clip(getattr(estimate, name), learnt.lowest, learnt.highest)
            for name, learnt in LEARNT_PARAMETERS.items()
        }
    )


def functions() -> list[ca.Function]:
    vector, reported = ca.SX.sym("belief", BELIEF), ca.SX.sym("reported", BODY, BODY)
    belief, sample, car, situation = Belief.of(vector), symbol(Sample), symbol(Car), symbol(Situation)
    # What `model.c` finds: the variance of each innovation; then the correction, and the variances after it.
    expected, correction, left_over = (
        ca.SX.sym("expected", _CHANNELS),
        ca.SX.sym("correction", STATES),
        ca.SX.sym("left", _CHANNELS),
    )
    estimate, noise = belief.estimate, belief.noise
    variances, correlation, covariance_valid = repair(reported)
    correlation = ca.diagcat(correlation, 1)
    variance, memory = sensor_noise.error_model(noise, stack(variances, 0))
    errors, renewal = memory * belief.errors, _scaled(correlation, variance * (1 - memory**2))

    measured, seen = stack(sample[:_CHANNELS]), _seen(estimate, car)
    present = _is_number(measured)
    residual = ca.if_else(present, measured - seen, 0)
    residual[2] = ca.atan2(ca.sin(residual[2]), ca.cos(residual[2]))
    innovation = present * (residual - errors)
    sensitivity = ca.horzcat(ca.jacobian(seen, stack(estimate)), ca.SX.eye(_CHANNELS))

    spread = ca.sqrt(ca.fmax(expected, 1e-12))
    gate = _GATE_SIGMAS * spread + _GATE_MARGIN
    far = ca.fabs(innovation) > gate
    refused = (1 - sample.believe) * far * ca.DM(range(1, _CHANNELS + 1))
    outlier, left_out = ca.mmax(refused[:3]), ca.mmax(refused[3:])
    taken, whole = outlier == 0, outlier + left_out == 0
    used = present * taken * (refused == 0)
    stepped = taken * (1 - sample.believe) * (ca.sumsqr(innovation[:3] / spread[:3]) > _STEP_SIGMAS**2)
    jumped = stack(ca.repmat(ca.fmax(ca.mmax(far[:3]) * sample.believe, stepped), 3, 1), far[3:] * sample.believe)

    rows = [
        _Row(sensitivity[i, :], innovation[i], 0.01 * variance[i] * (1 - memory[i] ** 2), used[i])
        for i in range(_CHANNELS)
    ]
    rows.append(_accelerometer(estimate, sample, car, situation, taken))
    trusted = situation._replace(learning=situation.learning * whole * (1 - ca.mmax(jumped)))
    shown = excitation.shown(estimate, belief.activity, trusted, present[-1], car)
    shown[_HEADING_BIAS] = excitation.shown(estimate, belief.activity, situation, present[-1], car)[_HEADING_BIAS]
    weighing = _weighing(estimate, rows, _opened(innovation, jumped, ca.fabs(estimate.v_lon)), shown)

    change = present * (residual - noise.last_residual)
    repeats_last = ca.mmax(ca.fabs(change) - 1.5 * gate) < 0
    left = residual - sensitivity[:, :_CAR_STATES] @ correction[:_CAR_STATES]
    # The step out to an outlier, the step back and a believed jump say nothing about the noise.
    unusual = ca.logic_or(1 - whole, ca.logic_or(sample.after_outlier, sample.believe))
    scattered = sample.after_outlier * (1 - whole) * (1 - repeats_last)
    # One step counts for little. Many soon count as noise, or a sensor that has become worse would step for ever.
    counted = ca.if_else(stepped, clip(change, -3 * spread, 3 * spread), clip(change, -gate, gate))
    unusual, scattered = ca.fmax(unusual, stepped), ca.fmax(scattered, stepped)
    noise = sensor_noise.learn(noise, counted, left, (1 - jumped) * innovation / spread, present, unusual, scattered)
    # Of a state that is not measured, all that is known is what the filter knows.
    known = ca.if_else(present, variance, ca.fmax(left_over, 0))
    after = _bounded(named(Estimate, stack(estimate) + correction[:_CAR_STATES]))
    step_m, lateral_doubt = ca.vertsplit(stepped * correction[:2]), sensor_noise.model_doubt(noise, after.yaw)[1]
    results = [
        Belief(after, errors + correction[_CAR_STATES:], noise, belief.activity).vector(),
        Verdict(outlier, left_out, repeats_last, covariance_valid, step_m[0], step_m[1], lateral_doubt),
        _scaled(correlation, known)[:BODY, :BODY],
    ]
    given = [vector, sample, reported, car, situation]
    return [
        function("expect", given, [memory, renewal, sensitivity.T]),
        function("weigh", [*given, expected], weighing),
        function("conclude", [*given, expected, correction, left_over], results),
    ]
