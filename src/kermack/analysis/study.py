"""The analysis of a model, pass by pass."""

from __future__ import annotations

from kermack.analysis.number import NoThreshold
from kermack.analysis.reproduction import derive_reproduction
from kermack.analysis.results import Analysis
from kermack.analysis.timelimit import Deadline
from kermack.model import Model


def analyze(model: Model, *, time_limit: float = 10.0) -> Analysis:
    """The model's R0, as a formula and a number, by the next-generation matrix.

    Symbolic work is stopped after `time_limit` seconds in all; the numbers are given all the same.
    """
    deadline = Deadline(time_limit)
    try:
        reproduction, warnings = derive_reproduction(model, deadline)
    except NoThreshold as reason:
        return Analysis(model, None, str(reason), model.warnings)
    return Analysis(model, reproduction, None, (*model.warnings, *warnings))
