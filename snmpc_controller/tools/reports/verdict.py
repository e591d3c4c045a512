"""A few plain sentences on what went well in a drive and what did not, and when."""

from collections.abc import Iterator

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.tools.reports.diagnosis import WIDE_WHEELBASES
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.report import Sentence

_CAUTIOUS = 1.5
_MOST_NAMED = 3
_SAME_MPS2 = 1e-3  # a replayed command has single precision


def sentences(log: Logbook) -> list[Sentence]:
    """By the car's true state where a simulation has it, and else by the controller's estimate."""
    truth = "true_" * log.timeline.has("true_lateral_error_m")
    parts = (
        _faults(log),
        _tracking(log, truth),
        _room(log),
        _punctuality(log),
        _limit(log, truth),
        _emergency(log),
        _warnings(log),
        _learning(log),
        _timing(log),
    )
    return [sentence for part in parts for sentence in part]


def _room(log: Logbook) -> Iterator[Sentence]:
    rooms = [
        (side, *log.timeline.line(name)) for side in ("left", "right") if log.timeline.has(name := f"room_{side}_m")
    ]
    if rooms:
        side, time_s, room_m = min(rooms, key=lambda each: each[2].min())
        how = f"kept {room_m.min():.2f} m from" if room_m.min() >= 0 else f"was up to {-room_m.min():.2f} m over"
        text = f"By the controller's estimate, the outline {how} the {side} edge, at {time_s[room_m.argmin()]:.1f} s."
        yield Sentence(room_m.min() >= 0, text)


def _faults(log: Logbook) -> Iterator[Sentence]:
    stops = [event for event in log.events.in_order() if event.kind == "STOPPING"]
    for event in stops[:_MOST_NAMED]:
        yield Sentence(False, f"At {event.from_s:.1f} s it began a controlled stop: {event.text}.")
    if len(stops) > _MOST_NAMED:
        yield Sentence(False, f"It began {len(stops) - _MOST_NAMED} more stops, which the table of events lists.")


def _tracking(log: Logbook, truth: str) -> Iterator[Sentence]:
    when_s, largest_m = log.timeline.peak(f"{truth}lateral_error_m")
    close = largest_m < WIDE_WHEELBASES * log.parameters.vehicle.wheelbase_m
    who = "The car" if truth else "By the controller's estimate, the car"
    how = f"stayed within {largest_m:.2f} m of" if close else f"ran up to {largest_m:.2f} m off"
    speed_mps = log.timeline.at("reported_speed_mps", when_s)
    yield Sentence(close, f"{who} {how} the path. It was farthest at {when_s:.1f} s, at {speed_mps:.0f} m/s.")


def _punctuality(log: Logbook) -> Iterator[Sentence]:
    if log.timeline.has("behind_the_plan_m"):
        _, behind_m = log.timeline.line("behind_the_plan_m")
        late_m = max(behind_m.max(), 0.0)
        early_m = max(-behind_m.min(), 0.0)
        on_time = max(late_m, early_m) < log.parameters.vehicle.wheelbase_m
        yield Sentence(on_time, f"It was at most {late_m:.2f} m behind its plans, and {early_m:.2f} m ahead of them.")


def _emergency(log: Logbook) -> Iterator[Sentence]:
    time_s, commanded_mps2 = log.timeline.line("commanded_acceleration_mps2")
    beyond = commanded_mps2 < -max(log.parameters.limits.everyday.brake_mps2) - _SAME_MPS2
    if beyond.any():
        hardest = f"with up to {-commanded_mps2.min():.1f} m/s²"
        yield Sentence(False, f"At {time_s[beyond.argmax()]:.1f} s it braked beyond the everyday limit, {hardest}.")


def _limit(log: Logbook, truth: str) -> Iterator[Sentence]:
    time_s, margins = log.timeline.line(f"{truth}constraint_margin")
    used_percent = 100 * max(1 - margins.min(), 0.0) ** 0.5
    when_s = time_s[margins.argmin()]
    how = "It kept inside the acceleration limit" if margins.min() >= 0 else "It went over the acceleration limit"
    yield Sentence(margins.min() >= 0, f"{how}, with {used_percent:.1f} % of it at most, at {when_s:.1f} s.")


def _warnings(log: Logbook) -> Iterator[Sentence]:
    firsts = {}
    for event in reversed(log.events.in_order()):
        if event.kind == "warning":
            firsts[notices.without_numbers(event.text)] = event
    for event in sorted(firsts.values(), key=lambda each: each.from_s)[:_MOST_NAMED]:
        yield Sentence(False, f"At {event.from_s:.1f} s it warned that {event.text}.")
    if len(firsts) > _MOST_NAMED:
        yield Sentence(False, f"The table of events has {len(firsts) - _MOST_NAMED} more kinds of warning.")
    if not firsts:
        yield Sentence(True, "It gave no warning.")


def _learning(log: Logbook) -> Iterator[Sentence]:
    if not log.parameters.filter.learning:
        return
    time_s, caution = log.timeline.line("caution")
    if len(unsure := np.flatnonzero(caution > _CAUTIOUS)) and unsure[-1] == len(caution) - 1:
        yield Sentence(
            False, f"At the end it was still unsure of the car, and steered {caution[-1]:.0f} times as softly."
        )
    elif len(unsure):
        yield Sentence(
            True, f"It steered softly while it learnt the car, and was sure of it from {time_s[unsure[-1]]:.0f} s on."
        )


def _timing(log: Logbook) -> Iterator[Sentence]:
    (when_s, longest_ms) = log.timeline.peak("step_time_ms")
    tick_ms = 1e3 / log.parameters.interface.rate_hz
    text = f"On this computer the longest step took {longest_ms:.1f} ms of a {tick_ms:g} ms tick, at {when_s:.1f} s."
    yield Sentence(longest_ms < tick_ms, text)
