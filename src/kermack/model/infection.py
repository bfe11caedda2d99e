"""Which compartments are infected and which flows infect, read from the structure and never from names."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass

import sympy as sp

from kermack.errors import ModelError
from kermack.messages import _, listing
from kermack.model.graphs import Edge, reachable, reverse, strong_components, weak_components
from kermack.model.model import Model
from kermack.model.numeric import evaluate
from kermack.model.parts import Counter
from kermack.model.values import initial_values

_MOST_TERMS = 2000


@dataclass(frozen=True)
class Term:
    """One addend of the rate of a flow. `core` is its state-dependent part, which grows with `drivers`."""

    flow: int
    sources: tuple[str, ...]
    targets: tuple[str, ...]
    rate: sp.Expr
    core: sp.Expr
    drivers: frozenset[str]


@dataclass(frozen=True)
class Contact:
    """A term by which `agent` brings people into `target`. No `susceptible` is named in b*I*(N - I)."""

    term: Term
    agent: str
    target: str
    susceptible: tuple[str, ...]


@dataclass(frozen=True)
class Infection:
    """`infected` sustain the infection; `flows` index the new infections.

    `omitted` would be infected by the structure, but the model's `infected:` line leaves them out.
    """

    infected: tuple[str, ...]
    flows: tuple[int, ...]
    susceptible: tuple[str, ...]
    contacts: tuple[Contact, ...] = ()
    omitted: tuple[str, ...] = ()


@functools.lru_cache(maxsize=64)
def find_infection(model: Model) -> Infection | None:
    """The model's infection, or None if nothing in it is passed on.

    A transmission is a flow driven by a compartment other than its source, where those who take it come to
    drive it in turn. The infected compartments are the ones on such a cycle.
    """
    parts = terms(model)
    routes = model.stated_infections or ()
    chosen = {index for index, flow in enumerate(model.flows) if any(flow.runs(*route) for route in routes)}
    contacts = list(_contacts(model, chosen))
    if not model.stated_infected:
        meals = [c for c in contacts if c.term.flow not in chosen and _is_predation(model, c)]
        prey = {meal.susceptible[0] for meal in meals}
        contacts = [c for c in contacts if c not in meals and (c.susceptible or c.target not in prey)]
    inferred = _on_cycles(model, contacts)
    infected = set(model.stated_infected or inferred)
    caught = [c for c in contacts if {c.agent, c.target} <= infected and infected.isdisjoint(c.susceptible)]
    if not routes:
        chosen = {term.flow for term in [*_births(model, infected, caught), *(c.term for c in caught)]}
    spreaders = {name for term in parts if term.flow in chosen for name in term.drivers & infected}
    links = {(name, target) for term in parts for name in term.drivers & infected for target in term.targets}
    infected &= reachable(spreaders, reverse(links))
    if not infected:
        return None

    def ordered(names: Set[str]) -> tuple[str, ...]:
        return tuple(name for name in model.compartments if name in names)

    susceptible = ordered({name for contact in caught for name in contact.susceptible})
    omitted = ordered(inferred - set(model.stated_infected or inferred))
    return Infection(ordered(infected), tuple(sorted(chosen)), susceptible, tuple(caught), omitted)


def new_infections(model: Model) -> Counter:
    """The counter of people newly infected, for a model that does not say what is observed."""
    infection = find_infection(model)
    if not infection:
        raise ModelError(
            _("the model has no observe line, and no new infections to stand in for one"),
            hint=_("add a line such as: observe cases = {name}", name=model.compartments[-1]),
        )
    flows = [model.flows[index] for index in infection.flows]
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
    return weak_components(model.compartments, moves(terms(model)))


def has_vector(model: Model, infection: Infection) -> bool:
    """Whether the infection alternates between populations, some of which do not infect themselves."""
    agents = [(g, {c.agent for c in infection.contacts if c.target in g}) for g in populations(model)]
    infects_itself = [bool(group & names) for group, names in agents if names]
    return len(infects_itself) > 1 and not all(infects_itself)


def moves(parts: Iterable[Term]) -> set[Edge]:
    """The steps that individuals take. What is used up beside them, as V in T + V -> I, takes one too."""
    return {(source, target) for term in parts for source in term.sources for target in term.targets}


@functools.lru_cache(maxsize=64)
def terms(model: Model) -> tuple[Term, ...]:
    """The addends of every flow, with definitions spelled out. They add up to the model's equations."""
    states = frozenset(model.symbols)
    parts = [
        term
        for index, flow in enumerate(model.flows)
        for term in _split(index, flow.sources, flow.targets, model.expand(flow.rate), states)
    ]
    stated = [term for term in parts if term.flow < len(model.stated_flows)]
    return (*stated, *_netted(model, parts[len(stated) :]))


def _split(
    flow: int, sources: tuple[str, ...], targets: tuple[str, ...], rate: sp.Expr, states: Set[sp.Symbol]
) -> list[Term]:
    def addends(part: sp.Expr) -> list[sp.Expr]:
        # A difference stays whole: neither half of N - I or of 1 - exp(-k*I) is a flow.
        if part.is_Add and part.free_symbols & states and not any(map(_is_negative, part.args)):
            return [addend for argument in part.args for addend in addends(argument)]
        if part.is_Mul:
            choices = [addends(factor) for factor in part.args]
            if 1 < math.prod(map(len, choices)) <= _MOST_TERMS:
                return [sp.Mul(*factors) for factors in itertools.product(*choices)]
        return [part]

    cores = ((a, a.as_independent(*(a.free_symbols & states), as_Add=False)[1]) for a in addends(rate))
    return [Term(flow, sources, targets, a, core, frozenset(_drivers(a, states))) for a, core in cores]


def _netted(model: Model, parts: list[Term]) -> list[Term]:
    """Equations turn the minus in b*S*I - c*S*I into a flow back to S. This takes it off the flow ahead."""
    states = frozenset(model.symbols)
    routes: dict[tuple[tuple[str, ...], tuple[str, ...]], list[Term]] = defaultdict(list)
    for term in parts:
        routes[term.sources, term.targets].append(term)

    def weight(term: Term) -> tuple[int, float]:
        return -sp.count_ops(term.core), float(evaluate(term.rate / term.core, initial_values(model)))

    def is_refund(term: Term, ahead: list[Term]) -> bool:
        if not term.targets:
            return any(_room(term, term.sources[0]) and t.core == term.core for t in ahead)
        if not term.sources or term.targets[0] not in term.drivers:
            return False
        rivals = [t for t in ahead if term.sources[0] in t.drivers]
        if term.sources[0] not in term.drivers:
            return term.targets[0] in {name for t in ahead for name in t.drivers} and not rivals
        return any(weight(t) > weight(term) for t in rivals if term.targets[0] in t.drivers)

    for sources, targets in list(routes):
        ahead = routes.get((targets, sources), [])
        if refunds := [term for term in routes[sources, targets] if ahead and is_refund(term, ahead)]:
            kept = [] if targets else [t for t in ahead if all(t.core != r.core for r in refunds)]
            cut = [term for term in ahead if term not in kept]
            net = sp.factor_terms(sp.Add(*(t.rate for t in cut), *(-t.rate for t in refunds)))
            routes[targets, sources] = kept + _split(cut[0].flow, targets, sources, net, states)
            routes[sources, targets] = [term for term in routes[sources, targets] if term not in refunds]
    return [term for group in routes.values() for term in group]


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0] < 0)


def _drivers(rate: sp.Expr, states: Set[sp.Symbol]) -> set[str]:
    """The compartments that a rate grows from: not those that only dilute it, damp it or use it up."""
    inside = rate.free_symbols & states
    if not inside or rate.is_Symbol:
        return {symbol.name for symbol in inside}
    if isinstance(rate, sp.Piecewise):
        parts = [pair.expr for pair in rate.args]
    elif isinstance(rate, sp.exp) or rate.is_Pow:
        parts = [rate.base] if rate.is_Pow and not _is_negative(rate.exp) else []
    elif rate.is_Add and any(map(_is_negative, rate.args)):
        parts = [term for term in rate.args if not _is_negative(term)]
        saturates = not sp.Add(*parts).free_symbols & states and not rate.has(sp.Piecewise, sp.Min, sp.Max)
        if saturates and rate.xreplace(dict.fromkeys(inside, sp.S.Zero)) == 0:
            return {symbol.name for symbol in inside}  # a saturating force, such as 1 - exp(-k*I)
    else:
        parts = rate.args
    return {name for part in parts for name in _drivers(part, states)}


def _room(term: Term, name: str) -> sp.Expr | None:
    """The factor of a term that shrinks as `name` fills, as N - I - R does."""
    for factor in sp.Mul.make_args(term.core):
        holders = [part for part in factor.args if part.has(sp.Symbol(name))] if factor.is_Add else []
        if holders and all(map(_is_negative, holders)) and not all(map(_is_negative, factor.args)):
            return factor
    return None


def _contacts(model: Model, stated: Set[int]) -> Iterator[Contact]:
    parts = terms(model)
    shed = {name for t in parts if not t.sources and t.drivers - set(t.targets) for name in t.targets}
    losers: dict[sp.Expr, set[str]] = defaultdict(set)
    drivers: dict[int, list[frozenset[str]]] = defaultdict(list)
    for term in parts:
        losers[term.core].update(term.drivers.intersection(term.sources))
        drivers[term.flow].append(term.drivers.difference(term.sources))
    met = {name for term in parts if len(term.drivers) > 1 for name in term.sources}
    for term in parts:
        others = term.drivers.difference(term.sources)
        if term.flow >= len(model.stated_flows) and term.sources and met.isdisjoint(term.sources):
            continue  # in a linear system, terms match by chance
        if any(fewer and fewer < others for fewer in drivers[term.flow]):
            continue  # in b*S*I*(1 + k*R), R only modulates
        for target, agent in itertools.product(term.targets, sorted(term.drivers)):
            susceptible = tuple(name for name in term.sources if name != agent)
            if term.sources:
                found = agent not in term.sources or bool(susceptible and agent in shed)
            else:
                # The susceptibles lose the same term with another coefficient, or they are implicit.
                susceptible = tuple(sorted(losers[term.core] - {agent, target}))
                found = bool(susceptible) or term.flow in stated or _has_implicit_source(model, term, target)
            if found:
                yield Contact(term, agent, target, susceptible)


def _has_implicit_source(model: Model, term: Term, target: str) -> bool:
    """Whether the term draws on what is left of a population, and is not crowded out by another species."""
    room = _room(term, target)
    if room is None:
        return False
    parts = terms(model)
    sharing = {name for other in parts for name in other.targets if _room(other, name) == room}
    links = {(name, head) for t in parts if len(t.drivers) < 2 for name in t.drivers for head in t.targets}
    return {s.name for s in room.free_symbols & set(model.symbols)} <= reachable(
        sharing, links | reverse(links)
    )


def _is_predation(model: Model, contact: Contact) -> bool:
    """Whether a lone consumer feeds on something that breeds by itself.

    An infection turns one susceptible into one case. Prey are either converted at a loss, or would grow
    without bound if left alone.
    """
    eater = contact.target
    if contact.agent != eater or len(contact.susceptible) != 1:
        return False
    parts, prey = terms(model), contact.susceptible[0]
    growth = [term for term in parts if prey in term.targets]
    if not growth or any(prey not in term.drivers or eater in term.drivers for term in growth):
        return False
    if any(eater in term.sources and term.targets and term.drivers == {eater} for term in parts):
        return False  # it recovers or progresses
    # Crowding, unlike predation, kills the infected by the same product as it kills the susceptible.
    wasted = {t.sources for t in parts if not t.targets and t.core == contact.term.core} == {(prey,)}
    symbol = sp.Symbol(prey)
    alone = [t for t in parts if prey in t.sources + t.targets and eater not in t.drivers]
    unchecked = not any((term.core / symbol).has(symbol) for term in alone)
    return not contact.term.sources or unchecked or wasted


def _births(model: Model, infected: Set[str], caught: list[Contact]) -> Iterator[Term]:
    """Inflows of infected offspring, as opposed to shedding into a reservoir or to an unmatched stage."""
    entries = {contact.target for contact in caught} or infected
    stages = {edge for edge in moves(terms(model)) if set(edge) <= infected}
    later = reachable(entries, stages)
    for term in terms(model):
        for target in infected & set(term.targets) if not term.sources else ():
            parents = infected if target in entries else reachable([target], stages)
            if target in later and term.drivers & parents:
                yield term


def _on_cycles(model: Model, contacts: list[Contact]) -> set[str]:
    """The compartments on a cycle that passes through a transmission."""
    parts = terms(model)
    # Logistic births look like implicit susceptibles, so those count only where no others are named.
    for pool in ([contact for contact in contacts if contact.susceptible], contacts):
        pool, cycles = _cycles(model, parts, pool, set())
        # Imported cases and waning would otherwise close a cycle through the susceptibles.
        ends = {name for contact in pool for name in (contact.agent, contact.target)}
        born = {name for term in parts if not term.sources and not term.drivers for name in term.targets}
        blocked = set()
        for cycle in cycles:
            exposed = {name for contact in pool if contact.target in cycle for name in contact.susceptible}
            blocked |= (exposed if exposed <= cycle else exposed & born) - ends
        pool, cycles = _cycles(model, parts, pool, blocked)
        # What spreads only among the infected (superinfection, the stifling of a rumour) starts nothing.
        infected = {name for cycle in cycles for name in cycle}
        primary = [contact for contact in pool if infected.isdisjoint(contact.susceptible)]
        if cycles := _cycles(model, parts, primary, blocked)[1]:
            return {name for cycle in cycles for name in cycle}
    return set()


def _cycles(
    model: Model, parts: Sequence[Term], contacts: list[Contact], blocked: Set[str]
) -> tuple[list[Contact], list[set[str]]]:
    """The contacts that lie on a cycle, and the compartments of each cycle."""
    shedding = {(name, head) for t in parts if not t.sources for name in t.drivers for head in t.targets}
    shedding -= {(name, c.target) for c in contacts if not c.term.sources for name in c.susceptible}
    agents: set[str] = set()
    for _pass in range(2):
        # The first pass finds the agents. A move that needs one of them is not a stage of the infection.
        caught = {contact.term for contact in contacts if contact.agent in agents}
        stages = moves(t for t in parts if t not in caught and not agents & t.drivers.difference(t.sources))
        edges = stages | shedding | {(contact.agent, contact.target) for contact in contacts}
        groups = strong_components(model.compartments, (edge for edge in edges if edge[0] not in blocked))
        group_of = {name: group for group in groups for name in group}
        contacts = [contact for contact in contacts if contact.agent in group_of[contact.target]]
        agents = {contact.agent for contact in contacts}
    return contacts, [group for group in groups if group & agents]
