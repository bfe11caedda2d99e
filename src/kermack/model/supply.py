"""What cannot be negative, and the flows that would go on drawing from it once it is empty."""

from __future__ import annotations

from collections.abc import Set

import sympy as sp

from kermack.model.infection import find_infection
from kermack.model.model import Model
from kermack.model.parts import Flow


def unchecked_sources(model: Model, flow: Flow) -> list[str]:
    """The sources of a flow with which its rate does not vanish."""
    return [source for source in flow.sources if not vanishes(model, flow.rate, {sp.Symbol(source)})]


def vanishes(model: Model, expression: sp.Expr, empty: Set[sp.Symbol]) -> bool:
    """Whether the expression is zero whenever all the compartments in `empty` are."""
    expression = model.expand(expression)
    if all(
        any(factor in empty for factor in sp.Mul.make_args(term)) for term in sp.Add.make_args(expression)
    ):
        return True
    real = {symbol: sp.Dummy(positive=True) for symbol in expression.free_symbols}
    try:
        return bool(expression.xreplace(real | dict.fromkeys(empty, sp.S.Zero)) == 0)
    except (TypeError, ValueError):
        return False  # a comparison with 0/0


def head_counts(model: Model) -> frozenset[str]:
    """Compartments of flows count people. So do the variables of equations in which some infect others."""
    flows = [*model.stated_flows, *model.event_flows]
    infection = find_infection(model) if model.stated_equations else None
    if infection and infection.susceptible:
        flows += [flow for flow in model.flows if flow.sources and flow.targets]
    else:
        flows = [flow for flow in flows if model.stated_equations.keys().isdisjoint(flow.change)]
    return frozenset(name for flow in flows for name in flow.change)
