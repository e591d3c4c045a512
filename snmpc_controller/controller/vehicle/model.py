"""The single-track model with Pacejka tyres, valid from reverse through rest to top speed. All symbolic.

dx/dt = v_lon cos ψ − v_lat sin ψ        dv_lon/dt = (F_x,rear − drag − F_y,front sin δ + F_x,front cos δ) / m + v_lat r
dy/dt = v_lon sin ψ + v_lat cos ψ        dv_lat/dt = (F_y,rear + F_y,front cos δ + F_x,front sin δ) / m − v_lon r
dψ/dt = r                                dr/dt = (l_f (F_y,front cos δ + F_x,front sin δ) − l_r F_y,rear) / I_z

The steering angle δ and the acceleration each lag behind a target, which the inputs move.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import casadi as ca

from snmpc_controller.controller.vehicle.layout import (
    BODY,
    BODY_AND_ACTUATORS,
    DEAD_ZONE_EDGE_MPS2,
    GRAVITY_MPS2,
    LIFT_OFF_EDGE_MPS2,
    LIFT_OFF_FADES_MPS,
    Car,
    Conditions,
    Input,
    VehicleState,
)
from snmpc_controller.controller.vehicle.symbols import clip, named, negated, only_if, stack

_RK4_STABLE = 2.4  # |eigenvalue| × step; RK4 diverges at 2.78
_LEAST_STIFF_MPS = 0.1  # keeps the slip finite at rest, however short the step
_MOST_USED = 0.98  # of a tyre, by the longitudinal force; keeps the derivative of what is left finite
_LEAST_LOAD = 0.2  # the share of an axle's load that no load transfer takes, likewise
_HUNDRED_KMH_PER_MPS = 0.036  # the unit of the paper's rolling resistance
_MOST_TIME_CONSTANTS = 40  # in one step; exp is slow where it underflows
_MOMENT_S = 1e-7  # without a lag an actuator is at its target at once, so a step starts this long after zero
_V_LON = VehicleState._fields.index("v_lon")
_CORNERING = [VehicleState._fields.index(name) for name in ("v_lat", "yaw_rate", "steering_angle")]


class _Tyre(NamedTuple):
    """The factors of the magic formula."""

    b: Any
    c: Any
    d: Any
    e: Any


class _Axles(NamedTuple):
    front: Any
    rear: Any


def _stiff_below_mps(car: Car, step_s: Any) -> Any:
    """The speed below which the tyres would be too stiff for one RK4 step of that length.

    The linear lateral motion has eigenvalues λ / v. This is the speed at which the larger one reaches RK4's limit.
    """
    front = car.front_tyre_b * car.front_tyre_c * car.front_tyre_d_n
    rear = car.rear_tyre_b * car.rear_tyre_c * car.rear_tyre_d_n
    sway = (front + rear) / car.mass_kg
    turn = (front * car.front_axle_m**2 + rear * car.rear_axle_m**2) / car.yaw_inertia_kgm2
    coupling = (front * car.front_axle_m - rear * car.rear_axle_m) ** 2 / (car.mass_kg * car.yaw_inertia_kgm2)
    fastest = (sway + turn) / 2 + ca.sqrt((sway - turn) ** 2 / 4 + coupling + 1e-9)
    return ca.fmax(fastest * step_s / _RK4_STABLE, _LEAST_STIFF_MPS)


def _tyre_force(slip: Any, tyre: _Tyre, used: Any, tail: Any) -> Any:
    """The magic formula, reduced by the share of the tyre that the longitudinal force has `used`.

    F = D sin(C atan(B α − E (B α − atan(B α)))) √(1 − used²), of which the share `tail` stays linear in α
    """
    b, c, d, e = tyre
    used = clip(used, -_MOST_USED, _MOST_USED)
    curve = ca.sin(c * ca.atan(b * slip - e * (b * slip - ca.atan(b * slip))))
    return d * ((1 - tail) * curve + tail * c * b * slip) * ca.sqrt(1 - used**2)


def delivered(acceleration: Any, car: Car, v_lon: Any) -> Any:
    """What throttle and brakes make of a command. The dead zone keeps some slope, or no plan could leave it.

    Engine braking and regeneration come on top of the first of the brakes, and fade as the car comes to rest.
    """
    zone = car.drive_dead_zone_mps2
    braking = ca.fmin(acceleration, 0)
    throttle = acceleration - braking - zone * clip(acceleration / (zone + DEAD_ZONE_EDGE_MPS2), 0, 1)
    lifted = ca.fmax(braking / LIFT_OFF_EDGE_MPS2, -1) * ca.fmin(ca.fabs(v_lon) / LIFT_OFF_FADES_MPS, 1)
    return car.drive_gain * throttle + car.brake_gain * braking + car.lift_off_mps2 * lifted


def _static_loads_n(car: Car) -> _Axles:
    weight_per_m = car.mass_kg * GRAVITY_MPS2 / car.wheelbase_m
    return _Axles(front=weight_per_m * car.rear_axle_m, rear=weight_per_m * car.front_axle_m)


def _pulls_n(v_lon: Any, v_lat: Any, acceleration: Any, car: Car, direction: Any) -> _Axles:
    """The longitudinal force of each axle: rolling resistance on both, and the drive on the rear."""
    loads_n = _static_loads_n(car)
    hundred_kmh = _HUNDRED_KMH_PER_MPS * ca.sqrt(v_lon**2 + v_lat**2 + 1e-9)
    rolling = direction * (car.rolling_fr0 + car.rolling_fr1 * hundred_kmh + car.rolling_fr4 * hundred_kmh**4)
    return _Axles(front=-rolling * loads_n.front, rear=direction * car.mass_kg * acceleration - rolling * loads_n.rear)


def _slips_rad(v_lon: Any, v_lat: Any, yaw_rate: Any, wheels_rad: Any, car: Car, stiff_mps: Any) -> _Axles:
    """From the velocities in each wheel's frame: the paper's angles at speed, and finite at rest."""
    sin = ca.sin(wheels_rad)
    cos = ca.cos(wheels_rad)
    front_v_lat = v_lat + car.front_axle_m * yaw_rate
    front_rolls_mps = ca.fmax(ca.fabs(v_lon * cos + front_v_lat * sin), stiff_mps)
    rear_rolls_mps = ca.fmax(ca.fabs(v_lon), stiff_mps)
    return _Axles(
        front=ca.atan((v_lon * sin - front_v_lat * cos) / front_rolls_mps),
        rear=ca.atan((car.rear_axle_m * yaw_rate - v_lat) / rear_rolls_mps),
    )


def _lateral_forces_n(
    slips_rad: _Axles, pulls_n: _Axles, acceleration: Any, car: Car, conditions: Conditions
) -> _Axles:
    grip = conditions.grip
    loads_n = _static_loads_n(car)
    moved_n = car.load_transfer * conditions.direction * car.mass_kg * acceleration
    front_peak_n = grip * car.front_tyre_d_n * ca.fmax(1 - moved_n / loads_n.front, _LEAST_LOAD)
    rear_peak_n = grip * car.rear_tyre_d_n * ca.fmax(1 + moved_n / loads_n.rear, _LEAST_LOAD)
    front_tyre = _Tyre(car.front_tyre_b / grip, car.front_tyre_c, front_peak_n, car.front_tyre_e)
    rear_tyre = _Tyre(car.rear_tyre_b / grip, car.rear_tyre_c, rear_peak_n, car.rear_tyre_e)

    # The paper's car pulls with its rear axle. Where only the net acceleration is known, both axles share it.
    shared = only_if(car.net_acceleration, acceleration) / (grip * car.friction() * GRAVITY_MPS2)
    by_axle = negated(car.net_acceleration)
    front_used = shared + pulls_n.front * (by_axle / (grip * loads_n.front * ca.sqrt(1 + car.front_tyre_c**2)))
    rear_used = shared + pulls_n.rear * (by_axle / (grip * loads_n.rear * ca.sqrt(1 + car.rear_tyre_c**2)))
    return _Axles(
        front=_tyre_force(slips_rad.front, front_tyre, front_used, car.tyre_tail),
        rear=_tyre_force(slips_rad.rear, rear_tyre, rear_used, car.tyre_tail),
    )


def body_rates(body: Any, angle: Any, commanded_mps2: Any, car: Car, conditions: Conditions, stiff_mps: Any) -> Any:
    """The time derivative of x, y, yaw, v_lon, v_lat and yaw rate. `angle` is in the units of the commands too."""
    _, _, yaw, v_lon, v_lat, yaw_rate = ca.vertsplit(body)
    wheels_rad = car.steering_gain * angle + conditions.steering_offset_rad
    acceleration = delivered(commanded_mps2, car, v_lon)
    pulls_n = _pulls_n(v_lon, v_lat, acceleration, car, conditions.direction)
    slips_rad = _slips_rad(v_lon, v_lat, yaw_rate, wheels_rad, car, stiff_mps)
    lateral_n = _lateral_forces_n(slips_rad, pulls_n, acceleration, car, conditions)

    sin = ca.sin(wheels_rad)
    cos = ca.cos(wheels_rad)
    drag_n = car.drag_kgpm * v_lon * ca.fabs(v_lon)
    by_forces = (pulls_n.rear - drag_n - lateral_n.front * sin + pulls_n.front * cos) / car.mass_kg + v_lat * yaw_rate
    as_commanded = only_if(car.net_acceleration, conditions.direction) * acceleration
    forward = as_commanded + only_if(negated(car.net_acceleration), by_forces)
    front_sideways_n = lateral_n.front * cos + pulls_n.front * sin
    # The floor under the slip's denominator softens the tyres at low speed. Easing the force that a
    # bend asks of them by as much keeps the steady state right, and only slows the way there.
    softened = ca.fmin(ca.fabs(v_lon) / stiff_mps, 1)
    shifted_v_lat = v_lat + car.pose_shift_m * yaw_rate
    return ca.vertcat(
        v_lon * ca.cos(yaw) - shifted_v_lat * ca.sin(yaw),
        v_lon * ca.sin(yaw) + shifted_v_lat * ca.cos(yaw),
        yaw_rate,
        forward + conditions.bias_mps2 + conditions.downhill_mps2,
        (lateral_n.rear + front_sideways_n) / car.mass_kg + softened * (conditions.side_bias_mps2 - v_lon * yaw_rate),
        (car.front_axle_m * front_sideways_n - car.rear_axle_m * lateral_n.rear) / car.yaw_inertia_kgm2,
    )


def _lagged(actual: Any, target: Any, rate: Any, lag_s: Any, time_s: Any) -> Any:
    """A first-order lag behind a ramp, solved exactly so that no lag is too short for the step."""
    decay = ca.exp(-time_s / ca.fmax(lag_s, time_s / _MOST_TIME_CONSTANTS))
    return target + rate * (time_s - lag_s * (1 - decay)) + (actual - target) * decay


def _rk4(
    state: VehicleState, rates: Input, car: Car, step_s: Any, slope: Callable[[Any, Any, Any], Any]
) -> VehicleState:
    """`slope` takes the body, the steering angle and the acceleration."""

    def actuators(time_s: Any) -> tuple[Any, Any]:
        return (
            _lagged(state.steering_angle, state.steering_target, rates.steering_rate, car.steering_lag_s, time_s),
            _lagged(state.acceleration, state.acceleration_target, rates.jerk, car.drive_lag_s, time_s),
        )

    start = actuators(_MOMENT_S)
    middle = actuators(step_s / 2)
    end = actuators(step_s)
    body = stack(state[:BODY])
    k1 = slope(body, *start)
    k2 = slope(body + step_s / 2 * k1, *middle)
    k3 = slope(body + step_s / 2 * k2, *middle)
    k4 = slope(body + step_s * k3, *end)
    targets = (state.steering_target + step_s * rates.steering_rate, state.acceleration_target + step_s * rates.jerk)
    return named(VehicleState, stack(body + step_s / 6 * (k1 + 2 * k2 + 2 * k3 + k4), end, targets))


def step(state: VehicleState, rates: Input, car: Car, conditions: Conditions, step_s: Any) -> VehicleState:
    """One RK4 step with jerk and steering rate held."""
    stiff_mps = _stiff_below_mps(car, step_s)
    return _rk4(state, rates, car, step_s, partial(body_rates, car=car, conditions=conditions, stiff_mps=stiff_mps))


def step_jacobian(state: VehicleState, rates: Input, car: Car, conditions: Conditions, step_s: Any) -> ca.SX:
    """Of `step`, by the inputs and then the states.

    Chaining the small Jacobian of each RK4 stage takes far fewer operations than differentiating
    through the tyres once for every input and state.

    How cornering slows the car is left out. The plan still expects that drag, but does not steer to
    gain speed, which sets the steering chattering whenever the car is well below its reference speed.
    """
    point = ca.SX.sym("point", BODY_AND_ACTUATORS)
    angle, acceleration = ca.vertsplit(point[BODY:])
    slope = body_rates(point[:BODY], angle, acceleration, car, conditions, _stiff_below_mps(car, step_s))
    slope_jacobian = ca.jacobian(slope, point, {"allow_forward": False})
    slope_jacobian[_V_LON, _CORNERING] = ca.SX(1, len(_CORNERING))

    # A first pass takes the true step, and notes that Jacobian at each of the four stages.
    stage_jacobians = []

    def true_slope(*at: Any) -> ca.SX:
        value, jacobian = ca.substitute([slope, slope_jacobian], [point], [stack(at)])
        stage_jacobians.append(jacobian)
        return value

    _rk4(state, rates, car, step_s, true_slope)

    # A second pass steps the linear system, with symbols in their place.
    stand_ins = [ca.SX.sym("local", slope_jacobian.sparsity()) for _ in stage_jacobians]
    remaining = iter(stand_ins)
    linear = _rk4(state, rates, car, step_s, lambda *at: next(remaining) @ stack(at))
    chained = ca.jacobian(stack(linear), stack(rates, state), {"allow_reverse": False})
    (jacobian,) = ca.substitute([chained], stand_ins, stage_jacobians)
    return jacobian


def forward_acceleration(state: VehicleState, car: Car, conditions: Conditions, step_s: Any) -> Any:
    """dv_lon/dt."""
    stiff_mps = _stiff_below_mps(car, step_s)
    return body_rates(stack(state[:BODY]), state.steering_angle, state.acceleration, car, conditions, stiff_mps)[_V_LON]


def step_with_brakes(state: VehicleState, rates: Input, car: Car, conditions: Conditions, step_s: Any) -> VehicleState:
    """As `step`, but brakes and rolling resistance stop the car and hold it instead of reversing it.

    The solver plans on the smooth `step`; the filter and the simulator use this one.
    """
    direction = conditions.direction
    brakes_mps2 = ca.fmax(-delivered(state.acceleration, car, state.v_lon), 0)
    friction_mps2 = brakes_mps2 + only_if(negated(car.net_acceleration), car.rolling_fr0) * GRAVITY_MPS2
    # The smooth step would pass through rest by this much. Friction can turn round, which takes back twice itself.
    overshoot_mps2 = -direction * (state.v_lon / step_s + forward_acceleration(state, car, conditions, step_s))
    holding_mps2 = direction * clip(overshoot_mps2, 0, 2 * friction_mps2)
    after = step(state, rates, car, conditions._replace(bias_mps2=conditions.bias_mps2 + holding_mps2), step_s)
    is_held = ca.logic_and(overshoot_mps2 > 0, overshoot_mps2 < 2 * friction_mps2)
    return after._replace(v_lon=ca.if_else(is_held, 0, after.v_lon))


def pose_point(state: VehicleState, car: Car) -> tuple[Any, Any]:
    """The point that the odometry reports and that should follow the path."""
    return state.x - car.pose_behind_m * ca.cos(state.yaw), state.y - car.pose_behind_m * ca.sin(state.yaw)
