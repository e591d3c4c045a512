"""The linear range of the tyres, for the stated car and for the model's alike. The values may be symbols."""

from typing import Any

GRAVITY_MPS2 = 9.81  # as in the paper


def stiffnesses_per_rad(car: Any) -> tuple[Any, Any]:
    """Lateral force over load and slip, of the front and of the rear axle."""
    weight_per_m = car.mass_kg * GRAVITY_MPS2 / (car.front_axle_m + car.rear_axle_m)
    return (
        car.front_tyre_b * car.front_tyre_c * car.front_tyre_d_n / (weight_per_m * car.rear_axle_m),
        car.rear_tyre_b * car.rear_tyre_c * car.rear_tyre_d_n / (weight_per_m * car.front_axle_m),
    )


def understeer_rad_per_mps2(front_per_rad: Any, rear_per_rad: Any) -> Any:
    """The steering that a bend takes beyond its geometry. With the other axle's stiffness infinite, one axle's part."""
    return (1 / front_per_rad - 1 / rear_per_rad) / GRAVITY_MPS2
