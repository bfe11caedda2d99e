"""First integrals of a planar field, by an integrating factor."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import sympy as sp

from kermack.analysis.forms import shorten
from kermack.analysis.integrals.field import Plane, is_conserved
from kermack.analysis.integrals.results import FirstIntegral
from kermack.forms import Form, d, wedge
from kermack.model.numeric import can_evaluate, evaluate


def planar_integral(plane: Plane, near: Mapping[str, float]) -> FirstIntegral | None:
    """The potential of Bω, written so as to be real at `near`. None does not mean that there is no integral.

    B is sought as in Darboux's method: a product of powers of the variables and of the factors of the field.
    """
    factor = _integrating_factor(plane, near)
    potential = None if factor is None else _potential(plane.form * factor)
    if factor is None or potential is None or not can_evaluate(potential):
        return None
    potential = potential.replace(sp.log, lambda inner: sp.log(_positive(inner, near)))
    terms = _by_function(potential, plane.variables)
    terms.pop(sp.S.One, None)
    if not terms:
        return None
    multiple = _natural_multiple(terms)
    integral = sp.Add(*(shorten(multiple * weight) * core for core, weight in terms.items()))
    if not is_conserved(integral, dict(zip(plane.variables, plane.rates, strict=True))):
        return None
    region = _domain(sp.Tuple(integral, factor), plane.variables)
    return FirstIntegral(plane.names, integral, region, None, plane.form, factor, multiple, plane.is_whole)


def _integrating_factor(plane: Plane, near: Mapping[str, float]) -> sp.Expr | None:
    """For B = ∏ u^a, d(Bω) = B (dω + Σ a du/u ∧ ω), which is linear in the exponents."""
    omega, variables = plane.form, plane.variables
    factors = [f for rate in plane.rates for f in sp.Mul.make_args(sp.factor(rate)) if f.has(*variables)]
    others = {_positive(f.base if f.is_Pow and not f.exp.has(*variables) else f, near) for f in factors}
    bases = [*variables, *sorted(others - set(variables), key=lambda u: (sp.count_ops(u), str(u)))]
    exponents = [sp.Dummy() for _base in bases]
    closure = d(omega) + sum(
        wedge(d(u, variables), omega) * a / u for a, u in zip(exponents, bases, strict=True)
    )
    numerator = sp.numer(sp.together(closure.coefficient(*variables)))
    equations = list(_by_function(numerator, variables).values())
    if not equations:
        return sp.S.One
    for solution in sp.linsolve(equations, exponents):
        spare = dict.fromkeys(exponents, sp.S.Zero)
        return sp.Mul(*(u ** sp.factor(a.xreplace(spare)) for u, a in zip(bases, solution, strict=True)))
    return None


def _potential(closed: Form) -> sp.Expr | None:
    x, y = closed.coordinates
    first = _antiderivative(closed.coefficient(x), x)
    rest = sp.cancel(sp.expand(closed.coefficient(y) - first.diff(y)))
    if rest.has(x):
        rest = sp.simplify(rest)
    return None if rest.has(x) else first + _antiderivative(rest, y)


def _antiderivative(integrand: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if integrand.is_rational_function():
        integrand = sp.cancel(integrand)
    parts = []
    for core, weight in _by_function(integrand, (x,)).items():
        base, power = (x, sp.S.Zero) if core == 1 else core.as_base_exp()
        if base == x and not power.has(x):
            parts.append(weight * (sp.log(x) if power == -1 else x ** (power + 1) / (power + 1)))
        else:
            parts.append(weight * sp.integrate(core, x, conds="none"))
    return sp.Add(*parts)


def _by_function(expression: sp.Expr, variables: tuple[sp.Symbol, ...]) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of each function of the variables."""
    weights: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in sp.Add.make_args(sp.expand(expression, log=False)):
        weight, core = term.as_independent(*variables, as_Add=False)
        weights[sp.powsimp(core)] += weight
    return {core: weight for core, weight in weights.items() if weight != 0}


def _natural_multiple(terms: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """What turns −βS − βI + γ ln S into S + I − ρ ln S, and leaves an energy positive."""
    weights = {core: weight for core, weight in terms.items() if core.is_polynomial()} or terms
    first, *others = (
        weights[core] for core in sorted(weights, key=lambda c: (len(weights[c].free_symbols), str(c)))
    )
    if all(core.is_Symbol for core in weights) and all(weight == first for weight in others):
        return 1 / first
    return sp.S.NegativeOne if first.could_extract_minus_sign() else sp.S.One


def _positive(expression: sp.Expr, near: Mapping[str, float]) -> sp.Expr:
    return -expression if expression.is_Add and evaluate(expression, near) < 0 else expression


def _domain(expressions: sp.Tuple, variables: tuple[sp.Symbol, ...]) -> tuple[sp.Basic, ...]:
    powers = expressions.atoms(sp.Pow)
    positive = {call.args[0] for call in expressions.atoms(sp.log)}
    positive |= {power.base for power in powers if not power.exp.is_Integer}
    nonzero = {power.base for power in powers if power.exp.is_negative} - positive
    conditions = [*(u > 0 for u in positive), *(sp.Ne(u, 0) for u in nonzero)]
    return tuple(sorted((c for c in conditions if c.has(*variables)), key=str))
