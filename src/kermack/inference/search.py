"""The search for the highest likelihood: many starts screened in one batch, and the best refined together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kermack.engine.diagnosis import failure
from kermack.engine.solver import MOST_STEPS
from kermack.engine.stepper.layout import OUT_OF_STEPS
from kermack.errors import ComputationError
from kermack.inference.likelihood import Likelihood, Slope
from kermack.inference.starts import scatter
from kermack.messages import _
from kermack.model.numeric import Array, Numbers

_STARTS_AN_UNKNOWN = 64
_KEPT_OF_A_GROUP = 4
_LONGEST_STEP = 2.0
_PATIENCE = 10
# A fit has converged once Newton's step promises less than this gain in log-likelihood.
_CONVERGED = 1e-3
# An optimum this far below the best log-likelihood is of no interest.
_BEATEN = 5.0


@dataclass(frozen=True)
class Optima:
    """Points with their costs, best first. `promise` is the gain that Newton's step still expects."""

    points: Array
    costs: Array
    promise: Array

    @property
    def converged(self) -> Numbers:
        return self.promise < _CONVERGED

    def joined(self, other: Optima) -> Optima:
        costs = np.concatenate([self.costs, other.costs])
        order = np.argsort(costs, kind="stable")
        points = np.concatenate([self.points, other.points])
        return Optima(points[order], costs[order], np.concatenate([self.promise, other.promise])[order])

    def distinct(self, most: int) -> Array:
        kept: list[Array] = []
        for point in self.points[np.isfinite(self.costs)]:
            if all(np.abs(point - other).max() > 0.02 for other in kept):
                kept.append(point)
        return np.array(kept[:most]).reshape(-1, self.points.shape[1])


def search(likelihood: Likelihood, seed: int) -> Optima:
    """The optima that were found. It leaves the likelihood at its tightest tolerance."""
    by_shape, by_cost = _screen(likelihood, np.random.default_rng(seed))
    likelihood.most_steps *= 4
    shaped = descend(likelihood.roughened(), by_shape, rounds=40, enough=1e-4).distinct(8)
    likelihood.tolerance = 1e-8
    starts = likelihood.with_dispersions(np.concatenate([shaped, by_cost]))
    found = descend(likelihood, starts, rounds=80, enough=1e-4)
    likelihood.tolerance = 1e-11
    likelihood.most_steps *= 8
    contenders = Optima(
        found.points, np.where(found.costs < found.costs[0] + _BEATEN, found.costs, np.inf), found.promise
    )
    if len(points := contenders.distinct(4)):
        best = descend(likelihood, points, rounds=300, enough=1e-11)
        if np.isfinite(best.costs[0]):
            return best
    raise _no_start()


def _screen(likelihood: Likelihood, random: np.random.Generator) -> tuple[Array, Array]:
    """The starts whose curves have the likeliest shape, and those of the highest likelihood."""
    count = min(512, _STARTS_AN_UNKNOWN * likelihood.varied)
    end = max(float(target.closes[-1]) for target in likelihood.targets)
    groups = scatter(likelihood.solver.model, likelihood.unknowns[: likelihood.varied], end, count, random)
    starts = np.concatenate(groups)
    # Far-off starts are often stiff. They get few steps, unless the guess itself needs more.
    while (
        likelihood.most_steps < MOST_STEPS / 32
        and np.mean(likelihood.solve(starts[:8]).results.status == OUT_OF_STEPS) > 0.25
    ):
        likelihood.most_steps *= 6
    solution = likelihood.solve(starts)
    if solution.failed.all():
        raise failure(solution, 0)
    starts = likelihood.with_dispersions(starts, solution)
    shapes = likelihood.roughened().cost(starts, solution).reshape(len(groups), count)
    rows = (
        np.argsort(shapes, axis=1)[:, :_KEPT_OF_A_GROUP] + count * np.arange(len(groups))[:, None]
    ).ravel()
    return starts[rows], starts[np.argsort(likelihood.cost(starts, solution))[:_KEPT_OF_A_GROUP]]


def _no_start() -> ComputationError:
    return ComputationError(
        _("the likelihood has no finite value anywhere in the ranges; check the observe line and its noise")
    )


def descend(
    likelihood: Likelihood,
    starts: Array,
    rounds: int,
    enough: float,
    held: Sequence[int] | Array = (),
    apart: bool = False,
) -> Optima:
    """Levenberg-Marquardt on Fisher's information, within the bounds, from all starts at once.

    `held` lists columns that do not move, or gives each start a direction along which it does not. Starts
    that are `apart` do not compete, and keep their order.
    """
    size = starts.shape[1]
    if np.ndim(held) == 2:
        units = np.asarray(held) / np.linalg.norm(held, axis=1, keepdims=True)
        along = units[:, :, None] * units[:, None, :]
    else:
        along = np.tile(np.diag(np.isin(np.arange(size), held).astype(float)), (len(starts), 1, 1))
    across = np.eye(size) - along

    def slope_at(points: Array, rows: Numbers) -> Slope:
        slope = likelihood.slope(points, rows=rows)
        if not len(held):
            return slope
        information = across[rows] @ slope.information @ across[rows]
        stiffness = np.einsum("pii->p", information)[:, None, None] / size
        return Slope(
            slope.cost,
            np.einsum("pij,pj->pi", across[rows], slope.gradient),
            information + stiffness * along[rows],
        )

    points = starts.copy()
    here = slope_at(points, slice(None))
    damping = np.full(len(points), 1e-3)
    history = []
    for done in range(rounds):
        active = np.isfinite(here.cost) & (damping < 1e6) & (_promise(likelihood, points, here) > enough)
        history.append(here.cost.copy())
        if done >= _PATIENCE:
            # Stragglers creep toward huge rates, where each solution is slow. Drop any that cannot catch up.
            reach = (history[-1 - _PATIENCE] - here.cost) * (rounds - done) / _PATIENCE
            active &= (apart | (here.cost - reach < here.cost.min() + _BEATEN)) & (reach > enough)
        rows = np.flatnonzero(active)
        if not len(rows):
            break
        slope = Slope(here.cost[rows], here.gradient[rows], here.information[rows])
        step = np.einsum("pij,pj->pi", across[rows], _step(likelihood, points[rows], slope, damping[rows]))
        trial = np.clip(points[rows] + step, likelihood.lower, likelihood.upper)
        there = slope_at(trial, rows)
        step = trial - points[rows]
        expected = -np.einsum(
            "pi,pi->p", step, slope.gradient + 0.5 * np.einsum("pij,pj->pi", slope.information, step)
        )
        gain = slope.cost - there.cost
        better = gain > 0
        damping[rows] *= np.where(
            gain > 0.6 * np.abs(expected), 0.1, np.where(gain > 0.25 * np.abs(expected), 1.0, 6.0)
        )
        damping[rows] = np.maximum(damping[rows], np.where(better, 1e-12, 1e-7))
        moved = rows[better]
        points[moved], here.cost[moved] = trial[better], there.cost[better]
        here.gradient[moved], here.information[moved] = there.gradient[better], there.information[better]
    order = np.arange(len(points)) if apart else np.argsort(here.cost, kind="stable")
    return Optima(points[order], here.cost[order], _promise(likelihood, points, here)[order])


def _step(likelihood: Likelihood, points: Array, slope: Slope, damping: Numbers) -> Array:
    """Newton's step, damped, for the values that no bound holds back."""
    usable = np.isfinite(slope.cost)[:, None]
    gradient = np.where(usable, slope.gradient, 0.0)
    free = usable & ~(
        (points <= likelihood.lower) & (gradient > 0) | (points >= likelihood.upper) & (gradient < 0)
    )
    information = np.where(free[:, :, None] & free[:, None, :], slope.information, 0.0)
    gradient = np.where(free, gradient, 0.0)
    diagonal = np.einsum("pii->pi", information)
    # A value whose effect is fading, as when it nears zero, takes long steps without shortening the others'.
    added = np.maximum(np.reshape(damping, (-1, 1)) * diagonal, 0) + 1e-300
    added += np.maximum(np.abs(gradient) / _LONGEST_STEP - diagonal, 0) * (1 + np.reshape(damping, (-1, 1)))
    scale = np.sqrt(diagonal + added)
    scaled = (information + added[:, :, None] * np.eye(points.shape[1])) / (
        scale[:, :, None] * scale[:, None, :]
    )
    step = -np.linalg.solve(scaled, (gradient / scale)[..., None])[..., 0] / scale
    return np.asarray(step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP))


def _promise(likelihood: Likelihood, points: Array, slope: Slope) -> Array:
    step = _step(likelihood, points, slope, 1e-10)
    return np.where(np.isfinite(slope.cost), -0.5 * np.einsum("pi,pi->p", step, slope.gradient), np.inf)
