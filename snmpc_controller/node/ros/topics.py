"""The topics, under the name by which users' launch files import them."""

from snmpc_controller.node.messages.topics import INPUTS, NEIGHBOURS, OUTPUTS, TOPICS, Topic

__all__ = ["INPUTS", "NEIGHBOURS", "OUTPUTS", "TOPICS", "Topic"]
