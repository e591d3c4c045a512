"""A recorded path is fitted to its own noise. A clean one is left as it is."""

import numpy as np
import pytest
from hypothesis import example, given, reject, settings
from hypothesis import strategies as st
from rig import Rig, circle, distance_to, road
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

from snmpc_controller import Controller, Measurement, Reference, State
from snmpc_controller.controller.reference.legs import shapes as shaping
from snmpc_controller.controller.reference.path.fit import fit
from snmpc_controller.controller.reference.path.path import Path
from snmpc_controller.controller.reference.path.spline import spline
from snmpc_controller.controller.reference.path.thinning import needed

WHEELBASE_M = 2.79
shapes = st.fixed_dictionaries(
    {
        "bend": st.floats(0, 0.06),
        "wave": st.floats(8, 25),
        "spacing": st.sampled_from([0.05, 0.1, 0.25, 0.5, 1.0, 2.0]),
        "heading": st.floats(-3, 3),
        "origin": st.sampled_from([(0, 0), (691e3, 5349e3)]),
    }
)


def noisy(path, sigma_m, seed=0):
    errors = sigma_m * np.random.default_rng(seed).standard_normal((2, len(path.x)))
    return Reference(path.x + errors[0], path.y + errors[1], path.speed, path.closed)


@given(shapes)
def test_a_clean_path_is_left_as_it_is(shape):
    clean = road(length=120, **shape)
    _, x, y = fit(clean.x, clean.y, False, 10.0, WHEELBASE_M)
    assert np.array_equal(x, clean.x) and np.array_equal(y, clean.y)


@settings(max_examples=60)
@given(shapes, st.floats(0.005, 0.08), st.integers(0, 999))
def test_a_noisy_path_stays_within_its_noise_and_gets_its_curvature_back(shape, sigma_m, seed):
    true = road(length=120, **shape | {"spacing": 0.05})
    given = noisy(road(length=120, **shape), sigma_m, seed)
    order, x, y = fit(given.x, given.y, False, 10.0, WHEELBASE_M)
    assert np.sqrt(np.mean((x - given.x[order]) ** 2 + (y - given.y[order]) ** 2)) < 2 * sigma_m
    assert distance_to(true, x[5:-5:7], y[5:-5:7]).max() < 3 * sigma_m
    path = Path(x, y, False, WHEELBASE_M)
    s_m = np.linspace(10, 110, 100)
    assert np.abs(path.curvatures(s_m) - shape["bend"] * np.sin(s_m / shape["wave"])).max() < 0.012


def gridded(path, size_m):
    return Reference(np.round(path.x / size_m) * size_m, np.round(path.y / size_m) * size_m, path.speed)


def swapped(path):
    order = np.arange(len(path.x))
    for first, second in ((200, 201), (300, 303), (450, 452)):
        order[[first, second]] = second, first
    return Reference(path.x[order], path.y[order], path.speed)


def paused(path):
    index = np.sort(np.append(np.arange(len(path.x)), np.full(80, 250)))
    errors = 0.03 * np.random.default_rng(0).standard_normal((2, len(index))) * (index == 250)
    return Reference(path.x[index] + errors[0], path.y[index] + errors[1], path.speed[index])


def drifting(path):
    errors = 0.015 * lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal((2, len(path.x))))
    return Reference(path.x + errors[0], path.y + errors[1], path.speed)


RECORDINGS = {
    "noisy": lambda path: noisy(path, 0.05),
    "with drifting noise": drifting,
    "on a 1 cm grid": lambda path: gridded(path, 0.01),
    "on a 20 cm grid": lambda path: gridded(path, 0.2),
    "out of order": swapped,
    "paused": paused,
    "all of it": lambda path: paused(swapped(gridded(noisy(path, 0.03), 0.05))),
}


@pytest.mark.parametrize("preset", ["edgar", "autoware"])
@pytest.mark.parametrize("recording", RECORDINGS)
def test_a_recording_causes_no_braking_and_no_weaving(preset, recording):
    true = road(12.0, 260, spacing=0.2, heading=0.3, lead=20)
    rig, clean = Rig(true, preset), Rig(true, preset).run(14)
    rig.published = RECORDINGS[recording](true)
    run = rig.run(14)
    assert run.faultless and run.car.v_lon.min() > 11.8 and run.error_m.max() < 0.2
    assert np.abs(run.car.v_lon * (run.car.yaw_rate - clean.car.yaw_rate)).max() < 0.8


def test_a_noisy_lap_closes_smoothly():
    lap = noisy(circle(30, 8.0), 0.04)
    _, x, y = fit(lap.x, lap.y, True, 8.0, WHEELBASE_M)
    path = Path(x, y, True, WHEELBASE_M)
    assert path.curvatures(np.linspace(0, path.length_m, 300)) == pytest.approx(1 / 30, abs=0.003)


def test_a_stop_and_a_cusp_survive():
    x = np.concatenate([np.arange(0, 20.01, 0.1), np.arange(19.9, 4.99, -0.1)])
    speed = np.concatenate([np.full(200, 3.0), [0.0], np.full(149, -1.5), [0.0]])
    true = Reference(x, (np.arange(len(x)) > 200) * 0.01 * (20 - x) ** 2, speed)
    rig = Rig(true, "autoware")
    rig.published = noisy(true, 0.02)
    run = rig.run(30)
    assert run.faultless and run.last.state is State.HOLDING and run.car.x.max() == pytest.approx(20, abs=0.2)
    assert (run.car.x[-1], run.car.y[-1]) == pytest.approx((5, 2.25), abs=0.2)


@given(seed=st.integers(0, 10**6), count=st.integers(2, 30))
def test_the_open_spline_is_scipys(seed, count):
    random = np.random.default_rng(seed)
    knots, points = np.append(0, np.cumsum(steps := random.uniform(0.1, 2, count - 1))), random.normal(size=(count, 2))
    ends = ["natural" if count < 4 or steps[a] > 3 * steps[b] else "not-a-knot" for a, b in ((0, 1), (-1, -2))]
    ours, theirs, places = (
        spline(knots, points, False),
        CubicSpline(knots, points, bc_type=ends),
        np.linspace(0, knots[-1], 99),
    )
    assert ours(places) == pytest.approx(theirs(places), abs=1e-7)
    for end, beyond_m in ((0, -5), (-1, 5)):
        along = theirs(knots[end], 1) / np.linalg.norm(theirs(knots[end], 1))
        assert ours(knots[end] + beyond_m) == pytest.approx(points[end] + beyond_m * along, abs=1e-6)


@given(seed=st.integers(0, 10**6), spacing_m=st.floats(0.02, 0.3), bend=st.floats(0, 0.2))
def test_a_dense_path_is_thinned_and_keeps_its_shape_its_speeds_and_its_stop(seed, spacing_m, bend):
    random, s_m = np.random.default_rng(seed), np.arange(0, 120, spacing_m)
    heading = bend * 10 * np.sin(s_m / 10)
    points = np.cumsum(spacing_m * np.exp(1j * heading))
    speeds = np.interp(s_m, np.sort(random.uniform(0, 120, 6)), random.uniform(1, 9, 6)) * (
        s_m < random.uniform(60, 110)
    )
    kept = needed(points.real, points.imag, speeds, 2.8)
    path = Path(points.real[kept], points.imag[kept], False, 2.8)
    assert (
        max(abs(path.project(each.real, each.imag, at).left_m) for each, at in zip(points[::7], s_m[::7], strict=True))
        < 0.006
    )
    assert np.sqrt(np.interp(s_m, s_m[kept], speeds[kept] ** 2)) == pytest.approx(speeds, abs=0.01)
    assert np.argmin(speeds) in kept and (spacing_m > 0.1 or len(kept) < len(s_m) / 2)


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6))
@example(seed=748)  # noisy points, and a long gap in which none of them holds the fit
@example(seed=1234)
def test_any_valid_reference_can_be_fitted(seed):
    random = np.random.default_rng(seed)
    count = int(10 ** random.uniform(0.3, 2.8))
    steps_m = 10 ** random.uniform(-3, 1.5) * 10 ** (
        random.uniform(0, 3) * random.uniform(-1, 1, count) * random.integers(2)
    )
    points = np.cumsum(steps_m * np.exp(1j * np.cumsum(random.normal(0, 10 ** random.uniform(-3, 0.3), count))))
    points += (
        10 ** random.uniform(-4, 0) * random.integers(2) * (random.normal(size=count) + 1j * random.normal(size=count))
    )
    if random.random() < 0.2:
        points = np.round(points / (grid_m := 10 ** random.uniform(-2, 0))) * grid_m
    try:
        reference = Reference(
            points.real, points.imag, np.full(count, 10 ** random.uniform(-1, 1.6)), random.random() < 0.3
        )
    except ValueError:
        reject()
    assert all(np.isfinite(each.path.segments).all() for each in shaping.shapes(reference, 2.79, 37.5))


@pytest.mark.parametrize("reference", [road(5, 80, bend=0.05, wave=9), circle(12, 5)], ids=["open", "closed"])
def test_the_curvature_of_one_place_is_that_of_many_also_beyond_the_ends(reference):
    path = Path(reference.x, reference.y, reference.closed, WHEELBASE_M)
    places_m = np.random.default_rng(0).uniform(-10, path.length_m + 10, 200)
    assert [path.curvature(s_m) for s_m in places_m.tolist()] == pytest.approx(path.curvatures(places_m), abs=1e-12)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_largest_float_as_a_speed_means_the_top_speed():
    controller = Controller()
    controller.set_reference(Reference([0, 400, 800], [0, 0, 0], [np.finfo(float).max] * 3))
    command = controller.step(Measurement(0.0, 0.0, 0.0, 0.0, 10.0, 0.0, 0.0))
    assert command.jerk > 0
    assert controller.status.speed_error_mps == pytest.approx(10.0 - controller.parameters.limits.speed_mps, abs=0.1)
