std_msgs/Header header
PathPoint[] points
geometry_msgs/Point[] left_bound
geometry_msgs/Point[] right_bound
