"""The controller's lifecycle node."""
