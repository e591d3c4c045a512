"""The Kalman filter's step forward in time, on the car model. All symbolic. `__init__.py` has the equations."""

from typing import Any, NamedTuple

import casadi as ca

from ..vehicle import model
from ..vehicle.estimate import LEARNT, Estimate
from ..vehicle.layout import BODY, GRAVITY_MPS2, Car, Input
from ..vehicle.symbols import function, stack, symbol
from . import excitation, sensor_noise
from .belief import Belief
from .layout import BELIEF, CHANNELS, HEADING_CHECKED_FROM_MPS, LEARNT_PARAMETERS, Delayed, FilterTuning, Situation

_DRIVERS_RATE_LASTS_S = 0.3
_SIDE_BIAS_LASTS_S, _SURGE_LASTS_S = 4.0, 1.0
_LONGITUDINAL = ("v_lon", "acceleration", "bias_mps2", "drive_", "brake_", "lift_off_", "speed_scale")
_BIAS, _SLOWNESS, _SLIPPERINESS = map(list(LEARNT_PARAMETERS).index, ("bias_mps2", "steering_slowness", "slipperiness"))
_DRY_FRICTION, _UNPROVEN_LASTS_S = 0.8, 3.0
_DRIES_IN_S = 120.0  # of cornering, in which the tyres would show that it has not
_QUICKENS_IN_S = 30.0  # of steering, likewise
_HEADING_BIAS = list(LEARNT_PARAMETERS).index("heading_bias_rad")
_HEADING_DRIFT_RAD = 0.005  # per √s, of a heading that parts from the gyro; tuned on headings that freeze or drift
_CLAMP_WALK_MPS2 = 1.5  # per √s; a gate takes up to 3 m/s² from an emergency stop within a second
_SLOWNESS_WALK, _ROUGHEST = 0.05, 2.5


class _Segment(NamedTuple):
    """A short time in which the commands that reach the actuators change linearly."""

    duration_s: Any
    steering: Delayed
    drive: Delayed


def _ends(command: Delayed, delay_s: Any) -> tuple[Any, Any]:
    """`later_s` is zero. Its derivative tells the filter what another delay would have changed."""
    later_s = delay_s - command.delay_s
    return command.start - command.start_slope * later_s, command.end - command.end_slope * later_s


def _saturated(estimate: Estimate, car: Car, situation: Situation) -> dict[str, Any]:
    """The gains that are left when the engine is at its limit, or the tyres at theirs. The plan stays below both."""
    asked_mps2 = model.delivered(estimate.acceleration, car, estimate.v_lon)
    used = (asked_mps2 / (car.friction() * GRAVITY_MPS2)) ** 2 * estimate.slipperiness
    gripping = (1 + used**2) ** -0.25
    return {
        "drive_gain": car.drive_gain * ca.fmin(situation.engine_mps2 / ca.fmax(asked_mps2, 1e-3), 1),
        "brake_gain": car.brake_gain * gripping,
        "lift_off_mps2": car.lift_off_mps2 * gripping,
    }


def _advance(before: Estimate, segment: _Segment, stated: Car, tuning: FilterTuning, situation: Situation) -> Estimate:
    duration_s, free, answers = segment.duration_s, situation.steering_free, 1 - situation.drive_blocked
    steering_from, steering_to = _ends(segment.steering, before.steering_dead_time_s + before.latency_s)
    drive_from, drive_to = _ends(segment.drive, before.drive_dead_time_s + before.latency_s)
    start = before.with_targets(
        steering_target=ca.if_else(free, before.steering_angle, steering_from + before.steering_drift),
        acceleration_target=ca.if_else(situation.drive_free, before.acceleration, drive_from),
    )
    rates = Input(
        jerk=(1 - situation.drive_free) * (drive_to - drive_from) / duration_s,
        steering_rate=ca.if_else(free, before.steering_rate, (steering_to - steering_from) / duration_s),
    )
    # A limit on the rate acts as a lag that grows with the distance to go. Unlike a hard limit, that
    # shows the filter which way the true limit lies before it has been guessed.
    slewing = before.steering_slowness * (start.steering_target - before.steering_angle) ** 2
    lag_s = (1 - free) * (ca.sqrt((before.steering_lag_s + 1e-3) ** 2 + slewing) - 1e-3)
    car = before.car(stated)._replace(steering_lag_s=lag_s)
    car = car._replace(**{name: answers * value for name, value in _saturated(before, car, situation).items()})
    conditions = before.conditions(answers * situation.downhill_mps2, situation.direction)
    conditions = conditions._replace(bias_mps2=answers * conditions.bias_mps2)
    moved = model.step_with_brakes(start, rates, car, conditions, duration_s)
    # An integrating actuator stays wherever the driver leaves it; one with setpoints comes back.
    left_at = tuning.rate_actuators * (before.steering_angle - segment.steering.end)
    return before._replace(
        **dict(zip(Estimate._fields[: BODY + 2], moved, strict=False)),
        steering_rate=(moved.steering_angle - before.steering_angle)
        / duration_s
        * ca.exp(-free * duration_s / _DRIVERS_RATE_LASTS_S),
        steering_drift=ca.if_else(free, left_at, before.steering_drift),
        yaw_acceleration=(moved.yaw_rate - before.yaw_rate) / duration_s,
        surge_mps2=before.surge_mps2 * ca.exp(-duration_s / _SURGE_LASTS_S),
        side_bias_mps2=before.side_bias_mps2 * ca.exp(-duration_s / _SIDE_BIAS_LASTS_S),
    )


def _walks(belief: Belief, tuning: FilterTuning, walks: ca.SX, situation: Situation, car: Car) -> ca.SX:
    """Random walk of each state per √s. What the drive does not show stays as sure as it was."""
    estimate = belief.estimate
    shown = excitation.shown(estimate, belief.activity, situation, belief.noise.samples[-1] > 0, car)
    unsteady = tuning.drive_noise * (0.2 + ca.fmin(ca.fabs(estimate.acceleration), 1.5)) * shown[_BIAS]
    unsteady *= 1 + _ROUGHEST * situation.roughness
    unsteady += _CLAMP_WALK_MPS2 * excitation.may_be_clamped(estimate, belief.activity)
    motion = Estimate(
        x=tuning.position_noise,
        y=tuning.position_noise,
        yaw=tuning.yaw_noise,
        v_lon=ca.fmax(tuning.v_lon_noise + 0.2 * unsteady, 0.4 * situation.drive_blocked),
        v_lat=tuning.v_lat_noise,
        yaw_rate=tuning.yaw_rate_noise,
        steering_angle=ca.if_else(situation.steering_free, 0.01, 0.0004),
        acceleration=situation.drive_free,
        steering_rate=0.15 * situation.steering_free,
        steering_drift=ca.if_else(tuning.rate_actuators, 5e-4, 1e-4),
        side_bias_mps2=tuning.side_noise,
        surge_mps2=unsteady,
    )
    # A steering that has become quicker again must be found out as soon as a slow one was.
    walks = ca.SX(walks)
    walks[_SLOWNESS] *= 1 + _SLOWNESS_WALK * belief.estimate.steering_slowness
    # After a skid, the road that was measured is as unknown as any.
    any_road = LEARNT_PARAMETERS["slipperiness"].walk * (walks[_SLIPPERINESS] > 0) * excitation.skids(belief.activity)
    walks[_SLIPPERINESS] = ca.fmax(walks[_SLIPPERINESS], any_road) * ca.sqrt(estimate.slipperiness)
    may_drift = (walks[_HEADING_BIAS] > 0) * (ca.fabs(estimate.v_lon) > HEADING_CHECKED_FROM_MPS)
    walks[_HEADING_BIAS] += may_drift * _HEADING_DRIFT_RAD * sensor_noise.heading_doubt(belief.noise)
    return stack(motion[: LEARNT.start], walks * stack(shown))


def _model_doubts(belief: Belief) -> ca.SX:
    """By state. A drive that departs from its model says nothing against the steering's, nor the other way round."""
    longitudinal, lateral = sensor_noise.model_doubt(belief.noise, belief.estimate.yaw)
    doubts = {name: longitudinal if name.startswith(_LONGITUDINAL) else lateral for name in Estimate._fields}
    # A change of gear is a step in the speed, and no lasting pull.
    doubts |= {"surge_mps2": 1, "bias_mps2": ca.sqrt(longitudinal)} | dict.fromkeys(
        "xy", ca.fmax(longitudinal, lateral)
    )
    # In a bend a lack of grip is far likelier than a sudden crosswind, and so it is under hard braking.
    doubts["side_bias_mps2"] = 1 + (ca.sqrt(lateral) - 1) / (1 + (belief.activity.lateral_mps2 / 0.5) ** 4)
    doubts["slipperiness"] = ca.fmax(lateral, longitudinal * (belief.estimate.acceleration < -2))
    return stack(Estimate(**doubts))


def _predict(
    belief: Belief, segment: _Segment, car: Car, tuning: FilterTuning, walks: ca.SX, situation: Situation
) -> list[ca.SX]:
    """The new belief, the rows of the transition matrix for the states that move, and the process noise."""
    before, after = belief.estimate, _advance(belief.estimate, segment, car, tuning, situation)
    # Near its peak a tyre's curve can explain any small error of the model. So a low grip fades unless a skid shows it.
    dry = ca.fmax((car.friction() / _DRY_FRICTION) ** 2, tuning.expected_slipperiness)
    unproven = (1 - situation.slippery) * ca.fmax(after.slipperiness - dry, 0) / _UNPROVEN_LASTS_S
    telling = excitation.uses_its_grip(belief.activity, after.grip * car.friction())
    drying = telling * (after.slipperiness - tuning.expected_slipperiness) / _DRIES_IN_S
    # A plan that keeps below a slow steering's limit would never find that the limit has gone.
    quickening = excitation.slewing(belief.activity) * after.steering_slowness / _QUICKENS_IN_S
    after = after._replace(
        slipperiness=after.slipperiness - (walks[_SLIPPERINESS] > 0) * segment.duration_s * (drying + unproven),
        steering_slowness=after.steering_slowness - segment.duration_s * quickening,
    )
    jitter = ca.sqrt(belief.noise.change_variance[CHANNELS.index("yaw_rate")] / 2)
    activity = excitation.remember(belief.activity, before, after, car, segment.duration_s, jitter)
    return [
        belief._replace(estimate=after, activity=activity).vector(),
        ca.jacobian(stack(after[: LEARNT.start]), stack(before)).T,
        _walks(belief, tuning, walks, situation, car) ** 2 * _model_doubts(belief) * segment.duration_s,
    ]


def functions() -> list[ca.Function]:
    """`predict` carries a belief forward, and `roll` only an estimate."""
    vector, walks, estimate = ca.SX.sym("belief", BELIEF), ca.SX.sym("walks", len(LEARNT_PARAMETERS)), symbol(Estimate)
    segment = _Segment(ca.SX.sym("duration_s"), symbol(Delayed), symbol(Delayed))
    car, tuning, situation = symbol(Car), symbol(FilterTuning), symbol(Situation)
    predicted = _predict(Belief.of(vector), segment, car, tuning, walks, situation)
    rolled = _advance(estimate, segment, car, tuning, situation)
    return [
        function("predict", [vector, stack(*segment), car, tuning, walks, situation], predicted),
        function("roll", [estimate, stack(*segment), car, tuning, situation], [rolled]),
    ]
