"""The watchdog beside the real node, each in a process of its own, with real signals."""

import itertools
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from dds import SNMPC, driven, process
from diagnostic_msgs.msg import DiagnosticStatus
from rig import distance_to, road

from snmpc_controller import State
from snmpc_controller.controller import notices
from snmpc_controller.node.messages.conversion import Mode

BEND = road(20.0, 600, bend=0.005, wave=80, lead=10)


def reports(car, task):
    statuses = (status for array in car.heard["diagnostics"] for status in array.status)
    return [status for status in statuses if status.name.endswith(f": {task}")]


def watchdog_says(car):
    return reports(car, "watchdog")[-1].message if reports(car, "watchdog") else ""


@contextmanager
def watched(reference=BEND):
    with driven(reference, "autoware") as car:
        rename = ["--ros-args", "-r", f"__node:={car.name.strip('/')}_watchdog"]
        with process(*SNMPC, "watchdog", *rename) as car.watchdog:
            car.wait(lambda: watchdog_says(car), "the watchdog")
            while watchdog_says(car) != "watching" or car.node.count_publishers(f"{car.name}/output/control_cmd") < 2:
                car.drive(0.1)
                car.listen(0.2)  # which is a paused simulator
            car.drive(1)
            assert car.status.state == State.DRIVING and not car.status.warning
            yield car


def stamps_ns(commands):
    return [command.stamp.sec * 10**9 + command.stamp.nanosec for command in commands]


def coast(car, seconds):
    """Tick without waiting for the node's status."""
    first = len(car.heard["command"])
    errors_m = []
    for _ in range(round(seconds / 0.02)):
        commands = len(car.heard["command"])
        car.tick(answered=lambda commands=commands: len(car.heard["command"]) > commands, patience_s=0.03)
        errors_m.append(distance_to(car.reference, *car.pose())[0])
    return car.heard["command"][first:], max(errors_m)


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGSTOP])
def test_it_stops_the_car_in_its_lane_and_says_why(ending):
    with watched() as car:
        car.process.send_signal(ending)
        commands, error_m = coast(car, 7)
        car.process.kill()
        assert commands[0].longitudinal.acceleration < 0 and car.plant.state.v_lon == 0 and error_m < 2
        for task in ("watchdog", "control_state"):
            last = reports(car, task)[-1]
            assert last.level == DiagnosticStatus.ERROR and last.message == notices.WATCHDOG_STOPPED


def test_a_node_that_comes_back_does_not_command_until_an_operator_acts():
    with watched() as car:
        car.process.send_signal(signal.SIGSTOP)
        coast(car, 1)
        car.process.send_signal(signal.SIGCONT)
        commands, _ = coast(car, 7)
        assert all(earlier < later for earlier, later in itertools.pairwise(stamps_ns(commands))), "both commanded"
        assert max(command.longitudinal.acceleration for command in commands) < -3 and car.plant.state.v_lon == 0
        if car.process.poll() is not None:
            assert "in the middle of sending" in car.watchdog.log.read_text()
            return
        assert car.status.state == State.STOPPED and car.status.cause
        car.mode = Mode.MANUAL
        car.drive(6)  # the odometry leapt while it was stopped, which is held against it for 5 s
        car.mode = Mode.AUTONOMOUS
        car.drive(4)
        assert car.status.state == State.DRIVING and car.plant.state.v_lon > 2


def test_a_paused_simulator_and_an_orderly_handover_are_no_faults():
    with watched() as car:
        car.listen(1.5)
        car.drive(0.5)
        assert car.status.state == State.DRIVING and car.transition("deactivate")
        car.listen(0.3)
        assert not coast(car, 1)[0] and all(each.level == DiagnosticStatus.OK for each in reports(car, "watchdog"))


def test_a_second_watchdog_is_refused():
    with watched() as car:
        rename = ["--ros-args", "-r", f"__node:={car.name.strip('/')}_watchdog"]
        second = subprocess.run([*SNMPC, "watchdog", *rename], capture_output=True, text=True, timeout=60)
        assert second.returncode == 2 and "another watchdog" in second.stderr


def test_its_process_loads_no_solver_and_no_filter():
    program = "import sys, snmpc_controller.node.watchdog.node; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    parts = {name.split(".")[2] for name in loaded if name.startswith("snmpc_controller.controller.")}
    assert "safety" in parts and parts.isdisjoint({"solver", "estimation", "control", "codegen"})
    assert "casadi" not in loaded
