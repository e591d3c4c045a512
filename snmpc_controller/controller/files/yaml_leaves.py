"""The values of a YAML file, each with its keys and its line."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from snmpc_controller.controller.errors import InputError

_MAX_DEPTH = 8  # a parameter under two namespaces has six keys
_MOST_VALUES = 300_000  # about what a megabyte without aliases can hold
_CHARACTERS_A_VALUE = 100  # a long text counts as one value more for each of these


class Leaf(NamedTuple):
    keys: tuple[str, ...]  # in lower case
    value: Any
    line: int


def leaves(path: Path, text: str) -> list[Leaf]:
    try:
        walk = _Walk(path)
        return [leaf for root in yaml.compose_all(text, yaml.SafeLoader) for leaf in walk.leaves(root, ())]
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}" if mark else ""
        raise InputError(f"{path}{place}: not valid YAML ({getattr(error, 'problem', 'unreadable')})") from None


class _Walk:
    """It counts what it meets, since aliases let a small file stand for a huge one."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._met = 0

    def leaves(self, node: yaml.Node, keys: tuple[str, ...]) -> Iterator[Leaf]:
        line = node.start_mark.line + 1
        self._count(sum(map(len, keys)))
        if isinstance(node, yaml.MappingNode) and len(keys) < _MAX_DEPTH:
            for key, value in node.value:
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(f"{self._path}, line {key.start_mark.line + 1}: expected `name: value`")
                yield from self.leaves(value, (*keys, key.value.strip().lower()))
        elif isinstance(node, yaml.ScalarNode) and keys:
            yield Leaf(keys, self._scalar(node), line)
        elif isinstance(node, yaml.SequenceNode) and keys and all(isinstance(n, yaml.ScalarNode) for n in node.value):
            yield Leaf(keys, [self._scalar(item) for item in node.value], line)
        elif node.value != "":
            raise InputError(f"{self._path}, line {line}: expected `name: value`")

    def _count(self, characters: int) -> None:
        self._met += 1 + characters // _CHARACTERS_A_VALUE
        if self._met > _MOST_VALUES:
            raise InputError(f"{self._path}: with its aliases, more than the limit of {_MOST_VALUES} values")

    def _scalar(self, node: yaml.ScalarNode) -> Any:
        self._count(len(node.value))
        # YAML 1.1 would read 010 as octal and 1:30 as ninety; validation reads the text instead.
        if node.tag.endswith((":int", ":float")):
            try:
                return float(node.value)
            except ValueError:
                return node.value
        if node.tag.endswith(":bool"):
            return node.value.lower() in ("true", "yes", "on")
        return None if node.tag.endswith(":null") else node.value
