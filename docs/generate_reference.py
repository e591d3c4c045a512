"""Print docs/reference.md from the one description of each topic, status field and parameter."""

import json
import sys
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from snmpc_controller.messages.topics import INPUTS, OUTPUTS, Topic
from snmpc_controller.parameters.catalogue import CATALOGUE

INTRODUCTION = """# Topics and parameters

<!-- Made by `make docs`. Edit parameters/schema.py, messages/topics.py or ControllerStatus.msg instead. -->

The node is `snmpc_controller`. Where a topic has two types, `interface.messages` chooses. Inputs are
taken from publishers of any QoS. A trajectory spans many packets, so a best-effort one is easily lost, and is
first heard after a second. Outputs are reliable."""

PARAMETERS = """## Parameters

The defaults are the `edgar` preset. The same dotted names serve parameter files, `ros2 param`, `--set` and
the `overrides` of `load_parameters`. A `live` change applies from the next tick. A `configure` one is taken only
while the node is unconfigured. A `rebuild` one also needs `snmpc build` with the same settings."""


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def topics(title: str, listed: dict[str, Topic]) -> str:
    rows = (
        (
            f"`{topic.name}`",
            "<br>".join(f"`{name}`" for name in dict.fromkeys(topic.types)),
            topic.meaning,
            f"`{role}_topic:={topic.in_autoware}`" if topic.in_autoware else "",
        )
        for role, topic in listed.items()
    )
    return f"## {title}\n\n" + table(("Topic", "Type", "Use", "Launch argument, with Autoware's value"), rows)


def main() -> None:
    parts = [INTRODUCTION, topics("Inputs", INPUTS), topics("Outputs", OUTPUTS)]
    for message in sorted((Path(__file__).parents[1] / "msg").glob("*.msg")):
        parts.append(f"## {message.stem}\n\n```\n{message.read_text(encoding='utf-8')}```")
    parts.append(PARAMETERS)
    for group, entries in groupby(CATALOGUE.items(), lambda item: item[0].split(".")[0]):
        rows = (
            (f"`{name}`", f"`{json.dumps(entry.default)}`", entry.unit, entry.allowed, entry.change, entry.meaning)
            for name, entry in entries
        )
        parts.append(f"### {group}\n\n" + table(("Name", "Default", "Unit", "Range", "Change", "Meaning"), rows))
    sys.stdout.buffer.write(("\n\n".join(parts) + "\n").encode())


if __name__ == "__main__":
    main()
