"""Bytes in, bytes out, with no rclpy."""
