"""Which compartments are infected and which flows infect, read from the structure and never from names."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass

import sympy as sp

from kermack.errors import ModelError
from kermack.messages import _, listing
from kermack.model.graphs import Edge, reachable, strong_components
from kermack.model.model import Model
from kermack.model.parts import Counter, Flow
from kermack.model.recovery import is_remainder, split_terms


@dataclass(frozen=True)
class Infection:
    """`infected` are the compartments that sustain the infection; `flows` index the new infections."""

    infected: tuple[str, ...]
    flows: tuple[int, ...]
    susceptible: tuple[str, ...]


@dataclass(frozen=True)
class _Contact:
    """A flow that `agent` drives into `target`. A lower `doubt` is stronger evidence of transmission."""

    flow: int
    agent: str
    target: str
    susceptible: tuple[str, ...]
    doubt: int


@functools.lru_cache(maxsize=64)
def find_infection(model: Model) -> Infection | None:
    """The model's infection, or None if nothing in it is passed on.

    A transmission is a flow driven by a compartment other than its source, where those who take it come to
    drive it in turn. The infected compartments are the ones on such a cycle.
    """
    rates = [model.expand(flow.rate) for flow in model.flows]
    drivers = [_drivers(rate, frozenset(model.symbols)) for rate in rates]
    contacts = _contacts(model, rates, drivers)
    if model.stated_infections is not None:
        chosen = {i for i, flow in enumerate(model.flows) for r in model.stated_infections if flow.runs(*r)}
        contacts = [
            _Contact(index, agent, target, model.flows[index].sources, 0)
            for index in sorted(chosen)
            for agent in drivers[index] - set(model.flows[index].sources)
            for target in model.flows[index].targets
        ]
    infected = set(model.stated_infected or _on_cycles(model, contacts, drivers))
    if not infected:
        return None
    if model.stated_infections is None:
        chosen = _new_infections(model, contacts, drivers, infected)
    susceptible = {name for contact in contacts if contact.flow in chosen for name in contact.susceptible}
    return Infection(
        tuple(name for name in model.compartments if name in infected),
        tuple(sorted(chosen)),
        tuple(name for name in model.compartments if name in susceptible - infected),
    )


def new_infections(model: Model) -> Counter:
    """The counter of people newly infected, for a model that does not say what is observed."""
    infection = find_infection(model)
    flows = [model.flows[index] for index in infection.flows] if infection else []
    if not infection or not flows:
        raise ModelError(
            _("the model has no observe line, and no new infections to stand in for one"),
            hint=_("add a line such as: observe cases = {name}", name=model.compartments[-1]),
        )
    routes = tuple(dict.fromkeys(((flow.sources or ("",))[0], flow.targets[0]) for flow in flows))
    if has_vector(model, infection):
        options = (f"observe cases = {Counter((route,)).symbol}" for route in routes)
        raise ModelError(
            _("two populations infect each other, and the model does not say whose cases the data count"),
            hint=_("add one of these lines: {lines}", lines=listing(options)),
        )
    return Counter(routes)


def populations(model: Model) -> list[set[str]]:
    """The groups of compartments between which individuals move."""
    edges = _moves(model.flows)
    return strong_components(model.compartments, edges | {(target, source) for source, target in edges})


def has_vector(model: Model, infection: Infection) -> bool:
    """Whether the infection alternates between populations, some of which do not infect themselves."""
    states = frozenset(model.symbols)
    infects_itself: list[bool] = []
    for group in populations(model):
        flows = [model.flows[index] for index in infection.flows if group & set(model.flows[index].targets)]
        caught = [flow for flow in flows if flow.sources] or flows
        agents = {name for flow in caught for name in _drivers(model.expand(flow.rate), states)}
        if flows:
            infects_itself.append(bool(agents & group & set(infection.infected)))
    return len(infects_itself) > 1 and not all(infects_itself)


def _drivers(rate: sp.Expr, states: Set[sp.Symbol]) -> set[str]:
    """The compartments that a rate grows from: not those that only dilute it or use it up."""
    if not rate.free_symbols & states:
        return set()
    if rate.is_Symbol:
        return {rate.name}
    if (rate.is_Pow and rate.exp.is_negative) or (rate.is_Add and is_remainder(rate, states)):
        return set()
    if isinstance(rate, sp.Piecewise):
        parts = [pair.expr for pair in rate.args]
    elif isinstance(rate, sp.exp) or rate.is_Pow:
        parts = [rate.base] if rate.is_Pow else []
    elif rate.is_Add and any(isinstance(f, sp.exp) for term in rate.args for f in sp.Mul.make_args(term)):
        # A saturating force such as 1 - exp(-k*I) grows from what its exponent holds.
        return {symbol.name for symbol in rate.free_symbols & states}
    else:
        parts = rate.args
    return {name for part in parts for name in _drivers(part, states)}


def _contacts(model: Model, rates: list[sp.Expr], drivers: list[set[str]]) -> list[_Contact]:
    states = frozenset(model.symbols)
    lost: dict[sp.Expr, set[str]] = {}
    if any(not flow.sources and len(names) > 1 for flow, names in zip(model.flows, drivers, strict=True)):
        for flow, rate in zip(model.flows, rates, strict=True):
            for core in _cores(rate, states):
                lost.setdefault(core, set()).update(flow.sources)
    contacts = []
    for index, (flow, rate) in enumerate(zip(model.flows, rates, strict=True)):
        for target in flow.targets:
            susceptible, doubt = flow.sources, 0
            if not susceptible:
                # With no source, the susceptibles are implicit (N - I), or they lose the same term elsewhere.
                losers = {name for core in _cores(rate, states) for name in lost.get(core, ())}
                susceptible, doubt = tuple(sorted(losers & drivers[index] - {target})), 2
                remainders = (f for f in sp.Mul.make_args(rate) if f.is_Add and is_remainder(f, states))
                if any(factor.has(sp.Symbol(target)) for factor in remainders):
                    susceptible, doubt = (), 3
                elif not susceptible:
                    continue
                elif not any(
                    model.flows[i].rate.has(sp.Symbol(susceptible[0]))
                    for i in _inflows(model, susceptible[0])
                ):
                    doubt = 1
            contacts += [
                _Contact(index, agent, target, susceptible, doubt)
                for agent in drivers[index] - set(susceptible)
            ]
    return contacts


def _inflows(model: Model, name: str) -> list[int]:
    return [index for index, flow in enumerate(model.flows) if flow.runs("", name)]


def _cores(rate: sp.Expr, states: Set[sp.Symbol]) -> set[sp.Expr]:
    cores = {term.as_independent(*states, as_Add=False)[1] for term in split_terms(rate, states)}
    return {core for core in cores if len(_drivers(core, states)) > 1}


def _moves(flows: Iterable[Flow]) -> set[Edge]:
    return {(source, target) for flow in flows for source in flow.sources for target in flow.targets}


def _on_cycles(model: Model, contacts: list[_Contact], drivers: list[set[str]]) -> set[str]:
    """The compartments on a cycle that passes through a transmission."""
    by_flow = {contact.flow for contact in contacts}
    driven = {(contact.agent, contact.target) for contact in contacts}
    for index, flow in enumerate(model.flows):
        if not flow.sources and index not in by_flow:
            driven |= {(agent, target) for agent in drivers[index] for target in flow.targets}

    def cyclic(
        candidates: list[_Contact], blocked: Set[str]
    ) -> tuple[list[_Contact], Mapping[str, set[str]]]:
        transmitting = {contact.flow for contact in candidates}
        moves = _moves(flow for index, flow in enumerate(model.flows) if index not in transmitting)
        edges = {edge for edge in moves | driven if edge[0] not in blocked}
        component = {name: group for group in strong_components(model.compartments, edges) for name in group}
        return [
            c for c in candidates or contacts if c.agent in component[c.target] and c.agent not in blocked
        ], component

    candidates, component = cyclic([], set())
    if candidates:
        candidates, component = cyclic(candidates, set())
    if not candidates:
        return set()
    # Imported cases (S -> I at a fixed rate) and waning would otherwise close a cycle through the susceptibles.
    entries = {contact.target for contact in candidates}
    progress = _moves(
        flow for index, flow in enumerate(model.flows) if index not in {c.flow for c in candidates}
    )
    enclosed = {name for c in candidates for name in c.susceptible if name in component[c.target]} - entries
    blocked = {
        name
        for name in enclosed
        if all(set(c.susceptible) <= component[name] for c in candidates if c.target in component[name])
        and not any(c.agent == name for c in candidates)
        and entries & reachable([name], progress)
    }
    if blocked:
        candidates, component = cyclic(candidates, blocked)
    least = min((contact.doubt for contact in candidates), default=0)
    return {name for c in candidates if c.doubt <= max(least, 1) for name in component[c.target]}


def _new_infections(
    model: Model, contacts: list[_Contact], drivers: list[set[str]], infected: Set[str]
) -> set[int]:
    caught = {
        contact.flow
        for contact in contacts
        if {contact.agent, contact.target} <= infected and not infected & set(contact.susceptible)
    }
    # Births into a compartment where infections begin are infections too; shedding into a reservoir is not.
    entries = {name for index in caught for name in model.flows[index].targets} or infected
    born = {
        index
        for index, flow in enumerate(model.flows)
        if not flow.sources and entries & infected & set(flow.targets) and drivers[index] & infected
    }
    return caught | born
