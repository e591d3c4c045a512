"""Print docs/reference.md from the one description of each command, name, topic, message and parameter."""

import inspect
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from itertools import groupby
from pathlib import Path
from typing import Any

import typer

import snmpc_controller
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.controller.parameters.layers import VEHICLE_INFO
from snmpc_controller.controller.safety.table import FLOORS, TABLE, Response
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS, REMAPPABLE, Topic
from snmpc_controller.tools.cli.main import COMMANDS, app

INTRODUCTION = """# Reference

<!-- Made by `make docs`. Edit the code that it describes instead. -->

[Commands](#commands) · [Python API](#python-api) · [Topics](#topics) · [Messages](#messages) ·
[Parameters](#parameters) · [Fault policy](#fault-policy)"""

COMMANDS_TEXT = """## Commands

`snmpc --version` prints the version, and `-h` explains any command. Results go to standard output, and progress and
notes to standard error. Bad input ends with one line that names the cause, and with status 2. Commands that start a
node take ROS's own arguments after `--ros-args`."""

API = """## Python API

It needs no ROS. These are all the names in `snmpc_controller`, and later releases keep them. Every submodule is
internal.

```python
from snmpc_controller import Controller, Measurement, Reference, load_parameters

controller = Controller(load_parameters("edgar", overrides={"uncertainty.risk": 0.5}))
controller.set_reference(Reference(x=[0, 200], y=[0, 0], speed=[10, 10]))
command = controller.step(Measurement(time=0, x=0, y=0.1, yaw=0, v_lon=10, v_lat=None, yaw_rate=0))
print(command.jerk, command.steering_rate, controller.status.state)
```"""

TOPICS = """## Topics

The node is `snmpc_controller`. Where a topic has several types, `interface.messages` and `interface.command`
choose. Inputs are taken from publishers of any QoS. A trajectory spans many packets, so a best-effort one is
easily lost, and is first heard after a second. Outputs are reliable."""

PARAMETERS = """## Parameters

The defaults are the `edgar` preset. The same dotted names serve parameter files, `ros2 param`, `--set` and
the `overrides` of `load_parameters`. A `live` change applies from the next tick. A `configure` one is taken only
while the node is unconfigured. A `rebuild` one also needs `snmpc build` with the same settings."""

VEHICLE_INFO_TEXT = """### Autoware's vehicle_info

These names are taken too, wherever a parameter is, and set the parameters beside them."""

# What each sets is worked out in `parameters/layers.py`.
VEHICLE_INFO_SETS = {
    "wheel_base": "`vehicle.front_axle_m` and `vehicle.rear_axle_m`, and the guesses for a road car",
    "max_steer_angle": "`limits.steering_angle_rad`",
    "front_overhang": "`vehicle.front_overhang_m`",
    "rear_overhang": "`vehicle.rear_overhang_m`",
    **dict.fromkeys(("wheel_tread", "left_overhang", "right_overhang"), "Part of `vehicle.width_m`"),
}

POLICY = """## Fault policy

[Safety](safety.md) explains how this table is used. An event's response changes as it lasts, and pauses do not count.
A cap starts at the value that the car had when the event began, or follows what is learnt. A controlled stop stays
until somebody takes over. Taking over also clears the rows that are marked with *."""

LIMITS = {
    "speed_mps": "the speed",
    "bend_mps2": "the lateral acceleration in bends",
    "steering_mps2": "the speed in bends, by the gate's own measure",
    "steering_rate_radps": "the steering rate",
    "steering_lock_rad": "the steering angle",
    "engine_mps2": "the throttle",
    "grip_mps2": "the acceleration in every direction",
    "stop_within_m": "the distance to go",
    "acceleration_mps2": "accelerates at up to {:g} m/s²",
    "caution": "multiplies the steering rate's weight by {:g}",
    "merge_time_s": "mends lateral errors over {:g} s",
    "breakaway_mps3": "raises the throttle by {:g} m/s³",
    "stops_firmly": "brakes as firmly as `supervisor.blind_stop_deceleration_mps2` allows",
    "stops_by_geometry": "steers any stop by geometry",
}


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def launch_argument(role: str, topic: Topic) -> str:
    if topic.in_autoware:
        return f"`{role}_topic:={topic.in_autoware}`"
    return f"`{role}_topic`" if role in REMAPPABLE else ""


def topics(title: str, listed: dict[str, Topic]) -> str:
    rows = (
        (
            f"`{topic.name}`",
            "<br>".join(f"`{name}`" for name in dict.fromkeys(topic.types)),
            topic.meaning,
            launch_argument(role, topic),
        )
        for role, topic in listed.items()
    )
    return f"### {title}\n\n" + table(("Topic", "Type", "Use", "Launch argument, with Autoware's value"), rows)


def commands() -> Iterator[str]:
    """Options that several commands share alike are explained once."""
    known = typer.main.get_command(app).commands
    rows = {name: [option(each) for each in known[name].params] for names in COMMANDS.values() for name in names}
    every = [row[:2] for each in rows.values() for row in each]
    shared = {row: None for row in every if every.count(row) > 2}
    yield table(("Shared option", "Meaning"), shared)
    for name, options in rows.items():
        yield f"### snmpc {name}\n\n{known[name].help}"
        if common := [
            flag + f" ({usual})" * bool(usual) for flag, meaning, usual in options if (flag, meaning) in shared
        ]:
            yield f"Shared options: {', '.join(common)}."
        if own := [row for row in options if row[:2] not in shared]:
            yield table(("Argument", "Meaning", "Default"), own)


def option(parameter: Any) -> tuple[str, str, str]:
    flags = [*parameter.opts, *parameter.secondary_opts]
    default = parameter.default
    if parameter.secondary_opts:
        default = flags[not default]
    usual = (
        ""
        if default is None or default is False or default == ""
        else f"{default:g}"
        if isinstance(default, float)
        else str(default)
    )
    return " ".join(f"`{flag if flag[0] == '-' else flag.upper()}`" for flag in flags), parameter.help or "", usual


def call(function: Any) -> str:
    """Without types, which each version of Python prints in its own way."""
    given = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([each for each in given if each.name != "self"])).replace("'", '"')


def api() -> Iterator[str]:
    for name in snmpc_controller.__all__:
        thing = getattr(snmpc_controller, name)
        yield f"### {name}\n\n{inspect.getdoc(thing)}"
        if isinstance(thing, type) and issubclass(thing, Enum):
            yield ", ".join(f"`{each.name}` = {each.value}" for each in thing) + "."
        elif name == "Parameters":
            yield f"Groups: {', '.join(f'`{group}`' for group in thing.model_fields)}."
        elif name in ("Status", "VehicleEstimate", "Details"):
            names = [each.name for each in fields(thing)] if is_dataclass(thing) else thing._fields
            yield f"Fields: {', '.join(f'`{each}`' for each in names)}."
        else:
            yield f"```python\n{name}{call(thing)}\n```"
        members = {member: each for member, each in vars(thing).items() if member[0] != "_" and name == "Controller"}
        for member, each in members.items():
            yield f"**`{member}{call(each) if callable(each) else ''}`**\n{inspect.getdoc(each)}"


def effects(response: Response) -> dict[str, bool]:
    capped = LIMITS.get(response.ceiling, "")
    return {
        "stops": response.stops,
        "warns": bool(response.says) and not response.stops,
        "does without that signal": response.ignores,
        "learns the car anew": response.relearns,
        f"caps {capped}": bool(capped),
        f"lowers the cap by {response.falls_per_s:.0%} a second, down to {FLOORS.get(response.ceiling)}": bool(
            response.falls_per_s
        ),
        **{LIMITS[name].format(value): True for name, value in response.sets.items()},
    }


def policy() -> Iterator[tuple[str, str, str, str]]:
    for row in TABLE.values():
        stages, before = [], set[str]()
        for response in row.responses:
            now = [text for text, applies in effects(response).items() if applies]
            if new := [text for text in now if text not in before]:
                stages.append(
                    (f"After {response.after_s:g} s it " if response.after_s else "It ") + ", ".join(new) + "."
                )
            before = set(now)
        said = dict.fromkeys(re.sub("{.*?}", "…", each.says) for each in row.responses if each.says not in ("", "{}"))
        release_s = row.responses[-1].release_s
        release = f"{release_s:g} s after the event" if release_s else "With the event"
        yield (
            row.when + " *" * row.against_the_car,
            " ".join(stages),
            release,
            "<br>".join(f"`{each}`" for each in said),
        )


def main() -> None:
    parts = [INTRODUCTION, COMMANDS_TEXT, *commands(), API, *api()]
    parts += [TOPICS, topics("Inputs", INPUTS), topics("Outputs", OUTPUTS), "## Messages"]
    for message in sorted((Path(__file__).parents[1] / "msg").glob("*.msg")):
        parts.append(f"### {message.stem}\n\n```\n{message.read_text(encoding='utf-8')}```")
    parts.append(PARAMETERS)
    for group, entries in groupby(CATALOGUE.items(), lambda item: item[0].split(".")[0]):
        rows = (
            (f"`{name}`", f"`{json.dumps(entry.default)}`", entry.unit, entry.allowed, entry.change, entry.meaning)
            for name, entry in entries
        )
        parts.append(f"### {group}\n\n" + table(("Name", "Default", "Unit", "Range", "Change", "Meaning"), rows))
    rows = ((f"`{name}`", VEHICLE_INFO_SETS.get(name, "Nothing")) for name in VEHICLE_INFO)
    parts += [VEHICLE_INFO_TEXT, table(("Name", "It sets"), rows)]
    parts += [POLICY, table(("Event", "Response", "Released", "It says"), policy())]
    sys.stdout.buffer.write(("\n\n".join(parts) + "\n").encode())


if __name__ == "__main__":
    main()
