# A car under Gazebo's AckermannSteering system, such as its demo car. State your own `wheel_base`.
/**:
  ros__parameters:
    wheel_base: 1.0
    max_steer_angle: 0.447  # its steering_limit of 0.5 sets the least radius as wheelbase / sin(0.5)
    vehicle:
      pose_at: rear_axle
      defaults: road_car
      front_tyre_b: 25.0  # its wheels hardly slip
      rear_tyre_b: 28.0
    limits:
      speed_mps: 1.0  # the system clamps the speed there, and not the yaw rate, which would tighten each bend
      steering_rate_radps: 1.0
      at_speeds_mps: [0.0]
      drive_mps2: [0.8]  # the system's own limit is often 1 m/s²
      brake_mps2: [0.9]
      lateral_mps2: [1.5]
      emergency_brake_mps2: 1.0
    actuators:
      steering_dead_time_s: 0.02
      steering_lag_s: 0.6  # 1 s at its default steering gain, and a tenth of that under ros2_controllers
      drive_dead_time_s: 0.01
      drive_lag_s: 0.03
    doubt:
      steering_dead_time_s: 0.03
      steering_lag_s: 0.6
      steering_gain: 0.2  # the system's wheel_base need not be that of the model's wheels
      drive_dead_time_s: 0.02
    weights:
      steering_rate: 0.3  # it takes brisk commands to move so slow a steering
    supervisor:
      stop_deceleration_mps2: 0.9
    interface:
      command: twist
