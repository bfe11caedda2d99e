"""The parametric bootstrap: fits to data drawn from the fitted model."""

from __future__ import annotations

import copy

import numpy as np

from kermack.inference.likelihood import Likelihood
from kermack.inference.search import descend
from kermack.messages import _
from kermack.model.numeric import Array
from kermack.progress import progress

_AT_ONCE = 100


def bootstrap(
    likelihood: Likelihood, best: Array, count: int, random: np.random.Generator
) -> tuple[Array, list[str]]:
    """The best points for `count` replicates, each refined from `best`, and warnings."""
    replica = copy.copy(likelihood)
    replica.tolerance = 1e-8
    predictions = likelihood.predict(best)
    points, unfinished = [], 0
    with progress(_("Bootstrap"), count) as advance:
        for first in range(0, count, _AT_ONCE):
            size = min(_AT_ONCE, count - first)
            replica.replicates = [
                noise.draw(np.tile(mean, (size, 1)), np.exp(spread), random)
                for noise, (mean, spread) in zip(likelihood.noises, predictions, strict=True)
            ]
            refit = descend(replica, np.tile(best, (size, 1)), rounds=60, enough=1e-4, apart=True)
            points.append(refit.points[np.isfinite(refit.costs)])
            unfinished += int(np.sum(~refit.converged))
            advance(size)
    warning = _(
        "{count} of {total} bootstrap fits did not converge, so the intervals may be too narrow.",
        count=unfinished,
        total=count,
    )
    return np.concatenate(points), [warning] if unfinished > 0.05 * count else []
