"""What `fit` gives."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from kermack.model import Model
from kermack.model.numeric import Array
from kermack.plain import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval. An end is None where the data leave it open."""

    value: float
    lower: float | None
    upper: float | None
    identifiable: bool = True


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """One column of data beside the model's values. A count's time is the end of its period."""

    name: str
    column: str
    noise: str
    summary: str
    times: Array
    dates: tuple[datetime.date, ...] | None
    observed: Array
    fitted: Array
    counts_new: bool
    spacing: float

    @property
    def residual_sum_of_squares(self) -> float:
        return float(np.sum((self.observed - self.fitted) ** 2))


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """`model` holds the estimates, and the date of t = 0 where the data are dated."""

    model: Model
    estimates: Mapping[str, Estimate]
    R0: Estimate | None
    log_likelihood: float
    converged: bool
    series: tuple[FittedSeries, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {estimate.value:.6g}" for name, estimate in self.estimates.items())
        return f"<Fit of {self.model.name}: {values}>"

    def to_pandas(self) -> pd.DataFrame:
        """A row for each data point: `series`, the time, `date` if any, `observed` and `fitted`."""
        frames = []
        for series in self.series:
            dates = {} if series.dates is None else {"date": np.array(series.dates, dtype="datetime64[s]")}
            columns = {"series": series.name, self.model.time.name: series.times, **dates}
            frames.append(pd.DataFrame(columns | {"observed": series.observed, "fitted": series.fitted}))
        return pd.concat(frames, ignore_index=True)

    def to_dict(self) -> dict[str, Any]:
        kept = ("column", "noise", "times", "dates", "observed", "fitted", "residual_sum_of_squares")
        content = {
            "estimates": self.estimates,
            "R0": self.R0,
            "log_likelihood": self.log_likelihood,
            "converged": self.converged,
            "start": self.model.start,
            "series": {series.name: {key: getattr(series, key) for key in kept} for series in self.series},
            "warnings": self.warnings,
        }
        return dict(plain(content))

    def plot(self, ax: Axes | None = None) -> Axes:
        from kermack.output.plots import plot_fit

        return plot_fit(self, ax)
