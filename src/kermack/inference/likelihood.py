"""The likelihood of a model's data, and its derivatives, for many points at once."""

from __future__ import annotations

import copy
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kermack.engine.solver import Solution, Solver
from kermack.inference.alignment import Target
from kermack.inference.noise import FAMILIES, LEAST_MEAN, Noise, Rough
from kermack.inference.unknowns import Unknown
from kermack.model import Model
from kermack.model.numeric import Array, Numbers, evaluate

_STEP = 1e-4
_CURVATURE_STEP = 2e-3


@dataclass(frozen=True)
class Slope:
    """The cost, which is minus the log-likelihood, with its gradient and information, at each point."""

    cost: Array
    gradient: Array
    information: Array


class Likelihood:
    """A point holds the model's unknowns and then the estimated dispersions, on their working scales."""

    def __init__(
        self, model: Model, targets: Sequence[Target], unknowns: Sequence[Unknown], threads: int | None
    ) -> None:
        self.targets, self.varied, self.threads = targets, len(unknowns), threads
        self.solver = Solver(model, [unknown.name for unknown in unknowns])
        given = [t.observation.dispersion for t in targets if t.observation.dispersion is not None]
        self.solver.model.require_values(given)
        self.noises: list[Noise] = [FAMILIES[target.observation.noise] for target in targets]
        self.unknowns = list(unknowns)
        # The column of a point that holds each target's estimated dispersion.
        self.dispersions: dict[int, int] = {}
        for index, (target, noise) in enumerate(zip(targets, self.noises, strict=True)):
            if noise.dispersion and target.observation.dispersion is None:
                self.dispersions[index] = len(self.unknowns)
                limits = noise.limits(target.values)
                self.unknowns.append(
                    Unknown(f"{target.observation.name}.{noise.dispersion}", limits[0], *limits)
                )
        self.lower, self.upper = np.array([unknown.box for unknown in self.unknowns]).T
        self.tolerance = 1e-6
        self.most_steps = 4000
        # The cost also has point @ penalty @ point / 2, which smooths pieces in time.
        self.penalty = np.zeros((len(self.unknowns),) * 2)
        # In a bootstrap, each point has data of its own: by target, an array of replicates by data points.
        self.replicates: list[Array] | None = None

        # Times that differ by rounding alone are one output.
        edges = np.concatenate([[0.0], *(t.opens for t in targets), *(t.closes for t in targets)])
        scale = edges.max() or 1.0
        _keys, first, place = np.unique(np.round(edges / scale, 12), return_index=True, return_inverse=True)
        self._times = edges[first] if edges.max() else np.array([0.0, 1.0])
        parts = np.split(place[1:], np.cumsum([len(t.values) for t in targets] * 2)[:-1])
        self._rows = list(zip(parts[len(targets) :], parts[: len(targets)], strict=True))
        needed = self.solver.model.inputs([*(t.observation.expression for t in targets), *given])
        self._kept = [name for name in model.compartments if name in needed]

    def roughened(self) -> Likelihood:
        """The same data under `Rough` noise."""
        rough = copy.copy(self)
        rough.noises = [Rough(target.values) for target in self.targets]
        return rough

    def values(self, points: Array) -> dict[str, Array]:
        return {
            u.name: u.natural(points[..., column]) for column, u in enumerate(self.unknowns[: self.varied])
        }

    def solve(self, points: Array) -> Solution:
        return self.solver.solve(
            self.values(points),
            self._times,
            self.tolerance,
            keep=self._kept,
            threads=self.threads,
            most_steps=self.most_steps,
        )

    def means(self, solution: Solution) -> list[Array]:
        """The model's value at each data point, for each target; nan where a run failed."""
        means = []
        for target, noise, (at, since) in zip(self.targets, self.noises, self._rows, strict=True):
            mean = np.where(
                solution.failed[:, None], np.nan, solution.observed(target.observation, at, since)
            )
            means.append(np.maximum(mean, LEAST_MEAN) if noise.positive else mean)
        return means

    def predict(self, points: Array, solution: Solution | None = None) -> list[tuple[Array, Array]]:
        """For each target, the mean and the logarithm of the dispersion, by point and data point."""
        flat = points.reshape(-1, points.shape[-1])
        solution = solution or self.solve(flat)
        predictions = []
        for index, (target, mean) in enumerate(zip(self.targets, self.means(solution), strict=True)):
            spread: Numbers = 0.0
            if index in self.dispersions:
                spread = flat[:, self.dispersions[index], None]
            elif target.observation.dispersion is not None and self.noises[index].dispersion:
                spread = np.log(
                    evaluate(target.observation.dispersion, solution.values(self._rows[index][0]))
                )
            shape = (*points.shape[:-1], len(target.values))
            predictions.append((mean.reshape(shape), np.broadcast_to(spread, mean.shape).reshape(shape)))
        return predictions

    def cost(self, points: Array, solution: Solution | None = None) -> Array:
        total = 0.5 * np.einsum("...i,ij,...j->...", points, self.penalty, points)
        for target, noise, (mean, spread) in zip(
            self.targets, self.noises, self.predict(points, solution), strict=True
        ):
            total -= noise.log_density(target.values, mean, np.exp(spread)).sum(axis=-1)
        return np.where(np.isfinite(total), total, np.inf)

    def with_dispersions(self, points: Array, solution: Solution | None = None) -> Array:
        """The points, with dispersions that suit their residuals."""
        full = np.zeros((len(points), len(self.unknowns)))
        full[:, : self.varied] = points[:, : self.varied]
        means = self.means(solution or self.solve(full)) if self.dispersions else []
        for index, column in self.dispersions.items():
            full[:, column] = np.log(self.noises[index].guess(self.targets[index].values, means[index]))
        return np.clip(np.nan_to_num(full), self.lower, self.upper)

    def slope(self, points: Array, steps: Numbers = _STEP, rows: Numbers = slice(None)) -> Slope:
        """By central differences of the model's values, one-sided at a bound, and Fisher's information.

        `rows` are the replicates that the points belong to.
        """
        size = points.shape[1]
        shifts = np.eye(size) * steps
        above = np.minimum(points[:, None] + shifts, self.upper)
        below = np.maximum(points[:, None] - shifts, self.lower)
        widths = np.einsum("pii->pi", above - below)[..., None]
        stencil = np.concatenate([points[:, None], above, below], axis=1)
        gradient, information = points @ self.penalty, np.tile(self.penalty, (len(points), 1, 1))
        cost = 0.5 * np.einsum("pi,pi->p", points, gradient)
        own = (
            [t.values for t in self.targets]
            if self.replicates is None
            else [r[rows] for r in self.replicates]
        )
        for data, noise, (mean, spread) in zip(own, self.noises, self.predict(stencil), strict=True):
            centre, dispersion = mean[:, 0], np.exp(spread[:, 0])
            density = noise.log_density(data, centre, dispersion)
            cost -= density.sum(axis=-1)
            variance = noise.variance(centre, dispersion)
            parts = [(mean, noise.residuals(data, centre) / variance, 1 / variance)]
            if noise.dispersion:
                parts.append((spread, *_dispersion_slope(noise, data, centre, dispersion, density)))
            for values, score, weight in parts:
                jacobian = (values[:, 1 : size + 1] - values[:, size + 1 :]) / widths
                gradient -= (jacobian * score[:, None]).sum(axis=-1)
                information += (jacobian * weight[:, None]) @ jacobian.transpose(0, 2, 1)
        usable = np.isfinite(cost + gradient.sum(axis=1) + information.sum(axis=(1, 2)))
        return Slope(np.where(usable, cost, np.inf), gradient, information)

    def curvature(self, point: Array) -> Array:
        """The cost's Hessian at a point inside the bounds, by the chain rule.

        Differences of the cost itself would make a bent valley look like a narrow one.
        """
        size, h = len(point), _CURVATURE_STEP
        pairs = list(itertools.combinations_with_replacement(range(size), 2))
        unit = np.eye(size) * h / 2
        corners = [a * unit[i] + b * unit[j] for i, j in pairs for a in (1, -1) for b in (1, -1)]
        stencil = point + np.concatenate([np.zeros((1, size)), unit / 10, -unit / 10, corners])
        hessian = self.penalty.copy()
        for target, noise, (mean, spread) in zip(
            self.targets, self.noises, self.predict(stencil), strict=True
        ):
            values = np.stack([mean, spread])
            first = (values[:, 1 : size + 1] - values[:, size + 1 : 2 * size + 1]) / (h / 10)
            second = np.einsum(
                "vpcn,c->vpn", values[:, 2 * size + 1 :].reshape(2, len(pairs), 4, -1), [1, -1, -1, 1]
            )
            slopes, bends = _density_derivatives(noise, target.values, mean[0], spread[0])
            hessian -= np.einsum("uin,uvn,vjn->ij", first, bends, first)
            for (i, j), term in zip(pairs, np.einsum("vpn,vn->p", second, slopes) / h**2, strict=True):
                hessian[i, j] -= term
                hessian[j, i] = hessian[i, j]
        return np.asarray(np.triu(hessian) + np.triu(hessian, 1).T)


def _dispersion_slope(
    noise: Noise, data: Array, mean: Array, dispersion: Array, density: Array
) -> tuple[Array, Array]:
    """The score for the dispersion's logarithm, and a weight that keeps Newton's step on it below 1."""
    h = _CURVATURE_STEP
    up, down = (noise.log_density(data, mean, dispersion * np.exp(shift)) for shift in (h, -h))
    score, bend = (up - down) / (2 * h), (2 * density - up - down) / h**2
    weight = np.maximum(bend.mean(axis=-1), np.abs(score.mean(axis=-1)))
    return score, np.broadcast_to(weight[:, None], score.shape)


def _density_derivatives(noise: Noise, data: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
    """First and second derivatives of the log-density in the mean and the dispersion's logarithm."""
    h = _CURVATURE_STEP

    def score(mean: Array, spread: Array) -> Array:
        return noise.residuals(data, mean) / noise.variance(mean, np.exp(spread))

    shift = 1e-4 * (mean if noise.positive else np.exp(spread))
    by_mean = (score(mean + shift, spread) - score(mean - shift, spread)) / (2 * shift)
    mixed = (score(mean, spread + h) - score(mean, spread - h)) / (2 * h)
    up, middle, down = (noise.log_density(data, mean, np.exp(spread + step)) for step in (h, 0, -h))
    by_spread = (up - 2 * middle + down) / h**2
    return np.stack([score(mean, spread), (up - down) / (2 * h)]), np.array(
        [[by_mean, mixed], [mixed, by_spread]]
    )
