"""Name the likeliest cause of a bad drive.

What the controller said is a chain of symptoms. So the car's own signals are asked first: a steering or a sensor that
is not as stated explains all that follows. Failing that, the cause is what was said first when the trouble began.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller import notices
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.safety.detectors.stated_values import is_stated
from snmpc_controller.tools.reports import signal_fits
from snmpc_controller.tools.reports.causes import Cause
from snmpc_controller.tools.reports.events import Event
from snmpc_controller.tools.reports.logbook import Logbook
from snmpc_controller.tools.reports.signal_fits import Signals, SteeringFit

WIDE_WHEELBASES = 0.2  # off the path by more is no good drive
# These are tuned on the drives of `bad_drives.py`, with seeds from 1300.
_LEADS_TO_S = 10.0  # from the end of one event to the trouble that it may have caused
_FOUND_WITHIN_S = 3.0  # a check of the signals takes this much longer than the symptom
_MERGES_S = 10.0  # after it takes over
_LOOKS_BACK_S = 45.0
_LOOKS_ON_S = 6.0
_DELAY_MATTERS_S = 0.15
_GAIN_MATTERS = 0.2  # as a share
_ODOMETRY_MATTERS = {"heading_bias_rad": 0.03, "speed_scale": 0.06}  # twice what a random car has at most
_SLOW_STEERING = 0.5  # of the stated rate
_FALLS_SHORT_MPS = 3.0  # of the reference's speed, before an engine's limit is worth a headline

# What each notice speaks for. Of those that come at about the same time, the first here explains the others.
_SPEAKS_FOR = {
    Cause.TWIST_WRONG: (notices.TWIST_WRONG,),
    Cause.REPORT_WRONG: (notices.REPORT_WRONG,),
    Cause.INPUT_CEASED: (notices.NO_ODOMETRY, notices.NO_TRAJECTORY, notices.NO_STEERING),
    Cause.POSE_WRONG: (
        *(notices.POSITION_FROZEN, notices.POSITION_WRONG, notices.POSITION_JUMPED, notices.SIDEWAYS),
        *(notices.HEADING_WRONG, notices.HEADING_JUMPED),
    ),
    Cause.TIGHT_TURN: (notices.TURN_IMPOSSIBLE, notices.TURN_TIGHT, notices.LESS_LOCK),
    Cause.NO_ROOM: (notices.NO_ROOM,),
    Cause.SLIPPERY_ROAD: (notices.SLIPPERY.replace("{}", "estimated"),),
    Cause.STEERING_TAKEN: (notices.STEERING_OVERRIDDEN,),
    Cause.PEDALS_TAKEN: (notices.DRIVE_OVERRIDDEN, notices.HELD),
    Cause.HARD_REFERENCE: (notices.BRAKES_SHORT, notices.BENDS_TOO_FAST),
}
_SPOIL_THE_SIGNALS = (Cause.TWIST_WRONG, Cause.REPORT_WRONG, Cause.INPUT_CEASED, Cause.POSE_WRONG)
# A car can drive well with these, so they are the cause only where nothing else is.
_LESSER = {
    Cause.STATED_VALUE: (notices.CONTRADICTED,),
    Cause.STEERING_TAKEN: (notices.CLAMPED,),
    Cause.STEERING_SLOW: (notices.STEERING_SLOW,),
}
_OFF_COURSE = (notices.STRAYING, notices.WEAVE, notices.MISPREDICTION)


class Diagnosis(NamedTuple):
    """A `cause` of None is a drive that went wrong for no reason that is clear."""

    cause: Cause | None
    evidence: str
    at_s: float

    def __str__(self) -> str:
        if self.cause is None:
            return f"The cause is unclear. {self.evidence}"
        return f"The likeliest cause is {self.cause.value.name}. {self.evidence} {self.cause.value.remedy}"


class _Clue(NamedTuple):
    cause: Cause
    event: Event


def diagnose(log: Logbook) -> Diagnosis | None:
    """None for a drive in which nothing went wrong."""
    events = log.events.in_order()
    clues = _clues(events, _SPEAKS_FOR)
    lesser = _clues(events, _LESSER)
    trouble = _first_trouble(log, events)
    first_signs_s = [each.from_s for each in (trouble, *(clue.event for clue in clues + lesser)) if each]
    if not first_signs_s:
        return _weak_engine(log, events)
    at_s = first_signs_s[0]
    if trouble:
        clues = [clue for clue in clues if _may_have_caused(clue.event, trouble)]
    early = [clue for clue in clues if clue.event.from_s < clues[0].event.from_s + _FOUND_WITHIN_S]
    first = min(early, key=lambda clue: list(_SPEAKS_FOR).index(clue.cause), default=None)
    if first and first.cause in _SPOIL_THE_SIGNALS:
        return _told(first)
    if measured := next(_measured(log, at_s), None):
        return measured
    if first and first.cause is Cause.SLIPPERY_ROAD:
        lowest = log.timeline.line("friction")[1].min()
        evidence = f"At {first.event.from_s:.1f} s the tyres skidded, and the friction was found to be {lowest:.2f}."
        return Diagnosis(first.cause, evidence, first.event.from_s)
    if first:
        return _told(first)
    if trouble:
        lesser = [clue for clue in lesser if _may_have_caused(clue.event, trouble)]
    if lesser:
        return _told(lesser[0])
    assert trouble
    return Diagnosis(None, f"The trouble began at {trouble.from_s:.1f} s: {trouble.text}.", trouble.from_s)


def _clues(events: list[Event], table: Mapping[Cause, tuple[str, ...]]) -> list[_Clue]:
    return [_Clue(cause, event) for event in events for cause, texts in table.items() if _says(event, texts)]


def _says(event: Event, texts: tuple[str, ...]) -> bool:
    return any(notices.matches(text, event.text) for text in texts)


def _first_trouble(log: Logbook, events: list[Event]) -> Event | None:
    """The first stop or loss of the course, or else the largest error if that is wide."""
    stops = (each for each in events if each.kind == "STOPPING" and each.text != notices.HANDING_OVER)
    found = [*stops, *(each for each in events if _says(each, _OFF_COURSE))]
    if found:
        return min(found, key=lambda each: each.from_s)
    if log.timeline.has("edge_backoff_m"):  # between edges it leaves the path on purpose
        return None
    time_s, errors_m = log.timeline.line("lateral_error_m")
    is_ours = np.zeros(len(time_s), bool)  # and not a driver's, or left from the start
    for stay in (each for each in log.events.states if each.kind == "DRIVING"):
        is_ours |= (stay.from_s + _MERGES_S < time_s) & (time_s <= stay.until_s)
    errors_m = np.where(is_ours, np.abs(errors_m), 0.0)
    if errors_m.max() <= WIDE_WHEELBASES * log.parameters.vehicle.wheelbase_m:
        return None
    at_s = time_s.item(errors_m.argmax())
    return Event("wide", f"the car ran {errors_m.max():.2f} m off the path", at_s, at_s)


def _may_have_caused(event: Event, trouble: Event) -> bool:
    return event.from_s < trouble.from_s + _FOUND_WITHIN_S and event.until_s > trouble.from_s - _LEADS_TO_S


def _told(clue: _Clue) -> Diagnosis:
    event = clue.event
    return Diagnosis(clue.cause, f"At {event.from_s:.1f} s the controller found that {event.text}.", event.from_s)


def _measured(log: Logbook, at_s: float) -> Iterator[Diagnosis]:
    """What the signals show to be other than the controller was told: up to the trouble, and then beyond it."""
    for on_s in (_LOOKS_ON_S, _LOOKS_BACK_S):
        signals = Signals(log.timeline, at_s - _LOOKS_BACK_S, at_s + on_s)
        for measure in (_of_the_steering, _of_the_odometry, _of_the_gain):
            for cause, evidence in measure(signals, log.parameters):
                yield Diagnosis(cause, evidence, at_s)


def _is_relied_on(parameters: Parameters, *names: str) -> bool:
    """A guess is soon learnt, and does no harm."""
    return is_stated(parameters, names) or not parameters.filter.learning


def _of_the_steering(signals: Signals, parameters: Parameters) -> Iterator[tuple[Cause, str]]:
    actuators = parameters.actuators
    stated = SteeringFit(actuators.steering_dead_time_s, actuators.steering_lag_s, math.inf)
    found = signal_fits.fit_steering(signals, stated)
    if found is None:
        return
    if found.rate_radps < _SLOW_STEERING * parameters.limits.steering_rate_radps:
        yield Cause.STEERING_SLOW, f"Its report turns at no more than about {found.rate_radps:.2g} rad/s."
    later_s = found.dead_time_s + found.lag_s - stated.dead_time_s - stated.lag_s
    is_relied_on = _is_relied_on(parameters, "actuators.steering_dead_time_s", "actuators.steering_lag_s")
    if abs(later_s) > _DELAY_MATTERS_S and is_relied_on:
        evidence = (
            f"The stated dead time and lag are {stated.dead_time_s:.2f} s and {stated.lag_s:.2f} s, "
            f"but its report follows the commands with {found.dead_time_s:.2f} s and {found.lag_s:.2f} s."
        )
        yield Cause.STEERING_DELAY, evidence


def _of_the_odometry(signals: Signals, parameters: Parameters) -> Iterator[tuple[Cause, str]]:
    found = signal_fits.fit_odometry(signals)
    for name, value in found._asdict().items() if found else ():
        stated = getattr(parameters.sensors, name)
        if abs(value - stated) > _ODOMETRY_MATTERS[name] and _is_relied_on(parameters, f"sensors.{name}"):
            yield Cause.STATED_VALUE, f"sensors.{name} is {stated:.3g}, but the odometry's positions show {value:.3g}."


def _of_the_gain(signals: Signals, parameters: Parameters) -> Iterator[tuple[Cause, str]]:
    """Where the car turns as it is told to, and not as it reports, the report is at fault."""
    if not signals.has("commanded_steering_rad"):
        return

    def times_the_stated(angles_rad: np.ndarray) -> float:
        gain = signal_fits.fit_steering_gain(signals, angles_rad, parameters.vehicle.wheelbase_m)
        return gain / parameters.actuators.steering_gain if gain else math.nan

    by_the_commands = times_the_stated(signals.sent_rad())
    factor = by_the_commands
    if signals.has("reported_steering_rad"):
        factor = times_the_stated(signals["reported_steering_rad"] / parameters.sensors.steering_report_gain)
    if not abs(factor - 1) > _GAIN_MATTERS:
        return
    if abs(by_the_commands - 1) < abs(factor - 1) / 2:
        yield Cause.REPORT_WRONG, f"The car turns as it is told to, but {factor:.2f} times as sharply as it reports."
    else:
        yield Cause.STEERING_GAIN, f"The car turns {factor:.2f} times as sharply as its steering should make it."


def _weak_engine(log: Logbook, events: list[Event]) -> Diagnosis | None:
    first = next((each for each in events if _says(each, (notices.ENGINE_LIMIT,))), None)
    time_s, errors_mps = log.timeline.line("speed_error_mps")
    if first is None or errors_mps.min() > -_FALLS_SHORT_MPS:
        return None
    evidence = (
        f"At {first.from_s:.1f} s the controller found that {first.text}, "
        f"and at {time_s[errors_mps.argmin()]:.1f} s the car was {-errors_mps.min():.1f} m/s too slow."
    )
    return Diagnosis(Cause.WEAK_ENGINE, evidence, first.from_s)
