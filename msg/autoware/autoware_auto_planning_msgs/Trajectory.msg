std_msgs/Header header
TrajectoryPoint[<=10000] points
