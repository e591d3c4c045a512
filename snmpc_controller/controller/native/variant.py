"""Everything that shapes a build, and the name that follows from it."""

import hashlib
import json
import platform
from dataclasses import asdict, dataclass
from functools import cache
from typing import ClassVar

from snmpc_controller.controller.locations import CONTROLLER
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.uncertainty.chaos import Expansion

ACADOS_VERSIONS = ("0.2.2.post92", "0.2.2.post104")
MACHINE = platform.machine()
# What the wheel's BLASFEO needs beyond the architecture's baseline, so using it costs no portability.
CPU_FLAGS = {"x86_64": ("avx2", "fma")}.get(MACHINE, ())
COMPILER_FLAGS = (
    "-O2",
    "-fPIC",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fno-plt",
    "-fopenmp-simd",
    *(f"-m{flag}" for flag in CPU_FLAGS),
)


# What each generator reads, in the package. A test holds these against its imports.
_COMMON = (
    "codegen/batch.py",
    "codegen/build.py",
    "codegen/writer.py",
    "native/common.h",
    "native/inline_math.h",
    "native/variant.py",
    "parameters/tyres.py",
    "record.py",
    "uncertainty/covariance.py",
    "vehicle/layout.py",
    "vehicle/model.py",
    "vehicle/symbols.py",
)
SOURCES = {
    "model": (
        *_COMMON,
        "codegen/model.py",
        "estimation/filter/belief.py",
        "estimation/filter/correction.py",
        "estimation/filter/covariance.h",
        "estimation/filter/excitation.py",
        "estimation/filter/layout.py",
        "estimation/filter/model.c",
        "estimation/filter/prediction.py",
        "estimation/filter/process_noise.py",
        "estimation/filter/sensor_noise.py",
        "sample.py",
        "vehicle/estimate.py",
        "vehicle/open_loop.c",
    ),
    "solver": (
        *_COMMON,
        "codegen/solver.py",
        "solver/dynamics.py",
        "solver/kernels.py",
        "solver/layout.py",
        "solver/ocp.py",
        "solver/propagation.py",
        "solver/solver.c",
        "solver/stage.py",
        "solver/targets.py",
        "uncertainty/chaos.py",
        "vehicle/constraints.py",
        "vehicle/limits.py",
    ),
}


@cache
def _source_digest(generator: str) -> bytes:
    sources = b"".join((CONTROLLER / name).read_bytes() for name in SOURCES[generator])
    return hashlib.sha256(MACHINE.encode() + sources).digest()


@dataclass(frozen=True)
class Variant:
    """The filter and the simulator's plant, which are the same for every set of parameters."""

    generator: ClassVar[str] = "model"  # its module in `codegen`

    @property
    def label(self) -> str:
        return "model"

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def name(self) -> str:
        """It changes with the sources and the options, so that a stale build is never loaded."""
        digest = hashlib.sha256(_source_digest(self.generator) + self.to_json().encode())
        return f"{self.label}-{digest.hexdigest()[:16]}"


@dataclass(frozen=True)
class SolverVariant(Variant):
    """A solver. The car, its limits and the weights are not in here: they are set at run time."""

    generator: ClassVar[str] = "solver"
    nodes: int
    coupled: bool
    states: tuple[str, ...]
    basis: str
    degree: int
    samples: int

    @staticmethod
    def of(parameters: Parameters) -> "SolverVariant":
        uncertainty = parameters.uncertainty
        return SolverVariant(
            nodes=parameters.solver.nodes,
            coupled=uncertainty.propagation == "coupled",
            states=uncertainty.states,
            basis=uncertainty.basis,
            degree=uncertainty.degree,
            samples=uncertainty.samples,
        )

    @staticmethod
    def from_json(text: str) -> "SolverVariant":
        fields = json.loads(text)
        return SolverVariant(**fields | {"states": tuple(fields["states"])})

    @property
    def label(self) -> str:
        return "coupled" if self.coupled else "solver"

    @property
    def expansion(self) -> Expansion:
        return Expansion.of(self.basis, len(self.states), self.degree, self.samples)
