"""`fit`."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from kermack.analysis import reproduction_number, reproduction_warnings
from kermack.data import Cases, read_cases
from kermack.engine.diagnosis import doubts
from kermack.errors import InputError
from kermack.inference import criticism
from kermack.inference.alignment import Target, align
from kermack.inference.changepoints import settle_times
from kermack.inference.likelihood import Likelihood
from kermack.inference.results import Estimate, Fit, FittedSeries
from kermack.inference.search import Optima, descend, search
from kermack.inference.unknowns import choose_unknowns
from kermack.inference.wald import Wald
from kermack.messages import _, listing
from kermack.model import Model
from kermack.model.numeric import Array
from kermack.readonly import ReadOnly


def fit(
    model: Model,
    cases: Cases | pd.DataFrame,
    *,
    estimate: Iterable[str] | str | None = None,
    noise: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Fit:
    """Estimate by maximum likelihood. `estimate` and `noise` replace what the model says.

    Hundreds of starts are screened, so the first guess matters little; `seed` picks other ones. Intervals are
    Wald's, on the logarithm of positive values. They are too narrow where the data are few, an estimate is on
    a bound, or the model misses the data's shape.
    """
    if seed is not None and seed < 0:
        raise InputError(_("the seed cannot be negative"))
    unknowns = choose_unknowns(model, estimate)
    model, targets, warnings = align(model, cases if isinstance(cases, Cases) else read_cases(cases), noise)
    likelihood = Likelihood(model, targets, unknowns, threads)
    criticism.require_enough_data(likelihood)
    criticism.require_room(likelihood)
    # Far from the optimum, overflow is routine; such points get an infinite cost.
    with np.errstate(all="ignore"):
        optima = _with_zeros(likelihood, settle_times(likelihood, search(likelihood, seed or 0)))
        point = optima.points[0]
        solution = likelihood.solve(point[None])
        means = [mean[0] for mean in likelihood.means(solution)]
        criticism.require_possible(likelihood, means)
        wald = Wald(likelihood, point)
        estimates = {unknown.name: wald.estimate(index) for index, unknown in enumerate(likelihood.unknowns)}
        warnings += [
            *doubts(solution),
            *criticism.estimate_warnings(likelihood, optima, wald, estimates),
            *criticism.interval_warnings(likelihood, optima, estimates),
            *criticism.residual_warnings(likelihood, point, wald),
        ]
    names = tuple(unknown.name for unknown in unknowns)
    fitted = replace(model.with_values({name: estimates[name].value for name in names}), estimated=names)
    if with_priors := [name for name in names if model.quantities[name].prior]:
        warnings.append(
            _("Maximum likelihood does not use the priors of {names}.", names=listing(with_priors))
        )
    R0 = wald.derived(functools.partial(reproduction_number, fitted))
    if R0 is None and reproduction_number(fitted, {u.name: u.guess for u in unknowns}) is not None:
        R0 = Estimate(math.inf, None, None, identifiable=False)  # as when recovery is estimated at zero
    return Fit(
        fitted,
        ReadOnly(estimates),
        R0,
        -float(optima.costs[0]),
        bool(optima.converged[0]),
        tuple(map(_series, targets, means)),
        tuple(dict.fromkeys([*model.warnings, *warnings, *reproduction_warnings(fitted)])),
    )


def _with_zeros(likelihood: Likelihood, optima: Optima) -> Optima:
    """A logarithm only creeps toward a best value of zero; put such values there."""
    point = optima.points[0].copy()
    for index, unknown in enumerate(likelihood.unknowns[: likelihood.varied]):
        if unknown.unit is None and unknown.lower == 0:
            trials = np.array([point, point])
            trials[:, index] = likelihood.lower[index], unknown.working(unknown.guess)
            at_zero, at_guess = likelihood.cost(trials)
            if at_zero < optima.costs[0] + 1e-7 and at_guess > optima.costs[0] + 1e-6:
                point = trials[0]
    if np.array_equal(point, optima.points[0]):
        return optima
    best = descend(likelihood, point[None], rounds=0, enough=0)
    parts = ((best.points, optima.points), (best.costs, optima.costs), (best.promise, optima.promise))
    return Optima(*(np.concatenate([new, old[1:]]) for new, old in parts))


def _series(target: Target, mean: Array) -> FittedSeries:
    observation = target.observation
    return FittedSeries(
        observation.name,
        target.cases.column,
        observation.noise,
        target.cases.summary,
        target.closes,
        target.dates,
        target.values,
        mean,
        observation.counts_new,
        target.spacing,
    )
