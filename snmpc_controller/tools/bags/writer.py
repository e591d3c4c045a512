"""Write a bag that carries its own message definitions."""

import shutil
from pathlib import Path
from typing import Any

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.types import Command, Status
from snmpc_controller.node.messages import conversion, outputs
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.node.ros.interfaces import definitions

_NO_TIMES: dict[str, Any] = {name: 0.0 for name in Status._fields if name.endswith("_time_s")}


class BagWriter:
    """Use it in a `with` block. It never overwrites."""

    def __init__(self, path: Path, wire: CommandFormat, storage: str = "mcap") -> None:
        if path.exists():
            raise InputError(f"{path} already exists, and a bag is never overwritten")
        self._format = wire
        self._types = get_typestore(Stores.ROS2_JAZZY)
        for package, files in definitions().items():
            for file in files:
                self._types.register(get_types_from_msg(file.read_text(encoding="utf-8"), f"{package}/msg/{file.stem}"))
        self._writer = Writer(path, version=8, storage_plugin=StoragePlugin[storage.upper()])
        self._connections: dict[str, Connection] = {}
        self._slow_ns = -(10**9)

    def __enter__(self) -> "BagWriter":
        self._writer.open()
        return self

    def __exit__(self, error: object, *_: object) -> None:
        """What was written stays readable after an interruption. A bag with no command would only be in the way."""
        self._writer.close()
        if error and "command" not in self._connections:
            shutil.rmtree(self._writer.path)

    def write_outputs(self, follower: Follower, command: Command | None, stamp_ns: int, time_ns: int) -> None:
        """Of one tick. The status has no computing times, so that the same drive gives the same bag."""
        if command:
            self.write("command", time_ns, self._format.write(command, stamp_ns))
        self.write("status", time_ns, conversion.write_status(follower.status._replace(**_NO_TIMES), stamp_ns))
        if command and abs(stamp_ns - self._slow_ns) > 0.95e9 / outputs.SLOW_HZ:
            self._slow_ns = stamp_ns
            for name, write in outputs.SLOW.items():
                self.write(name, time_ns, write(follower, stamp_ns))

    def write(self, name: str, time_ns: int, data: bytes) -> None:
        """`name` is a key of `topics.TOPICS`."""
        if name not in self._connections:
            topic = TOPICS[name]
            self._connections[name] = self._writer.add_connection(
                topic.absolute, topic.type_in(self._format.dialect), typestore=self._types
            )
        self._writer.write(self._connections[name], time_ns, data)
