"""Read a bag with `rosbags`, or salvage one that it cannot read. Nothing is ever written to it."""

import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path

import zstandard
from rosbags.rosbag2 import Reader

from snmpc_controller.controller.errors import InputError
from snmpc_controller.node.messages.topics import TOPICS
from snmpc_controller.tools.bags import salvage_mcap, salvage_sqlite
from snmpc_controller.tools.bags.message import Message, Salvage, describe_qos

_STORAGE = re.compile(r"\.(mcap|db3)(\.zstd)?$")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    """A folder, its `metadata.yaml`, or one storage file. Use it in a `with` block."""

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path}: no such bag")
        self.path = path.parent if path.name == "metadata.yaml" else path
        self.types: dict[str, str] = {}  # by topic, of those that have messages
        self.warnings: list[str] = []
        self.notes: list[str] = []  # of choices that were made for the user
        self._stack = ExitStack()
        self._reader: Reader | None = None
        self._salvaged: list[Salvage] = []

    def __enter__(self) -> "Bag":
        try:
            self._open()
        except BaseException:
            self._stack.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        """In the order recorded."""
        counts = Counter[str]()
        if self._reader:
            try:
                wanted = [each for each in self._reader.connections if each.topic in topics]
                for connection, time_ns, data in self._reader.messages(wanted):
                    yield Message(connection.topic, time_ns, _unpacked(bytes(data)))
                    counts[connection.topic] += 1
                for each in wanted:
                    if (lost := each.msgcount - counts[each.topic]) > 0:
                        self.warnings.append(f"the reader left out {lost} of {each.msgcount} messages on {each.topic}")
                return
            except Exception as error:  # each storage library has errors of its own
                self._salvage(f"damaged ({error})")
        given = counts.total()
        for file in self._salvaged:
            for message in file.messages():
                if message.topic in topics and (given := given - 1) < 0:
                    yield message._replace(data=_unpacked(message.data))

    @property
    def qos(self) -> dict[str, str]:
        """By topic, where the recorder has noted it."""
        connections = self._reader.connections if self._reader else ()
        offers = ((each.topic, getattr(each.ext, "offered_qos_profiles", ())) for each in connections)
        return {topic: describe_qos(offered[0]) for topic, offered in offers if offered}

    def refuse_as_folder(self, out: Path) -> None:
        if out.resolve().is_relative_to(self.path.resolve()):
            raise InputError(f"--out {out} is inside a bag, and a bag is never modified")

    def share_at(self, time_ns: int) -> float:
        """How far into the bag that is, where its length is known."""
        return (time_ns - self._reader.start_time) / max(self._reader.duration, 1) if self._reader else 0.0

    def _files(self) -> list[Path]:
        files = list(self.path.iterdir()) if self.path.is_dir() else [self.path]
        # An interrupted compression leaves both files, and the plain one is whole.
        files = [
            file
            for file in files
            if _STORAGE.search(file.name) and not (file.suffix == ".zstd" and file.with_suffix("").exists())
        ]
        return sorted(
            files, key=lambda file: [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", file.name)]
        )

    def _open(self) -> None:
        if not (files := self._files()):
            raise InputError(f"{self.path}: not a rosbag2 recording (no .mcap or .db3 file)")
        if self.path.is_dir() and not (self.path / "metadata.yaml").exists():
            self._salvage("metadata.yaml is missing")
        elif any(Path(f"{file}-wal").exists() and Path(f"{file}-wal").stat().st_size for file in files):
            self._salvage("the recording was not closed")
        else:
            try:
                self._reader = self._stack.enter_context(Reader(self.path))
                self.types = {each.topic: each.msgtype for each in self._reader.connections if each.msgcount}
            except Exception as error:
                self._salvage(f"cut off or damaged ({str(error).rstrip('.')})")
            if self._reader and (hidden := _left_out(self._reader)):
                self._salvage(f"the reader leaves out {', '.join(hidden)}, which metadata.yaml describes otherwise")
        if not self.types:
            raise InputError(f"{self.path}: no message could be read" + "".join(f"; {each}" for each in self.warnings))

    def _salvage(self, why: str) -> None:
        self.warnings.append(f"{why}: using what is readable")
        scratch = Path(self._stack.enter_context(tempfile.TemporaryDirectory(prefix="snmpc-")))
        self._reader = None
        for file in self._files():
            plain = _decompressed(file, scratch) if file.suffix == ".zstd" else file
            salvage = salvage_mcap.File(plain) if plain.suffix == ".mcap" else salvage_sqlite.File(plain, scratch)
            self._salvaged.append(salvage)
            used = {message.topic for message in salvage.messages()}
            self.types |= {topic: name for topic, name in salvage.types.items() if topic in used}


def _left_out(reader: Reader) -> list[str]:
    """`rosbags` skips in silence a topic whose QoS differs between the metadata and the storage."""
    ours = {name for topic in TOPICS.values() for name in topic.types}
    wanted = [each for each in reader.connections if each.msgcount and each.msgtype in ours]
    try:
        return [each.topic for each in wanted if next(reader.messages([each]), None) is None]
    except Exception:
        return []  # damage, which `messages` meets and reports


def _unpacked(data: bytes) -> bytes:
    """CDR starts with a zero byte, so a message that is compressed by itself cannot be mistaken for it."""
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data) if data.startswith(_ZSTD_MAGIC) else data
    except zstandard.ZstdError:
        return data  # and the conversion drops it


def _decompressed(file: Path, scratch: Path) -> Path:
    with file.open("rb") as source, (plain := scratch / file.stem).open("wb") as target:
        try:
            zstandard.ZstdDecompressor().copy_stream(source, target)
        except zstandard.ZstdError:
            return plain  # with all that came before the damage
    return plain
