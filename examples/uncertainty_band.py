"""Plot the predicted spread for several UPH against Monte Carlo, and the stochastic controller against the nominal."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

from snmpc_controller import load_parameters, simulate

SIGMA = [0.0, 0.0, 0.0, 0.8, 0.35, 0.035]  # the paper's, of x, y, yaw, v_lon, v_lat and yaw rate
FIXED = {"uncertainty.source": "fixed", "uncertainty.fixed_sigma": SIGMA}
AT_S = 8.0  # in the circuit's first bend
SAMPLES = 2000


def predicted(horizon_s):
    """The plan at `AT_S` of a drive with that UPH."""
    found = []

    def keep(time_s, controller):
        if time_s >= AT_S and not found:
            found.append(controller.prediction)

    parameters = load_parameters("edgar", FIXED | {"uncertainty.horizon_s": horizon_s})
    simulate(parameters=parameters, noise="none", laps=0.15, on_tick=keep)
    return found[0]


def monte_carlo(plan, car):
    """Random starts under the plan's commands, on a plain single-track model of our own. By node, sample and state."""

    def tyre(slip, b, c, d, e):
        return d * np.sin(c * np.arctan(b * slip - e * (b * slip - np.arctan(b * slip))))

    def rates(time_s, flat):
        _, _, yaw, v_lon, v_lat, yaw_rate = flat.reshape(6, -1)
        angle = np.interp(time_s, plan.time, plan.steering_angle)
        front_slip = angle - np.arctan2(v_lat + car.front_axle_m * yaw_rate, v_lon)
        rear_slip = np.arctan2(car.rear_axle_m * yaw_rate - v_lat, v_lon)
        front_n = tyre(front_slip, car.front_tyre_b, car.front_tyre_c, car.front_tyre_d_n, car.front_tyre_e)
        rear_n = tyre(rear_slip, car.rear_tyre_b, car.rear_tyre_c, car.rear_tyre_d_n, car.rear_tyre_e)
        drag_n = car.air_density_kgpm3 * car.frontal_area_m2 * car.drag_coefficient * v_lon**2 / 2
        pull_mps2 = np.interp(time_s, plan.time, plan.acceleration) - 9.81 * car.rolling_fr0
        return np.ravel(
            [
                v_lon * np.cos(yaw) - v_lat * np.sin(yaw),
                v_lon * np.sin(yaw) + v_lat * np.cos(yaw),
                yaw_rate,
                pull_mps2 - (drag_n + front_n * np.sin(angle)) / car.mass_kg + v_lat * yaw_rate,
                (rear_n + front_n * np.cos(angle)) / car.mass_kg - v_lon * yaw_rate,
                (car.front_axle_m * front_n * np.cos(angle) - car.rear_axle_m * rear_n) / car.yaw_inertia_kgm2,
            ]
        )

    starts = np.random.default_rng(0).normal(plan.mean[0], SIGMA, (SAMPLES, 6))
    solved = solve_ivp(rates, plan.time[[0, -1]], starts.T.ravel(), t_eval=plan.time, rtol=1e-6)
    return solved.y.reshape(6, SAMPLES, -1).T


def main(picture="uncertainty_band.png"):
    figure, (spread, margin) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
    for horizon_s in (1.2, 0.8, 0.4):
        plan = predicted(horizon_s)
        within = slice(plan.uph_nodes + 1)
        ahead_s = (plan.time - plan.time[0])[within]
        across = np.column_stack([-np.sin(plan.mean[:, 2]), np.cos(plan.mean[:, 2])])
        sigma_m = np.sqrt(np.einsum("ni,nij,nj->n", across, plan.covariance[:, :2, :2], across))[within]
        runs = monte_carlo(plan, load_parameters("edgar").vehicle)
        sampled_m = np.einsum("nsi,ni->ns", runs[..., :2], across).std(axis=1)[within]
        spread.fill_between(ahead_s, -2 * sigma_m, 2 * sigma_m, alpha=0.4, label=f"UPH of {horizon_s} s")
        dots = spread.plot(ahead_s, 2 * sampled_m, "k.", ahead_s, -2 * sampled_m, "k.")
        print(f"UPH {horizon_s} s: σ across the path {sigma_m[-1]:.3f} m, by Monte Carlo {sampled_m[-1]:.3f} m")
    dots[0].set_label("Monte Carlo")
    spread.set(xlabel="Time ahead (s)", ylabel="±2σ across the path (m)")
    spread.legend()

    for name, overrides in (("nominal", {"uncertainty.propagation": "none"}), ("stochastic", {})):
        log = simulate(parameters=load_parameters("edgar", overrides), noise=SIGMA, laps=0.4).log
        margin.plot(log["time_s"], log["true_constraint_margin"], linewidth=0.8, label=name)
        print(f"{name}: the least margin to the acceleration limits is {np.nanmin(log['true_constraint_margin']):.2f}")
    margin.axhline(0, color="k", linewidth=0.8)
    margin.set(xlabel="Time (s)", ylabel="True margin to the acceleration limits")
    margin.legend()
    figure.savefig(picture)
    print(f"Picture: {picture}")


if __name__ == "__main__":
    main(*sys.argv[1:])
