"""Files in: instances, plans, modes and parameters, each recognised by its content."""

from instances.readers.loading import find_doubts, load
from instances.readers.native.parameters import load_parameters, parse_settings, parse_value
from instances.readers.native.plans import load_modes, load_plan

__all__ = [
    "find_doubts", "load", "load_modes", "load_parameters", "load_plan", "parse_settings",
    "parse_value",
]  # fmt: skip
