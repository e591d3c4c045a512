"""Whatever comes in, every command is inside the limits and no undocumented exception comes out."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import assert_inside_limits, odometry_bytes, road, trajectory_bytes

from snmpc_controller import Controller, Measurement, Reference, load_parameters
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import INPUTS

PRESETS = st.sampled_from([load_parameters(name) for name in ("edgar", "autoware")])
plausible = st.floats(-40, 40)
anything = plausible | st.floats() | st.sampled_from([0.0, 1e-300, 1e7])
covariances = (
    st.none()
    | anything.map(lambda variance: np.diag([variance] * 6))
    | st.lists(anything, max_size=4)
    | st.integers(0, 99).map(lambda seed: np.random.default_rng(seed).normal(size=(6, 6)))
)


def measurements(value):
    maybe = st.none() | value
    return st.builds(Measurement, st.floats(0, 1) | value, *[value] * 4, maybe, value, maybe, covariances, maybe, value)


points = st.lists(st.tuples(*[plausible] * 3), max_size=8) | st.lists(st.tuples(*[anything] * 3), max_size=4)
events = st.one_of(
    st.tuples(
        st.none() | measurements(st.floats(-1, 1)) | measurements(plausible) | measurements(anything),
        st.none() | anything,
        st.booleans(),
    ),
    st.tuples(points, st.booleans()),
)


@settings(max_examples=300)
@given(PRESETS, st.lists(events, min_size=5, max_size=25))
def test_arbitrary_measurements_and_references(parameters, happenings):
    controller = Controller(parameters)
    controller.set_reference(road(length=50))
    commands = [controller.step(None)]
    for first, *rest in happenings:
        if isinstance(first, list):
            try:
                reference = Reference(*np.reshape(first, (-1, 3)).T, closed=rest[0])
            except ValueError:
                continue
            controller.set_reference(reference)
        else:
            commands += [controller.step(first, now=rest[0], engaged=rest[1]) for _ in range(3)]
    assert_inside_limits(commands, parameters)


@given(st.lists(st.tuples(st.sampled_from(list(INPUTS)), st.integers(0, 800), st.binary(max_size=8)), max_size=20))
def test_damaged_messages(damages):
    follower, trajectory = Follower(load_parameters()), trajectory_bytes([0, 50, 100], [0, 1, 0], [5, 5, 5])
    commands = []
    for tick, (name, at, noise) in enumerate([("trajectory", 0, b""), ("odometry", 0, b""), *damages], 1):
        whole = trajectory if name == "trajectory" else odometry_bytes(Measurement(tick / 50, tick / 10, 0, 0, 5, 0, 0))
        at %= len(whole)
        follower.receive(name, whole[:at] + noise + whole[at + len(noise) :])
        commands.append(follower.tick(tick / 50))
    assert None not in commands[1:]
    assert_inside_limits(commands[1:], follower.controller.parameters)


@given(st.lists(st.floats(0.005, 0.09), min_size=20, max_size=40))
def test_the_published_acceleration_is_what_the_jerk_integrates_to_however_ticks_fall(ticks_s):
    controller, now_s, integral, last_s = Controller(), 0.0, 0.0, 0.02
    controller.set_reference(road(12.0))
    for tick_s in ticks_s:
        command = controller.step(Measurement(now_s, 11.8 * now_s, 0, 0, 11.8, 0, 0), now=now_s)
        assert math.isclose(command.acceleration - command.jerk * last_s, integral, abs_tol=1e-4)
        now_s, integral, last_s = now_s + tick_s, integral + command.jerk * tick_s, tick_s
