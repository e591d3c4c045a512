"""One status as a serialised `diagnostic_msgs/DiagnosticArray`."""

from typing import NamedTuple

from snmpc_controller.node.messages.cdr import Writer

# The levels of `DiagnosticStatus`.
OK = 0
WARN = 1
ERROR = 2


class Diagnosis(NamedTuple):
    level: int
    task: str
    message: str
    values: dict[str, str] = {}  # noqa: RUF012


def write_diagnosis(diagnosis: Diagnosis, name: str, namespace: str, stamp_ns: int) -> bytes:
    writer = Writer().time_ns(stamp_ns).string("").write("IB", 1, diagnosis.level)
    writer.string(f"{name}: {diagnosis.task}").string(diagnosis.message)
    writer.string(f"{namespace}/{name}".strip("/")).write("I", len(diagnosis.values))
    for key, value in diagnosis.values.items():
        writer.string(key).string(value)
    return writer.finish()
