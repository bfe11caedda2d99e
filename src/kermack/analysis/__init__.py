"""From a model to its mathematics."""

from kermack.analysis.number import reproduction_number, reproduction_warnings
from kermack.analysis.results import Analysis, Reproduction
from kermack.analysis.study import analyze

__all__ = ["Analysis", "Reproduction", "analyze", "reproduction_number", "reproduction_warnings"]
