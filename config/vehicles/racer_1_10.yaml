# A 1:10 racer. Plausible values to start from: they were never identified on a real car.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 3.5
      yaw_inertia_kgm2: 0.05
      front_axle_m: 0.16
      rear_axle_m: 0.17
      frontal_area_m2: 0.03
      rolling_fr0: 0.02
      front_tyre_b: 4.0
      front_tyre_d_n: 16.0
      rear_tyre_b: 4.5
      rear_tyre_d_n: 17.0
    limits:
      speed_mps: 7.0
      steering_angle_rad: 0.42
      steering_rate_radps: 3.2
      jerk_min_mps3: -40.0
      jerk_max_mps3: 40.0
      power_w: 150.0
      at_speeds_mps: [0.0]
      drive_mps2: [4.0]
      brake_mps2: [5.0]
      lateral_mps2: [5.0]
    solver:
      step_s: 0.04
    weights:
      across: 1000.0
      jerk: 0.2
      steering_rate: 3.0
      steering_rate_at_mps: 4.0
    uncertainty:
      horizon_s: 0.2
    filter:
      yaw_noise: 0.005
      yaw_rate_noise: 0.05
    supervisor:
      max_lateral_error_m: 0.6
      restart_distance_m: 0.2
