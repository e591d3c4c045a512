"""Choose, among a parameter file's sections, those that are meant for this node."""

import re
from collections.abc import Collection
from pathlib import Path

from snmpc_controller.controller.errors import LOG, InputError, listed
from snmpc_controller.controller.locations import NODE_NAME


def full_name(namespace: str | None, name: str = NODE_NAME) -> str:
    """Empty without a namespace, which is not the same as the root."""
    if namespace is None:
        return ""
    return "/" + "/".join(filter(None, [namespace.strip("/"), name]))


def choose(path: Path, sections: Collection[str], node: str) -> list[str]:
    """In the order in which they apply. `node` is its full name, or empty where there is no node to ask."""
    named = [each for each in sections if not each.endswith("*")]
    wildcards = [each for each in sections if each.endswith("*")]
    if len(named) > 1:  # a lone section is ours under any name, since nodes get renamed
        our_names = {NODE_NAME, _last_part(node.lower())}
        named = [each for each in named if _last_part(each) in our_names]
        if not named:
            raise InputError(f"{path}: expected a section for {NODE_NAME}, found {listed(sections)}")
    cars = [each for each in wildcards if each.strip("/*")]  # such as /car_a/**
    has_a_namespace = node.count("/") > 1
    if len(named) > 1 or (len(cars) > 1 and has_a_namespace):
        fitting = [each for each in sections if _fits(each, node.lower())] if node else []
        if set(fitting).isdisjoint(named + cars):
            how = f"none is for {node}" if node else "choose one with --namespace, or `namespace=` in Python"
            raise InputError(f"{path} has sections for {listed(named + cars)}: {how}")
        return sorted(fitting, key=lambda each: "*" not in each)
    if len(cars) > 1:
        LOG.warning(f"{path}: {listed(cars)} all apply, the last one winning. --namespace chooses one")
    elif has_a_namespace and named:
        (only,) = named
        is_for_another_car = "/" in only.strip("/") and not _fits(only, node.lower())
        if is_for_another_car:
            LOG.warning(f"{path}: the section for {only} is applied to {node}, since it is the only one")
    return wildcards + named


def _last_part(name: str) -> str:
    return name.rpartition("/")[2]


def _fits(section: str, node: str) -> bool:
    """As in ROS, `*` stands for one part of a name and `**` for any number."""
    parts = re.sub(r"(/\*\*)+", "/**", f"/{section.strip('/')}").split("/")[1:]
    wild = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    return re.fullmatch("".join(wild.get(part) or f"/{re.escape(part)}" for part in parts), node) is not None
