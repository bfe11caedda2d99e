"""What follows from a fit's values: R0, the peak and the final size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kermack.analysis import reproduction_number
from kermack.engine.solver import Solution, Solver
from kermack.model import Model
from kermack.model.cases import find_hosts, infection_total, with_events
from kermack.model.numeric import Array
from kermack.readonly import ReadOnly

_TOTAL = "all infectious"
_TOLERANCE = 1e-10
# In lengths of the data. An outbreak that has not ended by the last has no final size.
_HORIZONS = (3, 12, 50)
# As a share of the peak.
_OVER = 1e-7


class Outcomes:
    """Called with arrays of values, it gives an array for each outcome that exists at the `best` values.

    The peak is that of all the infectious together, and the final size counts infections after t = 0.
    """

    def __init__(self, model: Model, best: Mapping[str, float], end: float) -> None:
        self._model, self._solver = model, None
        self.names = ["R0"] if reproduction_number(model, best) is not None else []
        if not (hosts := find_hosts(model)) or not hosts.routes:
            return
        self._total, self._infected = infection_total(with_events(hosts, model), "infections"), hosts.infected
        counted = replace(model, observations=(self._total,), groups=ReadOnly({_TOTAL: hosts.infectious}))
        self._solver = Solver(counted, best, totals=True)
        values = {name: np.array([value]) for name, value in best.items()}
        for multiple in _HORIZONS:
            self._until = multiple * end
            found = self._course(self._solve(values))
            if np.isfinite(found["final_size"][0]):
                # Other values may give a slower outbreak.
                self._until *= 3
                break
        # Renewed susceptibles or later events can bring another wave after a lull.
        burns_out = self._solver.system.one_way or not _is_renewed(model, hosts.routes)
        self.names += [
            name
            for name, value in found.items()
            if np.isfinite(value[0]) and (burns_out or name != "final_size")
        ]

    def __call__(self, values: Mapping[str, Array], names: Sequence[str] | None = None) -> dict[str, Array]:
        """nan stands for an outcome that those values lack."""
        wanted = self.names if names is None else names
        found = self._course(self._solve(values)) if set(wanted) - {"R0"} else {}
        if "R0" in wanted:
            rows = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
            found["R0"] = np.array([reproduction_number(self._model, row) for row in rows], dtype=float)
        return {name: found[name] for name in wanted}

    def _solve(self, values: Mapping[str, Array]) -> Solution:
        assert self._solver is not None
        return self._solver.solve(values, np.array([self._until]), _TOLERANCE, most_steps=200_000)

    def _course(self, solution: Solution) -> dict[str, Array]:
        time, height = solution.total_peaks[_TOTAL]
        inside = (time > 0) & (time < self._until) & ~solution.failed
        left = sum(solution.path(name)[:, -1] for name in self._infected)
        size = solution.observed(self._total)[:, -1]
        return {
            "peak": np.where(inside, height, np.nan),
            "peak_time": np.where(inside, time, np.nan),
            "final_size": np.where((left < _OVER * height) & (size > 0), size, np.nan),
        }


def _is_renewed(model: Model, routes: Sequence[tuple[str, str]]) -> bool:
    susceptible = {source for source, _target in routes}
    return any(susceptible.intersection(flow.targets) for flow in (*model.flows, *model.event_flows))
