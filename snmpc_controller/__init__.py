"""Stochastic nonlinear MPC for trajectory following.

The names in `__all__` are the public Python API. Every submodule is internal.
"""

import os
import pkgutil
import sys

from .control.controller import Controller
from .locations import GENERATED
from .parameters import Parameters
from .parameters.files import load_parameters
from .reference.reference import Reference
from .types import Command, Measurement, State, Status, VehicleEstimate

# `snmpc_controller.msg` is generated, and may be installed apart from these sources.
__path__ = pkgutil.extend_path(__path__, __name__)
__path__ += filter(os.path.isdir, (os.path.join(entry, GENERATED) for entry in sys.path))

__all__ = [
    "Command",
    "Controller",
    "Measurement",
    "Parameters",
    "Reference",
    "State",
    "Status",
    "VehicleEstimate",
    "load_parameters",
]
