builtin_interfaces/Time stamp
float32 speed
float32 acceleration
float32 jerk
