"""The controller: estimator, reference, actuator compensation and supervisor. No ROS."""
