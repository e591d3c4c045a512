"""The nodes that stand in for a car or a planner: simulator, track and bag player."""
