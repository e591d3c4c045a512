"""A typical road vehicle of a given wheelbase, from a kart to a bus: the first guess for what nobody has stated."""

from collections.abc import Collection

from snmpc_controller.controller.arithmetic import clamp
from snmpc_controller.controller.parameters import small_car
from snmpc_controller.controller.parameters.catalogue import CATALOGUE, flatten
from snmpc_controller.controller.parameters.schema import Doubt, Parameters
from snmpc_controller.controller.parameters.tyres import GRAVITY_MPS2

WHEELBASE_M = 2.79  # of a family car, which the figures below describe
_MASS_KG = 1700.0  # with its load
_FRONTAL_AREA_M2 = 2.3  # of such a car
_STEERING_RATE_RADPS = 0.4  # of a usual drive-by-wire steering
# How each of those three grows with the wheelbase, as a power. They are fitted by eye, from a kart to a bus.
_MASS_POWER = 2.6  # a bus of 6 m then has 12 t
_AREA_POWER = 1.7  # and 8 m²
_STEERING_RATE_POWER = 0.8  # and steers about half as fast
FRONT_LOAD = 0.55  # share of the weight, with the engine in front
_GYRATION = 1.05  # yaw inertia over mass × front arm × rear arm, which is near 1 for road cars
_STIFFNESS_PER_RAD = {"front": 14.0, "rear": 19.0}  # lateral force over load; an understeer of about 1° per g
_TYRE_C = 1.3  # the textbook's shape factor for lateral force
_LOAD_TRANSFER = 0.18  # cars and SUVs have their centre at 0.2 to 0.23 wheelbases, and tyres gain less than their load
_DRIVE_NOISE = 0.3  # of a drivetrain with gears, behind a rough pedal map
# How much road cars differ from that guess, and from what their owners say of them.
STRANGERS_DOUBT = Doubt(
    front_stiffness=0.45,
    rear_stiffness=0.45,
    load_transfer=0.08,
    steering_dead_time_s=0.12,
    steering_lag_s=0.1,
    steering_gain=0.08,
    drive_dead_time_s=0.1,
    drive_lag_s=0.1,
    drive_gain=0.15,
    drive_dead_zone_mps2=0.25,
    latency_s=0.03,
    brake_gain=0.15,
    lift_off_mps2=0.25,
    steering_report_offset_rad=0.015,
    yaw_rate_bias_radps=0.01,
    yaw_rate_delay_s=0.02,
    twist_skew_rad=0.015,
    pose_ahead_m=0.1,
)


def usual_doubt(parameters: Parameters) -> Doubt:
    """For values that come with no σ. Setpoints mark a road car too, so that a file from before `doubt.*` gets it."""
    unknown = parameters.vehicle.defaults == "road_car" or parameters.actuators.follow != "rates"
    return STRANGERS_DOUBT if unknown else Doubt()


def guesses(parameters: Parameters, stated: Collection[str]) -> dict[str, float]:
    """For what is not `stated`. Each follows from the axle distances and from the values above it."""
    values = flatten(parameters)
    guessed = {}
    vehicle = parameters.vehicle
    size = vehicle.wheelbase_m / WHEELBASE_M

    def settle(name: str, guess: float) -> float:
        """The stated value, or else that guess, rounded and inside its range."""
        if name not in stated:
            low, high = CATALOGUE[name].bounds or (guess, guess)
            values[name] = guessed[name] = clamp(float(f"{guess:.5g}"), low, high)
        return float(values[name])

    gyration = small_car.between(_GYRATION, small_car.GYRATION, vehicle.wheelbase_m)
    mass_kg = settle("vehicle.mass_kg", _MASS_KG * size**_MASS_POWER)
    settle("vehicle.yaw_inertia_kgm2", gyration * mass_kg * vehicle.front_axle_m * vehicle.rear_axle_m)
    settle("vehicle.frontal_area_m2", _FRONTAL_AREA_M2 * size**_AREA_POWER)
    settle("vehicle.load_transfer", _LOAD_TRANSFER)
    settle("filter.drive_noise", _DRIVE_NOISE)
    settle("limits.steering_rate_radps", _STEERING_RATE_RADPS / size**_STEERING_RATE_POWER)
    for axle, other_arm_m in (("front", vehicle.rear_axle_m), ("rear", vehicle.front_axle_m)):
        load_n = mass_kg * GRAVITY_MPS2 * other_arm_m / vehicle.wheelbase_m
        tyre = f"vehicle.{axle}_tyre"
        peak_n = settle(f"{tyre}_d_n", load_n)
        settle(f"{tyre}_e", 0.0)
        stiffness = small_car.between(_STIFFNESS_PER_RAD[axle], small_car.STIFFNESS_PER_RAD[axle], vehicle.wheelbase_m)
        settle(f"{tyre}_b", stiffness * load_n / peak_n / settle(f"{tyre}_c", _TYRE_C))
    return guessed
