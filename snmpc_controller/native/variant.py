"""Everything that shapes a build, and the name that follows from it."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache

from ..locations import PACKAGE
from ..parameters import Parameters
from ..uncertainty.chaos import Expansion

ACADOS_VERSION = "0.2.2.post92"
# The wheel's BLASFEO needs AVX2 and FMA already, so using them costs no portability.
CPU_FLAGS = ("avx2", "fma")
COMPILER_FLAGS = ("-O2", "-fPIC", "-fno-math-errno", "-fno-plt", *(f"-m{flag}" for flag in CPU_FLAGS))


@cache
def _source_digest() -> bytes:
    digest = hashlib.sha256(repr((ACADOS_VERSION, COMPILER_FLAGS)).encode())
    for pattern in ("vehicle/*.py", "uncertainty/*.py", "solver/*.py", "solver/shim/*"):
        for path in sorted(PACKAGE.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.digest()


@dataclass(frozen=True)
class Variant:
    """The filter and the simulator's plant, which are the same for every set of parameters."""

    @property
    def label(self) -> str:
        return "model"

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def name(self) -> str:
        return f"{self.label}-{hashlib.sha256(_source_digest() + self.to_json().encode()).hexdigest()[:16]}"


@dataclass(frozen=True)
class SolverVariant(Variant):
    """A solver. The car, its limits and the weights are not in here: they are set at run time."""

    nodes: int
    coupled: bool
    states: tuple[str, ...]
    basis: str
    degree: int
    samples: int

    @staticmethod
    def of(parameters: Parameters) -> "SolverVariant":
        chaos = parameters.uncertainty
        coupled = chaos.propagation == "coupled"
        return SolverVariant(parameters.solver.nodes, coupled, chaos.states, chaos.basis, chaos.degree, chaos.samples)

    @property
    def label(self) -> str:
        return "coupled" if self.coupled else "solver"

    @property
    def expansion(self) -> Expansion:
        return Expansion.of(self.basis, len(self.states), self.degree, self.samples)
