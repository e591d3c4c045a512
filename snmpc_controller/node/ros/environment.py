"""Check what rclpy would fail on with no advice, or end the process over."""

import os
import sys
import tempfile
from pathlib import Path

from snmpc_controller.controller.errors import LOG, InputError
from snmpc_controller.node.ros import loopback


def has_middleware(name: str) -> bool:
    prefixes = [*filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)), sys.prefix]
    folders = [*(f"{each}/lib" for each in prefixes), *os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)]
    return any((Path(folder) / f"lib{name}.so").exists() for folder in folders if folder)


def prepare(on_loopback: bool) -> None:
    """Before rclpy is imported."""
    if on_loopback:
        os.environ.update(loopback.environment())
    if (name := os.environ.get("RMW_IMPLEMENTATION")) and not has_middleware(name):
        raise InputError(
            f"RMW_IMPLEMENTATION is {name}, which is not installed for this Python: unset it to use Fast DDS, which "
            "also talks to Cyclone DDS, or build this package with colcon in a ROS that has it"
        )


def ensure_log_folder() -> None:
    """ROS does not start unless it can write its log."""
    home = os.environ.get("ROS_HOME") or os.path.expanduser("~/.ros")
    folder = Path(os.environ.get("ROS_LOG_DIR") or f"{home}/log").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        os.environ["ROS_LOG_DIR"] = tempfile.mkdtemp(prefix="snmpc-log-")
        LOG.warning(
            f"cannot write to {folder} ({error.strerror}), so ROS logs to {os.environ['ROS_LOG_DIR']}: "
            "set ROS_LOG_DIR to choose a folder"
        )
