"""Phase portraits, as plain data."""

from kermack.analysis.portrait.assembly import phase_portrait
from kermack.analysis.portrait.results import (
    Eigendirection,
    Field,
    Nullcline,
    PhasePortrait,
    RestPoint,
    Stretch,
    Trajectory,
)

__all__ = [
    "Eigendirection",
    "Field",
    "Nullcline",
    "PhasePortrait",
    "RestPoint",
    "Stretch",
    "Trajectory",
    "phase_portrait",
]
