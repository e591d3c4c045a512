"""Read, write and replay rosbag2 recordings. No ROS is needed for that."""
