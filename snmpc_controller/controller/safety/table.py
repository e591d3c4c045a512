"""The fault policy: what each event does, what releases it, and how long it may last.

To add a row, name the event in `events.py`, emit it from a detector, put its words into `notices.py`, and run
`make docs`. Where several events stop the car, the first in this table is the cause.
A time in a row is tuned on the soak of random faults, unless a comment gives its reason.
"""

from collections.abc import Mapping
from typing import NamedTuple

from snmpc_controller.controller import notices
from snmpc_controller.controller.safety.events import Event


class Response(NamedTuple):
    """One stage of the answer to an event."""

    says: str = ""  # a warning, or the cause of a stop. `{ceiling}` is the ceiling in force
    after_s: float = 0.0  # it begins when the event has lasted this long, pauses not counted
    stops: bool = False
    ignores: bool = False  # the filter does without the alert's signals
    relearns: bool = False  # the filter doubts what it has learnt of the car
    sets: Mapping[str, float] = {}  # fields of `OperatingLimits`
    ceiling: str = ""  # a field that is kept at or below the lowest value of the alerts
    follows: bool = False  # or else at their newest value, for something that is learnt
    falls_per_s: float = 0.0  # the share by which that ceiling falls while the event lasts
    release_s: float = 0.0  # it stays in force for this long after the event
    then: "Response | None" = None  # what holds in that time, if it differs


class Row(NamedTuple):
    """The policy for one event."""

    when: str  # for the manual
    responses: tuple[Response, ...]  # by rising `after_s`
    against_the_car: bool = False  # it is cleared when somebody else takes over
    excused_by: tuple[Event, ...] = ()  # a better explanation, if it is in force within `EXCUSED_WITHIN_S`


EXCUSED_WITHIN_S = 3.0  # the checks of the signals take up to two seconds longer than the others
# No ceiling falls below these, so that a car in doubt still gets out of the way. They are chosen by hand.
FLOORS = {
    "speed_mps": 2.0,
    "bend_mps2": 0.5,
    "steering_mps2": 0.5,
    "steering_rate_radps": 0.01,
    "engine_mps2": 0.1,
    "grip_mps2": 0.8,
}

_SLOWING_PER_S = 0.15  # 3 m/s² at 20 m/s, and 1 m/s² at 7
_CALM_S = 20.0  # several periods of the slowest weave
_RELEARNT_S = 5.0  # in which the filter learns an unknown car; until it has, its σ keep the steering soft
# Two stages of softer steering, tuned on cars whose dead time is far longer than is stated.
_SOFT = {"caution": 100.0, "merge_time_s": 1.0, "stops_by_geometry": 1.0}
_SOFTER = {"caution": 300.0, "merge_time_s": 1.8, "stops_by_geometry": 1.0}
_FIRM = {"stops_firmly": 1.0}  # a stop that cannot be steered well must be short
_GENTLE_START = {"acceleration_mps2": 1.15}  # a planner's usual 1 m/s², and a little to catch up with
_BREAKAWAY = _GENTLE_START | {"breakaway_mps3": 1.0}  # crosses the largest dead zone in a second and a half
_OVERRULED = (
    Event.STEERING_OVERRIDDEN,
    Event.STEERING_CLAMPED,
    Event.SIGNAL_WRONG,
    Event.POSE_WRONG,
    Event.POSE_DOUBTFUL,
    Event.SLIPPERY,
)


def _stops(when: str, cause: str, sets: Mapping[str, float] = {}) -> Row:
    return Row(when, (Response(cause, stops=True, sets=sets),))


def _warns(when: str, warning: str) -> Row:
    return Row(when, (Response(warning),))


def _wrong_model(warning: str, cause: str, calm_s: float) -> tuple[Response, ...]:
    """No more acceleration, then less speed, then a stop."""
    first = Response(warning, relearns=True, sets=_SOFT, ceiling="speed_mps", release_s=calm_s)
    second = first._replace(after_s=1.0, relearns=False, falls_per_s=_SLOWING_PER_S)
    third = second._replace(after_s=5.0, relearns=True, sets=_SOFTER)
    return first, second, third, third._replace(says=cause, after_s=12.0, relearns=False, stops=True)


def _slowing(first: Response, after_s: float) -> tuple[Response, Response]:
    """No more acceleration, and after that time less speed."""
    first = first._replace(ceiling="speed_mps")
    return first, first._replace(after_s=after_s, falls_per_s=_SLOWING_PER_S)


_OVERRIDDEN = Response(notices.STEERING_OVERRIDDEN, ceiling="speed_mps")
# A brisk correction through a slow steering comes too late, and sets off a weave. And whoever has stated the wrong
# rate may have stated another car.
_SLOWED = Response(
    notices.STEERING_SLOW, relearns=True, sets={"merge_time_s": 1.0}, ceiling="steering_rate_radps", release_s=5.0
)
_RECKONING = Response(notices.RECKONING, ignores=True, ceiling="speed_mps", release_s=0.3)
_GENTLY = Response(ignores=True, release_s=4.0, then=Response(notices.STARTING_GENTLY, sets=_GENTLE_START))

TABLE = {
    Event.HANDING_OVER: _stops("The node is deactivated or shuts down", notices.HANDING_OVER),
    Event.NO_ODOMETRY: _stops("No usable odometry for `supervisor.odometry_timeout_s`", notices.NO_ODOMETRY, _FIRM),
    Event.NO_TRAJECTORY: _stops(
        "No usable trajectory for `supervisor.trajectory_timeout_s`, on the move", notices.NO_TRAJECTORY
    ),
    Event.CALLERS_FAULT: _stops("A required steering report is missing, or the caller passes a `fault`", "{}"),
    Event.POSE_WRONG: Row(
        "The pose is frozen, its heading jumps against the track, or it strays further or longer than a correction",
        (Response("{}", stops=True, ignores=True, sets=_FIRM, release_s=5.0),),
    ),
    Event.POSE_DOUBTFUL: Row(
        "The pose leaves the other signals, as it does while a localiser blends in a correction", (_RECKONING,)
    ),
    Event.NO_MOTION_SEEN: _stops(
        "The envelope has ordered all the distance that it may without seeing the car move", notices.NO_MOTION_SEEN
    ),
    Event.WEAVE_GROWS: Row(
        "In spite of softer steering, the car leaves the path by half of `supervisor.max_lateral_error_m`",
        # The stop stays firm while the car swings back across the path.
        (Response(notices.WEAVE_GOES_ON, stops=True, sets=_FIRM, release_s=5.0),),
        against_the_car=True,
    ),
    Event.WEAVE: Row(
        "Three swings across the path that do not die away, or two wide ones",
        _wrong_model(notices.WEAVE, notices.WEAVE_GOES_ON, _CALM_S),
        against_the_car=True,
    ),
    Event.MISPREDICTION: Row(
        "The filter's lateral innovations have leant one way for 1.5 s",
        _wrong_model(notices.MISPREDICTION, notices.MISPREDICTION_GOES_ON, _RELEARNT_S),
        against_the_car=True,
        excused_by=_OVERRULED,
    ),
    Event.MISPREDICTION_UNLEARNT: Row(
        "Likewise, with learning off, so that nothing mends the model",
        _wrong_model(notices.MISPREDICTION, notices.MISPREDICTION_GOES_ON, _CALM_S),
        against_the_car=True,
        excused_by=_OVERRULED,
    ),
    Event.SOLVER_GAVE_UP: _stops("`supervisor.max_solver_failures` failed solves in a row", notices.SOLVER_GAVE_UP),
    # Far from the path the solver would spend all grip on the way back, and leave none for the brakes.
    Event.OFF_THE_PATH: _stops(
        "Beyond `supervisor.max_lateral_error_m` or `supervisor.max_heading_error_rad`",
        "{}",
        sets={"stops_by_geometry": 1.0},
    ),
    Event.WRONG_WAY: _stops("The trajectory's gear is against the car's motion", notices.WRONG_WAY),
    Event.SLIPPERY: Row(
        "The friction is surely below 0.7, or `limits.expected_friction` is too low for the stated limits",
        (Response(notices.SLIPPERY, ceiling="grip_mps2", follows=True, release_s=1.0),),
    ),
    Event.GRIP_UNTRIED: Row(
        "On a slippery road, the friction estimate has risen faster than the bends have confirmed it",
        (Response(notices.GRIP_UNTRIED, ceiling="bend_mps2", follows=True, release_s=0.2),),
    ),
    Event.SLID_WIDE: Row(
        "On such a road, the car is a third of `supervisor.max_lateral_error_m` from the path",
        # A car that spends all its grip on the way back drifts, and has none left to slow down with.
        (Response(notices.BESIDE_THE_PATH, sets={"merge_time_s": 1.0}, release_s=1.0),),
        against_the_car=True,
    ),
    Event.TURN_IMPOSSIBLE: Row(
        "A turn is so much tighter than the lock that the car would stray",
        (Response(notices.TURN_IMPOSSIBLE, ceiling="stop_within_m", follows=True),),
    ),
    Event.TURN_TIGHT: _warns("A turn is a little tighter than the lock", notices.TURN_TIGHT),
    Event.NO_ROOM: Row(
        "The outline with its back-off does not fit between the edges, here or ahead",
        (Response(notices.NO_ROOM, ceiling="stop_within_m", follows=True, release_s=1.0),),
    ),
    Event.LITTLE_ROOM: Row(
        "It fits with less than a centimetre to spare for each m/s",
        (Response(notices.LITTLE_ROOM, ceiling="speed_mps", follows=True, release_s=0.5),),
    ),
    Event.OVER_AN_EDGE: _warns("By the estimated pose, the outline is over an edge", notices.OVER_AN_EDGE),
    Event.STRAYING: Row(
        "The car is 1 m, or a third of `supervisor.max_lateral_error_m`, from where it is being steered",
        _slowing(Response(notices.STRAYING, release_s=2.0), after_s=0.3),
        against_the_car=True,
    ),
    Event.BESIDE_THE_PATH: Row(
        "It is that far from the path, and merging or stopping",
        (Response(notices.BESIDE_THE_PATH),),
        excused_by=(Event.STRAYING,),
    ),
    Event.HEADING_DRIFTED: Row(
        "The heading has turned while the car stood, until it comes back or the car has gone a wheelbase",
        (Response(notices.HEADING_DRIFTED, ignores=True),),
    ),
    Event.HEADING_CREEPS: Row("Likewise, but by less than 0.08 rad", (Response(ignores=True),)),
    Event.SIGNAL_WRONG: Row(
        "The others outvote the twist, until they have agreed for 10 s; or the steering report, for 3 s",
        (Response("{}", ignores=True),),
    ),
    Event.STEERING_OVERRIDDEN: Row(
        "The applied command or the steering report does not follow our angle",
        _slowing(
            _OVERRIDDEN._replace(ignores=True, sets={"merge_time_s": 1.0}, release_s=2.0, then=_OVERRIDDEN), after_s=1.0
        ),
        against_the_car=True,
    ),
    Event.STEERING_CLAMPED: Row(
        "The angle is kept short of ours in a bend",
        # A gate's limit is there in the next bend too, so this one is kept for long.
        (Response(notices.CLAMPED, ceiling="steering_mps2", release_s=120.0),),
        against_the_car=True,
        excused_by=(Event.DRIVE_OVERRIDDEN, Event.SIGNAL_WRONG, Event.WEAVE, Event.STEERING_LOCKED),
    ),
    Event.STEERING_LOCKED: Row(
        "At low speed the wheels have stopped short of our angle. It lasts two minutes, or until they go further",
        (Response(notices.LESS_LOCK, ceiling="steering_lock_rad", follows=True),),
        against_the_car=True,
    ),
    Event.STEERING_SLOWED: Row(
        "The applied command turns more slowly than ours",
        (_SLOWED,),
        against_the_car=True,
    ),
    Event.STEERING_SLOW: Row(
        "The learnt steering rate is surely below four fifths of the stated one",
        (Response(notices.STEERING_SLOW, ceiling="steering_rate_radps", follows=True),),
        against_the_car=True,
    ),
    Event.DRIVE_OVERRIDDEN: Row(
        "The applied command or the speed does not follow our acceleration",
        (_GENTLY._replace(says=notices.DRIVE_OVERRIDDEN, sets=_GENTLE_START),),
        against_the_car=True,
    ),
    Event.HELD: Row(
        "The car stands although it should have set off",
        (  # A slow drive looks held for a moment, so the first second is only anti-windup.
            Response(ignores=True, sets=_BREAKAWAY),
            _GENTLY._replace(says=notices.HELD, after_s=1.0, sets=_BREAKAWAY),
        ),
        against_the_car=True,
    ),
    Event.TRYING_HARDER: Row(
        "The third try to set off, since the pitch may hide a hill",
        (Response(notices.HELD, ignores=True, release_s=0.6),),
        against_the_car=True,
    ),
    Event.ENGINE_AT_ITS_LIMIT: Row(
        "The command comes up to the learnt limit of the engine",
        (Response(notices.ENGINE_LIMIT, ceiling="engine_mps2", follows=True, release_s=1.0),),
    ),
    Event.LIMITS_LOWERED: Row(
        "A limit has been lowered, and the car is still too fast for it",
        (Response(notices.LIMITS_LOWERED, ceiling="speed_mps", follows=True),),
    ),
    Event.TOO_FAST: Row(
        "The envelope brakes harder than the plan, for the speed or for a stop",
        (Response(), Response(notices.TOO_FAST, after_s=1.0)),
    ),
    Event.BRAKES_FALL_SHORT: _warns(
        "The reference needs more than the brakes, the grip or a gate leave", notices.BRAKES_SHORT
    ),
    Event.BENDS_TOO_FAST: Row(
        "A plan in time takes a bend, or changes its bend, much faster than the limits allow",
        (Response(notices.BENDS_TOO_FAST, release_s=0.5),),
        against_the_car=True,
    ),
    Event.BEHIND_THE_PLAN: _warns("The car is more than a second behind a plan in time", notices.BEHIND_THE_PLAN),
    Event.TIMES_FLAWED: _warns("A plan's times go back, repeat, or lie far from the clock", notices.TIMES_FLAWED),
    Event.TRAJECTORIES_CEASED: _warns("Trajectories cease while it holds at rest", notices.AWAITING_TRAJECTORY),
    Event.HELD_BY_A_ZERO: Row(
        "It holds at a zero speed of the reference, and there are other speeds beyond",
        (Response(), Response(notices.HELD_BY_A_ZERO, after_s=1.0)),  # by then a planner has renewed its plan
    ),
    Event.HELD_BY_THE_MODE: _warns("The mode is STOP, and the reference goes on", notices.HELD_BY_THE_MODE),
    Event.POSITION_UNSURE: _warns(
        "The localiser's σ is a third of `supervisor.max_lateral_error_m`", notices.POSITION_UNSURE
    ),
    Event.EDGES_FLAWED: _warns("Some or all of the edges make no sense", notices.EDGES_FLAWED),
    Event.CONTRADICTED: _warns("What was learnt is far from what was stated", notices.CONTRADICTED),
    Event.COVARIANCE_CONTRADICTED: Row(
        "A σ in the odometry's covariance is far from the noise that is seen",
        (Response(notices.COVARIANCE_CONTRADICTED, ignores=True), Response(after_s=0.01, ignores=True, release_s=30.0)),
    ),
    Event.INPUT_FLAWED: _warns("A measurement was dropped or repaired", "{}"),
}
