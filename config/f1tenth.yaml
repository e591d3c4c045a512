# The 1:10 car of F1TENTH's simulator. What is not here follows from the wheelbase.
/**:
  ros__parameters:
    wheel_base: 0.33
    max_steer_angle: 0.42
    vehicle:
      pose_at: centre_of_gravity
      defaults: road_car
      front_tyre_b: 1.73  # the simulator's stiffnesses, of 4.95 and 5.72 times the load
      rear_tyre_b: 1.83
      load_transfer: 0.224
      front_tyre_c: 1.5
      rear_tyre_c: 1.5
      mass_kg: 3.7
      front_tyre_d_n: 38.0  # its tyres never slide, so these are twice their load
      rear_tyre_d_n: 34.0
      width_m: 0.31
      front_overhang_m: 0.12
      rear_overhang_m: 0.13
    doubt:  # the simulator's car is known, so it need not be learnt in the first bend
      front_stiffness: 0.1
      rear_stiffness: 0.1
      load_transfer: 0.03
      steering_gain: 0.04
    filter:  # its steering moves in steps of 0.03 rad, which shake the car more than the model says
      yaw_rate_noise: 0.3
      side_noise: 0.2
    limits:
      speed_mps: 8.0
      at_speeds_mps: [0.0]
      drive_mps2: [7.0]  # the published racelines ask for up to 4.5, 5.7 and 10, and combine them
      brake_mps2: [7.5]
      lateral_mps2: [12.0]
      emergency_brake_mps2: 9.0  # the simulator allows 9.5
    uncertainty:
      edge_risk: 0.001  # one touch ends the race
    map:
      clearance_m: 0.1  # the simulator counts a crash up to 7 cm before the touch
    interface:
      command: ackermann_stamped
      child_frame: base_link
