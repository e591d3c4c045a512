"""Tuning through the running node's real parameter services."""

from pathlib import Path

import pytest
import yaml
from dds import SNMPC, Peer, driven, process
from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.msg import ParameterValue
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters, SetParametersAtomically
from rclpy.parameter import Parameter
from rig import circle, road

from snmpc_controller import State, load_parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE


def test_changes_apply_from_the_next_tick_and_no_tick_is_missed():
    with driven(circle(100, 15.0)) as car:
        car.drive(2)
        backoff = car.status.constraint_backoff
        changes = {
            "weights.across": 200,
            "uncertainty.risk": 0.05,
            "uncertainty.horizon_s": 0.8,
            "uncertainty.source": "fixed",
            "limits.speed_mps": 12,
            "actuators.steering_dead_time_s": 0.02,
        }
        assert car.set(changes).successful
        assert len(car.drive(0.02)) == 1
        assert car.status.uph_s == pytest.approx(0.8) and car.status.constraint_backoff > 5 * backoff
        assert car.status.sigma_w == pytest.approx([0.8, 0.35, 0.035])
        assert len(car.drive(4)) == 200 and car.status.state == State.DRIVING
        assert car.plant.state.v_lon == pytest.approx(12, abs=0.2)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("solver.nodes", 40, "needs a rebuild"),
        ("uncertainty.propagation", "coupled", "needs a rebuild"),
        ("interface.messages", "autoware", "only while unconfigured"),
    ],
)
def test_a_loaded_file_applies_as_far_as_it_may_change_live_and_an_atomic_set_not_at_all(name, value, reason):
    changes = [Parameter("weights.yaw", value=9.0).to_parameter_msg(), Parameter(name, value=value).to_parameter_msg()]
    with driven(road()) as car:
        whole = car.call(SetParametersAtomically, "set_parameters_atomically", parameters=changes).result
        assert not whole.successful and reason in whole.reason and car.get("weights.yaw") == [5.0]
        live, fixed = car.call(SetParameters, "set_parameters", parameters=changes).results
        assert live.successful and not fixed.successful and reason in fixed.reason and car.get("weights.yaw") == [9.0]


def test_the_wheelbase_of_an_identified_file_can_be_loaded():
    with driven(road()) as car:
        assert car.set({"wheel_base": 3.1}).successful
        assert sum(car.get("vehicle.front_axle_m", "vehicle.rear_axle_m")) == pytest.approx(3.1)


def test_a_set_with_one_bad_value_is_refused_whole_and_with_the_reason():
    refusals = [
        ("weights.jerk", -1.0, "range: 0.001 to 100000"),
        ("weights.jerk", "soft", "valid number"),
        ("weights.jerk", float("nan"), "finite"),
        ("weights.jrek", 1.0, "weights.jerk"),
        ("uncertainty.bound", "gaussian", "risk above 0.5"),
    ]
    with driven(road()) as car:
        for name, value, reason in refusals:
            result = car.set({"weights.yaw": 9.0, name: value})
            assert not result.successful and reason in result.reason
        assert car.get("weights.yaw", "weights.jerk") == [5.0, 2.0]
        assert car.set({"uncertainty.bound": "gaussian", "uncertainty.risk": 0.1}).successful
        assert car.set({"limits.drive_mps2": "[2.5, 2]"}).successful


def test_every_parameter_is_described_and_a_dump_loads_back():
    with driven(road(), "autoware", "-p", "weights.yaw:=7") as car:
        described = car.call(DescribeParameters, "describe_parameters", names=list(CATALOGUE)).descriptors
        assert all(each.description for each in described) and len(described) == len(CATALOGUE)
        mass = described[0]
        assert mass.description.endswith("[kg]") and mass.floating_point_range[0].from_value == 0.5

        names = car.call(ListParameters, "list_parameters").result.names
        dump = dict(zip(names, car.get(*names), strict=True))
        assert car.set(dump).successful
    Path("dump.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": dump}}))
    assert load_parameters("dump.yaml") == load_parameters("autoware", {"weights.yaw": 7.0})
    with driven(road(), "edgar", "--params-file", "dump.yaml", "-p", "interface.messages:=autoware_auto") as car:
        assert car.get("weights.yaw", "vehicle.pose_at") == [7, "rear_axle"]


def test_a_file_for_two_cars_and_its_use_sim_time_take_effect():
    cars = {
        f"/{name}/snmpc_controller": {"ros__parameters": {"use_sim_time": True, "limits.speed_mps": speed}}
        for name, speed in (("car_a", 5.0), ("car_b", 9.0))
    }
    Path("cars.yaml").write_text(yaml.safe_dump(cars))
    for name, more, expected in (("car_a", [], [5, True]), ("car_b", ["-p", "use_sim_time:=false"], [9, False])):
        node = [*SNMPC, "node", "--params", "cars.yaml", "--ros-args", "-r", f"__ns:=/{name}", *more]
        with Peer(name=f"/{name}/snmpc_controller") as peer, process(*node):
            assert peer.get("limits.speed_mps", "use_sim_time") == expected


def test_a_change_to_a_limit_that_the_table_overrides_is_told_to_have_no_effect():
    Path("ggv.csv").write_text("speed,drive,lateral\n0,3,4\n")
    with driven(road(), "edgar", "-p", "limits.table_file:=ggv.csv") as car:
        result = car.set({"limits.lateral_mps2": [2.0, 2.0]})
        assert result.successful and "has no effect" in result.reason and "has no effect" in car.process.log.read_text()
        assert not car.set({"weights.yaw": 4.0}).reason


def test_the_table_is_read_only_when_its_name_is_set():
    Path("ggv.csv").write_text("speed,drive,lateral\n0,3,1\n")
    with driven(circle(100, 15.0), "edgar", "-p", "limits.table_file:=ggv.csv", speed=10) as car:
        Path("ggv.csv").write_text("speed,drive,lateral\n0,3,6\n")
        assert car.set({"weights.yaw": 4.0}).successful
        car.drive(3)
        assert car.plant.state.v_lon < 10.3
        assert "was read again" in car.set({"limits.table_file": "ggv.csv"}).reason
        Path("ggv.csv").unlink()
        assert car.set({"actuators.drive_gain": 1.1}).successful
        car.drive(3)
        assert car.plant.state.v_lon > 13 and not car.set({"limits.table_file": "ggv.csv"}).successful


def test_no_bad_request_ends_the_node():
    nonsense = ParameterMessage(name="weights.yaw", value=ParameterValue(type=77))
    with driven(road()) as car:
        for change in (nonsense, Parameter("weights.jerk", value=-1.0).to_parameter_msg()):
            result = car.call(SetParametersAtomically, "set_parameters_atomically", parameters=[change]).result
            assert not result.successful and result.reason
        good = Parameter("weights.jerk", value=3).to_parameter_msg()
        assert car.call(SetParametersAtomically, "set_parameters_atomically", parameters=[good]).result.successful
        assert car.get("weights.jerk") == [3] and len(car.drive(0.2)) == 10
