# A car behind the ackermann_steering_controller of ros2_controllers, on Jazzy. State its `wheel_base`.
/**:
  ros__parameters:
    vehicle:
      pose_at: rear_axle
      defaults: road_car
      front_tyre_b: 25.0  # its odometry counts wheel turns, and knows no slip
      rear_tyre_b: 28.0
    limits:
      speed_mps: 1.0  # for a first drive
      steering_rate_radps: 1.0
      at_speeds_mps: [0.0]
      drive_mps2: [0.8]
      brake_mps2: [2.0]
      lateral_mps2: [1.5]
      emergency_brake_mps2: 2.0
    actuators:
      steering_dead_time_s: 0.02
      steering_lag_s: 0.1  # a position servo
      drive_dead_time_s: 0.02
      drive_lag_s: 0.1
    doubt:
      steering_lag_s: 0.3
    weights:
      steering_rate: 2.0
    uncertainty:
      trust_covariance: false  # it is a placeholder: 0, 7, 14, 21, 28 and 35
    supervisor:
      stop_deceleration_mps2: 2.0
    interface:
      command: twist_stamped  # on Humble it is twist
