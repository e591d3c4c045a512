# A 1:10 racer that obeys a speed and a steering angle. These values are plausible, and were never identified on a real car.
# Tyres, actuators, weights and thresholds follow from the wheelbase.
/**:
  ros__parameters:
    vehicle:
      defaults: road_car
      mass_kg: 3.5
      front_axle_m: 0.16
      rear_axle_m: 0.17
    limits:
      speed_mps: 7.0
      steering_angle_rad: 0.42
      power_w: 150.0
      at_speeds_mps: [0.0]
      drive_mps2: [4.0]
      brake_mps2: [5.0]
      lateral_mps2: [5.0]
      emergency_brake_mps2: 7.0
    actuators:
      follow: speed
      acceleration: net
