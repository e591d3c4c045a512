# More of what has been learnt, the limits in force, and the room in the lane.
# A value that is followed by a standard deviation is estimated. That is 0 for a value that is taken as stated.

builtin_interfaces/Time stamp

float64 brake_gain  # deceleration over the commanded one
float64 brake_gain_sigma
float64 lift_off_mps2  # engine braking or regeneration, on top of the brakes
float64 lift_off_mps2_sigma
float64 steering_report_offset_rad  # reported steering angle at a command of zero
float64 steering_report_offset_rad_sigma
float64 yaw_rate_bias_radps  # reported yaw rate less the true one
float64 yaw_rate_bias_radps_sigma
float64 yaw_rate_delay_s  # how much older the yaw rate is than the pose
float64 yaw_rate_delay_s_sigma
float64 twist_skew_rad  # how far the twist's frame is turned to the left
float64 twist_skew_rad_sigma
float64 pose_ahead_m  # how far the odometry's point is ahead of vehicle.pose_at
float64 pose_ahead_m_sigma
float64 friction  # the road's coefficient; while its sigma is large, only friction_at_least is known
float64 friction_sigma

float64 friction_at_least  # what the car has lately used without sliding

# Limits. Each is infinite while nothing has been found that lowers the stated one.
float64 engine_mps2  # the most acceleration that the engine gives
float64 engine_power_wpkg  # the most power that it gives, over the mass
float64 speed_limit_mps  # of the fault policy
float64 lateral_limit_mps2  # that the speed profile plans bends with
float64 steering_lock_rad  # learnt

# The lane. A room is infinite where no edge is known.
float64 position_sigma_m  # of the localiser, across the path
float64 room_left_m  # from the outline to the left edge, negative when over it
float64 room_right_m
float64 edge_backoff_m  # the room that the chance constraint keeps
