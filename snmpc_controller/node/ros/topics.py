"""The topics, under the name by which users' launch files import them."""

from snmpc_controller.node.messages.topics import INPUTS, OUTPUTS, TOPICS, Topic

__all__ = ["INPUTS", "OUTPUTS", "TOPICS", "Topic"]
