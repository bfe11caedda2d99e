"""The disease-free state at which R0 is taken, in numbers."""

from __future__ import annotations

from collections.abc import Mapping, Set
from dataclasses import dataclass

import numpy as np
import sympy as sp

from kermack.analysis.linearization import Linearization
from kermack.analysis.matrices import Values, names_in
from kermack.analysis.susceptible import FullySusceptible
from kermack.messages import _, listing
from kermack.model.infection import Infection
from kermack.model.numeric import evaluate

_EMPTY = 1e-9


@dataclass(frozen=True)
class DiseaseFree:
    """Where the fully susceptible state, `start`, comes to rest. The compartments in `held` stay at it."""

    start: Mapping[str, sp.Expr]
    numbers: Mapping[str, float]
    held: frozenset[str]
    warnings: tuple[str, ...]


def disease_free(
    infection: Infection, linear: Linearization, origin: FullySusceptible, values: Values, unknown: Set[str]
) -> DiseaseFree:
    """Each subsystem at its equilibrium; or at the start, if it has none in which anyone is susceptible."""
    start = dict(origin.others)
    notes = []
    for population in origin.populations:
        # A comparison with a stand-in would decide nothing.
        compared = (population.total, *population.sizes, population.size or sp.S.One)
        is_open = bool(unknown) and population.given is not None and bool(unknown & names_in(*compared))
        amounts, note = population.assumed() if is_open else population.gathered(values)
        start |= amounts
        notes.append((set(amounts), note))
    numbers = {name: float(evaluate(amount, values)) for name, amount in start.items()}
    held: set[str] = set()
    forgetful: set[str] = set()
    warnings = []
    for part in linear.subsystems:
        names = listing(part.names)
        begin = np.array([numbers[name] for name in part.names])
        rest = part.settle(begin, values)
        if rest is None or rest.state.min() < -_EMPTY * max(np.abs(rest.state).max(), begin.max()):
            held.update(part.names)
            warnings.append(
                _(
                    "Without the infection there is no equilibrium for {names} to settle at, so R0 is given "
                    "for the initial population, fully susceptible.",
                    names=names,
                )
            )
            continue
        reached = dict(zip(part.names, np.maximum(rest.state, 0.0), strict=True))
        floor = _EMPTY * max(rest.state.max(), begin.max())
        empty = {name for name, amount in reached.items() if amount <= floor}
        gone, thinned = [], []
        for population in origin.populations:
            exposed = population.members.intersection(infection.susceptible)
            drained = [name for name in population.amounts if name in empty and numbers[name] > floor]
            if not drained:
                continue
            # With every newborn vaccinated, nobody is susceptible in earnest.
            point = {**values, **numbers, **reached, **dict.fromkeys(empty, 0.0)}
            if any(
                evaluate(linear.births[name], point) > 0 for name in population.members & linear.births.keys()
            ):
                continue
            (gone if exposed & reached.keys() <= empty else thinned).extend(drained)
        if gone:
            held.update(part.names)
            warnings.append(
                _(
                    "Even without the infection nobody stays in {names}, so R0 is given for the initial "
                    "population, fully susceptible.",
                    names=listing(gone),
                )
            )
            continue
        if thinned and infection.contacts:
            warnings.append(
                _(
                    "R0 is given for the state that is reached in the long run without the infection, in "
                    "which nobody is left in {names}. An outbreak at the start may have another.",
                    names=listing(thinned),
                )
            )
        if rest.is_unstable:
            warnings.append(
                _(
                    "The disease-free state of {names} is unstable even without the infection, so R0 holds "
                    "only while they stay near it.",
                    names=names,
                )
            )
        if rest.is_isolated:
            forgetful.update(part.names)
        numbers |= reached
    warnings += [note for first, note in notes if note and not first <= forgetful]
    return DiseaseFree(start, numbers, frozenset(held), tuple(warnings))
