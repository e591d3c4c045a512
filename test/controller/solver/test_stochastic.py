"""The three propagations and each kind of constraint, on the real solver."""

from dataclasses import replace

import numpy as np
import pytest
from rig import Rig, circle, road

from snmpc_controller import load_parameters
from snmpc_controller.controller.codegen.build import ensure_solver
from snmpc_controller.controller.reference.legs.leg import Leg
from snmpc_controller.controller.reference.legs.shapes import shapes
from snmpc_controller.controller.reference.speed.pace import Pace
from snmpc_controller.controller.solver.compiled import CompiledSolver, Tables
from snmpc_controller.controller.solver.layout import Guidance, Setup, SolveOptions
from snmpc_controller.controller.vehicle.layout import VehicleState

NOISY = np.diag(np.square([0.1, 0.1, 0.05, 0.8, 0.35, 0.035]))
coupled = pytest.mark.xdist_group("coupled")  # so that one worker waits for its build, and not both


def converged(cold=False, **uncertainty):
    """The plan for a car that is in a bend and too slow, so that the ellipse binds."""
    overrides = {f"uncertainty.{name}": value for name, value in ({"source": "fixed"} | uncertainty).items()}
    parameters = load_parameters(overrides=overrides)
    ensure_solver(parameters)
    solver, (shape,) = CompiledSolver(parameters), shapes(circle(80, 21.5), 3.128, 37.5)
    leg = Leg(shape, 1.0, Pace(parameters.limits, 1.0), open_ended=False)
    start, turn = VehicleState(0, 0, 0, 18.0, 0.0, 0.225, 0.048, 1.0, 0.048, 1.0), 0.018 * np.arange(39)
    solver.plan[:] = start
    solver.plan[:, :3] = np.column_stack([80 * np.sin(turn), 80 * (1 - np.cos(turn)), turn])
    covariance = np.diag(np.square(parameters.uncertainty.fixed_sigma))
    guidance, chaos = Guidance(0, 0, np.inf, 18.0, 0, 0, 0, 1), parameters.uncertainty
    options = SolveOptions(0, 1, (chaos.propagation != "none") * round(chaos.horizon_s / 0.08), np.inf, 50, 0, 0)
    plans = []
    for _ in range(60):  # the same problem again and again, which is plain SQP
        if cold:  # a warm QP stops wherever it first meets its tolerance, which depends on the one before
            solver.forget_multipliers()
        tables = Tables(leg.table, leg.profile.schedule)
        assert solver.solve(Setup.of(parameters), start, covariance, guidance, options, tables).status == 0
        plans.append(solver.plan.copy())
    # Each QP stops at its tolerance, so the iterates scatter a little around their limit.
    return VehicleState(*np.median(plans[-15:], axis=0).T)


def ellipse(plan):
    return (plan.acceleration / 2.5) ** 2 + (plan.v_lon * plan.yaw_rate / 5.866) ** 2


@coupled
def test_decoupled_and_coupled_converge_to_the_same_plan():
    """To 15 mm, 0.02 m/s² and 1 mrad, where nominal NMPC is more than twice as far away."""
    decoupled, exact, nominal = (converged(propagation=name) for name in ("decoupled", "coupled", "none"))
    assert np.hypot(decoupled.x - exact.x, decoupled.y - exact.y).max() < 0.015
    assert np.abs(decoupled.acceleration - exact.acceleration).max() < 0.02
    assert np.abs(decoupled.steering_angle - exact.steering_angle).max() < 0.001
    assert np.hypot(nominal.x - exact.x, nominal.y - exact.y).max() > 0.03


@coupled
@pytest.mark.parametrize("propagation", ["decoupled", "coupled"])
@pytest.mark.parametrize("nothing", [{"fixed_sigma": [0] * 6}, {"horizon_s": 0}], ids=["σ_w", "UPH"])
def test_without_uncertainty_it_is_nominal_nmpc(propagation, nothing):
    """By the plan: the QP's tolerance leaves a single jerk open by 0.06 m/s³. Uncertainty moves the plan by 30 mm."""
    plan, nominal = converged(True, propagation=propagation, **nothing), converged(True, propagation="none")
    assert np.hypot(plan.x - nominal.x, plan.y - nominal.y).max() < 0.003
    assert np.abs(plan.acceleration - nominal.acceleration).max() < 0.01


def test_the_chance_constraint_backs_off_inside_the_uph_and_more_at_a_lower_risk():
    nominal, bold, careful = (
        ellipse(converged(**settings)) for settings in ({"propagation": "none"}, {"risk": 0.8}, {"risk": 0.3})
    )
    assert careful[5] + 0.05 < bold[5] < nominal[5] - 0.03
    assert (nominal[5], bold[12], careful[12]) == pytest.approx((1, 1, 1), abs=0.02)


def test_a_full_uph_backs_off_at_the_terminal_node():
    short, full = (ellipse(converged(horizon_s=uph_s, risk=0.05)) for uph_s in (0.4, 3.04))
    assert full[-1] < short[-1] - 0.1


def planned_from(rig):
    return VehicleState(*rig.follower.controller.plan_view().plan.T)


def test_the_power_limit_holds_on_the_expectation_up_to_the_terminal_node():
    rig = Rig(road(35.0, bend=0), speed=20, noise="none", overrides={"limits.power_w": 80e3})
    rig.run(2)
    plan = planned_from(rig)
    power_w = 2520 * plan.acceleration * plan.v_lon
    assert power_w.max() < 80.1e3 and power_w[[10, -1]].min() > 75e3


def test_the_steering_bound_holds_up_to_the_terminal_node():
    tolerant = {"supervisor.max_lateral_error_m": 100.0}  # or it would stop before a turn that is this tight
    rig = Rig(circle(30, 6.0), noise="none", overrides={"limits.steering_angle_rad": 0.08} | tolerant)
    rig.run(1)
    angles = planned_from(rig).steering_angle
    assert angles.max() <= 0.0801 and angles[[10, -1]].min() > 0.07


@pytest.mark.parametrize("source", ["odometry", "filtered"])
def test_sigma_w_rises_with_the_covariance(source):
    def sigma_w(scale):
        rig = Rig(road(), noise="none", overrides={"uncertainty.source": source})
        return np.array(rig.run(2, lambda m: [replace(m, covariance=scale * NOISY)]).last.sigma_w)

    assert (sigma_w(1.0) > 3 * sigma_w(0.01)).all()


def test_a_localiser_that_under_reports_is_found_out():
    honest, boastful = (Rig(road(15.0), noise=noise).run(8).last.sigma_w for noise in ("paper", "underreported"))
    assert boastful == pytest.approx(honest, rel=0.2)


def test_the_automatic_uph_shrinks_as_uncertainty_grows():
    def uph_s(scale):
        settings = {"source": "fixed", "automatic_horizon": True, "fixed_sigma": scale * np.diag(NOISY) ** 0.5}
        overrides = {f"uncertainty.{name}": np.array(value).tolist() for name, value in settings.items()}
        return Rig(circle(80, 19.0), overrides=overrides).run(2).last.uph_s

    assert uph_s(0.1) == pytest.approx(3.04) and uph_s(5.0) < 0.4


def test_another_expansion_builds_and_drives():
    chaos = {"basis": "legendre", "degree": 1, "samples": 6, "states": ["y", "yaw", "v_lon", "yaw_rate"]}
    overrides = {f"uncertainty.{name}": value for name, value in chaos.items()}
    run = Rig(circle(80, 19.0), overrides=overrides | {"filter.learn": False}).run(6)
    assert run.faultless and run.error_m[-100:].max() < 0.1 and run.last.constraint_backoff > 0
