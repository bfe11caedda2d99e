"""What a fit varies, and the working scale on which it does."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from kermack.errors import ModelError
from kermack.messages import _, listing
from kermack.model import Model
from kermack.model.numeric import Array, Numbers
from kermack.model.values import initial_values

# How far from its first guess a positive value may go where no range holds it.
_REACH = 1e14


@dataclass(frozen=True)
class Unknown:
    """A positive value is worked on as its logarithm; one that may be negative, in multiples of `unit`."""

    name: str
    guess: float
    lower: float = 0.0
    upper: float = math.inf
    unit: float | None = None

    def working(self, value: Numbers) -> Numbers:
        return value / self.unit if self.unit else np.log(value)

    def natural(self, working: Numbers) -> Numbers:
        return np.clip(working * self.unit if self.unit else np.exp(working), self.lower, self.upper)

    @property
    def box(self) -> tuple[float, float]:
        """The ends of the search, on the working scale."""
        lower = self.lower if math.isfinite(self.lower) else -abs(self.guess) * _REACH
        upper = self.upper if math.isfinite(self.upper) else abs(self.guess) * _REACH
        return self.working(lower if self.unit or lower else self.guess / _REACH), self.working(upper)


def choose_unknowns(model: Model, estimate: Iterable[str] | str | None) -> list[Unknown]:
    listed = estimate.split(",") if isinstance(estimate, str) else estimate
    names = list(dict.fromkeys(model.estimated if listed is None else map(model.resolve, listed)))
    values = initial_values(model)
    if not names:
        starts = [name for name in model.initial_names if not model.quantities[name].is_derived]
        raise ModelError(
            _("the model does not say which parameters to estimate"),
            hint=_(
                "add an estimate line, or pass --estimate with some of: {names}",
                names=listing([*model.parameters, *starts], 30),
            ),
        )
    return [_unknown(name, float(values[name]), model.quantities[name].range) for name in names]


def _unknown(name: str, value: float, span: tuple[float, float] | None) -> Unknown:
    lower, upper = span or ((-math.inf if value < 0 else 0.0), math.inf)
    if lower < 0:
        guess = float(np.clip(value if math.isfinite(value) else 0.0, lower, upper))
        return Unknown(name, guess, lower, upper, unit=(upper - lower) / 10 if span else abs(guess))
    if not value > 0:
        value = math.sqrt(lower * upper) if lower else min(1.0, upper / 2)
    return Unknown(name, float(np.clip(value, lower, upper)), lower, upper)


def scatter(unknowns: Sequence[Unknown], count: int, random: np.random.Generator) -> list[Array]:
    """Groups of Latin-hypercube starts: near the guess, further off, anywhere, and one value anywhere."""
    guess = np.array([unknown.working(unknown.guess) for unknown in unknowns])
    lower, upper = np.array([unknown.box for unknown in unknowns]).T
    # A mass-action rate is often wrong by a factor of the population, and that way round.
    reach = np.array([(10.0, 10.0) if unknown.unit else (25.0, 9.0) for unknown in unknowns])
    ranged = np.array([math.isfinite(unknown.upper) for unknown in unknowns])
    closed = np.array([math.isfinite(unknown.lower) and unknown.lower != 0 for unknown in unknowns])

    def cube(below: Numbers, above: Numbers) -> Array:
        low, high = np.maximum(lower, guess - below), np.minimum(upper, guess + above)
        cells = random.permuted(np.tile(np.arange(count), (len(guess), 1)), axis=1).T
        return np.asarray(low + (high - low) * (cells + random.random(cells.shape)) / count)

    near, further = cube(1.2, 1.2), cube(4.0, 4.0)
    near[0] = guess
    anywhere = cube(np.where(closed, np.inf, reach[:, 0]), np.where(ranged, np.inf, reach[:, 1]))
    alone = np.arange(count)[:, None] % len(guess) == np.arange(len(guess))
    return [near, further, anywhere, np.where(alone, random.permuted(anywhere, axis=0), cube(2.0, 2.0))]
