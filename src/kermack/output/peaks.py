"""Which of a run's largest values are peaks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kermack.model.infection import find_infection

if TYPE_CHECKING:
    from kermack.engine import Peak, Simulation

# On a plateau the solver's own error puts the largest value anywhere.
_LEAST_FALL = 1e-4


def true_peaks(run: Simulation) -> dict[str, Peak]:
    """The infected compartments that rise to their largest value and fall from it within the run."""
    infection = find_infection(run.model)
    names = infection.infected if infection else ()
    return {
        name: run.peak[name]
        for name in names
        if max(run[name][0], run[name][-1]) < run.peak[name].value - _LEAST_FALL * abs(run.peak[name].value)
    }
