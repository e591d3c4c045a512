"""The parameters that acados holds for each node, as symbols."""

from dataclasses import dataclass

import casadi as ca

from snmpc_controller.controller.solver.layout import Settings, Target
from snmpc_controller.controller.vehicle import model
from snmpc_controller.controller.vehicle.constraints import NONLINEAR, Context
from snmpc_controller.controller.vehicle.layout import BODY, Car, Conditions, Ellipse, FixedLimits, Input, VehicleState
from snmpc_controller.controller.vehicle.symbols import stack, symbol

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
            car=symbol(Car),
            limits=symbol(FixedLimits),
            settings=symbol(Settings),
            conditions=symbol(Conditions),
            target=symbol(Target),
            ellipse=symbol(Ellipse),
            mean_shift=ca.SX.sym("mean_shift", BODY),
            backoffs=ca.SX.sym("backoffs", len(CHANCE)),
            propagating=ca.SX.sym("propagating"),
            uncertain=ca.SX.sym("uncertain"),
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
