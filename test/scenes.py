"""One tick's scene, made by hand, for the parts that decide without a closed loop."""

from functools import cache
from types import SimpleNamespace

from rig import TICK_S, road

from snmpc_controller import State, load_parameters
from snmpc_controller.controller.reference.tracking.tracker import Tracker
from snmpc_controller.controller.safety.events import Caller, Scene
from snmpc_controller.controller.vehicle.estimate import Estimate, Motion
from snmpc_controller.controller.vehicle.limits import UNLIMITED
from snmpc_controller.controller.vehicle.longitudinal import Braking

PARAMETERS = load_parameters("autoware")
STRAIGHT = road(bend=0)


@cache
def _tracker(reference):
    tracker = Tracker(PARAMETERS)
    tracker.set_reference(reference, 0.0)
    return tracker


def intake(downhill_mps2=0.0, **changes):
    usual = {"warning": "", "age_s": 0.0, "reported_sigma_m": 0.0, "misprediction": 1.0, "distrusted": ()}
    return SimpleNamespace(situation=SimpleNamespace(downhill_mps2=downhill_mps2), **usual | changes)


def scene(speed=10.0, left=0.0, soon_left=None, heading=0.0, to_stop=100.0, reference=STRAIGHT, car=(), **changes):
    """At the first point of the reference, with no merge under way. `car` has further fields of the estimate."""
    on_it = Estimate(PARAMETERS.vehicle.pose_behind_m, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    tracking, estimate = (
        _tracker(reference).locate(Motion(on_it, on_it), 0.0, TICK_S),
        on_it._replace(v_lon=speed, **dict(car)),
    )
    tracking = tracking._replace(
        lateral_error_m=left,
        heading_error_rad=heading,
        wanted=tracking.wanted._replace(speed_mps=10.0, to_stop_m=to_stop),
        here=tracking.here._replace(left_m=left),
        ahead=tracking.ahead._replace(left_m=left if soon_left is None else soon_left),
    )
    usual = Scene(
        parameters=PARAMETERS,
        now_s=0.0,
        tick_s=TICK_S,
        caller=Caller(),
        intake=intake(),
        motion=Motion(estimate, estimate),
        tracking=tracking,
        direction=1.0,
        braking=Braking(),
        state=State.DRIVING,
        limits=UNLIMITED,
        echo=None,
        solver_failures=0,
    )
    return usual._replace(**changes)
