"""The dimensionless form of a model, from its scaling symmetries."""

from kermack.analysis.scaling.dimensionless import nondimensionalize
from kermack.analysis.scaling.results import Dimensionless

__all__ = ["Dimensionless", "nondimensionalize"]
