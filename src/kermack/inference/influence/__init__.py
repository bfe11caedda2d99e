"""Which parameters matter."""

from kermack.inference.influence.study import Sensitivity, sensitivity

__all__ = ["Sensitivity", "sensitivity"]
