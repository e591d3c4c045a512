"""Find in a bag the topic for each of the node's inputs, and for its command."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import islice

from snmpc_controller.controller.errors import LOG, InputError, suggestion
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.files import laid_over
from snmpc_controller.node.messages.cdr import Reader
from snmpc_controller.node.messages.topics import INPUTS, NEIGHBOURS, TOPICS, dialect_of
from snmpc_controller.tools.bags.reader import Bag

ROLES = (*INPUTS, "command")
_MOST_NAMED = 20
_COMMANDING = re.compile("cmd|command|reference")
_ALSO_USUAL = {
    "trajectory": ("/planning/scenario_planning/trajectory",),  # in Autoware before July 2025
    "override": (NEIGHBOURS["f1tenth_car"]["override"],),
    "goal": (NEIGHBOURS["gazebo"]["goal"],),
}
_PEEKED = 500  # commands; ten seconds or more, in which any controller has eased off once


def select(bag: Bag, roles: Collection[str], required: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The topic of each role that has one. `chosen` settles a role, and `none` there leaves it out."""
    for role in chosen:
        if role not in ROLES:
            raise InputError(f"--topic: no role named {role}{suggestion(role, ROLES)}; roles: {', '.join(ROLES)}")
    topics = {}
    for role in roles:
        fitting = sorted(topic for topic, name in bag.types.items() if name in TOPICS[role].types)
        if role in chosen:
            found = [] if chosen[role] == "none" else [chosen[role]]
            if found and found[0] not in fitting:
                raise InputError(
                    f"{bag.path}: {found[0]} is no {role} topic; candidates: {', '.join(fitting) or 'none'}"
                )
        else:
            found = _by_name(bag, role, _plausible(bag, role, fitting, "trajectory" in topics), chosen)
        if len(found) > 1:
            raise InputError(f"{bag.path}: choose the {role} with --topic {role}=NAME; candidates: {', '.join(found)}")
        if found:
            topics[role] = found[0]
    for role in required:
        if not topics.keys() & (wanted := {role, "path"} if role == "trajectory" else {role}):
            types = " or ".join(sorted({name for each in wanted for name in TOPICS[each].types}))
            raise InputError(f"{bag.path}: no {role} topic ({types})")
    return topics


def dialect_in(bag: Bag, topic: str) -> str:
    """By the topic's type. An `AckermannDrive` is `carla` where its acceleration has a sign, against its definition."""
    dialect = dialect_of(bag.types[topic])
    if dialect != "ackermann":
        return dialect
    for message in islice(bag.messages([topic]), _PEEKED):
        with suppress(InputError):
            _angle, _rate, _speed, acceleration_mps2 = Reader(message.data).read("4f")
            if acceleration_mps2 < 0:
                return "carla"
    return dialect


def as_recorded(parameters: Parameters, dialect: str) -> Parameters:
    """Earlier releases told CARLA a speed, and their bags are still read that way."""
    is_of_an_earlier_release = dialect == "ackermann" and parameters.interface.command == "carla"
    if not is_of_an_earlier_release:
        return parameters
    LOG.info("The recorded commands hold a speed and no acceleration, so interface.command is taken to be ackermann")
    return laid_over(parameters, {"interface.command": dialect})


def unused(bag: Bag, used: Collection[str]) -> list[str]:
    """A note on the topics that are not read: by name where they have a type that could have been."""
    ours = {name for role in ROLES for name in TOPICS[role].types}
    others = sorted(bag.types.keys() - set(used))
    named = [topic for topic in others if bag.types[topic] in ours or len(others) <= _MOST_NAMED]
    rest = [f"{len(others) - len(named)} topics of other types"] * (len(named) < len(others))
    return [f"Left out: {', '.join(named + rest)}"] if others else []


def _plausible(bag: Bag, role: str, fitting: list[str], has_trajectory: bool) -> list[str]:
    """Paths, twists and transforms serve many ends, so one of those must also have a fitting name."""
    if role in ("edges", "override", "goal", "tf", "tf_static") or (role == "path" and has_trajectory):
        return _usual(role, fitting) if role != "path" else []
    if role == "map":  # a bag has costmaps for many ends, and one recorded before maps were read must replay as it did
        return _usual(role, fitting)
    if role == "path":
        return [topic for topic in fitting if "/output/" not in topic]
    if role in ("command", "applied"):
        fitting = [topic for topic in fitting if topic not in _usual("override", fitting)]
        autowares = [topic for topic in fitting if dialect_of(bag.types[topic]).startswith("autoware")]
        return autowares or [topic for topic in fitting if "Twist" not in bag.types[topic] or _COMMANDING.search(topic)]
    return fitting


def _usual(role: str, topics: Collection[str]) -> list[str]:
    """Those with Autoware's name for that role, or else with ours, in any namespace."""
    for names in ((TOPICS[role].in_autoware, *_ALSO_USUAL.get(role, ())), (TOPICS[role].name.lstrip("~"),)):
        if named := [topic for topic in topics if topic.endswith(tuple(filter(None, names)))]:
            return named
    return []


def _by_name(bag: Bag, role: str, fitting: list[str], chosen: Mapping[str, str]) -> list[str]:
    """Our command and the applied one share a type, and a lone topic of that type is the command."""
    applied = [chosen["applied"]] if chosen.get("applied", "none") != "none" else _usual("applied", fitting)
    if role == "applied":
        return [topic for topic in applied if topic != chosen.get("command")] if len(fitting) > 1 else []
    if role == "command" and (len(fitting) > 1 or chosen.get("applied") in fitting):
        fitting = [topic for topic in fitting if topic not in applied]
    # A controller's own prediction has the reference's type.
    fitting = [topic for topic in fitting if not topic.endswith("predicted_trajectory")]
    if len(fitting) > 1 and len(usual := _usual(role, fitting)) == 1:
        bag.notes.append(f"Of {', '.join(fitting)}, the {role} is taken from {usual[0]}, which has the usual name")
        return usual
    return fitting
