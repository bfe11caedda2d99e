"""The kind of differential equation that a model is."""

from __future__ import annotations

from collections.abc import Set

import sympy as sp

from kermack.analysis.solutions.results import Classification
from kermack.model import Model

# Multiplying out a longer rate, in search of terms that cancel, could take any time.
_LONGEST_CANCELLED = 40


def classify(model: Model) -> Classification:
    """The order, and whether the equations are linear and autonomous once definitions are spelled out.

    Parameters count as symbols: a nonlinear term makes the model nonlinear even if its coefficient is 0.
    """
    rates = [model.expand(rate) for rate in model.equations.values()]
    variables = set(model.symbols)
    return Classification(
        order=1 + max(name.count("'") for name in model.compartments),
        dimension=len(model.compartments),
        linear=all(_is_affine(rate, variables) or _is_affine(_cancelled(rate), variables) for rate in rates),
        autonomous=not any(rate.has(model.time) and _cancelled(rate).has(model.time) for rate in rates),
    )


def _is_affine(expression: sp.Expr, variables: Set[sp.Symbol]) -> bool:
    if expression.is_Symbol or not expression.free_symbols & variables:
        return True
    if isinstance(expression, sp.Piecewise):
        return all(
            _is_affine(value, variables) and not condition.free_symbols & variables
            for value, condition in expression.args
        )
    moving = [part for part in expression.args if part.free_symbols & variables]
    is_linear_operation = expression.is_Add or (expression.is_Mul and len(moving) == 1)
    return is_linear_operation and all(_is_affine(part, variables) for part in moving)


def _cancelled(rate: sp.Expr) -> sp.Expr:
    exponents = [power.exp for power in rate.atoms(sp.Pow) if power.exp.is_Number]
    if rate.has(sp.Piecewise) or sp.count_ops(rate) > _LONGEST_CANCELLED or sum(map(abs, exponents)) > 6:
        return rate
    return sp.cancel(rate)
