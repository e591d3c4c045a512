# The weights, filter and σ_w of Zarrouki, Wang and Betz (ACC 2024). For comparison, not for driving.
/**:
  ros__parameters:
    limits:
      emergency_brake_mps2: 0.0  # the paper has one limit for all braking
    weights:
      along: 2.8
      across: 2.8
      yaw: 0.4
      speed: 0.2
      jerk: 38.1
      steering_rate: 101.4
      stop: 0.0
      steering_rate_at_mps: 0.0
    filter:
      kind: moving_average
      adapt: false
    supervisor:
      watchdog: false
    uncertainty:
      source: fixed
      samples: 10
