"""The parameters under their dotted names: description, validation and what may change live."""

import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from snmpc_controller.controller.errors import InputError, suggestion
from snmpc_controller.controller.files.limits_table import LimitsTable
from snmpc_controller.controller.files.numbers import decimal_mark, looks_numeric, parse_number
from snmpc_controller.controller.parameters.schema import Change, Origin, Parameters


@dataclass(frozen=True)
class Entry:
    """One parameter's description."""

    default: Any
    unit: str
    meaning: str
    change: Change
    kind: str  # JSON schema type of the value, or of each item of a list
    is_list: bool
    bounds: tuple[float, float] | None
    choices: tuple[str, ...]

    @property
    def allowed(self) -> str:
        if self.bounds:
            low, high = self.bounds
            return f"{low:g} to {high:g}"
        return ", ".join(self.choices) or ("true, false" if self.kind == "boolean" else "")


class ParameterError(InputError):
    """It names the parameter, so that its file and line can be found."""

    def __init__(self, message: str, name: str) -> None:
        super().__init__(message)
        self.name = name


def _catalogue() -> dict[str, Entry]:
    groups = Parameters.model_json_schema()["$defs"]
    entries = {}
    for group in Parameters.model_fields:
        for name, field in groups[type(getattr(Parameters(), group)).__name__]["properties"].items():
            item = field.get("items", field)
            entries[f"{group}.{name}"] = Entry(
                default=field["default"],
                unit=field["unit"],
                meaning=field["description"],
                change=field["change"],
                kind=item["type"],
                is_list="items" in field,
                bounds=(item["minimum"], item["maximum"]) if "minimum" in item else None,
                choices=tuple(item.get("enum", ())),
            )
    return entries


CATALOGUE = _catalogue()


def _doubted(name: str) -> tuple[str, ...]:
    """The parameters whose σ is `doubt.NAME`."""
    if name.endswith("_stiffness"):
        tyre = name.replace("stiffness", "tyre")
        return tuple(f"vehicle.{each}" for each in (f"{tyre}_b", f"{tyre}_c", f"{tyre}_d_n", "mass_kg"))
    return tuple(each for group in ("vehicle", "actuators", "sensors") if (each := f"{group}.{name}") in CATALOGUE)


# For each `doubt.*`, the parameters whose σ it is.
DOUBTED = {name: _doubted(name.removeprefix("doubt.")) for name in CATALOGUE if name.startswith("doubt.")}


def flatten(parameters: Parameters) -> dict[str, Any]:
    """All values, by their dotted names."""
    groups = parameters.model_dump(mode="json")
    return {f"{group}.{name}": value for group, values in groups.items() for name, value in values.items()}


_VEHICLE_INFO = ("wheel_base", "max_steer_angle")


def _guess(name: str) -> str:
    """A name may lack its group, or be one of Autoware's."""
    short = {each.rpartition(".")[2]: each for each in CATALOGUE if not each.startswith("doubt.")}
    if name in short:
        return f" (did you mean {short[name]}?)"
    return suggestion(name, [*CATALOGUE, *_VEHICLE_INFO]) or suggestion(name.rpartition(".")[2], _VEHICLE_INFO)


def validate(values: Mapping[str, Any], origin: Origin | None = None, table: LimitsTable | None = None) -> Parameters:
    """The defaults with `values` laid over them. `table` is the content of `limits.table_file`, if it has been read."""
    nested: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        if name not in CATALOGUE:
            raise ParameterError(f"unknown parameter {name[:80]}{_guess(name[:80])}", name)
        group, field = name.split(".")
        nested.setdefault(group, {})[field] = _as_meant(name, value)
    try:
        return Parameters.model_validate(nested, context={"origin": origin or Origin(), "table": table})
    except ValidationError as error:
        problem = error.errors()[0]
        name = ".".join(map(str, problem["loc"][:2]))
        cause = problem["msg"].removeprefix("Value error, ")
        if name not in CATALOGUE:
            raise ParameterError(f"{name}: {cause}" if name else cause, name) from None
        entry = CATALOGUE[name]
        allowed = f" (range: {entry.allowed} {entry.unit}".rstrip() + ")" if entry.bounds else ""
        raise ParameterError(
            f"{name} = {reprlib.repr(values[name])}: {cause[0].lower()}{cause[1:]}{allowed}", name
        ) from None


def _as_meant(name: str, value: Any) -> Any:
    """Undo what typing does to a value: letter case, a decimal comma, a list of one."""
    entry = CATALOGUE[name]

    def item(given: Any) -> Any:
        if entry.bounds and isinstance(given, bool):
            raise ParameterError(f"{name} = {given}: input should be a number", name)
        if not isinstance(given, str):
            return given
        if entry.bounds and looks_numeric(given):
            mark = decimal_mark([given])
            if mark is None:
                raise ParameterError(f"{name} = {given}: a fraction or thousands? Use a decimal point", name)
            try:
                return parse_number(given, mark)
            except ValueError:
                return given
        return given.strip().lower() if entry.choices else given

    if value is None and entry.kind == "string" and not entry.choices:
        return ""
    if entry.is_list and isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        value = value[1:-1].split(",")  # `ros2 param set` sends a list that mixes 2 and 2.5 as text
    if entry.is_list:
        return [item(each) for each in ([value] if isinstance(value, (str, int, float)) else value or [])]
    return item(value)


def fixed_changes(old: Parameters, new: Parameters) -> dict[str, str]:
    """By name, why a running controller cannot take each value that it cannot."""
    before = flatten(old)
    after = flatten(new)
    reasons = {}
    for name, entry in CATALOGUE.items():
        if before[name] == after[name] or entry.change == "live":
            continue
        if name == "uncertainty.propagation" and "coupled" not in (before[name], after[name]):
            continue
        rebuild = "needs a rebuild (`snmpc build`), and " if entry.change == "rebuild" else ""
        reasons[name] = f"{name} {rebuild}can change only while unconfigured"
    return reasons


def check_live_change(old: Parameters, new: Parameters) -> None:
    """Raise unless a running controller can go from `old` to `new`."""
    for name, reason in fixed_changes(old, new).items():
        raise ParameterError(reason, name)
