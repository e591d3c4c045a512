# A real F1TENTH car, with f1tenth_system and its particle filter as they come. The rest follows from the wheelbase.
/**:
  ros__parameters:
    wheel_base: 0.33
    max_steer_angle: 0.31  # the servo's stock range of 0.15 to 0.85, at a gain of -1.2135 about 0.5304
    vehicle:
      pose_at: rear_axle
      defaults: road_car
      mass_kg: 3.5
      width_m: 0.31
      front_overhang_m: 0.12
      rear_overhang_m: 0.13
    sensors:
      pose_ahead_m: 0.27  # the filter gives the pose of the laser
      has_yaw_rate: false
    limits:
      steering_right_rad: 0.26
      speed_mps: 5.0  # the motor's stock limit is 5.04
      at_speeds_mps: [0.0]
      drive_mps2: [3.0]
      brake_mps2: [3.5]
      lateral_mps2: [6.0]  # rubber on a smooth floor
      emergency_brake_mps2: 5.0
    uncertainty:
      trust_covariance: false  # it is the particles' spread, which the motion model's tuning sets, and not the error
    map:
      clearance_m: 0.05  # one cell of a usual map
    interface:
      command: ackermann_stamped
      child_frame: laser
