# An 18 t truck with two axles. Plausible values to start from: they were never identified on a real one.
/**:
  ros__parameters:
    vehicle:
      mass_kg: 18000.0
      yaw_inertia_kgm2: 110000.0
      front_axle_m: 3.1
      rear_axle_m: 1.9
      frontal_area_m2: 9.0
      drag_coefficient: 0.65
      rolling_fr0: 0.007
      front_tyre_b: 6.0
      front_tyre_d_n: 50000.0
      rear_tyre_b: 6.0
      rear_tyre_d_n: 85000.0
    limits:
      speed_mps: 23.0
      steering_angle_rad: 0.7
      steering_rate_radps: 0.25
      jerk_min_mps3: -4.0
      jerk_max_mps3: 2.5
      power_w: 280000.0
      at_speeds_mps: [0.0]
      drive_mps2: [1.2]
      brake_mps2: [3.5]
      lateral_mps2: [2.5]
      emergency_brake_mps2: 5.5
      emergency_jerk_mps3: -10.0  # air brakes take half a second to build up
    supervisor:
      stop_deceleration_mps2: 2.5
