"""One row for each input: whether it came, and how."""

import math
from contextlib import suppress
from statistics import median
from typing import NamedTuple

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.cdr import Reader
from snmpc_controller.node.messages.topics import INPUTS
from snmpc_controller.tools.bags.message import Message
from snmpc_controller.tools.checking.hearing import Hearing
from snmpc_controller.tools.checking.rehearsal import Launch

_WITH_A_FRAME = ("odometry", "trajectory", "acceleration", "path", "edges", "map")
_WITH_A_STAMP = (*_WITH_A_FRAME, "steering", "mode")


class Row(NamedTuple):
    input: str
    topic: str
    messages: int
    type: str  # as it is published
    qos: str
    rate_hz: float | None  # None for less than two messages
    age_s: float | None  # the median, on arrival; None without stamps
    frames: tuple[str, ...]  # the header's, and the odometry's child


def survey(launch: Launch, hearing: Hearing) -> dict[str, Row]:
    timed: dict[str, list[Message]] = {}
    for message in hearing.on_the_clock(launch.use_sim_time):
        timed.setdefault(message.topic, []).append(message)
    rows = {}
    for role in INPUTS:
        topic = launch.topics[role]
        messages = timed.get(topic, [])
        type_name = hearing.types.get(topic, "")
        readable = messages if type_name in INPUTS[role].types else []
        rows[role] = Row(
            input=role,
            topic=topic,
            messages=len(messages),
            type=type_name,
            qos=hearing.qos.get(topic, ""),
            rate_hz=_rate_hz([each for each in messages if each.time_ns] or hearing.by_topic.get(topic, [])),
            age_s=_age_s(readable) if role in _WITH_A_STAMP else None,
            frames=frames_of(role, readable),
        )
    return rows


def frames_of(role: str, messages: list[Message]) -> tuple[str, ...]:
    if role in _WITH_A_FRAME and messages:
        with suppress(InputError):
            reader = Reader(messages[-1].data)
            frame = reader.header().frame
            return (frame, reader.frame()) if role == "odometry" else (frame,)
    return ()


def _rate_hz(messages: list[Message]) -> float | None:
    span_s = (messages[-1].time_ns - messages[0].time_ns) / 1e9 if messages else 0.0
    return (len(messages) - 1) / span_s if span_s > 0 else None


def _age_s(messages: list[Message]) -> float | None:
    ages_s = []
    for message in messages:
        with suppress(InputError):
            stamp_ns = Reader(message.data).time_ns()
            if stamp_ns and message.time_ns:
                ages_s.append((message.time_ns - stamp_ns) / 1e9)
    age_s = median(ages_s or [math.nan])
    return None if math.isnan(age_s) else age_s
