# What has been learnt of the car. Each value is followed by its standard deviation,
# which is 0 for a value that is taken as stated.

builtin_interfaces/Time stamp

float64 steering_dead_time_s  # from a command to the steering's first response
float64 steering_dead_time_s_sigma
float64 steering_lag_s  # time constant of the steering
float64 steering_lag_s_sigma
float64 steering_gain  # angle of the wheels over the commanded one
float64 steering_gain_sigma
float64 steering_offset_rad  # angle of the wheels at a command of zero
float64 steering_offset_rad_sigma
float64 steering_rate_limit_radps  # in force: the stated one, or a lower one that was learnt
float64 steering_rate_limit_radps_sigma
float64 drive_dead_time_s  # from a command to the first response of drive and brakes
float64 drive_dead_time_s_sigma
float64 drive_lag_s  # time constant of drive and brakes
float64 drive_lag_s_sigma
float64 drive_gain  # acceleration over the commanded one
float64 drive_gain_sigma
float64 drive_dead_zone_mps2  # commanded acceleration that the throttle swallows
float64 drive_dead_zone_mps2_sigma
float64 front_stiffness_per_rad  # lateral force over load and slip; above 100 the axle hardly slips
float64 front_stiffness_per_rad_sigma
float64 rear_stiffness_per_rad  # likewise
float64 rear_stiffness_per_rad_sigma
float64 load_transfer  # share of the weight that 1 g moves between the axles
float64 load_transfer_sigma
float64 latency_s  # how much older the odometry is than its stamp and the steering report
float64 latency_s_sigma
float64 heading_bias_rad  # reported heading less the true one
float64 heading_bias_rad_sigma
float64 speed_scale  # reported speed over the true one
float64 speed_scale_sigma
float64 steering_report_gain  # reported steering angle over the commanded one, at rest
float64 steering_report_gain_sigma

float64 caution  # the factor on weights.steering_rate: 1 when it is sure of the car
