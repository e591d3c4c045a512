"""The paper's experiments, and those on what we added, as named scenarios."""

from collections.abc import Mapping

from snmpc_controller.controller.parameters.files import load_parameters
from snmpc_controller.controller.reference.reference import Reference
from snmpc_controller.tools.simulation.loop import Scenario
from snmpc_controller.tools.simulation.sensors import NOISES

_NOMINAL = {"uncertainty.propagation": "none"}
_STRONG_SIGMA = {"uncertainty.fixed_sigma": [0.3, 0.3, 0.05, 0.8, 0.8, 0.1]}
# The paper has no supervisor, and these runs are to show how far the car strays.
_UNSUPERVISED = {
    "supervisor.max_lateral_error_m": 100,
    "supervisor.max_heading_error_rad": 3.14,
    "supervisor.max_solver_failures": 25,
}
RISKS = (0.8, 0.5, 0.2, 0.05)

_Experiment = tuple[str, str, Mapping[str, object]]  # preset, noise and overrides

COMPARISON: dict[str, _Experiment] = {
    "NMPC, clean": ("paper", "none", _NOMINAL),
    "SNMPC, clean": ("paper", "none", {}),
    "NMPC, disturbed": ("paper", "paper", _NOMINAL),
    "SNMPC, disturbed": ("paper", "paper", {}),
}
HORIZONS: dict[str, _Experiment] = {
    f"{assumption} σ, UPH {uph_s} s": ("paper", noise, _STRONG_SIGMA | {"uncertainty.horizon_s": uph_s})
    for assumption, noise in (("exact", "strong"), ("wrong", "paper"))
    for uph_s in (0.8, 3.04)
}
_VARIANTS: dict[str, Mapping[str, object]] = {
    "default": {},
    "nominal": _NOMINAL,
    "source odometry": {"uncertainty.source": "odometry"},
    "automatic UPH": {"uncertainty.automatic_horizon": True},
}
OURS: dict[str, _Experiment] = {
    **{
        f"{name}, {noise} noise": ("edgar", noise, change)
        for noise in ("paper", "strong", "drifting")
        for name, change in _VARIANTS.items()
    },
    **{
        f"p = {risk}, filter's σ alone": (
            "edgar",
            "drifting",
            {"uncertainty.risk": risk, "uncertainty.sensor_share": 0},
        )
        for risk in RISKS
    },
}


def scenarios(
    experiments: Mapping[str, _Experiment],
    reference: Reference,
    seeds: int,
    authors_jerk: bool,
    overrides: Mapping[str, object],
) -> list[tuple[str, Scenario]]:
    """Every experiment has the same seeds, and so the same noise. One without noise runs once."""
    runs = []
    for name, (preset, noise, change) in experiments.items():
        parameters = load_parameters(preset, {**_UNSUPERVISED, **overrides, **change})
        jerk_gain = 4.0 if authors_jerk and preset == "paper" else 1.0
        for seed in range(1 if noise == "none" else seeds):
            runs.append((name, Scenario(parameters, reference, NOISES[noise], seed, jerk_gain=jerk_gain)))
    return runs
