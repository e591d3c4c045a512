"""Fit what a drive can show, leave the rest, and score the result on a part of the drive that the fit did not use."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from snmpc_controller.controller.parameters import Parameters
from snmpc_controller.tools.bags.signals import Signals
from snmpc_controller.tools.identification.findings import AXLES, Finding, Findings
from snmpc_controller.tools.identification.fit import Output, Problem, Values
from snmpc_controller.tools.identification.manoeuvres import manoeuvres_in
from snmpc_controller.tools.identification.models import YAW_RATE, Models
from snmpc_controller.tools.identification.recording import ROW_S, TURNING_RADPS, Recording
from snmpc_controller.tools.identification.unknowns import MANOEUVRES, WANTED, unknowns

_BLOCK_S = 3.0
_HELD_OUT_EVERY = 5
_LEAST_EXPLAINED = 0.5  # of the variance
_POOR = 0.5  # of the spread; a noisy gyro alone reaches a third
_TELLING = ("steering", "pulling", "turning", "cornering")
_IN_THE_OFFSET = "steering_report_offset_rad"  # where it cannot be told from that of the wheels, that is the sum
_AT_A_BOUND = 0.02  # of the prior's σ
_BOUNDED_BY_NATURE = ("_s", "_mps2", "stiffness", "transfer")  # these may well lie at their lower bound
_MANOEUVRES_OF = {
    "steering": {"steering"},
    "drive": {"pulling", "braking"},
    "turning": {"turning", "cornering", "cornering_under_load", "swerving"},
}
_OWN_LOOP = "The car's own speed loop makes up for it"
_NO_SUCH_TYRES = "The fit gave tyres that no car has: check the wheelbase, the sensor's place and the steering ratio"
_NO_FIT = "The recorded {} does not behave like a car's: check its sign, its unit and the wheelbase"
_MISPLACED_SIGMAS = 1.5
_ANYWHERE_WHEELBASES = 0.5


class Comparison(NamedTuple):
    """One output, by row."""

    name: str
    usable: np.ndarray
    measured: np.ndarray
    before: np.ndarray  # by the values that the fit started from
    after: np.ndarray  # by those that are written

    def rms(self, where: np.ndarray) -> tuple[float, float] | None:
        if not (counted := self.usable & where).any():
            return None
        before, after = (
            float(np.sqrt(np.mean((each - self.measured)[counted] ** 2))) for each in (self.before, self.after)
        )
        return before, after


class Identified(NamedTuple):
    parameters: Parameters
    findings: dict[str, Finding]
    comparisons: list[Comparison]
    held_out: np.ndarray
    recording: Recording
    disobeyed: np.ndarray  # the rows in which a driver, say, had the car
    pose_ahead_m: float  # where the pose is clearly not at the stated point, by how much

    def flaws(self) -> list[str]:
        """Why the fit is poor, if it is."""
        reasons = dict.fromkeys(each.why_not for each in self.findings.values())
        found = [each for each in reasons if each and each not in (*MANOEUVRES.values(), _OWN_LOOP)]
        for each in self.comparisons:
            if score := each.rms(self.held_out):
                spread = float(each.measured[each.usable].std())
                if each.name == YAW_RATE and spread > TURNING_RADPS and score[1] > _POOR * spread:
                    found.append(f"The model misses the yaw rate by {score[1] / spread:.0%} of its spread")
        return found if self.shows_the_car() else [*found, "It shows next to nothing of the car"]

    def shows_the_car(self) -> bool:
        """More than the offsets that any few metres show."""
        return any(not self.findings[name].why_not for name, each in WANTED.items() if each.shown_by in _TELLING)

    def scores(self) -> dict[str, tuple[float, float]]:
        """The RMS errors before and after, on what was held out."""
        return {each.name: score for each in self.comparisons if (score := each.rms(self.held_out))}


def identify(signals: Signals, car: Parameters, progress: Callable[[float], object] = lambda _: None) -> Identified:
    recording = Recording(signals, car)
    models = Models(recording, car)
    priors = unknowns(car)
    held_out = np.arange(len(recording.whole)) // round(_BLOCK_S / ROW_S) % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2
    problem = Problem(list(models.by_part.values()), priors, ~held_out)
    start = {n: u.start for n, u in priors.items()}
    modelled = {name for model in models.by_part.values() for name in model.unknowns}
    manoeuvres = manoeuvres_in(recording, models, ~held_out, car.vehicle.wheelbase_m)
    why_not = {
        name: MANOEUVRES[wanted.shown_by]
        for name, wanted in WANTED.items()
        if name not in modelled or wanted.shown_by not in manoeuvres
    }
    if car.actuators.follow == "speed":
        why_not |= dict.fromkeys(("drive_gain", "drive_dead_zone_mps2", "brake_gain", "lift_off_mps2"), _OWN_LOOP)

    def fit(values: Values, robust: bool = False) -> dict[str, float]:
        free = [name for name in priors if name in modelled and name not in why_not]
        return problem.solve({**values, **{name: start[name] for name in why_not}}, free, robust)

    def findings(values: Values) -> Findings:
        held = {
            name: getattr(car.doubt, name)
            for name, why in why_not.items()
            if why != _OWN_LOOP and name != _IN_THE_OFFSET
        }
        free = [name for name in priors if name in modelled and name not in why_not]
        return Findings(car, priors, values, problem.covariance(values, free, held))

    progress(0.15)
    values = fit(start | models.guesses, robust=True)
    problem.leave_out_strays(values)
    models.clean_report(values)
    progress(0.4)
    values = fit(values)
    if abs(values["pose_shift"]) > _MISPLACED_SIGMAS * priors["pose_shift"].sigma:  # or it would pass for tyre slip
        priors["pose_shift"] = priors["pose_shift"]._replace(sigma=_ANYWHERE_WHEELBASES)
        values = fit(values)
    for part in list(_misfits(models, problem, values, manoeuvres, car)):
        for output in models.by_part[part].outputs:
            output.usable = np.zeros_like(output.usable)
        shows = _MANOEUVRES_OF[part] | ({"rolling"} if part == "turning" else set())
        why_not |= {name: _NO_FIT.format(part) for name, wanted in WANTED.items() if wanted.shown_by in shows}
    progress(0.6)
    first = findings(values := fit(values))
    if _IN_THE_OFFSET not in why_not and not first.shown(_IN_THE_OFFSET):  # the sum may be clear though neither is
        why_not[_IN_THE_OFFSET] = MANOEUVRES[WANTED[_IN_THE_OFFSET].shown_by]
        values = fit(values)  # moves the sum into the offset, so that the next fit weighs the right errors
        first = findings(values := fit(values))
    why_not |= {
        name: MANOEUVRES[WANTED[name].shown_by] for name in WANTED if name not in why_not and not first.shown(name)
    }
    progress(0.8)
    final = findings(values := fit(values))
    if not why_not.keys() & set(AXLES) and not final.tyres_are_plausible():
        why_not |= dict.fromkeys((*AXLES, "load_transfer"), _NO_SUCH_TYRES)
        final = findings(values := fit(values))
    written = start | {name: values[name] for name in (*WANTED, "kg_per_w")}
    comparisons = [
        Comparison(output.name, output.usable, *(output.seen(output.measured + each) for each in (0.0, before, after)))
        for (output, before), (_, after) in zip(problem.errors(start), problem.errors(written), strict=True)
    ]
    progress(1.0)
    return Identified(
        final.parameters(why_not),
        final.table(why_not),
        comparisons,
        held_out,
        recording,
        models.disobeyed,
        final.pose_ahead_m(),
    )


def _misfits(
    models: Models, problem: Problem, values: Values, manoeuvres: Collection[str], car: Parameters
) -> Iterator[str]:
    """The parts that had their manoeuvre, and that no plausible values explain."""
    errors = {output.name: each for output, each in problem.errors(values)}
    priors = unknowns(car)

    def explained(output: Output) -> bool:
        left, measured = (output.seen(each)[output.usable] for each in (errors[output.name], output.measured))
        return bool(left.size and left.var() < (1 - _LEAST_EXPLAINED) * measured.var())

    def at_a_bound(name: str) -> bool:
        _, sigma, low, high = priors[name]
        below = np.inf if name.endswith(_BOUNDED_BY_NATURE) else values[name] - low
        return min(below, high - values[name]) < _AT_A_BOUND * sigma and values[name] != priors[name].start

    for part, shows in _MANOEUVRES_OF.items():
        if part in models.by_part and shows & set(manoeuvres):
            own = [name for name, wanted in WANTED.items() if wanted.shown_by in shows]
            if not explained(models.by_part[part].outputs[0]) or any(map(at_a_bound, own)):
                yield part
