"""The launch files and the manual's `ros2` lines, against the real tools where those are installed."""

import shutil
import subprocess
from pathlib import Path

import pytest
from dds import PATIENCE_S, Peer, process
from rig import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="the `ros2` command is not installed")


@pytest.fixture(params=[ROOT, ROOT / "test" / "released" / "801c66b"], ids=["today's", "released"])
def launch(request):
    return lambda name, *arguments: ["ros2", "launch", request.param / "launch" / f"{name}.launch.py", *arguments]


def ros2(*words):
    return subprocess.run(["ros2", *words], capture_output=True, text=True, timeout=PATIENCE_S).stdout


@pytest.mark.parametrize(
    ("name", "arguments", "odometry"),
    [("controller", ["odometry_topic:=/odom"], "/odom"), ("autoware", [], "/localization/kinematic_state")],
)
def test_a_vehicle_launch_activates_the_node_on_its_topics(launch, name, arguments, odometry):
    Path("mine.yaml").write_text("/**:\n  ros__parameters:\n    weights:\n      yaw: 7\n")
    with Peer() as peer, process(*launch(name, "params_file:=mine.yaml", *arguments), start_new_session=True):
        peer.wait(lambda: peer.heard["status"] and peer.node.count_subscribers(odometry))
        assert peer.get("weights.yaw") == [7]
        here = ["--no-daemon", "--spin-time", "3", "/snmpc_controller"]
        assert "successful" in ros2("param", "set", *here, "weights.across", "200")
        assert "successful" in ros2("lifecycle", "set", *here, "deactivate")


def test_the_simulation_launch_drives_and_ends(launch):
    with process(*launch("simulation", "laps:=0.02", "loopback:=false")) as launched:
        assert launched.wait(2 * PATIENCE_S) == 0 and "lateral_max_m" in launched.log.read_text()


def test_a_failed_configure_ends_the_launch_with_its_cause(launch):
    Path("unbuilt.yaml").write_text("solver:\n  nodes: 41\n")
    with process(*launch("controller", "params_file:=unbuilt.yaml")) as launched:
        assert launched.wait(PATIENCE_S) != 0 and "run `snmpc build`" in launched.log.read_text()


def test_two_cars_are_launched_side_by_side():
    def car(namespace):
        file = ROOT / "launch" / "simulation.launch.py"
        return process("ros2", "launch", file, "laps:=0.02", "loopback:=false", f"namespace:={namespace}")

    with Peer(name="/a/snmpc_controller") as peer, car("a") as a, car("b") as b:
        peer.wait(lambda: peer.heard["command"])
        assert (a.wait(2 * PATIENCE_S), b.wait(2 * PATIENCE_S)) == (0, 0)
        assert "also publishes" not in a.log.read_text() + b.log.read_text()


def test_a_namespace_goes_before_autowares_topics():
    launch = ["ros2", "launch", ROOT / "launch" / "autoware.launch.py", "namespace:=a"]
    with Peer() as peer, process(*launch, start_new_session=True):
        peer.wait(lambda: peer.node.count_subscribers("/a/control/command/control_cmd"))
        peer.wait(lambda: peer.node.count_publishers("/a/diagnostics"))  # publishers are discovered separately
        assert not peer.node.count_publishers("/diagnostics")
