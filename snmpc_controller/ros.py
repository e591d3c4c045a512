"""The released name of `node/ros/`, from which launch files import `launching`, `loopback` and `topics`."""

from pathlib import Path

__path__ = [str(Path(__file__).parent / "node" / "ros")]
