"""Write an epidemic model once: analyse it, simulate it, fit it to case data and report on it."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kermack.analysis import Analysis as Analysis
    from kermack.analysis import analyze as analyze
    from kermack.data import Cases as Cases
    from kermack.data import read_cases as read_cases
    from kermack.engine import Peak as Peak
    from kermack.engine import Simulation as Simulation
    from kermack.engine import Sweep as Sweep
    from kermack.engine import simulate as simulate
    from kermack.engine import sweep as sweep
    from kermack.errors import ComputationError as ComputationError
    from kermack.errors import DataError as DataError
    from kermack.errors import InputError as InputError
    from kermack.errors import KermackError as KermackError
    from kermack.errors import ModelError as ModelError
    from kermack.inference import Estimate as Estimate
    from kermack.inference import Fit as Fit
    from kermack.inference import Growth as Growth
    from kermack.inference import fit as fit
    from kermack.inference import growth as growth
    from kermack.language import load as load
    from kermack.language import models as models
    from kermack.language import parse as parse
    from kermack.model import Model as Model
    from kermack.output import Report as Report
    from kermack.output import report as report

__version__ = "0.1.0"

# Each part is imported when first used, so that the command starts at once.
_PUBLIC = {
    "analysis": ("Analysis", "analyze"),
    "data": ("Cases", "read_cases"),
    "engine": ("Peak", "Simulation", "Sweep", "simulate", "sweep"),
    "errors": ("ComputationError", "DataError", "InputError", "KermackError", "ModelError"),
    "inference": ("Estimate", "Fit", "Growth", "fit", "growth"),
    "language": ("load", "models", "parse"),
    "model": ("Model",),
    "output": ("Report", "report"),
}
_HOME = {name: package for package, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOME)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOME[name]}"), name)
