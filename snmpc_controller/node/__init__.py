"""The node: messages and ROS around the controller. It imports nothing from the tools."""
