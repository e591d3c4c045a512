"""The controller: all that turns a measurement into a command. Start at `controller.py`.

It imports nothing from the node or the tools, and no ROS.
"""
