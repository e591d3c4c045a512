"""Every cause and warning that a status can carry."""

import re

SEPARATOR = "; "  # between several in one tick

# Why it cannot drive
MISSING = "no {} yet"
NO_CLOCK = "use_sim_time is set, but nothing has come on /clock"
NO_ODOMETRY = "no usable odometry for {:g} s"
NO_TRAJECTORY = "no usable trajectory for {:g} s"
NO_STEERING = "no usable steering report for {:g} s"
SOLVER_GAVE_UP = "the solver failed {} times in a row"
OFF_THE_PATH = "off the path by more than {:g} m"
HEADING_OFF = "heading off the path by more than {:g} rad"
WRONG_WAY = "the trajectory runs against the car's motion"
POSITION_FROZEN = "the odometry's position is frozen while its twist shows motion"
POSITION_WRONG = "the odometry's position does not move as its twist and the commands say"
HEADING_WRONG = "the odometry's heading does not turn as its yaw rate and the steering say"
HEADING_JUMPED = "the odometry's heading jumped, and the car does not move that way"
POSITION_JUMPED = "the odometry's position jumped too far to be followed at this speed"
SIDEWAYS = "the odometry's position moves sideways to its heading"
WEAVE_GOES_ON = "the car weaves around the path, and softer steering did not help"
MISPREDICTION_GOES_ON = "the car does not move as its model predicts, and softer steering did not help"
NO_MOTION_SEEN = "the odometry shows no motion although the car was told to go: it is frozen, or the car is held"
HANDING_OVER = "the controller is handing over"
WATCHDOG_STOPPED = "commands ceased for a moment, so the watchdog has taken over to stop the car"
INTERNAL_ERROR = "internal error: {!r}"

# What it drives through
DROPPED = "{} dropped: {}"
LEFT_OUT = "the measured {} is an outlier, and was left out"
JUMPED = "the odometry jumped, and was followed"
OTHER_CLOCK = "the odometry's stamps are from another clock, so their age is not compensated"
CLOCK_STANDS = "the clock stands while the car moves on, so time is taken from the odometry's stamps"
COVARIANCE_SHAPE = "the odometry's covariance is not 6×6, and was taken as unknown"
COVARIANCE_INVALID = "the odometry's covariance is invalid, and was repaired"
TWIST_WRONG = "the {} in the odometry's twist {}: driving without it"
REPORT_WRONG = "the steering report {}: driving without it"
SOLVER_FAILED = "the solver failed with status {:g}"
WEAVE = "the car weaves around the path: steering more softly, at up to {ceiling:.1f} m/s"
MISPREDICTION = "the car does not move as its model predicts: steering more softly, at up to {ceiling:.1f} m/s"
CONTRADICTED = "the drive contradicts a stated value: {} is {:.3g}, but {:.3g} ± {:.2g} was learnt"
STEERING_OVERRIDDEN = (
    "the steering does not follow our command: a driver or a gate has it, so at most {ceiling:.1f} m/s"
)
DRIVE_OVERRIDDEN = "the speed does not follow our command: a driver or a gate has the pedals"
HELD = "the car stands although it is told to go: a gate or a brake holds it"
CLAMPED = "something downstream keeps clamping the steering angle: slowing for bends, to its {ceiling:.1f} m/s²"
STEERING_SLOW = "the steering turns more slowly than is stated: planning with {ceiling:.2g} rad/s"
RECKONING = "{}: driving by dead reckoning, at up to {ceiling:.1f} m/s"
HEADING_DRIFTED = "the odometry's heading has turned while the car stood: driving without it"
STRAYING = "the car is more than {:.2g} m from where it is being steered: at most {ceiling:.1f} m/s"
BESIDE_THE_PATH = "the car is more than {:.2g} m beside the path"
ENGINE_LIMIT = "the engine is at its limit of {ceiling:.1f} m/s²"
SLIPPERY = "the road is slippery: the friction is {} to be {:.2f}, so it plans with less than {ceiling:.1f} m/s²"
GRIP_UNTRIED = "the grip seems better, and the pace comes back bend by bend: at most {ceiling:.1f} m/s² for now"
TURN_TIGHT = "a turn of radius {:.1f} m is ahead, and the steering lock allows {:.1f} m: the car will run wide"
TURN_IMPOSSIBLE = "a turn of radius {:.1f} m is ahead, and the steering lock allows {:.1f} m: stopping before it"
NO_ROOM = "there is no room in the lane, since {}: waiting before that place"
LITTLE_ROOM = "there is little room in the lane, since {}: at most {ceiling:.1f} m/s"
OVER_AN_EDGE = "the outline is {:.2f} m over the {} edge"
POSITION_UNSURE = "the localiser is unsure of the position: its σ is {:.2g} m"
EDGES_FLAWED = "the lane's edges are used only as far as they make sense: {}"
COVARIANCE_CONTRADICTED = (
    "the odometry gives its {} a σ of {:.2g}, but its noise is {:.2g}, so the filter goes by the noise: "
    "if the covariance means nothing, set uncertainty.trust_covariance to false"
)
LESS_LOCK = "the wheels turn no further than {ceiling:.2f} rad, which is less than is stated"
STARTING_GENTLY = "the car has been held back: accelerating gently"
LIMITS_LOWERED = "the lowered limits take effect once the car has slowed to {ceiling:.1f} m/s"
TOO_FAST = "the car is too fast for the trajectory or its next stop: braking harder than planned"
BRAKES_SHORT = "the reference needs more than the {:.1f} m/s² of braking that there are: the car will stop late"
BENDS_TOO_FAST = "the plan bends more than the limits allow at its speed: the car will be late or run wide"
BEHIND_THE_PLAN = "the car is {:.0f} m behind its plan, and catches up gently"
TIMES_FLAWED = "the plan's times are flawed: {}"
GOAL_ENDED = "the goal was cancelled or aborted: stopping on the path until the next one"
HELD_BY_A_ZERO = "the reference has a zero speed here, and goes on for {:.3g} m: holding until it is replaced"
HELD_BY_THE_MODE = "the operation mode is STOP: holding until it changes"
AWAITING_TRAJECTORY = "trajectories have ceased: holding until a fresh one comes"
CHILD_FRAME = "the odometry's child_frame_id is '{}', but vehicle.pose_at is {}"
OTHER_TYPE = "{} is published as {}, but {} is expected: interface.messages is {}"
LISTENER_TYPE = "{} listens on {} for {}, but we publish {}: see interface.command"
QOS_MISMATCH = "the QoS of {} on {} does not match ours: {}"
NO_WATCHDOG = "the watchdog cannot be reached: {}"
SECOND_PUBLISHER = "{} also publishes on {}"


def without_numbers(text: str) -> str:
    """What makes two of them the same kind."""
    return re.sub(r"-?\d[\d.e+-]*", "", text)


def matches(notice: str, text: str) -> bool:
    """Whether the text holds that notice, with any values in its fields."""
    return bool(re.search(".*".join(map(re.escape, re.split("{.*?}", notice))), text))
