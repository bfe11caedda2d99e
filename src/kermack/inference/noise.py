"""How data scatter around a model's values. Arrays end in an axis of data points."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from kermack.model.numeric import Array, Numbers

# Stands in for a mean of zero, so that a search can still rank the points where the data are impossible.
LEAST_MEAN = 1e-30
_LARGEST_MEAN = 1e18
_HALF_LOG_TAU = 0.5 * math.log(math.tau)


class Noise(ABC):
    """`dispersion` is what its second argument is called, if it has one."""

    dispersion: str | None = None
    for_counts = False
    positive = True

    @abstractmethod
    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        """With all constants."""

    @abstractmethod
    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        """Of `residuals`; its inverse is Fisher's information on the mean."""

    def residuals(self, data: Array, mean: Array) -> Array:
        """Divided by the variance, they are the slope of the log-density in the mean."""
        return data - mean

    def draw(self, mean: Array, dispersion: Numbers, random: np.random.Generator) -> Array:
        raise NotImplementedError

    def limits(self, data: Array) -> tuple[float, float]:
        """The range of an estimated dispersion."""
        raise NotImplementedError

    def guess(self, data: Array, mean: Array) -> Array:
        """A dispersion that suits these residuals."""
        raise NotImplementedError


class Poisson(Noise):
    for_counts = True

    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        # Taken from the saturated model, the terms stay small and keep their digits.
        saturated = special.xlogy(data, data) - data - special.gammaln(data + 1)
        return np.asarray(saturated + (data - mean - special.xlogy(data, data / mean)))

    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        return mean

    def draw(self, mean: Array, dispersion: Numbers, random: np.random.Generator) -> Array:
        return random.poisson(np.minimum(mean, _LARGEST_MEAN)).astype(float)


class NegativeBinomial(Noise):
    dispersion = "size"
    for_counts = True

    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        size = dispersion
        ways = _log_rising(size, data) - special.gammaln(data + 1)
        return np.asarray(ways + special.xlogy(data, mean) - (size + data) * np.log1p(mean / size))

    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        return np.asarray(mean + mean**2 / dispersion)

    def draw(self, mean: Array, dispersion: Numbers, random: np.random.Generator) -> Array:
        return Poisson().draw(random.gamma(dispersion, mean / dispersion), None, random)

    def limits(self, data: Array) -> tuple[float, float]:
        return 1e-4, 1e6 * float(data.max())

    def guess(self, data: Array, mean: Array) -> Array:
        return np.asarray(np.clip(1 / np.mean(np.log((data + 1) / (mean + 1)) ** 2, axis=-1), 0.1, 1e3))


def _log_rising(size: Numbers, count: Array) -> Array:
    """log(gamma(size + count) / (gamma(size) * size^count)), without cancellation where the size is large."""
    total = size + count
    stirling = (total - 0.5) * np.log1p(count / size) - count + (1 / total - 1 / size) / 12
    stirling -= (total**-3.0 - size**-3.0) / 360
    direct = special.gammaln(total) - special.gammaln(size) - count * np.log(size)
    return np.asarray(np.where(size > 200, stirling, direct), dtype=float)


class Normal(Noise):
    dispersion = "sd"
    positive = False

    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        return np.asarray(-0.5 * ((data - mean) / dispersion) ** 2 - np.log(dispersion) - _HALF_LOG_TAU)

    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        return np.broadcast_to(dispersion**2, mean.shape)

    def draw(self, mean: Array, dispersion: Numbers, random: np.random.Generator) -> Array:
        return np.asarray(random.normal(mean, dispersion))

    def limits(self, data: Array) -> tuple[float, float]:
        # Exact data would drive the sd down to the solver's own error.
        size = float(np.abs(data).max())
        return 1e-7 * size, 1e6 * size

    def guess(self, data: Array, mean: Array) -> Array:
        return np.asarray(np.sqrt(np.mean((data - mean) ** 2, axis=-1)))


class Lognormal(Normal):
    """The model gives the median."""

    positive = True

    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        return np.asarray(super().log_density(np.log(data), np.log(mean), dispersion) - np.log(data))

    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        return np.asarray((dispersion * mean) ** 2)

    def residuals(self, data: Array, mean: Array) -> Array:
        return np.asarray(mean * np.log(data / mean))

    def draw(self, mean: Array, dispersion: Numbers, random: np.random.Generator) -> Array:
        return np.asarray(random.lognormal(np.log(mean), dispersion))

    def limits(self, data: Array) -> tuple[float, float]:
        return 1e-7, 1e3

    def guess(self, data: Array, mean: Array) -> Array:
        return super().guess(np.log(data), np.log(mean))


class Rough(Noise):
    """For the opening of a search: least squares on a scale that is logarithmic but for the smallest data.

    It still points the way where a curve is wrong by orders of magnitude.
    """

    positive = False

    def __init__(self, data: Array) -> None:
        sizes = np.abs(data[data != 0])
        self._unit = max(float(sizes.min()), 1e-6 * float(sizes.max()))

    def _gap(self, data: Array, mean: Array) -> Array:
        return np.asarray(np.arcsinh(data / self._unit) - np.arcsinh(mean / self._unit))

    def log_density(self, data: Array, mean: Array, dispersion: Numbers) -> Array:
        return -0.5 * self._gap(data, mean) ** 2

    def variance(self, mean: Array, dispersion: Numbers) -> Array:
        return mean**2 + self._unit**2

    def residuals(self, data: Array, mean: Array) -> Array:
        return np.asarray(self._gap(data, mean) * np.hypot(mean, self._unit))


FAMILIES: dict[str, Noise] = {
    "negbin": NegativeBinomial(),
    "poisson": Poisson(),
    "normal": Normal(),
    "lognormal": Lognormal(),
}
