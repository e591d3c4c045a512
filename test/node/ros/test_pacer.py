"""When the node ticks, on a clock of the test's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snmpc_controller.node.controller_node.pacer import Pacer

MS = 10**6


def paced(arrivals_ms, until_ms=4000):
    """The time of each tick, and the odometry's age then, in milliseconds."""
    pacer, pending, now_ns, last_ns, ticks = Pacer(50), [round(MS * each) for each in sorted(arrivals_ms)], MS, 0, []
    while now_ns < until_ms * MS:
        while pending and pending[0] <= now_ns:
            last_ns = pending.pop(0)
            pacer.odometry_came(now_ns)
        if pacer.is_due(now_ns):
            pacer.ticked(now_ns)
            ticks.append((now_ns / MS, (now_ns - last_ns) / MS))
        now_ns = min([pacer.due_ns, *pending[:1]])
    return np.array(ticks).T


@given(phase_ms=st.floats(0, 20), rate_hz=st.floats(48.5, 51.5), jitter_ms=st.floats(0, 1.5), seed=st.integers(0, 99))
def test_odometry_at_about_our_rate_is_answered_as_it_comes(phase_ms, rate_hz, jitter_ms, seed):
    jitter = np.random.default_rng(seed).uniform(-jitter_ms, jitter_ms, 220)
    times_ms, ages_ms = paced(phase_ms + 1000 / rate_hz * np.arange(220) + jitter)
    assert ages_ms[times_ms > 700].max() < 0.01 and np.abs(np.diff(times_ms) - 20).max() < 5.9


@pytest.mark.parametrize(
    "arrivals_ms",
    [
        *(np.arange(3, 4000, 1000 / rate_hz) for rate_hz in (10, 30, 40, 45, 56, 65, 100, 200)),
        np.repeat(np.arange(3, 4000, 100), 5) + np.tile(np.arange(5) / 10, 40),
        np.repeat(np.arange(3, 4000, 40), 2) + np.tile([0, 1], 100),
        np.cumsum(np.random.default_rng(0).exponential(20, 200)),
        [],
    ],
)
def test_with_faster_slower_bursty_or_no_odometry_the_ticks_are_even(arrivals_ms):
    times_ms, _ = paced(arrivals_ms)
    assert len(times_ms) == 200 and np.abs(np.diff(times_ms) - 20).max() < 0.5


@pytest.mark.parametrize("lost", [[60], [60, 62, 64], range(60, 130)])
def test_lost_odometry_costs_no_tick_and_is_answered_again_afterwards(lost):
    times_ms, ages_ms = paced(np.delete(np.arange(3, 4000, 20), list(lost)))
    settled = times_ms > 600
    assert np.count_nonzero(settled) == 170 and np.abs(np.diff(times_ms[settled]) - 20).max() <= 5
    assert np.count_nonzero(np.diff(times_ms[settled]) != 20) <= 2 * min(len(lost), 3) and ages_ms[-50:].max() == 0


def test_a_late_tick_is_made_up_for_and_a_clock_that_jumps_starts_it_anew():
    pacer = Pacer(50)
    for now_ms, due_ms in ((1000, 1020), (1045, 1040), (1046, 1060), (5000, 5020), (100, 120)):
        assert pacer.is_due(now_ms * MS)
        pacer.ticked(now_ms * MS)
        assert pacer.due_ns == due_ms * MS
    assert not pacer.is_due(100 * MS) and not pacer.is_due(115 * MS) and pacer.is_due(120 * MS - 1)


@given(seed=st.integers(0, 999), late_ms=st.floats(4, 9))
def test_odometry_that_is_late_now_and_then_neither_gains_nor_loses_a_tick(seed, late_ms):
    late = late_ms * (np.random.default_rng(seed).random(200) < 0.08) * (np.arange(200) > 30)
    times_ms, _ = paced(np.arange(3, 4000, 20) + late)
    assert np.count_nonzero(times_ms > 600) == 170


@pytest.mark.parametrize("clock_hz", [10, 20, 30, 40])
def test_a_slow_clock_gives_one_tick_for_each_of_its_values(clock_hz):
    pacer, ticks = Pacer(50), []
    for now_ns in [round(1e9 * (1 + step // 4 / clock_hz)) for step in range(400)]:
        if pacer.is_due(now_ns):
            pacer.ticked(now_ns)
            ticks.append(now_ns)
    assert len(ticks) == len(set(ticks)) == 100
