"""Each watches signals and emits events. None touches a limit, a weight, a command or the state."""
