# A drop-in trajectory follower for current Autoware.
/**:
  ros__parameters:
    vehicle:
      pose_at: rear_axle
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
