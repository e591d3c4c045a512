# One tick of the controller.

uint8 WAITING = 0    # for the first usable inputs, with no command yet
uint8 FOLLOWING = 1  # somebody else drives
uint8 DRIVING = 2
uint8 HOLDING = 3    # at a stop of the trajectory
uint8 STOPPING = 4   # a controlled stop
uint8 STOPPED = 5    # at rest after a controlled stop

builtin_interfaces/Time stamp
uint8 state
string cause    # of a controlled stop, or what is being waited for
string warning  # an input that was dropped or repaired in this tick, or a failed solve

float64 lateral_error_m    # estimated, positive left of the path's direction
float64 heading_error_rad
float64 speed_error_mps    # positive when too fast

float64[3] sigma_w          # v_lon (m/s), v_lat (m/s), yaw rate (rad/s)
float64 constraint_margin   # 1 - h of the acceleration ellipse, negative over the limit
float64 constraint_backoff  # what the chance constraint takes off that limit at the first node
float64 uph_s               # the Uncertainty Propagation Horizon in use

float64 grip                    # estimated friction over that of the stated tyres; ControllerDetails has its sigma
float64 steering_offset_rad     # estimated
float64 longitudinal_bias_mps2  # estimated

int32 solver_status  # 0 solved, 1 NaN, 2 iteration limit, 3 minimal step, 4 QP failure
int32 qp_iterations

float64 odometry_age_s  # of the newest usable odometry
float64 filter_time_s
float64 reference_time_s
float64 propagation_time_s
float64 linearisation_time_s  # part of solve_time_s
float64 solve_time_s          # all of acados
float64 step_time_s           # the whole step, with all of the above
