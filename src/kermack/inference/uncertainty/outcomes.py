"""What follows from a fit's values: R0, the peak and the final size."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kermack.analysis import reproduction_number
from kermack.engine.solver import Solver
from kermack.model import Model
from kermack.model.cases import find_hosts, infection_total, with_events
from kermack.model.numeric import Array, evaluate
from kermack.model.values import initial_values
from kermack.readonly import ReadOnly

_INFECTIOUS, _INFECTED = "all infectious", "all infected"
_TOLERANCE = 1e-10
# In lengths of the data. An outbreak that has not ended by the last has no final size.
_HORIZONS = (3, 12, 50)
# As a share of the peak.
_OVER = 1e-7


@dataclass(frozen=True)
class Course:
    """By run: the peak of all the infectious together, and the infections after t = 0.

    A failed run has nan.
    """

    time: Array
    height: Array
    size: Array
    is_over: np.typing.NDArray[np.bool_]
    last_event: Array


def counting_outbreak(model: Model) -> Model | None:
    """The model as `follow` needs it, to be solved with totals; None if no one is infected in it."""
    if not (hosts := find_hosts(model)) or not hosts.routes:
        return None
    total = infection_total(with_events(hosts, model), "infections")
    return replace(
        model,
        observations=(total,),
        groups=ReadOnly({_INFECTIOUS: hosts.infectious, _INFECTED: hosts.infected}),
    )


def _susceptible(counted: Model) -> set[str | None]:
    return {source for source, _target in counted.observations[0].counters[0].routes}


def is_renewed(counted: Model) -> bool:
    """Whether the hosts gain susceptibles, who can bring another wave after a lull."""
    susceptible = _susceptible(counted)
    arrivals = (flow for flow in counted.flows if susceptible.intersection(flow.targets))
    return "" in susceptible or any(susceptible.isdisjoint(flow.sources) for flow in arrivals)


def follow(
    solver: Solver, values: Mapping[str, Array], until: float, tolerance: float, threads: int | None = 1
) -> Course:
    times = np.array([0.99 * until, until])
    solution = solver.solve(values, times, tolerance, threads=threads, most_steps=200_000)
    time, height = (np.where(solution.failed, np.nan, part) for part in solution.total_peaks[_INFECTIOUS])
    earlier, left = solution.path(_INFECTED).T
    moments = [part for event in solver.model.events for part in (event.start, event.end) if part is not None]
    last = functools.reduce(
        np.maximum, (evaluate(moment, solution.known) for moment in moments), np.zeros(len(time))
    )
    size = solution.observed(solver.model.observations[0])[:, -1]
    return Course(time, height, size, (left <= _OVER * height) & (left <= earlier), last)


class Outcomes:
    """Called with arrays of values, it gives an array for each outcome that exists at the `best` values."""

    def __init__(self, model: Model, best: Mapping[str, float], end: float) -> None:
        self._model = model
        self.names = ["R0"] if reproduction_number(model, best) is not None else []
        if (counted := counting_outbreak(model)) is None:
            return
        self._solver = Solver(counted, best, totals=True)
        for multiple in _HORIZONS:
            self._until = multiple * end
            found = self._course({name: np.array([value]) for name, value in best.items()})
            if np.isfinite(found["final_size"][0]):
                # Other values may give a slower outbreak.
                self._until *= 3
                break
        renewed = is_renewed(counted)
        self.names += [
            n for n, value in found.items() if np.isfinite(value[0]) and not (renewed and n == "final_size")
        ]

    def __call__(self, values: Mapping[str, Array], names: Sequence[str] | None = None) -> dict[str, Array]:
        """nan stands for an outcome that those values lack."""
        wanted = self.names if names is None else names
        found = self._course(values) if set(wanted) - {"R0"} else {}
        if "R0" in wanted:
            rows = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
            found["R0"] = np.array([reproduction_number(self._model, row) for row in rows], dtype=float)
        return {name: found[name] for name in wanted}

    def ceilings(self, values: Mapping[str, Array]) -> dict[str, float]:
        """The most that outcomes can be under any of those values, where no one joins the population."""
        if not set(self.names) - {"R0"}:
            return {}
        model = self._solver.model
        if any(event.kind != "from" for event in model.events) or any(
            sum(flow.change.values()) > 0 for flow in model.flows
        ):
            return {}
        known = initial_values(model, values)
        pools = {"peak": model.compartments, "final_size": _susceptible(model)}
        return {
            name: float(np.max(sum(known[part] for part in pool if part)))
            for name, pool in pools.items()
            if name in self.names
        }

    def _course(self, values: Mapping[str, Array]) -> dict[str, Array]:
        course = follow(self._solver, values, self._until, _TOLERANCE)
        inside = (course.time > 0) & (course.time < self._until)
        over = course.is_over & (course.size > 0) & (course.last_event < self._until)
        return {
            "peak": np.where(inside, course.height, np.nan),
            "peak_time": np.where(inside, course.time, np.nan),
            "final_size": np.where(over, course.size, np.nan),
        }
