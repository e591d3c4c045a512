"""A closed loop through the node's own message handling, with a hook on every input."""

import math
import re
from dataclasses import astuple
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer

from snmpc_controller import Reference, State
from snmpc_controller.controller import notices
from snmpc_controller.controller.parameters.files import load_layers
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.node.messages.follower import Follower
from snmpc_controller.tools.simulation.feed import Feed
from snmpc_controller.tools.simulation.plant import Mismatch, Plant
from snmpc_controller.tools.simulation.sensors import NOISES, Sensors

ROOT = Path(__file__).resolve().parents[1]
TICK_S = 0.02
both_presets = pytest.mark.parametrize("preset", ["edgar", "autoware"])
NOTICES = {name: text for name, text in vars(notices).items() if name.isupper() and name != "SEPARATOR"}
_ANY_NOTICE = re.compile("|".join(".*".join(map(re.escape, re.split("{.*?}", text))) for text in NOTICES.values()))


def road(speed=10.0, length=400.0, bend=0.01, spacing=1.0, origin=(0.0, 0.0), heading=0.0, wave=30.0, lead=0.0):
    """A road that is straight for `lead` metres, then weaves with a largest curvature of `bend`.

    `speed` may be a function of distance.
    """
    fine = np.arange(0, length + 0.025, 0.05)
    headings = heading + bend * wave * (1 - np.cos(np.maximum(fine - lead, 0) / wave))
    shape = np.append(0, np.cumsum(0.05 * np.exp(1j * headings[:-1]))) + complex(*origin)
    places = np.linspace(0, length, round(length / spacing) + 1) if np.isscalar(spacing) else spacing
    points = np.interp(places, fine, shape)
    return Reference(points.real, points.imag, speed(places) if callable(speed) else np.full(len(places), speed))


def winding(length=900.0):
    """Bends and changes of speed, which show all that can be learnt."""
    return road(lambda s: 11 + 3 * np.sin(s / 25), length, bend=0.018, wave=14, lead=25)


def circle(radius, speed):
    angles = np.linspace(0, math.tau, 200, endpoint=False)
    return Reference(radius * np.sin(angles), radius * (1 - np.cos(angles)), np.full(200, speed), closed=True)


def saved(content, name="file.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def rewritten(bag, storage="mcap", compression=None, topics=lambda topic: [topic], kept=lambda *_: True):
    """The same messages in another form. `topics` renames, doubles or drops a topic."""
    writer = Writer(Path("copy"), version=8, storage_plugin=StoragePlugin[storage.upper()])
    if compression:
        writer.set_compression(CompressionMode[compression.upper()], CompressionFormat.ZSTD)
    with Reader(bag) as reader, writer:
        copies = {
            each.id: [
                writer.add_connection(topic, each.msgtype, msgdef=each.msgdef.data, rihs01="RIHS01_" + "0" * 64)
                for topic in topics(each.topic)
            ]
            for each in reader.connections
        }
        for connection, time_ns, data in reader.messages():
            for copy in copies[connection.id] if kept(connection.topic, time_ns / 1e9) else ():
                writer.write(copy, time_ns, data)
    return Path("copy")


def trajectory_bytes(x, y, speed, frame="map"):
    return conversion.write_trajectory(0, frame, np.column_stack([x, y, np.zeros(len(x))]), speed=np.array(speed))


def odometry_bytes(measurement, frame="map", child_frame=""):
    return conversion.write_odometry(measurement, round(measurement.time * 1e9), frame, child_frame)


def distance_to(reference, x, y):
    """From each point to the reference's polyline. It shares no code with the controller's projection."""
    corners = reference.x + 1j * reference.y
    corners = np.append(corners, corners[0]) if reference.closed else corners
    chords, relative = np.diff(corners), (np.atleast_1d(x) + 1j * np.atleast_1d(y))[:, None] - corners[:-1]
    share = np.clip((relative * chords.conj()).real / (np.abs(chords) ** 2 + 1e-12), 0, 1)
    return np.abs(relative - share * chords).min(axis=1)


def assert_inside_limits(commands, parameters, tick_s=None):
    limits, table = parameters.limits, np.array([astuple(command) for command in commands])
    jerk, rate, acceleration, angle, speed = table.T
    assert np.isfinite(table).all()
    assert limits.lowest_jerk_mps3 <= jerk.min() and jerk.max() <= limits.jerk_max_mps3
    assert np.abs(rate).max() <= limits.steering_rate_radps
    assert np.abs(angle).max() <= limits.steering_angle_rad + 1e-9
    assert acceleration.min() >= -limits.hardest_braking_mps2 - 1e-9
    assert acceleration.max() <= max(limits.everyday.drive_mps2) + 1e-9
    assert np.abs(speed).max() <= limits.speed_mps
    if tick_s and len(table) > 1:
        assert np.abs(np.diff(angle)).max() <= limits.steering_rate_radps * tick_s * 1.001
        assert np.abs(np.diff(acceleration)).max() <= -limits.lowest_jerk_mps3 * tick_s * 1.001


def assert_only_listed_notices(statuses):
    said = {part for status in statuses for text in (status.cause, status.warning) for part in text.split("; ") if part}
    assert not [text for text in said if not _ANY_NOTICE.fullmatch(text)], "add it to notices.py"


class Rig:
    def __init__(
        self,
        reference,
        preset="edgar",
        *,
        files=(),
        overrides=None,
        noise="localiser",
        mismatch=Mismatch(),
        speed=None,
        left=0.0,
        truth=None,
        tick_s=TICK_S,
    ):
        """The car starts on the first point, or `left` of it, at the reference's speed or at `speed`.

        `truth` holds the parameters in which the car differs from what the controller is told.
        """
        self.parameters = parameters = load_layers([preset, *files], overrides or {})
        self.follower, self.reference = Follower(parameters), reference
        self.published, self.feed = reference, Feed(parameters, reference)
        self.clock_s, self.tick_s = 1000.0, tick_s
        points = reference.x + 1j * reference.y
        along = points[np.argmax(points != points[0])] - points[0]
        along /= abs(along)
        facing = along * (-1 if reference.speed[np.argmax(reference.speed != 0)] < 0 else 1)
        start = points[0] + 1j * along * left + facing * parameters.vehicle.pose_behind_m
        speed = float(reference.speed[0] if speed is None else speed)
        state = VehicleState(start.real, start.imag, float(np.angle(facing)), speed, *[0.0] * 6)
        car = with_overrides(parameters, truth or {})
        self.plant, self._sensors = Plant(car, state, mismatch), Sensors(car, NOISES[noise], 0)

    @property
    def estimate(self):
        return self.follower.controller.vehicle_estimate

    def change(self, overrides):
        controller = self.follower.controller
        controller.set_parameters(with_overrides(controller.parameters, overrides))

    def run(
        self, seconds, odometry=lambda m: [m], silent=(), driver=None, *, gate=None, told=False, mode=None, sense=None
    ):
        """`odometry` turns a measurement into the measurements or bytes to send. A `driver` disengages us.

        `gate(command, car)` changes what the car gets, of which we are `told` or not. `sense` spoils every sensor.
        """
        follower, rows, mode = self.follower, [], mode or (Mode.MANUAL if driver else Mode.AUTONOMOUS)
        for _ in range(round(seconds / self.tick_s)):
            measurement, now_ns = self._sensors.measure(self.plant, self.clock_s), round(self.clock_s * 1e9)
            self.feed.reference, measurement = self.published, sense(measurement) if sense else measurement
            for name, data in self.feed.messages(measurement, now_ns, mode):
                for each in [] if name in silent else odometry(measurement) if name == "odometry" else [data]:
                    follower.receive(name, each if isinstance(each, bytes) else odometry_bytes(each))
            command = follower.tick(self.clock_s)
            if command:
                applied = gate(command, self.plant.state) if gate else command
                self.plant.receive(driver(self.plant.state) if driver else applied)
                if told:
                    follower.receive("applied", self.feed.applied(applied, now_ns))
                rows.append((self.plant.state, command, follower.status, follower.controller.bound))
            self.plant.advance(self.tick_s)
            self.clock_s += self.tick_s
        if not rows:
            return None
        states, commands, statuses, bounds = zip(*rows, strict=True)
        assert_inside_limits(commands, self.parameters, None if told else self.tick_s)
        assert_only_listed_notices(statuses)
        car, behind_m = VehicleState(*np.array(states).T), self.parameters.vehicle.pose_behind_m
        x, y = car.x - behind_m * np.cos(car.yaw), car.y - behind_m * np.sin(car.yaw)
        return SimpleNamespace(
            car=car._replace(x=x, y=y),
            error_m=distance_to(self.reference, x, y),
            commands=commands,
            statuses=statuses,
            bounds=set(bounds),
            last=statuses[-1],
            warnings=" ".join(status.warning for status in statuses),
            faultless=not any(status.state >= State.STOPPING or status.solver_status for status in statuses),
        )
