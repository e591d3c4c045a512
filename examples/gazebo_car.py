"""Drive Gazebo's stock Ackermann car round a course through the real node, headless and on loopback.

`make gazebo` installs Gazebo and runs this. The node has the `gazebo` preset as it is, and gets a bare
path. Pure pursuit then drives the same course with each of a few look-aheads, and its best drive counts.

All of that is done twice: by the odometry that the car publishes, which counts wheel turns, and by its true pose.
The two differ much, since this car turns by the difference of its rear wheels' speeds, and skids.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from course import Score, course

from snmpc_controller import Measurement, load_parameters
from snmpc_controller.node.messages import conversion, paths
from snmpc_controller.node.messages.commands import CommandFormat
from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS
from snmpc_controller.node.ros import loopback
from snmpc_controller.tools.bags.writer import BagWriter
from snmpc_controller.tools.cli import build, console
from snmpc_controller.tools.nodes.child import controller_process
from snmpc_controller.tools.studies.baselines import Baseline
from snmpc_controller.tools.tracks.speeds import with_fastest_speeds

HERE, TICK_S = Path(__file__).parent, 0.02
WHEELBASE_M = 1.0  # as the stock car's file has it
FRONT_AXLE_M = 0.554  # likewise, from its origin
FRAMES = ("vehicle_blue/odom", "vehicle_blue/chassis")  # as its odometry names them
PIECES = [(4, 0), (10, math.pi / 2), (3, 0), (10, -math.pi / 2), (4, 0)]
LOOK_AHEADS_S, LONGEST_TICKS = (0.3, 0.45, 0.7), 6000
POSES = {"own odometry": "/model/vehicle_blue/odometry", "true pose": "/true_odometry"}
PUBLISHER = f"""<plugin filename="gz-sim-odometry-publisher-system" name="gz::sim::systems::OdometryPublisher">
  <odom_topic>{POSES["true pose"]}</odom_topic><odom_publish_frequency>50</odom_publish_frequency>
  <xyz_offset>{FRONT_AXLE_M - WHEELBASE_M} 0 0</xyz_offset></plugin>"""


def world_text(prefix):
    """The car is Gazebo's, unchanged but for a publisher of its true pose."""
    world = ElementTree.parse(HERE / "gazebo_world.sdf").getroot()
    car = ElementTree.parse(next(prefix.glob("share/gz/*/worlds/ackermann_steering.sdf"))).find(
        ".//model[@name='vehicle_blue']"
    )
    car.append(ElementTree.fromstring(PUBLISHER))
    world.find("world").append(car)
    return ElementTree.tostring(world, encoding="unicode")


@contextmanager
def gazebo(prefix, topic):
    """Yields the measurements as they come, and a function that sends a twist."""
    private = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"snmpc{os.getpid()}"}
    options = {"env": os.environ | private | {"PATH": f"{prefix}/bin:{os.environ['PATH']}"}, "start_new_session": True}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with tempfile.NamedTemporaryFile("w", suffix=".sdf") as world:
        print(world_text(prefix), file=world, flush=True)
        server = subprocess.Popen([prefix / "bin/gz", "sim", "-s", "-r", world.name], stdout=sys.stderr, **options)
        relay = subprocess.Popen([prefix / "bin/python", HERE / "gazebo_relay.py", topic], **pipes, **options)
        signal.signal(signal.SIGALRM, lambda *_: sys.exit("Gazebo has sent no odometry for a minute"))

        def measurements():
            signal.alarm(60)
            for line in relay.stdout:
                signal.alarm(60)
                stamp_ns, x, y, z, w, speed_mps, yaw_rate = map(float, line.split())
                if stamp_ns > 1e9:  # it has dropped onto its wheels
                    yield Measurement(stamp_ns / 1e9, x, y, 2 * math.atan2(z, w), speed_mps, None, yaw_rate)
            sys.exit("the relay has ended; its last line above says why")

        try:
            yield measurements(), lambda speed_mps, yaw_rate: print(speed_mps, yaw_rate, file=relay.stdin)
        finally:
            signal.alarm(0)
            for process in (relay, server):
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def drive(simulator, make_follower):
    """`make_follower` gets the course and the function that sends a twist, and returns one that takes a measurement."""
    with simulator() as (measurements, send):
        first = next(measurements)
        x, y = course(PIECES, 0.2, complex(first.x, first.y), first.yaw)
        follow, score = make_follower(x, y, send), Score(x, y, WHEELBASE_M)
        for seen in measurements:
            follow(seen)
            score.add(seen.x, seen.y, seen.v_lon, TICK_S)
            if score.over or len(score.offsets_m) > LONGEST_TICKS:
                break
        return score.figures()


def pursuit(parameters, look_ahead_s):
    def make(x, y, send):
        baseline = Baseline("pure pursuit", look_ahead_s, parameters, with_fastest_speeds(x, y, False, parameters))

        def follow(seen):
            command = baseline(seen)[0]
            send(command.speed, command.speed * math.tan(command.steering_angle) / WHEELBASE_M)

        return follow

    return make


def through_the_node(simulator, parameters, bag):
    """This stands in for ros_gz_bridge, which conda-forge lacks, and records what passes."""
    from geometry_msgs.msg import Twist
    from rclpy.node import Node
    from rclpy.serialization import deserialize_message
    from rosgraph_msgs.msg import Clock

    from snmpc_controller.node.ros import runtime

    def make(x, y, send):
        now_ns = 0

        def on_command(data):
            twist = deserialize_message(data, Twist)
            send(twist.linear.x, twist.angular.z)
            bag.write("command", now_ns + 1, data)

        def publish(name, data):
            senders[name].publish(data)
            bag.write(name, now_ns, data)

        def follow(seen):
            nonlocal now_ns
            first, now_ns = not now_ns, round(seen.time * 1e9)
            publish("odometry", conversion.write_odometry(seen, now_ns, *FRAMES))
            if first:
                publish("path", paths.write_path(np.column_stack([x, y, 0 * x]), 0.0, now_ns, FRAMES[0]))
            clock = Clock()
            clock.clock.sec, clock.clock.nanosec = divmod(now_ns, 10**9)
            clocks.publish(clock)
            executor.spin_once(timeout_sec=TICK_S / 2)
            if session.interrupted:
                raise KeyboardInterrupt

        runtime.subscribe(node, Twist, OUTPUTS["command"].relative, on_command, runtime.qos(1))
        return follow

    with runtime.session() as session, controller_process(parameters):
        node, executor = Node("gazebo_bridge"), runtime.Executor()
        executor.add_node(node)
        clocks = runtime.advertise(node, Clock, "/clock", runtime.qos(1))
        senders = {
            name: runtime.advertise(
                node, INPUTS[name].message_class(), INPUTS[name].relative, runtime.qos(1, latched=True)
            )
            for name in ("odometry", "path")
        }
        return drive(simulator, make)


def compare(simulator, parameters, out):
    recording = next(path for n in range(1, 10**6) if not (path := out / f"gazebo-{n}").exists())
    with BagWriter(recording, CommandFormat.of(parameters)) as bag:
        ours = through_the_node(simulator, parameters, bag)
    replay = ["replay", recording, "--preset", "gazebo", "--out", out]
    subprocess.run([sys.executable, "-m", "snmpc_controller", *replay], stdout=subprocess.DEVNULL, check=True)
    pursuits = [drive(simulator, pursuit(parameters, each)) for each in LOOK_AHEADS_S]
    return {"snmpc": ours, "pure pursuit": min(pursuits, key=lambda figures: figures["largest lateral error (m)"])}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path, help="the conda environment that has Gazebo")
    parser.add_argument("--out", type=Path, default=Path("snmpc-output"), help="the folder for the bags and the pages")
    parser.add_argument("--json", action="store_true")
    arguments, parameters = parser.parse_args(), load_parameters("gazebo", {"use_sim_time": True})
    build.solver(parameters)
    build.messages()
    os.environ.update(loopback.environment(loopback.claim_domain()))
    rows = {}
    for pose, topic in POSES.items():
        followers = compare(
            partial(gazebo, arguments.prefix, topic), parameters, arguments.out / pose.replace(" ", "-")
        )
        rows |= {f"{follower}, {pose}": figures for follower, figures in followers.items()}
    if arguments.json:
        console.results(rows, as_json=True)
    else:
        console.table(("follower", *rows["snmpc, true pose"]), ((name, *row.values()) for name, row in rows.items()))
    return any(abs(rows[f"snmpc, {pose}"]["past the stop (m)"]) > 1 for pose in POSES)


if __name__ == "__main__":
    sys.exit(main())
