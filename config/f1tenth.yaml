# The 1:10 car of F1TENTH's simulator, and real ones like it. What is not here follows from the wheelbase.
/**:
  ros__parameters:
    wheel_base: 0.33
    max_steer_angle: 0.42
    vehicle:
      pose_at: centre_of_gravity
      defaults: road_car
      front_tyre_c: 1.5
      rear_tyre_c: 1.5
      mass_kg: 3.7
      front_tyre_d_n: 23.0
      rear_tyre_d_n: 20.0
      width_m: 0.31
      front_overhang_m: 0.12
      rear_overhang_m: 0.13
    limits:
      speed_mps: 8.0
      at_speeds_mps: [0.0]
      drive_mps2: [5.0]
      brake_mps2: [5.5]
      lateral_mps2: [8.0]
      emergency_brake_mps2: 8.0  # the simulator allows 9.5
    interface:
      command: ackermann_stamped
      child_frame: base_link
