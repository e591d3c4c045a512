# A drop-in trajectory follower for current Autoware, on a road car that nobody has described.
/**:
  ros__parameters:
    vehicle:
      pose_at: rear_axle
      defaults: road_car  # mass, inertia, tyres and steering rate follow from the wheelbase
    limits:
      lateral_jerk_mps3: 5.5  # the command gate allows 7, and 6 from 30 m/s
    actuators:
      follow: setpoints
      acceleration: net
      steering_dead_time_s: 0.24
      steering_lag_s: 0.27
      drive_dead_time_s: 0.1
      drive_lag_s: 0.1
    weights:
      steering_rate: 40.0  # the actuator's lag does part of the smoothing
    interface:
      messages: autoware
      require_mode: true
      require_steering: true
      diagnostic_name: controller_node_exe
