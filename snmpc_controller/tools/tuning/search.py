"""Choose the weights by multi-objective Bayesian optimisation over closed-loop drives."""

import dataclasses
import math
import queue
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import IntegrityError, ProgrammingError, SQLAlchemyError

from snmpc_controller.controller.errors import InputError
from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.controller.parameters.catalogue import CATALOGUE
from snmpc_controller.controller.parameters.layers import with_overrides
from snmpc_controller.tools.simulation import workers
from snmpc_controller.tools.simulation.loop import Scenario, simulate
from snmpc_controller.tools.tuning import task as tuning_task

OBJECTIVES = ("lateral RMS (m)", "speed RMS (m/s)", "discomfort")
# A common factor on all weights changes little, so `weights.across` stays and these are ratios to it.
_SEARCHED = {
    "weights.along": (1e-4, 3.0),
    "weights.yaw": (1e-3, 30.0),
    "weights.speed": (3e-3, 10.0),
    "weights.jerk": (1e-3, 30.0),
    "weights.steering_rate": (0.05, 100.0),
}
_MAX_OVER_LIMIT_PERCENT = 0.1
_PREFERENCE = (1.0, 0.3, 0.7)  # exponents: which point of the front is written out


class Score(NamedTuple):
    lateral_rms_m: float
    speed_rms_mps: float
    discomfort: float  # RMS jerk and steering rate, each over its limit, added
    lateral_max_m: float
    violation: float  # above zero where a drive was over the limit too often, or not completed


def score(scenarios: Sequence[Scenario]) -> Score:
    runs = [simulate(scenario).figures() for scenario in scenarios]
    limits = scenarios[0].parameters.limits

    def mean(name: str) -> float:
        return float(np.mean([float(run[name]) for run in runs]))

    discomfort = (
        mean("jerk_rms_mps3") / limits.jerk_max_mps3 + mean("steering_rate_rms_radps") / limits.steering_rate_radps
    )
    violation = mean("over_limit_percent") - _MAX_OVER_LIMIT_PERCENT + 100 * (1 - mean("completed"))
    return Score(mean("lateral_rms_m"), mean("speed_rms_mps"), discomfort, mean("lateral_max_m"), violation)


def with_parameters(scenarios: Sequence[Scenario], parameters: Parameters) -> list[Scenario]:
    return [dataclasses.replace(scenario, parameters=parameters) for scenario in scenarios]


def _violation(trial: FrozenTrial) -> float:
    return float(trial.user_attrs.get("violation", math.inf))


def _sampler(trial_number: int) -> optuna.samplers.BaseSampler:
    """Seeded by the trial, so that one worker repeats itself and several never draw the same."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Optuna calls these options experimental
        return optuna.samplers.TPESampler(
            multivariate=True, constant_liar=True, constraints_func=lambda trial: [_violation(trial)], seed=trial_number
        )


class Tuner:
    def __init__(
        self, storage: str, name: str, start: Parameters, drives: Callable[[Parameters], list[Scenario]]
    ) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self.start = start
        self._scenarios = drives(start)
        self._study = _open_study(storage, name)
        task = self._study.user_attrs.get("task")
        self.from_another_release = task is not None and task.get("format") != tuning_task.FORMAT
        if task is None:
            self._study.set_user_attr("task", tuning_task.describe(self._scenarios))
        else:
            try:
                self._scenarios = drives(tuning_task.stored_parameters(task, start))
                tuning_task.check_drives(task, self._scenarios)
            except InputError as other:
                raise InputError(
                    f"study '{name}' was started with other {other}: use those, or choose another --study"
                ) from None
        if not self._study.get_trials(deepcopy=False):
            weights = {f"weights.{name}": value / self.start.weights.across for name, value in self.start.weights}
            self._study.enqueue_trial(
                {name: min(max(weights[name], low), high) for name, (low, high) in _SEARCHED.items()}
            )

    def finished(self) -> list[FrozenTrial]:
        return self._study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])

    def run(self, trials: int, processes: int, progress: Callable[[float], object]) -> None:
        """Until the study has that many finished trials, whoever ran them."""
        running: dict[int, optuna.Trial] = {}
        results: queue.Queue[tuple[int, Score | BaseException]] = queue.Queue()
        try:
            with workers.pool(processes) as pool:
                while True:
                    progress((done := len(self.finished())) / trials)
                    while len(running) < processes and done + len(running) < trials:
                        trial = self._study.ask()
                        self._study.sampler = _sampler(trial.number)
                        running[trial.number] = trial
                        ratios = {name: trial.suggest_float(name, *span, log=True) for name, span in _SEARCHED.items()}

                        def deliver(result: Score | BaseException, number: int = trial.number) -> None:
                            results.put((number, result))

                        tried = with_overrides(self._scenarios[0].parameters, self._weights(ratios))
                        pool.apply_async(score, (with_parameters(self._scenarios, tried),), {}, deliver, deliver)
                    if not running:
                        return
                    number, result = results.get()
                    if isinstance(result, BaseException):
                        raise result
                    running[number].set_user_attr("violation", result.violation)
                    self._study.tell(running[number], result[: len(OBJECTIVES)])
                    del running[number]
        finally:
            for trial in running.values():
                self._study.tell(trial, state=TrialState.FAIL, skip_if_finished=True)

    def parameters(self, ratios: dict[str, float]) -> Parameters:
        return with_overrides(self.start, self._weights(ratios))

    def _weights(self, ratios: dict[str, float]) -> dict[str, float]:
        weights = {name: ratio * self.start.weights.across for name, ratio in ratios.items()}
        return {name: float(f"{np.clip(value, *CATALOGUE[name].bounds or ()):.4g}") for name, value in weights.items()}

    def front(self) -> list[FrozenTrial]:
        """The trials that no other beats in everything, among those inside the limits. The chosen one is first."""
        trials = [trial for trial in self.finished() if _violation(trial) <= 0] or [
            min(self.finished(), key=_violation)
        ]
        values = np.array([trial.values for trial in trials])
        beaten = [((values <= row).all(axis=1) & (values < row).any(axis=1)).any() for row in values]
        front = [trial for trial, lost in zip(trials, beaten, strict=True) if not lost]
        return sorted(
            front,
            key=lambda trial: math.prod(value**power for value, power in zip(trial.values, _PREFERENCE, strict=True)),
        )

    def feasible(self, trial: FrozenTrial) -> bool:
        return _violation(trial) <= 0


def _open_study(storage: str, name: str) -> optuna.Study:
    def connect() -> optuna.Study:
        directions = [optuna.study.StudyDirection.MINIMIZE] * len(OBJECTIVES)
        return optuna.create_study(storage=storage, study_name=name, directions=directions, load_if_exists=True)

    try:
        for wait_s in (1, 2):  # workers that start together race to create the tables
            with suppress(IntegrityError, ProgrammingError):
                return connect()
            time.sleep(wait_s)
        return connect()
    except ImportError as error:
        raise InputError(
            f"--storage needs a database driver ({error.__cause__ or error}): pip install psycopg2-binary"
        ) from None
    except (SQLAlchemyError, RuntimeError, ValueError) as error:
        cause = str(getattr(error, "orig", error)).strip().splitlines()[0].replace(storage, "the URL")
        raise InputError(f"cannot open the study's storage: {cause}") from None
