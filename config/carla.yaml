# A road car in CARLA, behind carla_ackermann_control. State its `wheel_base`.
/**:
  ros__parameters:
    vehicle:
      pose_at: centre_of_gravity  # the bridge reports the middle of the body
      defaults: road_car
    limits:
      speed_mps: 14.0
      at_speeds_mps: [0.0]
      drive_mps2: [2.0]
      brake_mps2: [3.0]
      lateral_mps2: [3.0]
      emergency_brake_mps2: 7.0  # its controller brakes at up to 8
    actuators:
      steering_dead_time_s: 0.05
      steering_lag_s: 0.1
      drive_dead_time_s: 0.05
      drive_lag_s: 0.3  # what the command's lead leaves of that node's lag
    doubt:
      drive_lag_s: 0.2
    weights:
      steering_rate: 40.0
    interface:
      command: carla
      child_frame: ego_vehicle
      rate_hz: 20.0  # the bridge's clock
