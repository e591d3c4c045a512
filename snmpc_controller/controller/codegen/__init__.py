"""Gather the symbolic functions into a build."""
