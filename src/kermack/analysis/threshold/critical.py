"""The values of a parameter at which R0 = 1."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import sympy as sp

from kermack.analysis.forms import shorten
from kermack.analysis.number import NoThreshold, threshold
from kermack.analysis.threshold.generations import AT_THRESHOLD, Generations
from kermack.analysis.threshold.polynomials import strain_coefficients
from kermack.analysis.threshold.results import Critical, Crossing
from kermack.messages import _, number
from kermack.model import Model
from kermack.model.numeric import can_evaluate, evaluate

_REACH = 1e6
_GRID = 49


def critical_values(study: Generations, name: str) -> Critical:
    """The crossings within the parameter's range or, if it has none, up to a million times its value."""
    model = study.model
    formulas = study.from_matrices(_formulas, sp.Symbol(name)) or []
    if study.reproduction.value is None and study.found.unknown - {name} - model.initial_names.keys():
        general = tuple(Crossing(formula, None, None) for formula, is_certain in formulas if is_certain)
        if not general:
            study.warnings.append(
                _("No formula was found for the critical {name}, and values are missing.", name=name)
            )
        return Critical(general, None)
    named = [(f, float(evaluate(f, study.found.values))) for f, _is_certain in formulas if can_evaluate(f)]
    size = abs(float(study.found.values[name]))
    span = model.quantities[name].range or (0.0, _REACH * (size if size > 0 else 1.0))
    crossings = []
    for value, is_falling in find_crossings(model, name, span, [guess for _formula, guess in named]):
        formula = next((f for f, guess in named if math.isclose(guess, value, rel_tol=1e-7)), None)
        crossings.append(Crossing(formula, value, "above" if is_falling else "below"))
    if not crossings:
        study.warnings.append(
            _(
                "No value of {name} from {lower} to {upper} was found to take R0 across 1.",
                name=name,
                lower=number(span[0]),
                upper=number(span[1]),
            )
        )
    return Critical(tuple(crossings), span)


def find_crossings(
    model: Model, name: str, span: tuple[float, float], guesses: Iterable[float] = ()
) -> list[tuple[float, bool]]:
    """Each value at which R0 passes through 1, and whether it is falling there.

    Brent's method works on the sign changes of a grid, which is refined at each turn towards 1. Two crossings
    within one cell can be missed, unless `guesses` are near them. A jump over 1 is no crossing.
    """
    from scipy.optimize import brentq

    def excess(value: float) -> float:
        try:
            found = threshold(model, {name: value})
        except NoThreshold:
            return math.nan
        amounts = found.state.numbers.values()
        if found.value is None or min(amounts) < -1e-12 * max(amounts):
            return math.nan
        return found.value - 1

    low, high = span
    grid = {*np.linspace(low, high, _GRID), *(low + (high - low) * np.geomspace(_REACH**-2, 1, _GRID)[:-1])}
    grid |= {
        near for guess in guesses for near in (guess * 0.9999999, guess * 1.0000001) if low < near < high
    }
    samples = [(float(value), excess(value)) for value in sorted(grid)]
    samples = sorted(samples + _edges(excess, samples) + _turns(excess, samples))
    # A crossing that falls on the grid is bracketed by its neighbours, unless it is at an end.
    kept = [s for s in samples if not abs(s[1]) <= AT_THRESHOLD]
    found = []
    for (left, before), (right, after) in itertools.pairwise(kept):
        if before * after < 0:
            root = brentq(lambda x: np.nan_to_num(excess(x), nan=1.0), left, right, xtol=1e-300, disp=False)
            if abs(excess(root)) < 1e-7:
                found.append((float(root), after < 0))
    if kept and abs(samples[0][1]) <= AT_THRESHOLD and not math.isnan(kept[0][1]):
        found.insert(0, (low, kept[0][1] < 0))
    if kept and abs(samples[-1][1]) <= AT_THRESHOLD and not math.isnan(kept[-1][1]):
        found.append((high, kept[-1][1] > 0))
    return found


Samples = list[tuple[float, float]]


def _edges(excess: Callable[[float], float], samples: Samples) -> Samples:
    """Samples that close in on each place where R0 ceases to exist, as where a share passes 1."""
    found = []
    for (inside, one), (outside, other) in itertools.pairwise(samples):
        if math.isnan(one) != math.isnan(other):
            inside, outside = (outside, inside) if math.isnan(one) else (inside, outside)
            for _halving in range(20):
                middle = (inside + outside) / 2
                found.append((middle, excess(middle)))
                inside, outside = (inside, middle) if math.isnan(found[-1][1]) else (middle, outside)
    return found


def _turns(excess: Callable[[float], float], samples: Samples) -> Samples:
    """The extreme of R0 wherever the samples approach 1 and turn back."""
    from scipy.optimize import minimize_scalar

    found = []
    for (left, a), (_middle, b), (right, c) in zip(samples, samples[1:], samples[2:], strict=False):
        if a * b > 0 and b * c > 0 and abs(b) < (1 - 1e-9) * min(abs(a), abs(c)):
            options = {"xatol": 1e-9 * (right - left)}
            best = minimize_scalar(lambda x, b=b: b * excess(x), bounds=(left, right), options=options)
            found.append((float(best.x), excess(best.x)))
    return found


def _formulas(F: sp.Matrix, V: sp.Matrix, symbol: sp.Symbol) -> list[tuple[sp.Expr, bool]]:
    """The values at which 1 is an eigenvalue of F V⁻¹, and whether it is then sure to be the largest."""
    blocks = strain_coefficients(F, V) or []
    found = []
    for coefficients in blocks:
        is_certain = len(blocks) == 1 and sum(a != 0 for a in coefficients) == 1
        top = sp.together(sp.Add(*coefficients) - 1).as_numer_denom()[0]
        if top.has(symbol) and top.is_polynomial(symbol):
            found += [(root, is_certain) for root in _roots(sp.Poly(top, symbol).all_coeffs())]
    return found


def _roots(coefficients: Sequence[sp.Expr]) -> list[sp.Expr]:
    if len(coefficients) == 2:
        root = shorten(-coefficients[1] / coefficients[0])
        return [min(1 - shorten(1 - root), root, key=sp.count_ops)]
    if len(coefficients) != 3:
        return []
    a, b, c = coefficients
    if b == 0:
        return [sp.sqrt(shorten(-c / a))]
    return [(shorten(-b) + sign * sp.sqrt(shorten(b**2 - 4 * a * c))) / shorten(2 * a) for sign in (-1, 1)]
