"""The real node in a process of its own, and a simulated car that talks to it over DDS."""

import itertools
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rosgraph_msgs.msg import Clock

from snmpc_controller import Command, load_parameters
from snmpc_controller.controller.vehicle.layout import VehicleState
from snmpc_controller.node.messages import conversion
from snmpc_controller.node.messages.conversion import Mode
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS
from snmpc_controller.node.ros.runtime import qos
from snmpc_controller.tools.simulation.feed import Feed
from snmpc_controller.tools.simulation.plant import Plant
from snmpc_controller.tools.simulation.sensors import NOISES, Sensors

SNMPC = [sys.executable, "-m", "snmpc_controller"]
PATIENCE_S = 60  # only to end a test that would hang
_TICK_NS = 20_000_000
_names = itertools.count()


@contextmanager
def process(*command, **options):
    """Ends it with Ctrl-C. What it printed is in the file `running.log`."""
    log = Path(f"process-{next(_names)}.log").absolute()
    with log.open("w") as file:
        # A shell's background job ignores Ctrl-C, and would pass that on.
        usual = {"stdin": subprocess.DEVNULL, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        running = subprocess.Popen(command, stdout=file, stderr=file, **usual | options)
    running.log = log
    try:
        yield running
    finally:
        running.send_signal(signal.SIGINT)
        try:
            running.wait(PATIENCE_S)
        finally:
            running.kill()
            print(log.read_text())


def as_command(message):
    drive, steering = message.longitudinal, message.lateral
    speed = drive.velocity if hasattr(drive, "velocity") else drive.speed
    return Command(
        drive.jerk, steering.steering_tire_rotation_rate, drive.acceleration, steering.steering_tire_angle, speed
    )


class Peer:
    """Hears the controller's outputs and calls its services."""

    def __init__(self, generation="autoware_auto", name="/snmpc_controller"):
        self.name, self._context = name, rclpy.Context()
        self._context.init()
        self.node = rclpy.create_node(f"test_{os.getpid()}_{next(_names)}", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.heard = {output: [] for output in OUTPUTS}
        for output, topic in OUTPUTS.items():
            self.node.create_subscription(
                topic.message_class(generation), topic.name.replace("~", name), self.heard[output].append, qos(100)
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    @property
    def status(self):
        return self.heard["status"][-1] if self.heard["status"] else OUTPUTS["status"].message_class()()

    def wait(self, condition, what="the condition", patience_s=PATIENCE_S):
        deadline_s = time.monotonic() + patience_s
        while not condition():
            if time.monotonic() > deadline_s:
                raise TimeoutError(f"gave up waiting for {what}; the last status was {self.status}")
            self._executor.spin_once(timeout_sec=0.01)

    def listen(self, seconds):
        until_s = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > until_s)

    def call(self, service, name, **request):
        client = self.node.create_client(service, f"{self.name}/{name}")
        self.wait(client.service_is_ready, name)
        self.listen(0.2)  # the way back is discovered separately, and an answer sent before that is lost
        future = client.call_async(service.Request(**request))
        self.wait(future.done, name)
        self.node.destroy_client(client)
        return future.result()

    def transition(self, label):
        return self.call(ChangeState, "change_state", transition=Transition(label=label)).success

    def set(self, values):
        changes = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(SetParameters, "set_parameters", parameters=changes).results[0]

    def get(self, *names):
        return list(map(parameter_value_to_python, self.call(GetParameters, "get_parameters", names=names).values))


class Car(Peer):
    """It also owns /clock, and waits for each tick's status, so that a slow computer changes nothing."""

    def __init__(
        self,
        reference,
        preset="edgar",
        reliable=True,
        latched=False,
        name="/snmpc_controller",
        *,
        speed=None,
        clock="/clock",
        best_effort_trajectory=False,
        parameters=None,
    ):
        parameters = parameters or load_parameters(preset)
        self._generation = generation = parameters.interface.messages
        super().__init__(generation, name)
        self.reference, self.silent, self.mode, self.odometry = reference, set(), Mode.AUTONOMOUS, lambda m: m
        start = VehicleState(
            parameters.vehicle.pose_behind_m,
            0.0,
            0.0,
            float(reference.speed[0] if speed is None else speed),
            *[0.0] * 6,
        )
        self.plant, self._sensors = Plant(parameters, start), Sensors(parameters, NOISES["localiser"], 0)
        self._feed, self._behind_m = Feed(parameters, reference), parameters.vehicle.pose_behind_m
        self.gate = self.odometry_bytes = None
        self._now_ns, self._clock = 100 * 10**9, Clock()
        profiles = {
            "odometry": qos(5, reliable),
            "trajectory": qos(1, not best_effort_trajectory, latched),
            "mode": qos(1, latched=True),
        }
        self._senders = {
            role: self.node.create_publisher(
                INPUTS[role].message_class(generation), INPUTS[role].name.replace("~", name), profile
            )
            for role, profile in (profiles | {"steering": qos(5), "applied": qos(5)}).items()
        }
        self._senders["clock"] = self.node.create_publisher(Clock, clock, qos(1))

    def pose(self):
        car = self.plant.state
        return car.x - self._behind_m * math.cos(car.yaw), car.y - self._behind_m * math.sin(car.yaw)

    def send(self, role, data):
        self._senders[role].publish(data)

    def send_trajectory(self):
        self.send("trajectory", conversion.write_reference(self.reference, self._now_ns, "map", self._generation))

    def connect(self):
        def matched():
            outputs = (each for each in self.node.subscriptions if "/output/" in each.topic_name)
            return all(each.get_subscription_count() for each in self._senders.values()) and all(
                self.node.count_publishers(each.topic_name) for each in outputs
            )

        self.wait(matched, "discovery")
        self.listen(0.5)

    def drive(self, seconds):
        """Returns the commands that came."""
        first = len(self.heard["command"])
        for _ in range(round(seconds * 1e9 / _TICK_NS)):
            self.tick()
        return self.heard["command"][first:]

    def tick(self, answered=None, patience_s=1.0):
        measurement = self.odometry(self._sensors.measure(self.plant, self._now_ns / 1e9))
        self._feed.reference = self.reference
        for role, data in self._feed.messages(measurement, self._now_ns, self.mode):
            if role not in self.silent:
                self.send(
                    role, self.odometry_bytes(measurement) if role == "odometry" and self.odometry_bytes else data
                )
        self.listen(0.001)
        statuses = len(self.heard["status"])
        self._clock.clock.sec, self._clock.clock.nanosec = divmod(self._now_ns, 10**9)
        self.send("clock", self._clock)
        with suppress(TimeoutError):  # an inactive node does not answer
            self.wait(answered or (lambda: len(self.heard["status"]) > statuses), patience_s=patience_s)
        if self.heard["command"] and self.mode is not Mode.MANUAL:
            command, stamp = as_command(self.heard["command"][-1]), self.heard["command"][-1].stamp
            if self.gate:
                command = self.gate.pass_on(command, self.plant.state.v_lon, _TICK_NS / 1e9)
                self.send("applied", self._feed.applied(command, stamp.sec * 10**9 + stamp.nanosec))
            self.plant.receive(command)
        self.plant.advance(_TICK_NS / 1e9)
        self._now_ns += _TICK_NS


@contextmanager
def driven(reference, preset="edgar", *arguments, env=None, **car_options):
    """An active node on simulated time and its car, under a name of their own so that no test hears another."""
    name = f"controller_{next(_names)}"
    ros = ["--ros-args", "-p", "use_sim_time:=true", "-r", f"__node:={name}"]
    with (
        Car(reference, preset, name=f"/{name}", **car_options) as car,
        process(*SNMPC, "node", "--preset", preset, "--activate", *ros, *arguments, env=env) as car.process,
    ):
        car.connect()
        yield car
