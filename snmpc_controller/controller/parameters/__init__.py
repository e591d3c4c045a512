"""Each parameter once, their dotted names, and the presets and files that set them."""

from snmpc_controller.controller.parameters.schema import Limits, Parameters

__all__ = ["Limits", "Parameters"]
