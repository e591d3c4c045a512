"""`snmpc check`, on bags and on a live graph."""

import itertools
import json
import subprocess

import numpy as np
import pytest
from dds import SNMPC, Peer
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry, Path
from rig import ROOT, rewritten

from snmpc_controller import Measurement
from snmpc_controller.node.messages import conversion, paths
from snmpc_controller.node.ros.runtime import qos

BAG = ROOT / "test" / "released" / "15a9fe4" / "bag"


def mends(found):
    settings = [("--set", f"{name}={value}") for name, value in found["parameters"].items()]
    return itertools.chain(*settings, *(("--topic", f"{role}={topic}") for role, topic in found["topics"].items()))


def test_a_bag_that_fits_is_described_and_would_drive(snmpc):
    done = snmpc("check", BAG, "--preset", "autoware", "--set", "wheel_base=2.79", "--json")
    odometry = done.json["inputs"]["odometry"]
    assert done.code == 0 and done.json["misfits"] == [] and odometry["frames"] == ["map", "base_link"]
    assert (odometry["type"], odometry["rate_hz"], odometry["age_s"]) == ("nav_msgs/msg/Odometry", pytest.approx(50), 0)


@pytest.mark.parametrize(
    ("preset", "renamed", "mend"),
    [
        ("edgar", {}, "--set interface.messages=autoware"),
        ("autoware", {"current_odometry": ["/ekf/odom"]}, "odometry_topic:=/ekf/odom"),
        ("autoware", {"current_steering": []}, "--set interface.require_steering=false"),
        (
            "autoware",
            {"reference_trajectory": ["/my/plan"], "current_operation_mode": []},
            "trajectory_topic:=/my/plan",
        ),
    ],
)
def test_what_it_ends_with_mends_a_bag_that_does_not_fit(snmpc, preset, renamed, mend):
    bag = rewritten(BAG, topics=lambda topic: renamed.get(topic.rpartition("/")[2], [topic]))
    done = snmpc("check", bag, "--preset", preset)
    assert done.code == 1 and mend in done.out.partition("would not start driving")[2]
    found = snmpc("check", bag, "--preset", preset, "--json").json
    assert snmpc("check", bag, "--preset", preset, *mends(found)).code == 0


def test_a_track_stands_in_for_the_planner_and_one_far_from_the_car_is_named(snmpc, tmp_path):
    bag = rewritten(BAG, topics=lambda topic: [] if "reference_trajectory" in topic else [topic])
    assert "give the launch file and this check a track" in snmpc("check", bag, "--preset", "autoware").out
    (tmp_path / "far.csv").write_text("x,y,speed\n" + "".join(f"{5000 + i},0,5\n" for i in range(20)))
    done = snmpc("check", bag, "--preset", "autoware", "--track", "far.csv")
    assert done.code == 1 and "off the path by more than 3 m" in done.out


def test_live_it_finds_the_clock_the_frame_and_the_commands_type_and_never_commands():
    with Peer(name="/unused") as peer:
        node, commands = peer.node, []
        odometry = node.create_publisher(Odometry, "/model/car/odometry", qos(5, reliable=False))
        line = np.column_stack([np.arange(20.0), np.zeros((20, 2))])
        node.create_publisher(Path, "/plan", qos(1, latched=True)).publish(paths.write_path(line, 0.0, 0, "odom"))
        node.create_subscription(TwistStamped, "/cmd_vel", commands.append, 1)
        standing = Measurement(0, 0, 0, 0, 0, 0, 0)

        def publish():
            odometry.publish(conversion.write_odometry(standing, node.get_clock().now().nanoseconds, "odom", "gps"))

        node.create_timer(0.02, publish)
        words = [*SNMPC, "check", "--preset", "gazebo", "--seconds", "3", "--json"]
        with subprocess.Popen(words, stdout=subprocess.PIPE) as check:
            peer.wait(lambda: check.poll() is not None or node.count_publishers("/cmd_vel"))
            found = json.loads(check.stdout.read())
        assert check.returncode == 1 and not commands and not node.count_publishers("/cmd_vel")
    assert found["topics"] == {"odometry": "/model/car/odometry"}
    expected = {"use_sim_time": False, "interface.child_frame": "gps", "interface.command": "twist_stamped"}
    assert expected.items() <= found["parameters"].items()
    assert found["inputs"]["path"]["qos"] == "reliable, transient local"
