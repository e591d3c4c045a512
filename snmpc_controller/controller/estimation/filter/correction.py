"""The Kalman filter's correction by one sample, with sensor errors that may drift. All symbolic.

It comes in three parts, between which `model.c` works on the covariance:

    expect      each channel's error model, and its sensitivity H to the states
    weigh       given each innovation's variance H P Hᵀ: which channels count, and what they may teach
    conclude    given the correction K × innovation: the new belief, and the verdict on the sample
"""

from typing import Any, NamedTuple

import casadi as ca

from snmpc_controller.controller.estimation.filter import excitation, sensor_noise
from snmpc_controller.controller.estimation.filter.belief import Belief
from snmpc_controller.controller.estimation.filter.layout import (
    BELIEF,
    LARGEST_BIAS_STEP_RAD,
    LEARNT_PARAMETERS,
    STATES,
    TRACK_TELLS_FROM_MPS,
    Situation,
    Verdict,
)
from snmpc_controller.controller.sample import CHANNELS, POSE, POSITION, Sample
from snmpc_controller.controller.uncertainty.covariance import repair
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.estimate import INDEX, LEARNT, Estimate
from snmpc_controller.controller.vehicle.layout import BODY, Car
from snmpc_controller.controller.vehicle.symbols import (
    all_of,
    any_of,
    clip,
    function,
    named,
    negated,
    only_if,
    stack,
    symbol,
)

_CAR_STATES = len(Estimate._fields)
_CHANNELS = len(CHANNELS)
_YAW = CHANNELS.index("yaw")
_REPORT = CHANNELS.index("steering_angle")
_POSITION = slice(0, len(POSITION))
_POSE = slice(0, len(POSE))
_BEYOND_THE_POSE = slice(len(POSE), _CHANNELS)

# A channel is an outlier beyond a gate of several σ and a margin.
_GATE_SIGMAS = 6  # which Gaussian noise passes once in some months of driving
_GATE_MARGIN = ca.DM([0.6, 0.6, 0.04, 0.5, 0.5, 0.15, 0.1])  # by channel, for the model's errors; tuned on random cars
_REPEATS_WITHIN_GATES = 1.5  # two outliers agree within √2 of the gate, since each has its noise
_STEP_SIGMAS = 5.5  # a pose that is farther off than this, and no outlier, was corrected by the localiser
_STEP_COUNTS_SIGMAS = 3  # of such a step, towards the noise: as much as noise itself reaches
_OPENED = 1e3  # times the squared innovation, as variance: the state then takes all but a thousandth of a jump
_HEADINGS_SHARE = 1 / 4  # of the variance that its bias gets in a small step, which so takes a fifth of it at first
_WHITE_SHARE = 0.01  # of an error's renewal, as measurement noise; the rest is a state, and this keeps P positive
_ACCELEROMETER_SIGMA_MPS2 = 0.1  # of a localiser's filtered acceleration
_LARGEST_SURPRISE_MPS2 = 10  # about 1 g
_LINEARISATION_STEP_S = 0.02  # the usual tick
# The model is far from linear in these, so a full correction would be sure too soon. Tuned on random cars.
_PACE = {"steering_dead_time_s": 0.5, "steering_lag_s": 0.5, "steering_slowness": 0.5}


class _Given(NamedTuple):
    """What all three parts get."""

    belief: Belief
    sample: Sample
    reported: ca.SX  # the odometry's covariance
    car: Car
    situation: Situation


class _Errors(NamedTuple):
    """The model e' = ρ e + w of the channels' errors."""

    variance: ca.SX
    memory: ca.SX  # ρ
    correlation: ca.SX  # between the channels
    is_valid: ca.SX  # the reported covariance


class _Comparison(NamedTuple):
    """The sample against the belief, by channel."""

    is_present: ca.SX
    residual: ca.SX  # measured less predicted
    errors: ca.SX  # the part of that which the sensors' own errors are expected to make
    innovation: ca.SX  # the rest
    sensitivity: ca.SX  # H


class _Gating(NamedTuple):
    """Which parts of the sample are believed."""

    sigma: ca.SX  # of each innovation
    gate: ca.SX
    outlier: ca.SX  # as in `Verdict`
    left_out: ca.SX
    is_used: ca.SX  # by channel
    has_stepped: ca.SX  # the localiser has corrected the pose
    has_jumped: ca.SX  # by channel: that, or an outlier that is believed

    @property
    def is_taken(self) -> ca.SX:
        return self.outlier == 0

    @property
    def is_whole(self) -> ca.SX:
        return self.outlier + self.left_out == 0


class _Accelerometer(NamedTuple):
    """One more scalar measurement."""

    sensitivity: ca.SX
    innovation: ca.SX
    is_used: ca.SX


def _seen(estimate: Estimate, car: Car) -> ca.SX:
    """What sensors without noise would report on each channel. The steering report has no latency."""
    angle_now = estimate.steering_angle + estimate.latency_s * estimate.steering_rate
    return stack(
        model.pose_point(estimate.with_targets(0, 0), car),
        estimate.yaw + estimate.heading_bias_rad,
        estimate.speed_scale * estimate.v_lon,
        estimate.sideways_mps(car.pose_behind_m) - estimate.twist_skew_rad * estimate.v_lon,
        estimate.yaw_rate - estimate.yaw_rate_delay_s * estimate.yaw_acceleration + estimate.yaw_rate_bias_radps,
        estimate.steering_report_gain * angle_now + estimate.steering_report_offset_rad,
    )


def _is_number(value: Any) -> Any:
    return ca.fabs(value) < ca.inf


def _as_covariance(correlation: ca.SX, variances: ca.SX) -> ca.SX:
    sigmas = ca.diag(ca.sqrt(variances))
    return sigmas @ correlation @ sigmas


def _error_model(given: _Given) -> _Errors:
    """The steering report comes with no variance, and is independent of the odometry."""
    variances, correlation, is_valid = repair(given.reported)
    variance, memory = sensor_noise.error_model(given.belief.noise, stack(variances, 0))
    return _Errors(variance, memory, ca.diagcat(correlation, 1), is_valid)


def _compare(given: _Given, errors: _Errors) -> _Comparison:
    estimate = given.belief.estimate
    measured = stack(given.sample[:_CHANNELS])
    seen = _seen(estimate, given.car)
    is_present = _is_number(measured)
    residual = ca.if_else(is_present, measured - seen, 0)
    residual[_YAW] = ca.atan2(ca.sin(residual[_YAW]), ca.cos(residual[_YAW]))
    expected_errors = errors.memory * given.belief.errors
    return _Comparison(
        is_present=is_present,
        residual=residual,
        errors=expected_errors,
        innovation=only_if(is_present, residual - expected_errors),
        sensitivity=ca.horzcat(ca.jacobian(seen, stack(estimate)), ca.SX.eye(_CHANNELS)),
    )


def _gate(comparison: _Comparison, innovation_variance: ca.SX, believe: ca.SX) -> _Gating:
    """An outlier in the pose spoils the whole sample. One in another channel spoils only itself."""
    innovation = comparison.innovation
    sigma = ca.sqrt(ca.fmax(innovation_variance, 1e-12))
    gate = _GATE_SIGMAS * sigma + _GATE_MARGIN
    is_far = ca.fabs(innovation) > gate
    refused_codes = only_if(all_of(negated(believe), is_far), ca.DM(range(1, _CHANNELS + 1)))
    outlier = ca.mmax(refused_codes[_POSE])
    is_taken = outlier == 0
    is_beyond_noise = ca.sumsqr(innovation[_POSE] / sigma[_POSE]) > _STEP_SIGMAS**2
    has_stepped = all_of(is_taken, negated(believe), is_beyond_noise)
    pose_has_jumped = any_of(all_of(ca.mmax(is_far[_POSE]), believe), has_stepped)
    return _Gating(
        sigma=sigma,
        gate=gate,
        outlier=outlier,
        left_out=ca.mmax(refused_codes[_BEYOND_THE_POSE]),
        is_used=all_of(comparison.is_present, is_taken, refused_codes == 0),
        has_stepped=has_stepped,
        has_jumped=stack([pose_has_jumped] * len(POSE), all_of(is_far[_BEYOND_THE_POSE], believe)),
    )


def _opened(innovation: ca.SX, has_jumped: ca.SX, speed_mps: Any) -> ca.SX:
    """More variance, by state. A jump moves the states that jumped, and neither their rates nor what is learnt."""
    variances = only_if(has_jumped, _OPENED) * innovation**2
    opened = ca.SX(STATES, 1)
    for channel, name in enumerate(CHANNELS):
        opened[INDEX[name]] = variances[channel]
    opened[INDEX["steering_drift"]] = variances[_REPORT]
    # At speed, a small step of the heading may as well be one of its bias. The track then shows which it was.
    turn = innovation[_YAW]
    may_be_the_bias = all_of(has_jumped[_YAW], ca.fabs(turn) < LARGEST_BIAS_STEP_RAD, speed_mps > TRACK_TELLS_FROM_MPS)
    opened[INDEX["heading_bias_rad"]] = only_if(may_be_the_bias, turn**2)
    opened[INDEX["yaw"]] = ca.if_else(may_be_the_bias, _HEADINGS_SHARE * turn**2, variances[_YAW])
    return opened


def _accelerometer(given: _Given, is_taken: Any) -> _Accelerometer:
    """It counts only under somebody else's pedals: our commands tell the acceleration sooner than it does."""
    estimate = given.belief.estimate
    situation = given.situation
    conditions = estimate.conditions(situation.downhill_mps2, situation.direction)
    predicted_mps2 = model.forward_acceleration(
        estimate.with_targets(0, 0), estimate.car(given.car), conditions, _LINEARISATION_STEP_S
    )
    felt_mps2 = given.sample.forward_acceleration
    is_used = all_of(_is_number(felt_mps2), situation.drive_free, is_taken)
    surprise_mps2 = clip(felt_mps2 - predicted_mps2, -_LARGEST_SURPRISE_MPS2, _LARGEST_SURPRISE_MPS2)
    sensitivity = ca.SX(STATES, 1)
    sensitivity[INDEX["acceleration"]] = situation.direction
    return _Accelerometer(sensitivity, ca.if_else(is_used, surprise_mps2, 0), is_used)


def _kept(given: _Given, has_report: ca.SX, gating: _Gating) -> ca.SX:
    """By state, the share of its prior that it keeps. A parameter is corrected only as far as the drive shows it."""

    def shown_in(situation: Situation) -> dict[str, Any]:
        return excitation.shown(given.belief.estimate, given.belief.activity, situation, has_report, given.car)

    is_clean = all_of(given.situation.learning, gating.is_whole, negated(ca.mmax(gating.has_jumped)))
    shown = shown_in(given.situation._replace(learning=is_clean))
    shown["heading_bias_rad"] = shown_in(given.situation)["heading_bias_rad"]  # which a jump may be
    kept = ca.SX(STATES, 1)
    kept[LEARNT] = stack([1 - share * _PACE.get(name, 1.0) for name, share in shown.items()])
    return kept


def _weigh(given: _Given, errors: _Errors, comparison: _Comparison, gating: _Gating) -> ca.SX:
    """Laid out as `Weighing` in covariance.h."""
    estimate = given.belief.estimate
    accelerometer = _accelerometer(given, gating.is_taken)
    learnt = stack(estimate[LEARNT])
    return stack(
        accelerometer.sensitivity,
        stack(comparison.innovation, accelerometer.innovation),
        stack(_WHITE_SHARE * errors.variance * (1 - errors.memory**2), _ACCELEROMETER_SIGMA_MPS2**2),
        stack(gating.is_used, accelerometer.is_used),
        _opened(comparison.innovation, gating.has_jumped, ca.fabs(estimate.v_lon)),
        _kept(given, comparison.is_present[_REPORT], gating),
        ca.DM([each.lowest for each in LEARNT_PARAMETERS.values()]) - learnt,
        ca.DM([each.highest for each in LEARNT_PARAMETERS.values()]) - learnt,
    )


def _inside_their_ranges(estimate: Estimate) -> Estimate:
    ranges = LEARNT_PARAMETERS.items()
    return estimate._replace(
        **{name: clip(getattr(estimate, name), each.lowest, each.highest) for name, each in ranges}
    )


def _conclude(given: _Given, comparison: _Comparison, gating: _Gating, correction: ca.SX) -> tuple[Belief, ca.SX]:
    """The new belief, and whether the sample is off by as much as the one before."""
    belief = given.belief
    sample = given.sample
    change = only_if(comparison.is_present, comparison.residual - belief.noise.last_residual)
    repeats_last = ca.mmax(ca.fabs(change) - _REPEATS_WITHIN_GATES * gating.gate) < 0
    # The step out to an outlier, the step back and a believed jump say nothing about the noise.
    has_outlier = negated(gating.is_whole)
    is_unusual = any_of(has_outlier, sample.after_outlier, sample.believe, gating.has_stepped)
    # One step counts for little. Many soon count as noise, or a sensor that has become worse would step for ever.
    is_scattered = any_of(all_of(sample.after_outlier, has_outlier, negated(repeats_last)), gating.has_stepped)
    largest_change = ca.if_else(gating.has_stepped, _STEP_COUNTS_SIGMAS * gating.sigma, gating.gate)
    noise = sensor_noise.learn(
        belief.noise,
        change=clip(change, -largest_change, largest_change),
        residual=comparison.residual - comparison.sensitivity[:, :_CAR_STATES] @ correction[:_CAR_STATES],
        innovation_sigmas=only_if(negated(gating.has_jumped), comparison.innovation) / gating.sigma,
        is_present=comparison.is_present,
        is_unusual=is_unusual,
        is_scattered=is_scattered,
    )
    estimate = _inside_their_ranges(named(Estimate, stack(belief.estimate) + correction[:_CAR_STATES]))
    return Belief(estimate, comparison.errors + correction[_CAR_STATES:], noise, belief.activity), repeats_last


def functions() -> list[ca.Function]:
    belief = ca.SX.sym("belief", BELIEF)
    given = _Given(Belief.of(belief), symbol(Sample), ca.SX.sym("reported", BODY, BODY), symbol(Car), symbol(Situation))
    inputs = [belief, given.sample, given.reported, given.car, given.situation]
    # What `model.c` finds:
    innovation_variance = ca.SX.sym("expected", _CHANNELS)
    correction = ca.SX.sym("correction", STATES)
    variance_after = ca.SX.sym("left", _CHANNELS)

    errors = _error_model(given)
    renewal = _as_covariance(errors.correlation, errors.variance * (1 - errors.memory**2))
    comparison = _compare(given, errors)
    gating = _gate(comparison, innovation_variance, given.sample.believe)
    after, repeats_last = _conclude(given, comparison, gating, correction)
    step_x_m, step_y_m = ca.vertsplit(only_if(gating.has_stepped, correction[_POSITION]))
    verdict = Verdict(
        outlier=gating.outlier,
        left_out=gating.left_out,
        repeats_last=repeats_last,
        covariance_valid=errors.is_valid,
        step_x_m=step_x_m,
        step_y_m=step_y_m,
        misprediction=sensor_noise.inflation(after.noise, after.estimate.yaw).lateral,
    )
    # Of a state that is not measured, all that is known is what the filter knows.
    sensor_variance = ca.if_else(comparison.is_present, errors.variance, ca.fmax(variance_after, 0))
    sensor_covariance = _as_covariance(errors.correlation, sensor_variance)[:BODY, :BODY]
    return [
        function("expect", inputs, [errors.memory, renewal, comparison.sensitivity.T]),
        function("weigh", [*inputs, innovation_variance], [_weigh(given, errors, comparison, gating)]),
        function(
            "conclude",
            [*inputs, innovation_variance, correction, variance_after],
            [after.vector(), verdict, sensor_covariance],
        ),
    ]
