"""Short ways to write a formula."""

from __future__ import annotations

import random

import sympy as sp

from kermack.model.numeric import evaluate

# Factoring multiplies everything out first, which a longer formula does not repay.
_LONGEST_FACTORED = 120


def shorten(expression: sp.Expr) -> sp.Expr:
    """The shortest of the expression's factored forms, with 1 - p in place of -(p - 1)."""
    if expression.is_Atom:
        return expression
    forms = [expression, sp.factor_terms(expression, clear=False)]
    if sp.count_ops(expression) <= _LONGEST_FACTORED:
        factored = sp.factor(expression)
        forms += [factored, sp.Mul(*map(_nested, sp.Mul.make_args(factored)))]
    return min((_upright(form) for form in reversed(forms)), key=_length)


def _length(expression: sp.Expr) -> tuple[int, int]:
    # A parameter that cancels must go, at any price.
    return len(expression.free_symbols), sp.count_ops(expression)


def _nested(factor: sp.Expr) -> sp.Expr:
    """A long sum with common factors drawn out of its parts, the most frequent first."""
    if factor.is_Pow:
        return _nested(factor.base) ** factor.exp
    if not factor.is_Add or len(factor.args) < 3:
        return factor
    symbols = sorted(factor.free_symbols, key=str)
    holders = [[term for term in factor.args if symbol in sp.Mul.make_args(term)] for symbol in symbols]
    most = max(holders, key=len, default=[])
    if not 1 < len(most) < len(factor.args):
        return factor
    parts = (sp.factor(sp.Add(*most)), sp.factor(factor - sp.Add(*most)))
    return sp.Add(*(sp.Mul(*map(_nested, sp.Mul.make_args(part))) for part in parts))


def _upright(expression: sp.Expr) -> sp.Expr:
    """Each factor with the sign that it has when its parameters are small shares."""

    def turned(product: sp.Expr) -> sp.Expr:
        sign, factors = 1, []
        for factor in product.args:
            base, power = factor.as_base_exp()
            if base.is_Add and power.is_Integer and _is_negative(base):
                sign, factor = sign * (-1) ** int(power % 2), (-base) ** power
            factors.append(factor)
        flipped = sp.Mul(sign, *factors)
        return (
            product
            if flipped.could_extract_minus_sign() and sign < 0 < product.as_coeff_Mul()[0]
            else flipped
        )

    return expression.replace(lambda node: node.is_Mul, turned)


def _is_negative(total: sp.Expr) -> bool:
    values = {symbol.name: 0.01 for symbol in total.free_symbols}
    value = evaluate(total, values)
    return bool(value < 0 or (value == 0 and total.could_extract_minus_sign()))


def random_point(expression: sp.Basic, seed: int) -> dict[str, float]:
    """Values at which an identity that is not true in general almost surely fails."""
    generator = random.Random(seed)
    return {name: generator.uniform(0.1, 0.45) for name in sorted(s.name for s in expression.free_symbols)}
