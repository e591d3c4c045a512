# A car under Gazebo's AckermannSteering system, such as its demo car. State your own `wheel_base`.
/**:
  ros__parameters:
    wheel_base: 1.0
    max_steer_angle: 0.5
    vehicle:
      pose_at: rear_axle
      defaults: road_car
      front_tyre_b: 25.0  # its wheels hardly slip
      rear_tyre_b: 28.0
    limits:
      speed_mps: 2.0
      steering_rate_radps: 1.0
      at_speeds_mps: [0.0]
      drive_mps2: [0.8]  # the demo car's speed changes by at most 1 m/s²
      brake_mps2: [0.9]
      lateral_mps2: [1.5]
    actuators:
      steering_dead_time_s: 0.02
      steering_lag_s: 1.0  # its default steering gain is 1/s
      drive_dead_time_s: 0.01
      drive_lag_s: 0.03
    doubt:
      steering_dead_time_s: 0.03
      steering_lag_s: 0.5  # ros2_controllers' cars steer at once
      drive_dead_time_s: 0.02
    supervisor:
      stop_deceleration_mps2: 0.9
    interface:
      command: twist
