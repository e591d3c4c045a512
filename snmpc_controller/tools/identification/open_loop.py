"""The controller's own vehicle model, run along a recording with the values that the fit tries."""

import numpy as np

from snmpc_controller.controller.codegen.build import ensure_built
from snmpc_controller.controller.native import library
from snmpc_controller.controller.native.variant import Variant
from snmpc_controller.controller.vehicle.layout import Car, Conditions
from snmpc_controller.tools.identification.fit import Values
from snmpc_controller.tools.identification.recording import STEP_S

_SLOWEST_MPS = 0.3
_ENGINE_KNEE = 12  # how sharply the pull turns into the power's limit


class OpenLoop:
    """The speed is the measured one, so that an error of the drive does not reach the cornering."""

    def __init__(self, stated: Car) -> None:
        ensure_built(Variant())
        self._library = library.load(Variant())
        self._stated = stated

    def cornering(self, speed: np.ndarray, wheels_rad: np.ndarray, pull_mps2: np.ndarray, values: Values) -> np.ndarray:
        """The lateral speed at the centre of gravity, and the yaw rate."""
        stated = self._stated
        tyres = {}
        for axle in ("front", "rear"):
            grip = values[f"{axle}_slipperiness"] ** -0.5
            tyre = f"{axle}_tyre"
            tyres[f"{tyre}_d_n"] = getattr(stated, f"{tyre}_d_n") * grip
            tyres[f"{tyre}_b"] = getattr(stated, f"{tyre}_b") / grip / values[f"{axle}_stiffness"]
        car = stated._replace(
            **tyres, yaw_inertia_kgm2=values["inertia"] * stated.yaw_inertia_kgm2, load_transfer=values["load_transfer"]
        )
        speed = np.maximum(speed / values["speed_scale"], _SLOWEST_MPS)
        return self._run("snmpc_cornering", car, speed, np.clip(wheels_rad, -1.2, 1.2), pull_mps2)

    def pulling(self, speed: np.ndarray, pedal_mps2: np.ndarray, values: Values) -> np.ndarray:
        """The acceleration on a straight and level road, in the direction of travel."""
        names = ("drive_gain", "drive_dead_zone_mps2", "brake_gain", "lift_off_mps2")
        car = self._stated._replace(**{name: values[name] for name in names})
        speed = np.abs(speed)
        delivered, net = self._run("snmpc_pulling", car, speed, speed, pedal_mps2)
        used = np.maximum(delivered, 0.0) * speed * values["kg_per_w"]
        return np.asarray(net - delivered * (1 - (1 + used**_ENGINE_KNEE) ** (-1 / _ENGINE_KNEE)))

    def _run(self, function: str, car: Car, *inputs: np.ndarray) -> np.ndarray:
        results = np.zeros((2, count := len(inputs[0])))
        arrays = [np.array(each, dtype=float) for each in ([count], [STEP_S], car, Conditions(), *inputs)]
        getattr(self._library, function)(library.address_table(*arrays, *results))
        return results
