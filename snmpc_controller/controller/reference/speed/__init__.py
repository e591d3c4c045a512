"""The speeds along a path, by place or by time."""
