"""The parameters that acados holds for each node, as symbols."""

from dataclasses import dataclass

import casadi as ca

from ..vehicle import model
from ..vehicle.constraints import NONLINEAR, Context
from ..vehicle.layout import BODY, Car, Conditions, Ellipse, FixedLimits, Input, VehicleState
from ..vehicle.symbols import stack, symbol
from .layout import Settings, Target

CHANCE = [constraint for constraint in NONLINEAR if constraint.chance]


@dataclass(frozen=True)
class Stage:
    # The same at every node:
    car: Car
    limits: FixedLimits
    settings: Settings
    conditions: Conditions
    # Each node's own:
    target: Target
    ellipse: Ellipse
    mean_shift: ca.SX  # decoupled: E[x'] − f(E[x], u)
    backoffs: ca.SX  # decoupled: E[h] + κ√Var[h] − h(E[x]) of each chance constraint
    propagating: ca.SX  # coupled: 1 where the interval that starts here is inside the UPH
    uncertain: ca.SX  # coupled: 1 where this node is

    @staticmethod
    def symbols() -> "Stage":
        return Stage(
            symbol(Car),
            symbol(FixedLimits),
            symbol(Settings),
            symbol(Conditions),
            symbol(Target),
            symbol(Ellipse),
            ca.SX.sym("mean_shift", BODY),
            ca.SX.sym("backoffs", len(CHANCE)),
            ca.SX.sym("propagating"),
            ca.SX.sym("uncertain"),
        )

    @property
    def shared(self) -> ca.SX:
        return stack(self.car, self.limits, self.settings, self.conditions)

    @property
    def vector(self) -> ca.SX:
        own = (self.target, self.ellipse, self.mean_shift, self.backoffs, self.propagating, self.uncertain)
        return stack(self.shared, *own)

    @property
    def context(self) -> Context:
        return Context(self.car, self.conditions, self.limits, self.ellipse)

    def step(self, state: VehicleState, rates: Input) -> ca.SX:
        return stack(model.step(state, rates, self.car, self.conditions, self.settings.step_s))
