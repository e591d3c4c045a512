"""The single-track model with Pacejka tyres, valid from reverse through rest to top speed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi as ca

from .layout import (
    BODY,
    DEAD_ZONE_EDGE_MPS2,
    GRAVITY_MPS2,
    LIFT_OFF_EDGE_MPS2,
    LIFT_OFF_FADES_MPS,
    Car,
    Conditions,
    Input,
    VehicleState,
)
from .symbols import clip, named, stack

_RK4_STABLE = 2.4  # |eigenvalue| × step; RK4 diverges at 2.78
_V_LON, *_CORNERING = map(VehicleState._fields.index, ("v_lon", "v_lat", "yaw_rate", "steering_angle"))


def _stiff_below_mps(car: Car, step_s: Any) -> Any:
    """The speed below which the tyres would be too stiff for one RK4 step of that length."""
    front = car.front_tyre_b * car.front_tyre_c * car.front_tyre_d_n
    rear = car.rear_tyre_b * car.rear_tyre_c * car.rear_tyre_d_n
    sway = (front + rear) / car.mass_kg
    turn = (front * car.front_axle_m**2 + rear * car.rear_axle_m**2) / car.yaw_inertia_kgm2
    coupling = (front * car.front_axle_m - rear * car.rear_axle_m) ** 2 / (car.mass_kg * car.yaw_inertia_kgm2)
    fastest = (sway + turn) / 2 + ca.sqrt((sway - turn) ** 2 / 4 + coupling + 1e-9)
    return ca.fmax(fastest * step_s / _RK4_STABLE, 0.1)


def _tyre_force(slip: Any, b: Any, c: Any, d: Any, e: Any, used: Any, tail: Any) -> Any:
    """The magic formula, reduced by the share of the tyre that the longitudinal force uses."""
    used = clip(used, -0.98, 0.98)
    curve = ca.sin(c * ca.atan(b * slip - e * (b * slip - ca.atan(b * slip))))
    return d * ((1 - tail) * curve + tail * c * b * slip) * ca.sqrt(1 - used**2)


def delivered(acceleration: Any, car: Car, v_lon: Any) -> Any:
    """What throttle and brakes make of a command. The dead zone keeps some slope, or no plan could leave it.

    Engine braking and regeneration come on top of the first of the brakes, and fade as the car comes to rest.
    """
    zone, braking = car.drive_dead_zone_mps2, ca.fmin(acceleration, 0)
    throttle = acceleration - braking - zone * clip(acceleration / (zone + DEAD_ZONE_EDGE_MPS2), 0, 1)
    lifted = ca.fmax(braking / LIFT_OFF_EDGE_MPS2, -1) * ca.fmin(ca.fabs(v_lon) / LIFT_OFF_FADES_MPS, 1)
    return car.drive_gain * throttle + car.brake_gain * braking + car.lift_off_mps2 * lifted


def body_rates(body: Any, angle: Any, acceleration: Any, car: Car, conditions: Conditions, stiff_mps: Any) -> Any:
    """The time derivative of x, y, yaw, v_lon, v_lat and yaw rate."""
    _, _, yaw, v_lon, v_lat, yaw_rate = ca.vertsplit(body)
    mass, direction = car.mass_kg, conditions.direction
    wheels_rad, acceleration = (
        car.steering_gain * angle + conditions.steering_offset_rad,
        delivered(acceleration, car, v_lon),
    )
    sin, cos = ca.sin(wheels_rad), ca.cos(wheels_rad)
    weight_per_m = mass * GRAVITY_MPS2 / (car.front_axle_m + car.rear_axle_m)
    front_load, rear_load = weight_per_m * car.rear_axle_m, weight_per_m * car.front_axle_m

    hundred_kmh = 0.036 * ca.sqrt(v_lon**2 + v_lat**2 + 1e-9)
    rolling = direction * (car.rolling_fr0 + car.rolling_fr1 * hundred_kmh + car.rolling_fr4 * hundred_kmh**4)
    front_pull = -rolling * front_load
    rear_pull = direction * mass * acceleration - rolling * rear_load
    drag = car.drag_kgpm * v_lon * ca.fabs(v_lon)

    # Slip from velocities in each wheel's frame: the paper's angles at speed, and finite at rest.
    front_v_lat = v_lat + car.front_axle_m * yaw_rate
    front_slip = ca.atan(
        (v_lon * sin - front_v_lat * cos) / ca.fmax(ca.fabs(v_lon * cos + front_v_lat * sin), stiff_mps)
    )
    rear_slip = ca.atan((car.rear_axle_m * yaw_rate - v_lat) / ca.fmax(ca.fabs(v_lon), stiff_mps))
    moved_n = car.load_transfer * direction * mass * acceleration
    front_peak = conditions.grip * car.front_tyre_d_n * ca.fmax(1 - moved_n / front_load, 0.2)
    rear_peak = conditions.grip * car.rear_tyre_d_n * ca.fmax(1 + moved_n / rear_load, 0.2)
    # The paper's car pulls with its rear axle. Where only the net acceleration is known, both axles share it.
    grip, net = conditions.grip, car.net_acceleration
    shared = net * acceleration / (grip * car.friction() * GRAVITY_MPS2)
    front_used = shared + front_pull * ((1 - net) / (grip * front_load * ca.sqrt(1 + car.front_tyre_c**2)))
    rear_used = shared + rear_pull * ((1 - net) / (grip * rear_load * ca.sqrt(1 + car.rear_tyre_c**2)))
    front_tyre = car.front_tyre_b / grip, car.front_tyre_c, front_peak, car.front_tyre_e
    rear_tyre = car.rear_tyre_b / grip, car.rear_tyre_c, rear_peak, car.rear_tyre_e
    front = _tyre_force(front_slip, *front_tyre, front_used, car.tyre_tail)
    rear = _tyre_force(rear_slip, *rear_tyre, rear_used, car.tyre_tail)

    sideways = front * cos + front_pull * sin
    # The floor under the slip's denominator softens the tyres at low speed. Easing the force that a
    # bend asks of them by as much keeps the steady state right, and only slows the way there.
    softened = ca.fmin(ca.fabs(v_lon) / stiff_mps, 1)
    by_forces = (rear_pull - drag - front * sin + front_pull * cos) / mass + v_lat * yaw_rate
    forward = car.net_acceleration * direction * acceleration + (1 - car.net_acceleration) * by_forces
    return ca.vertcat(
        v_lon * ca.cos(yaw) - (v_lat + car.pose_shift_m * yaw_rate) * ca.sin(yaw),
        v_lon * ca.sin(yaw) + (v_lat + car.pose_shift_m * yaw_rate) * ca.cos(yaw),
        yaw_rate,
        forward + conditions.bias_mps2 + conditions.downhill_mps2,
        (rear + sideways) / mass + softened * (conditions.side_bias_mps2 - v_lon * yaw_rate),
        (car.front_axle_m * sideways - car.rear_axle_m * rear) / car.yaw_inertia_kgm2,
    )


def _lagged(actual: Any, target: Any, rate: Any, lag_s: Any, time_s: Any) -> Any:
    """A first-order lag behind a ramp, solved exactly so that no lag is too short for the step."""
    decay = ca.exp(-time_s / ca.fmax(lag_s, time_s / 40))  # exp is slow where it underflows
    return target + rate * (time_s - lag_s * (1 - decay)) + (actual - target) * decay


def _rk4(
    state: VehicleState, rates: Input, car: Car, step_s: Any, slope: Callable[[Any, Any, Any], Any]
) -> VehicleState:

    def actuators(time_s: Any) -> tuple[Any, Any]:
        return (
            _lagged(state.steering_angle, state.steering_target, rates.steering_rate, car.steering_lag_s, time_s),
            _lagged(state.acceleration, state.acceleration_target, rates.jerk, car.drive_lag_s, time_s),
        )

    # Without a lag an actuator is at its target at once, so the step starts a moment after zero.
    start, middle, end = actuators(1e-7), actuators(step_s / 2), actuators(step_s)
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
    stiff_mps, point = _stiff_below_mps(car, step_s), ca.SX.sym("point", BODY + 2)
    slope = body_rates(point[:BODY], point[BODY], point[BODY + 1], car, conditions, stiff_mps)
    jacobian, jacobians = ca.jacobian(slope, point, {"allow_forward": False}), []
    jacobian[_V_LON, _CORNERING] = ca.SX(1, len(_CORNERING))

    def true_slope(*at: Any) -> ca.SX:
        value, local = ca.substitute([slope, jacobian], [point], [stack(at)])
        jacobians.append(local)
        return value

    _rk4(state, rates, car, step_s, true_slope)
    stand_ins = [ca.SX.sym("local", jacobian.sparsity()) for _ in jacobians]
    remaining = iter(stand_ins)
    linear = _rk4(state, rates, car, step_s, lambda *at: next(remaining) @ stack(at))
    chained = ca.jacobian(stack(linear), stack(rates, state), {"allow_reverse": False})
    return ca.substitute([chained], stand_ins, jacobians)[0]


def forward_acceleration(state: VehicleState, car: Car, conditions: Conditions, step_s: Any) -> Any:
    stiff_mps = _stiff_below_mps(car, step_s)
    return body_rates(stack(state[:BODY]), state.steering_angle, state.acceleration, car, conditions, stiff_mps)[3]


def step_with_brakes(state: VehicleState, rates: Input, car: Car, conditions: Conditions, step_s: Any) -> VehicleState:
    """As `step`, but brakes and rolling resistance stop the car and hold it instead of reversing it.

    The solver plans on the smooth `step`; the filter and the simulator use this one.
    """
    direction = conditions.direction
    friction = (
        ca.fmax(-delivered(state.acceleration, car, state.v_lon), 0)
        + (1 - car.net_acceleration) * car.rolling_fr0 * GRAVITY_MPS2
    )
    overshoot = -direction * (state.v_lon / step_s + forward_acceleration(state, car, conditions, step_s))
    holding = direction * clip(overshoot, 0, 2 * friction)
    after = step(state, rates, car, conditions._replace(bias_mps2=conditions.bias_mps2 + holding), step_s)
    held = ca.logic_and(overshoot > 0, overshoot < 2 * friction)
    return after._replace(v_lon=ca.if_else(held, 0, after.v_lon))


def pose_point(state: VehicleState, car: Car) -> tuple[Any, Any]:
    """The point that the odometry reports and that should follow the path."""
    return state.x - car.pose_behind_m * ca.cos(state.yaw), state.y - car.pose_behind_m * ca.sin(state.yaw)
