"""What does not fit the way that the node would be started, each with what would mend it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from snmpc_controller.controller import notices
from snmpc_controller.controller.parameters import road_car
from snmpc_controller.controller.parameters.files import laid_over
from snmpc_controller.node.messages.frames import child_frame_warning
from snmpc_controller.node.messages.topics import TOPICS, dialect_of
from snmpc_controller.tools.checking.hearing import CLOCK, Hearing
from snmpc_controller.tools.checking.rehearsal import Launch, Outcome, rehearse
from snmpc_controller.tools.checking.survey import Row, frames_of, survey

_MOST_ROUNDS = 4  # one misfit hides the next: a topic's name, then its type, its clock and its frames
_OTHER_CLOCK_S = 10.0  # as the controller tells stamps of another clock
_JITTER = 1.1  # of a measured rate
_PERIODS = 3  # that a timeout must allow for
_LONGEST_ODOMETRY_TIMEOUT_S = 0.5  # beyond it the promise on the lane does not hold
_LONGEST_TRAJECTORY_TIMEOUT_S = 60.0  # that the parameter takes


class Misfit(NamedTuple):
    what: str
    parameters: Mapping[str, Any] = {}  # that would mend it
    topics: Mapping[str, str] = {}  # likewise, by role
    keeps_the_car_standing: bool = False  # although the node itself would command

    @property
    def has_a_mend(self) -> bool:
        return bool(self.parameters or self.topics)


class Verdict(NamedTuple):
    rows: list[Row]  # as it would be started
    cause: str  # why it would not drive, if it would not
    misfits: list[Misfit]
    cause_once_mended: str


def judge(launch: Launch, hearing: Hearing) -> Verdict:
    """Each round tries the mends of the one before."""
    rows = survey(launch, hearing)
    outcome = first = rehearse(launch, hearing)
    found: dict[str, Misfit] = {}
    mended = launch
    for _ in range(_MOST_ROUNDS):
        new = [each for each in _misfits(mended, hearing, outcome) if each.what not in found]
        found |= {each.what: each for each in new}
        if not any(each.has_a_mend for each in new):
            break
        for misfit in new:
            mended = _with(mended, misfit)
        outcome = rehearse(mended, hearing)
    misfits = [*found.values(), *(Misfit(each) for each in outcome.warnings if each not in found)]
    standing = next((each.what for each in misfits if each.keeps_the_car_standing), "")
    return Verdict(list(rows.values()), first.cause or standing, misfits, outcome.cause)


def _with(launch: Launch, misfit: Misfit) -> Launch:
    values = dict(misfit.parameters)
    return launch._replace(
        use_sim_time=values.pop("use_sim_time", launch.use_sim_time),
        parameters=laid_over(launch.parameters, values),
        topics={**launch.topics, **misfit.topics},
    )


def _misfits(launch: Launch, hearing: Hearing, outcome: Outcome) -> Iterator[Misfit]:
    rows = survey(launch, hearing)
    yield from _silent_inputs(launch, hearing, rows)
    yield from _other_types(launch, rows)
    yield from _clock(launch, hearing, rows["odometry"])
    yield from _odometry(launch, rows["odometry"], outcome)
    yield from _trajectory(launch, rows["trajectory"])
    yield from _command(launch, hearing)
    wheelbase_m = launch.parameters.vehicle.wheelbase_m
    is_stated = "wheel_base" in launch.parameters.origin.stated
    if math.isclose(wheelbase_m, road_car.WHEELBASE_M) and not is_stated:
        yield Misfit(f"no wheelbase is stated, so it is taken to be {wheelbase_m:g} m: state yours as wheel_base")


def _silent_inputs(launch: Launch, hearing: Hearing, rows: Mapping[str, Row]) -> Iterator[Misfit]:
    interface = launch.parameters.interface
    if not rows["odometry"].messages:
        yield _elsewhere(["odometry"], launch, hearing, Misfit("start the localiser"))
    if not (rows["trajectory"].messages or rows["path"].messages or launch.track):
        otherwise = Misfit("start the planner, or give the launch file and this check a track")
        yield _elsewhere(["trajectory", "path"], launch, hearing, otherwise)
    for role, is_required in (("steering", interface.require_steering), ("mode", interface.require_mode)):
        if is_required and not rows[role].messages:
            otherwise = Misfit("the node can do without it", {f"interface.require_{role}": False})
            yield _elsewhere([role], launch, hearing, otherwise)


def _elsewhere(roles: list[str], launch: Launch, hearing: Hearing, otherwise: Misfit) -> Misfit:
    """One of these roles must come. A topic in the frame `map` is the likeliest, and after that the busiest."""
    silent = f"no {' or '.join(roles)} has come on {' or '.join(launch.topics[role] for role in roles)}"
    for role in roles:
        fitting = {
            topic: messages
            for topic, messages in hearing.by_topic.items()
            if hearing.types[topic] in TOPICS[role].types and "/output/" not in topic and "predicted" not in topic
        }
        ranks = {topic: ("map" in frames_of(role, each), len(each)) for topic, each in fitting.items()}
        if likeliest_first := sorted(ranks, key=ranks.__getitem__, reverse=True):
            what = f"{silent}, but that type comes on {' and on '.join(likeliest_first)}"
            return Misfit(what, topics={role: likeliest_first[0]})
    return otherwise._replace(what=f"{silent}, or on any other topic: {otherwise.what}")


def _other_types(launch: Launch, rows: Mapping[str, Row]) -> Iterator[Misfit]:
    for role, row in rows.items():
        expected = launch.expected_type(role)
        if row.type in ("", expected):
            continue
        what = f"{row.topic} is published as {row.type}, but {expected} is expected"
        yield Misfit(what, _for_the_type(role, row.type))


def _for_the_type(role: str, type_name: str) -> dict[str, str]:
    if type_name not in TOPICS[role].types:
        return {}
    dialect = dialect_of(type_name)
    if not dialect.startswith("autoware"):
        return {"interface.command": dialect}
    return {"interface.messages": dialect} | ({"interface.command": "autoware"} if role == "command" else {})


def _clock(launch: Launch, hearing: Hearing, odometry: Row) -> Iterator[Misfit]:
    has_a_clock = CLOCK in hearing.by_topic
    is_of_another_clock = odometry.age_s is not None and abs(odometry.age_s) > _OTHER_CLOCK_S
    if launch.use_sim_time and hearing.is_live and not has_a_clock:
        if odometry.messages:
            yield Misfit(f"{notices.NO_CLOCK}: bridge it, or use the computer's clock", {"use_sim_time": False})
    elif is_of_another_clock and has_a_clock and not launch.use_sim_time:
        yield Misfit("the odometry's stamps are not the computer's time, and there is a /clock", {"use_sim_time": True})


def _odometry(launch: Launch, row: Row, outcome: Outcome) -> Iterator[Misfit]:
    parameters = launch.parameters
    child_frame = row.frames[-1] if row.frames else ""
    if warning := child_frame_warning(child_frame, parameters.interface.child_frame, parameters.vehicle.pose_at):
        points = [each for each in ("rear_axle", "centre_of_gravity") if not child_frame_warning(child_frame, "", each)]
        if points and points[0] != parameters.vehicle.pose_at:
            yield Misfit(warning, {"vehicle.pose_at": points[0], "interface.child_frame": child_frame})
        else:
            doubt = "if that is another point, state how far ahead it is as sensors.pose_ahead_m"
            yield Misfit(f"{warning}: {doubt}", {"interface.child_frame": child_frame})

    needed_s = _PERIODS / row.rate_hz if row.rate_hz else 0.0
    if row.age_s is not None and 0 < row.age_s < _OTHER_CLOCK_S:
        needed_s += row.age_s
    if needed_s > _JITTER * parameters.supervisor.odometry_timeout_s:
        what = f"the odometry is too slow or too old for its timeout of {parameters.supervisor.odometry_timeout_s:g} s"
        is_mendable = needed_s <= _LONGEST_ODOMETRY_TIMEOUT_S
        yield Misfit(what, {"supervisor.odometry_timeout_s": _LONGEST_ODOMETRY_TIMEOUT_S} if is_mendable else {})

    for warning in outcome.warnings:
        if "covariance" in warning:
            yield Misfit(warning, {"uncertainty.trust_covariance": False})
        elif "yaw rate in the odometry's twist is zero" in warning:
            yield Misfit(warning, {"sensors.has_yaw_rate": False})


def _trajectory(launch: Launch, row: Row) -> Iterator[Misfit]:
    timeout_s = launch.parameters.supervisor.trajectory_timeout_s
    if not (timeout_s and row.messages):
        return
    if row.rate_hz is None:
        what = "the trajectory has come only once, so it would time out"
        yield Misfit(what, {"supervisor.trajectory_timeout_s": 0.0})
    elif _JITTER / row.rate_hz > timeout_s:
        what = f"the trajectory comes too seldom for its timeout of {timeout_s:g} s"
        enough_s = min(round(_PERIODS / row.rate_hz, 1), _LONGEST_TRAJECTORY_TIMEOUT_S)
        yield Misfit(what, {"supervisor.trajectory_timeout_s": enough_s})


def _command(launch: Launch, hearing: Hearing) -> Iterator[Misfit]:
    if hearing.listeners is None:
        return
    topic = launch.topics["command"]
    expected = launch.expected_type("command")
    wanted = hearing.listeners.get(topic)
    if wanted is None:
        others = sorted(name for name, kind in hearing.listeners.items() if kind in TOPICS["command"].types)
        what = f"nothing listens for the command on {topic}"
        if others:
            what += f", but something does on {' and on '.join(others)}"
        yield Misfit(what, topics={"command": others[0]} if len(others) == 1 else {})
    elif wanted != expected:
        what = f"{topic} is listened to as {wanted}, but the node would publish {expected}"
        yield Misfit(what, _for_the_type("command", wanted), keeps_the_car_standing=True)
    if topic in hearing.types:
        yield Misfit(f"{topic} has a publisher already: unless that is this node, stop it first")
