"""Find in a bag the topic for each of the node's inputs, and for its command."""

import re
from collections.abc import Collection, Mapping

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.node.messages.topics import INPUTS, TOPICS, dialect_of
from snmpc_controller.tools.bags.reader import Bag

ROLES = (*INPUTS, "command")
_MOST_NAMED = 20
_COMMANDING = re.compile("cmd|command|reference")
_FORMER = {"trajectory": ("/planning/scenario_planning/trajectory",)}  # in Autoware before July 2025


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


def unused(bag: Bag, used: Collection[str]) -> list[str]:
    """A note on the topics that are not read: by name where they have a type that could have been."""
    ours = {name for role in ROLES for name in TOPICS[role].types}
    others = sorted(bag.types.keys() - set(used))
    named = [topic for topic in others if bag.types[topic] in ours or len(others) <= _MOST_NAMED]
    rest = [f"{len(others) - len(named)} topics of other types"] * (len(named) < len(others))
    return [f"Left out: {', '.join(named + rest)}"] if others else []


def _plausible(bag: Bag, role: str, fitting: list[str], has_trajectory: bool) -> list[str]:
    """Paths, twists and transforms serve many ends, so one of those must also have a fitting name."""
    if role in ("edges", "tf", "tf_static") or (role == "path" and has_trajectory):
        return _usual(role, fitting) if role != "path" else []
    if role == "map":  # a bag has costmaps for many ends, and one recorded before maps were read must replay as it did
        return _usual(role, fitting)
    if role == "path":
        return [topic for topic in fitting if "/output/" not in topic]
    if role in ("command", "applied"):
        autowares = [topic for topic in fitting if dialect_of(bag.types[topic]).startswith("autoware")]
        return autowares or [topic for topic in fitting if "Twist" not in bag.types[topic] or _COMMANDING.search(topic)]
    return fitting


def _usual(role: str, topics: Collection[str]) -> list[str]:
    """Those with Autoware's name for that role, or else with ours, in any namespace."""
    for names in ((TOPICS[role].in_autoware, *_FORMER.get(role, ())), (TOPICS[role].name.lstrip("~"),)):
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
