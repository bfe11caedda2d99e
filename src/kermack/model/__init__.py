"""The immutable description of a model, from which everything else is derived."""

from kermack.model.model import Model
from kermack.model.parts import Counter, Flow, Observation, Prior, Quantity, initial_name

__all__ = ["Counter", "Flow", "Model", "Observation", "Prior", "Quantity", "initial_name"]
