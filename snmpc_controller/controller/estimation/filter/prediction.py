"""The Kalman filter's step forward in time, on the car model. All symbolic. `__init__.py` has the equations."""

from typing import Any, NamedTuple

import casadi as ca

from snmpc_controller.controller.estimation.filter import excitation, process_noise
from snmpc_controller.controller.estimation.filter.belief import Belief
from snmpc_controller.controller.estimation.filter.layout import (
    BELIEF,
    LEARNT_INDEX,
    LEARNT_PARAMETERS,
    Activity,
    Delayed,
    FilterTuning,
    Situation,
)
from snmpc_controller.controller.sample import CHANNELS
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.estimate import LEARNT, Estimate
from snmpc_controller.controller.vehicle.layout import BODY_AND_ACTUATORS, GRAVITY_MPS2, Car, Input
from snmpc_controller.controller.vehicle.symbols import clip, function, negated, only_if, stack, symbol

# Time constants, tuned on random cars:
_DRIVERS_RATE_LASTS_S = 0.3  # of somebody else's steering rate
_SIDE_BIAS_LASTS_S = 4.0  # of a gust or a camber
_SURGE_LASTS_S = 1.0  # of a change of gear
_UNPROVEN_LASTS_S = 3.0  # of a low friction that no skid has shown
_DRIES_IN_S = 120.0  # of cornering, in which the tyres would show that the road has not dried
_QUICKENS_IN_S = 30.0  # of steering, likewise for a slow steering
_DRY_FRICTION = 0.8  # the least that a dry road gives
_LEAST_LAG_S = 1e-3  # keeps the derivative of the lag's root finite


class _Segment(NamedTuple):
    """A short time in which the commands that reach the actuators change linearly."""

    duration_s: Any
    steering: Delayed
    drive: Delayed


def _ends(command: Delayed, delay_s: Any) -> tuple[Any, Any]:
    """`later_s` is zero. Its derivative tells the filter what another delay would have changed."""
    later_s = delay_s - command.delay_s
    return command.start - command.start_slope * later_s, command.end - command.end_slope * later_s


def _with_saturated_pedals(car: Car, estimate: Estimate, situation: Situation) -> Car:
    """With the gains that are left when the engine is at its limit, or the tyres at theirs, or the car is held."""
    asked_mps2 = model.delivered(estimate.acceleration, car, estimate.v_lon)
    engine_share = ca.fmin(situation.engine_mps2 / ca.fmax(asked_mps2, 1e-3), 1)
    # With u for the deceleration that is asked over μ g, the tyres give (1 + u⁴)^−¼ of it.
    used_squared = (asked_mps2 / (car.friction() * GRAVITY_MPS2)) ** 2 * estimate.slipperiness
    tyres_share = (1 + used_squared**2) ** -0.25
    answers = negated(situation.drive_blocked)
    return car._replace(
        drive_gain=only_if(answers, car.drive_gain * engine_share),
        brake_gain=only_if(answers, car.brake_gain * tyres_share),
        lift_off_mps2=only_if(answers, car.lift_off_mps2 * tyres_share),
    )


def _steering_lag_s(estimate: Estimate, target_rad: Any) -> Any:
    """A limit on the rate acts as a lag that grows with the distance to go: √(τ² + slowness × distance²).

    Unlike a hard limit, that shows the filter which way the true limit lies before it has been guessed.
    """
    slewing_s2 = estimate.steering_slowness * (target_rad - estimate.steering_angle) ** 2
    return ca.sqrt((estimate.steering_lag_s + _LEAST_LAG_S) ** 2 + slewing_s2) - _LEAST_LAG_S


def _beyond_the_dead_band(estimate: Estimate, command_rad: Any) -> Any:
    """The command as far as the actuator heeds it."""
    band_rad = estimate.steering_dead_band_rad
    return command_rad - clip(command_rad + estimate.steering_drift - estimate.steering_angle, -band_rad, band_rad)


def _advance(before: Estimate, segment: _Segment, stated: Car, tuning: FilterTuning, situation: Situation) -> Estimate:
    """An actuator that is somebody else's goes on as it is."""
    duration_s = segment.duration_s
    steering_free = situation.steering_free
    steering_from, steering_to = _ends(segment.steering, before.steering_dead_time_s + before.latency_s)
    steering_from = _beyond_the_dead_band(before, steering_from)
    steering_to = _beyond_the_dead_band(before, steering_to)
    drive_from, drive_to = _ends(segment.drive, before.drive_dead_time_s + before.latency_s)
    start = before.with_targets(
        steering_target=ca.if_else(steering_free, before.steering_angle, steering_from + before.steering_drift),
        acceleration_target=ca.if_else(situation.drive_free, before.acceleration, drive_from),
    )
    rates = Input(
        jerk=only_if(negated(situation.drive_free), drive_to - drive_from) / duration_s,
        steering_rate=ca.if_else(steering_free, before.steering_rate, (steering_to - steering_from) / duration_s),
    )
    lag_s = only_if(negated(steering_free), _steering_lag_s(before, start.steering_target))
    car = _with_saturated_pedals(before.car(stated)._replace(steering_lag_s=lag_s), before, situation)
    can_roll = negated(situation.drive_blocked)
    conditions = before.conditions(only_if(can_roll, situation.downhill_mps2), situation.direction)
    conditions = conditions._replace(bias_mps2=only_if(can_roll, conditions.bias_mps2))
    moved = model.step_with_brakes(start, rates, car, conditions, duration_s)

    slack_rad = before.steering_slack_rad + moved.steering_angle - before.steering_angle
    rate_kept = ca.exp(only_if(steering_free, -duration_s) / _DRIVERS_RATE_LASTS_S)
    # An integrating actuator stays wherever the driver leaves it; one with setpoints comes back.
    left_at_rad = only_if(tuning.rate_actuators, before.steering_angle - segment.steering.end)
    return before._replace(
        **dict(zip(Estimate._fields[:BODY_AND_ACTUATORS], moved, strict=False)),
        steering_rate=(moved.steering_angle - before.steering_angle) / duration_s * rate_kept,
        steering_drift=ca.if_else(steering_free, left_at_rad, before.steering_drift),
        steering_slack_rad=clip(slack_rad, -before.steering_play_rad, before.steering_play_rad),
        yaw_acceleration=(moved.yaw_rate - before.yaw_rate) / duration_s,
        surge_mps2=before.surge_mps2 * ca.exp(-duration_s / _SURGE_LASTS_S),
        side_bias_mps2=before.side_bias_mps2 * ca.exp(-duration_s / _SIDE_BIAS_LASTS_S),
    )


def _drying_per_s(estimate: Estimate, activity: Activity, car: Car, tuning: FilterTuning, situation: Situation) -> Any:
    """How fast the slipperiness fades."""
    # Near its peak a tyre's curve can explain any small error of the model. So a low grip fades unless a skid shows it.
    dry = ca.fmax((car.friction() / _DRY_FRICTION) ** 2, tuning.expected_slipperiness)
    unproven = only_if(negated(situation.slippery), ca.fmax(estimate.slipperiness - dry, 0)) / _UNPROVEN_LASTS_S
    would_show = excitation.uses_its_grip(activity, estimate.grip * car.friction())
    drying = only_if(would_show, estimate.slipperiness - tuning.expected_slipperiness) / _DRIES_IN_S
    return drying + unproven


def _predict(
    belief: Belief, segment: _Segment, car: Car, tuning: FilterTuning, walks: ca.SX, situation: Situation
) -> list[ca.SX]:
    """The new belief, the rows of the transition matrix for the states that move, and the process noise."""
    before = belief.estimate
    duration_s = segment.duration_s
    after = _advance(before, segment, car, tuning, situation)
    learns_friction = walks[LEARNT_INDEX["slipperiness"]] > 0
    dried = only_if(learns_friction, duration_s) * _drying_per_s(after, belief.activity, car, tuning, situation)
    # A plan that keeps below a slow steering's limit would never find that the limit has gone.
    quickening = only_if(excitation.slewing(belief.activity), after.steering_slowness) / _QUICKENS_IN_S
    after = after._replace(
        slipperiness=after.slipperiness - dried,
        steering_slowness=after.steering_slowness - duration_s * quickening,
    )
    jitter_radps = ca.sqrt(belief.noise.change_variance[CHANNELS.index("yaw_rate")] / 2)
    activity = excitation.remember(belief.activity, before, after, car, duration_s, jitter_radps)
    return [
        belief._replace(estimate=after, activity=activity).vector(),
        ca.jacobian(stack(after[: LEARNT.start]), stack(before)).T,
        process_noise.per_second(belief, tuning, walks, situation, car) * duration_s,
    ]


def functions() -> list[ca.Function]:
    """`predict` carries a belief forward, and `roll` only an estimate."""
    belief = ca.SX.sym("belief", BELIEF)
    walks = ca.SX.sym("walks", len(LEARNT_PARAMETERS))
    estimate = symbol(Estimate)
    segment = _Segment(ca.SX.sym("duration_s"), symbol(Delayed), symbol(Delayed))
    car = symbol(Car)
    tuning = symbol(FilterTuning)
    situation = symbol(Situation)
    predicted = _predict(Belief.of(belief), segment, car, tuning, walks, situation)
    rolled = _advance(estimate, segment, car, tuning, situation)
    return [
        function("predict", [belief, stack(*segment), car, tuning, walks, situation], predicted),
        function("roll", [estimate, stack(*segment), car, tuning, situation], [rolled]),
    ]
