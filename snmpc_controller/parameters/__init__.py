"""Each parameter once, their dotted names, and the presets and files that set them."""

from .schema import Limits, Parameters

__all__ = ["Limits", "Parameters"]
