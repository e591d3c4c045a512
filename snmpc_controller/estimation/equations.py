"""An extended Kalman filter on the car model, with sensor errors that may drift. All symbolic."""

from typing import Any, NamedTuple

import casadi as ca

from ..uncertainty.covariance import repair
from ..vehicle import model
from ..vehicle.estimate import Estimate
from ..vehicle.layout import BODY, Car, Conditions, Input, VehicleState
from ..vehicle.symbols import clip, function, named, stack, symbol
from . import sensor_noise
from .layout import ADAPTED, BELIEF, CHANNELS, STATES, FilterTuning, Sample, Segment, Situation, Verdict

_CAR_STATES = len(Estimate._fields)
# A sample is an outlier beyond this many σ plus a margin by channel.
_GATE_SIGMAS = 6
_GATE_MARGIN = ca.DM([0.15, 0.15, 0.04, 0.5, 0.5, 0.15, 0.1])
_ACCELEROMETER_SIGMA_MPS2 = 0.1
_LINEARISATION_STEP_S = 0.02


class _Belief(NamedTuple):
    estimate: Estimate
    errors: ca.SX
    covariance: ca.SX
    learnt: sensor_noise.Learnt

    @staticmethod
    def of(vector: ca.SX) -> "_Belief":
        car, errors, square, learnt = ca.vertsplit(vector, [0, _CAR_STATES, STATES, STATES + STATES**2, BELIEF])
        covariance = _symmetric(ca.reshape(square, STATES, STATES))
        return _Belief(
            named(Estimate, car), errors, covariance, sensor_noise.Learnt(*ca.vertsplit(learnt, len(CHANNELS)))
        )

    def vector(self) -> ca.SX:
        return stack(self.estimate, self.errors, ca.vec(_symmetric(self.covariance)), self.learnt)


def _symmetric(matrix: ca.SX) -> ca.SX:
    """Only the lower triangle is ever computed, which also keeps rounding from breaking symmetry."""
    return ca.densify(ca.tril2symm(ca.tril(matrix)))


def _conditions(estimate: Estimate, situation: Situation) -> Conditions:
    adapted = {name: getattr(estimate, name) for name in ADAPTED}
    return Conditions(**adapted, downhill_mps2=situation.downhill_mps2, direction=situation.direction)


def _advance(estimate: Estimate, segment: Segment, car: Car, situation: Situation) -> VehicleState:
    ours = 1 - situation.following
    start = estimate.with_targets(
        steering_target=ca.if_else(ours, segment.steering_from + estimate.steering_drift, estimate.steering_angle),
        acceleration_target=ca.if_else(ours, segment.acceleration_from, estimate.acceleration),
    )
    rates = Input(
        jerk=ours * (segment.acceleration_to - segment.acceleration_from) / segment.duration_s,
        steering_rate=ours * (segment.steering_to - segment.steering_from) / segment.duration_s,
    )
    return model.step_with_brakes(start, rates, car, _conditions(estimate, situation), segment.duration_s)


def _process_noise(estimate: Estimate, tuning: FilterTuning, situation: Situation) -> ca.SX:
    """Random walk of each state per √s."""
    learning = tuning.adapt * (1 - situation.following) * ca.fmin(ca.fabs(estimate.v_lon), 1)
    return stack(
        Estimate(
            x=tuning.position_noise,
            y=tuning.position_noise,
            yaw=tuning.yaw_noise,
            v_lon=tuning.v_lon_noise,
            v_lat=tuning.v_lat_noise,
            yaw_rate=tuning.yaw_rate_noise,
            steering_angle=ca.if_else(situation.following, 0.1, 0.0004),
            acceleration=ca.if_else(situation.following, 1.0, 0.0),
            steering_drift=ca.if_else(tuning.rate_actuators, 5e-4, 1e-4),
            **{name: learning * walk for name, (_, walk, _, _) in ADAPTED.items()},
        )
    )


def _predict(belief: _Belief, segment: Segment, car: Car, tuning: FilterTuning, situation: Situation) -> _Belief:
    before = belief.estimate
    moved = _advance(before, segment, car, situation)
    # An integrating actuator stays wherever the driver leaves it; one with setpoints comes back.
    left_at = tuning.rate_actuators * (before.steering_angle - segment.steering_to)
    after = before._replace(
        **dict(zip(Estimate._fields[: BODY + 2], moved, strict=False)),
        steering_drift=ca.if_else(situation.following, left_at, before.steering_drift),
    )
    transition = ca.diagcat(ca.jacobian(stack(after), stack(before)), ca.SX.eye(len(CHANNELS)))
    walk = _process_noise(before, tuning, situation) ** 2 * sensor_noise.model_doubt(belief.learnt)
    noise = stack(walk * segment.duration_s, ca.SX(len(CHANNELS), 1))
    return belief._replace(estimate=after, covariance=transition @ belief.covariance @ transition.T + ca.diag(noise))


def _seen(estimate: Estimate, car: Car) -> ca.SX:
    """What perfect sensors would report on each channel."""
    position = model.pose_point(estimate.with_targets(0, 0), car)
    v_lat = estimate.v_lat - car.pose_behind_m * estimate.yaw_rate
    return stack(position, estimate.yaw, estimate.v_lon, v_lat, estimate.yaw_rate, estimate.steering_angle)


def _is_number(value: Any) -> Any:
    return ca.fabs(value) < ca.inf


def _correct(covariance: ca.SX, rows: list[tuple[ca.SX, ca.SX, Any, ca.SX]]) -> tuple[ca.SX, ca.SX]:
    """Scalar updates in turn, one for each (sensitivity, innovation, variance, used)."""
    correction = ca.SX.zeros(STATES)
    for sensitivity, innovation, variance, used in rows:
        shared = covariance @ sensitivity.T
        gain = shared * (used / (sensitivity @ shared + variance))
        correction = correction + gain * (innovation - sensitivity @ correction)
        covariance = _symmetric(covariance - gain @ shared.T)
    return correction, covariance


def _update(
    belief: _Belief, sample: Sample, reported: ca.SX, car: Car, situation: Situation
) -> tuple[_Belief, Verdict, ca.SX]:
    """The new belief, the verdict on the sample, and the covariance of the odometry's error."""
    channels, estimate, learnt = len(CHANNELS), belief.estimate, belief.learnt
    variances, correlation, covariance_valid = repair(reported)
    variances, correlation = stack(variances, 0), ca.diagcat(correlation, 1)
    variance, memory = sensor_noise.error_model(learnt, variances)
    memory = memory * (learnt.samples > 0)

    def scaled(sigmas: ca.SX) -> ca.SX:
        return ca.diag(sigmas) @ correlation @ ca.diag(sigmas)

    fading = ca.diagcat(ca.SX.eye(_CAR_STATES), ca.diag(memory))
    renewal = ca.diagcat(ca.SX(_CAR_STATES, _CAR_STATES), scaled(ca.sqrt(variance * (1 - memory**2))))
    covariance, errors = _symmetric(fading @ belief.covariance @ fading + renewal), memory * belief.errors

    measured, seen = stack(sample[:channels]), _seen(estimate, car)
    present = _is_number(measured)
    residual = ca.if_else(present, measured - seen, 0)
    residual[2] = ca.atan2(ca.sin(residual[2]), ca.cos(residual[2]))
    innovation = present * (residual - errors)
    sensitivity = ca.horzcat(ca.jacobian(seen, stack(estimate)), ca.SX.eye(channels))

    spread = ca.sqrt(ca.fmax(ca.diag(sensitivity @ covariance @ sensitivity.T), 1e-12))
    gate = _GATE_SIGMAS * spread + _GATE_MARGIN
    far = ca.fabs(innovation) > gate
    outlier = (1 - sample.believe) * ca.mmax(far * ca.DM(range(1, channels + 1)))
    rejected = outlier > 0
    # A jump that is believed moves the states that jumped, and not their rates.
    jumped = stack(ca.repmat(ca.mmax(far[:3]), 3, 1), far[3:], 0, far[6]) * sample.believe
    jump = stack(innovation, 0, innovation[6])
    covariance = covariance + ca.diag(stack(jumped * 1e3 * jump**2, ca.SX(STATES - jump.numel(), 1)))

    rows = [
        (sensitivity[i, :], innovation[i], 0.01 * variance[i] * (1 - memory[i] ** 2), present[i] * (1 - rejected))
        for i in range(channels)
    ]
    # While we drive, the commands tell the acceleration sooner than a filtered accelerometer does.
    state = estimate.with_targets(0, 0)
    forward = model.forward_acceleration(state, car, _conditions(estimate, situation), _LINEARISATION_STEP_S)
    felt = _is_number(sample.forward_acceleration) * situation.following * (1 - rejected)
    by_acceleration = ca.SX(1, STATES)
    by_acceleration[Estimate._fields.index("acceleration")] = situation.direction
    surprise = ca.if_else(felt, clip(sample.forward_acceleration - forward, -10, 10), 0)
    rows.append((by_acceleration, surprise, _ACCELEROMETER_SIGMA_MPS2**2, felt))
    correction, covariance = _correct(covariance, rows)

    after = named(Estimate, stack(estimate) + correction[:_CAR_STATES])
    after = after._replace(
        **{name: clip(getattr(after, name), low, high) for name, (_, _, low, high) in ADAPTED.items()}
    )
    change = present * (residual - learnt.last_residual)
    repeats_last = ca.mmax(ca.fabs(change) - 1.5 * gate) < 0
    left = residual - sensitivity[:, :_CAR_STATES] @ correction[:_CAR_STATES]
    # The step out to an outlier, the step back and a believed jump say nothing about the noise.
    unusual = ca.logic_or(rejected, ca.logic_or(sample.after_outlier, sample.believe))
    scattered = sample.after_outlier * rejected * (1 - repeats_last)
    learnt = sensor_noise.learn(
        learnt, clip(change, -gate, gate), left, innovation / spread, present, unusual, scattered
    )
    # Of a state that is not measured, all that is known is what the filter knows.
    known = ca.if_else(present, variance, ca.fmax(ca.diag(covariance)[:channels], 0))
    return (
        _Belief(after, errors + correction[_CAR_STATES:], covariance, learnt),
        Verdict(outlier, repeats_last, covariance_valid),
        scaled(ca.sqrt(known))[:BODY, :BODY],
    )


def functions() -> list[ca.Function]:
    """`predict` and `update` change a belief. `roll` carries only an estimate forward."""
    vector, reported = ca.SX.sym("belief", BELIEF), ca.SX.sym("reported", BODY, BODY)
    belief, estimate, segment, sample = _Belief.of(vector), symbol(Estimate), symbol(Segment), symbol(Sample)
    car, tuning, situation = symbol(Car), symbol(FilterTuning), symbol(Situation)
    updated, verdict, sensor_covariance = _update(belief, sample, reported, car, situation)
    rolled = stack(_advance(estimate, segment, car, situation)[: BODY + 2], estimate[BODY + 2 :])
    return [
        function(
            "predict",
            [vector, segment, car, tuning, situation],
            [_predict(belief, segment, car, tuning, situation).vector()],
        ),
        function("update", [vector, sample, reported, car, situation], [updated.vector(), verdict, sensor_covariance]),
        function("roll", [estimate, segment, car, situation], [rolled]),
    ]
