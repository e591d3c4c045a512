"""Stochastic nonlinear MPC for trajectory following.

The names in `__all__` are the public Python API. Every submodule is internal.
"""

import importlib
import os
import pkgutil
import sys
from typing import TYPE_CHECKING, Any

from snmpc_controller.controller.locations import GENERATED

if TYPE_CHECKING:
    from snmpc_controller.controller.controller import Controller
    from snmpc_controller.controller.parameters import Parameters
    from snmpc_controller.controller.parameters.files import load_parameters
    from snmpc_controller.controller.reference.reference import Reference
    from snmpc_controller.controller.types import (
        Command,
        Details,
        Measurement,
        Prediction,
        State,
        Status,
        VehicleEstimate,
    )
    from snmpc_controller.tools.studies.api import Simulation, simulate

# `snmpc_controller.msg` is generated, and may be installed apart from these sources.
__path__ = pkgutil.extend_path(__path__, __name__)
__path__ += filter(os.path.isdir, (os.path.join(entry, GENERATED) for entry in sys.path))

__all__ = [
    "Command",
    "Controller",
    "Details",
    "Measurement",
    "Parameters",
    "Prediction",
    "Reference",
    "Simulation",
    "State",
    "Status",
    "VehicleEstimate",
    "load_parameters",
    "simulate",
]
_MODULES = {
    "Controller": "controller.controller",
    "Parameters": "controller.parameters",
    "Reference": "controller.reference.reference",
    "Simulation": "tools.studies.api",
    "load_parameters": "controller.parameters.files",
    "simulate": "tools.studies.api",
}


def __getattr__(name: str) -> Any:
    """On first use, since ROS's tools import our messages and launch files with a Python that lacks our libraries."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = importlib.import_module(f"{__name__}.{_MODULES.get(name, 'controller.types')}")
    globals()[name] = getattr(module, name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
