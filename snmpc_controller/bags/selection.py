"""Find in a bag the topic for each of the node's inputs, and for its command."""

from collections.abc import Collection, Mapping

from ..errors import InputError, suggestion
from ..messages.topics import INPUTS, TOPICS
from .reader import Bag

ROLES = (*INPUTS, "command")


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
        else:  # a controller's own prediction has the reference's type
            found = [topic for topic in fitting if not topic.endswith("predicted_trajectory")]
        if len(found) > 1:
            raise InputError(f"{bag.path}: choose the {role} with --topic {role}=NAME; candidates: {', '.join(found)}")
        if found:
            topics[role] = found[0]
        elif role in required:
            raise InputError(f"{bag.path}: no {role} topic ({' or '.join(sorted(set(TOPICS[role].types)))})")
    return topics


def generation_of(type_name: str) -> str:
    return "autoware_auto" if type_name.startswith("autoware_auto_") else "autoware"
