"""The catalogue's parameters as ROS parameters."""

import array
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.files.limits_table import log_account
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, Entry, fixed_changes, flatten
from snmpc_controller.controller.parameters.effects import changed, without_effect
from snmpc_controller.controller.parameters.files import laid_over
from snmpc_controller.controller.parameters.layers import VEHICLE_INFO, is_ros_own, with_overrides
from snmpc_controller.controller.parameters.promises import at_risk

_WHEN = {"live": "live", "configure": "only while unconfigured", "rebuild": "needs a rebuild"}


def _plain(value: Any) -> Any:
    return list(value) if isinstance(value, (array.array, tuple)) else value


def _descriptor(entry: Entry) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=entry.meaning + (f" [{entry.unit}]" if entry.unit else ""),
        additional_constraints="; ".join(filter(None, [entry.allowed, _WHEN[entry.change]])),
        dynamic_typing=True,  # so that 2 is as good as 2.0
    )
    if entry.bounds and not entry.is_list:
        low, high = entry.bounds
        if entry.kind == "integer":
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    return descriptor


class NodeParameters:
    """The node must have been made with `automatically_declare_parameters_from_overrides`."""

    def __init__(
        self, node: Node, base: Parameters, apply: Callable[[Parameters], None], running: Callable[[], bool]
    ) -> None:
        """`apply` may refuse a change by raising InputError."""
        self._node = node
        self._apply = apply
        self._running = running
        self._remark = ""
        given = {name: _plain(p.value) for name, p in node.get_parameters_by_prefix("").items() if not is_ros_own(name)}
        self.current = laid_over(base, given)
        for name in given:
            node.undeclare_parameter(name)
        for name, value in flatten(self.current).items():
            node.declare_parameter(name, value, _descriptor(CATALOGUE[name]), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)
        # rclpy's own handler applies a request one value at a time, which could leave half a change.
        for service in node.services:
            if service.srv_name.endswith("/set_parameters"):
                service.callback = self._set_each
            elif service.srv_name.endswith("/set_parameters_atomically"):
                service.callback = self._set_atomically

    def _on_set(self, changes: Sequence[Parameter]) -> SetParametersResult:
        try:
            ours = {change.name: _plain(change.value) for change in changes if not is_ros_own(change.name)}
            if unset := [name for name, value in ours.items() if value is None]:
                raise InputError(f"{unset[0]} cannot be deleted")
            wanted = with_overrides(self.current, ours)
            if ours.get("limits.table_file"):
                log_account(Path(wanted.limits.table_file))
            self._apply(wanted)
        except Exception as error:  # whatever it was, it must not end the executor
            return SetParametersResult(successful=False, reason=str(error))
        table = wanted.limits.table_file
        self._remark = "; ".join(without_effect(wanted, changed(wanted, since=self.current)))
        if table and table == self.current.limits.table_file and wanted.limits.table != self.current.limits.table:
            self._remark = f"{table} was read again, and its limits have changed"
        risks = map(str, at_risk(wanted, since=self.current))
        self._remark = "; ".join(filter(None, [self._remark, *risks]))
        self.current = wanted
        if self._remark:
            self._node.get_logger().warning(self._remark)
        return SetParametersResult(successful=True, reason=self._remark)

    def _set_each(self, request: Any, response: Any) -> Any:
        """Those that cannot change now are refused by themselves, as when a whole file is loaded."""
        refused: dict[str, str] = {}
        result = self._set_whole(request, refused)
        response.results = [
            SetParametersResult(successful=False, reason=refused[each.name]) if each.name in refused else result
            for each in request.parameters
        ]
        return response

    def _set_atomically(self, request: Any, response: Any) -> Any:
        response.result = self._set_whole(request, None)
        return response

    def _set_whole(self, request: Any, refused: dict[str, str] | None) -> SetParametersResult:
        node = self._node
        try:
            asked = [Parameter.from_parameter_msg(message) for message in request.parameters]
            # A dump also holds ROS's read-only parameters, which are fine as long as they stay the same.
            of_ros = [each for each in asked if is_ros_own(each.name)]
            changes = [each for each in of_ros if each.value != node.get_parameter_or(each.name).value]
            ours = self._expanded({each.name: _plain(each.value) for each in asked if each not in of_ros}, refused)
            changes += [Parameter(name, value=value) for name, value in ours.items()]
            result = node.set_parameters_atomically(changes)
            if result.successful:  # rclpy drops the reason of a success
                result.reason = self._remark
        except Exception as error:
            result = SetParametersResult(successful=False, reason=str(error))
        return result

    def _expanded(self, asked: dict[str, Any], refused: dict[str, str] | None) -> dict[str, Any]:
        """With what follows from them, as from `wheel_base`, and without what goes into `refused`."""
        described = [name for name in asked if name in VEHICLE_INFO]
        wanted = laid_over(self.current, asked) if described else with_overrides(self.current, asked)
        before = flatten(self.current)
        after = flatten(wanted)
        changes = {name: value for name, value in after.items() if name in asked or value != before[name]}
        if not described:
            changes |= asked
        if refused is None or not self._running():
            return changes
        refused |= fixed_changes(self.current, wanted)
        for name in refused.keys() - asked.keys():
            refused |= dict.fromkeys(described, f"it applies only in part: {refused[name]}")
        return {name: value for name, value in changes.items() if name not in refused}
