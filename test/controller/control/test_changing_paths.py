"""References that are renewed: manoeuvres with short legs, and a lane that is fresh in every frame."""

import cmath

import numpy as np
import pytest
from rig import TICK_S, Rig, road

from snmpc_controller import Reference, State

STEP_M = 0.1


def shuffle(back_m):
    """Forward to the left, back to the right, and straight on. Rows of x, y, gear and the number of the leg."""
    place, heading, rows = 0j, 0.0, [(0.0, 0.0, 1, 0)]
    for leg, (length_m, gear, curvature) in enumerate([(5, 1, 0.12), (back_m, -1, -0.12), (5, 1, 0.0)]):
        for _ in range(round(length_m / STEP_M)):
            place += cmath.rect(gear * STEP_M, heading)
            heading += gear * STEP_M * curvature
            rows.append((place.real, place.imag, gear, leg))
    return np.array(rows)


def as_reference(rows):
    return Reference(rows[:, 0], rows[:, 1], np.append(rows[:-1, 2], 0))


@pytest.mark.parametrize("renewal", ["never", "whole", "from the car"])
@pytest.mark.parametrize("back_m", [0.3, 1.0, 2.5])
def test_every_leg_is_driven(back_m, renewal):
    rows = shuffle(back_m)
    rig = Rig(as_reference(rows), "autoware", speed=0.0)
    random, leg, reversed_m = np.random.default_rng(0), 0, 0.0
    for _ in range(70):
        run = rig.run(0.5)
        reversed_m -= np.minimum(run.car.v_lon, 0).sum() * TICK_S
        if leg < 2 and run.car.v_lon[-1] * (1, -1)[leg] < -0.02:
            leg += 1
        if renewal == "whole":
            rig.published = as_reference(rows + np.append(random.normal(0, 0.002, 2), [0, 0]))
        elif renewal == "from the car":
            own = np.flatnonzero(rows[:, 3] == leg)
            nearest = own[np.hypot(rows[own, 0] - run.car.x[-1], rows[own, 1] - run.car.y[-1]).argmin()]
            rig.published = as_reference(rows[min(nearest, len(rows) - 2) :])
        assert run.faultless
    assert reversed_m == pytest.approx(back_m, abs=0.2) and run.last.state is State.HOLDING
    assert np.hypot(run.car.x[-1] - rows[-1, 0], run.car.y[-1] - rows[-1, 1]) < 0.3


def behind_a_camera(wobble_m, seconds=12, shift_m=lambda _: 0.0):
    """Forty metres of lane in each frame, with a fresh error that grows towards the far end."""
    lane = road(20.0, bend=0.003, wave=60, lead=60, spacing=0.25)
    rig, random, runs = Rig(lane, "autoware"), np.random.default_rng(2), []
    points, share = lane.points, np.linspace(0, 1, 21)
    for frame in range(10 * seconds):
        first = np.abs(points - complex(*rig.plant.state[:2])).argmin()
        seen = points[first : first + 161 : 8]
        error_m = wobble_m * (0.1 * random.standard_normal() + random.standard_normal() * share**2)
        seen = seen + 1j * (error_m + shift_m(frame / 10)) * np.exp(1j * np.angle(np.gradient(seen)))
        rig.published = Reference(seen.real, seen.imag, np.full(len(seen), 20.0))
        runs.append(rig.run(0.1))
    return runs


def test_a_lane_that_is_fresh_in_every_frame_is_driven_calmly_and_at_its_speed():
    def steering_rate_rms(runs):
        return np.sqrt(np.mean([command.steering_rate**2 for run in runs for command in run.commands]))

    noisy = behind_a_camera(0.3)
    assert steering_rate_rms(noisy) < 1.6 * steering_rate_rms(behind_a_camera(0.0))
    assert max(run.error_m.max() for run in noisy) < 0.4 and min(run.car.v_lon.min() for run in noisy) > 19.5
    assert not any(run.warnings.strip() for run in noisy)


def test_a_real_move_of_that_lane_is_followed_about_as_soon_as_without_noise():
    def changed_after_s(wobble_m):
        runs = behind_a_camera(wobble_m, shift_m=lambda time_s: 1.0 if time_s > 6 else 0.0)
        return 0.1 * np.argmax([run.error_m[-1] > 0.7 for run in runs]) - 6

    assert 0 < changed_after_s(0.3) < changed_after_s(0.0) + 1.0
