"""What stays constant along solutions, and what follows from it: centers, cycles, peaks and final sizes."""

from kermack.analysis.integrals.dulac import rule_out_cycles
from kermack.analysis.integrals.invariants import first_integral, settles_center
from kermack.analysis.integrals.outbreak import describe_outbreak
from kermack.analysis.integrals.results import (
    Dulac,
    EpidemicThreshold,
    FinalSize,
    FirstIntegral,
    Outbreak,
    OutbreakPeak,
)

__all__ = [
    "Dulac",
    "EpidemicThreshold",
    "FinalSize",
    "FirstIntegral",
    "Outbreak",
    "OutbreakPeak",
    "describe_outbreak",
    "first_integral",
    "rule_out_cycles",
    "settles_center",
]
