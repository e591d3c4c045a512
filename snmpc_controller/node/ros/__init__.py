"""What every node shares: starting rclpy, the message types, loopback and launching."""
