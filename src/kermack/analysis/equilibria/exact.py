"""Every equilibrium of a rational system. This can take any time, so it runs under a `Deadline`."""

from __future__ import annotations

import contextlib
import itertools
import random
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat

from kermack.analysis.equilibria.algebraic import Point, rational
from kermack.analysis.equilibria.elimination import Chain, System
from kermack.analysis.equilibria.reduction import Reduced
from kermack.analysis.equilibria.spectrum import (
    BITS,
    confirmed,
    exact_spectrum,
    precise_spectrum,
    rounded_spectrum,
)
from kermack.analysis.equilibria.stability import Found

_DRAWS = 40
_MOST_PRECISE = 24


@dataclass(frozen=True)
class Problem:
    """A reduced system with numbers for its parameters.

    A family is shown by its member at `home`, if it has one. With `infected`, what is negative is infeasible.
    """

    system: Reduced
    home: Mapping[str, sp.Expr]
    infected: Set[str]

    @property
    def expressions(self) -> list[sp.Expr]:
        system = self.system
        return [*system.rates.values(), *system.counters.values(), *system.eliminated.values()]

    @property
    def is_rational(self) -> bool:
        return all(map(_is_rational, self.expressions))


def _is_rational(node: sp.Expr) -> bool:
    if not node.free_symbols:
        return bool(node.is_real)
    if node.is_Pow:
        return bool(node.exp.is_Integer) and _is_rational(node.base)
    return bool(node.is_Symbol or ((node.is_Add or node.is_Mul) and all(map(_is_rational, node.args))))


def solve_exactly(problem: Problem) -> tuple[list[Found], bool]:
    """The real equilibria, and whether they are proved to be all.

    They are not where complex equilibria form a family in which no real member was found. An irrational
    constant, such as pi, is taken to 200 digits.
    """
    solver = _Solver(problem)
    families: list[Chain] = []
    found: dict[tuple[float, ...], Found] = {}
    is_complete = True
    for chain in sorted(solver.system.chains(), key=lambda chain: -len(chain.free)):
        general = solver.points(chain, next(solver.draws(chain)))
        points = [point for point in general if not any(family.holds(point) for family in families)]
        if not chain.free:
            members = [member for point in points for member in solver.described(point, 0)]
        elif points:
            members = solver.representative(chain)
            is_complete &= bool(members)
            families += [chain] * len(members)
        else:
            continue
        for member in members:
            found.setdefault((len(families) if chain.free else 0, *member.value.values()), member)
    return list(found.values()), is_complete


class _Solver:
    def __init__(self, problem: Problem) -> None:
        constants = {
            node: sp.Rational(node.evalf(200))
            for expression in [*problem.expressions, *problem.home.values()]
            for node in sp.preorder_traversal(expression)
            if node.is_number and not (node.is_Rational or node.is_Add or node.is_Mul)
        }
        # A power of pi must stay that power of the same rational.
        constants = {
            node: constants[node.base] ** node.exp if node.is_Pow and node.exp.is_Integer else value
            for node, value in constants.items()
        }
        self.reduced = problem.system.at(constants)
        self.is_rounded = self.reduced.rates != problem.system.rates
        self.system = System.of(self.reduced.rates)
        self.infected = problem.infected
        self.home = Point.rational({n: rational(x.xreplace(constants)) for n, x in problem.home.items()})

    def points(self, chain: Chain, choice: Mapping[str, fmpq]) -> list[Point]:
        """The chain's solutions that pass substitution into the equations, with every compartment's value."""
        checked = []
        for point in chain.points(choice):
            state = self._state(point)
            with contextlib.suppress(ZeroDivisionError):
                if all(state.value(rate).is_zero() for rate in self.reduced.rates.values()):
                    checked.append(point)
        return checked

    def draws(self, chain: Chain) -> Iterator[dict[str, fmpq]]:
        """Values for the free unknowns. The first is generic; the others try every size and sign."""
        generator = random.Random(0)
        yield {name: fmpq(generator.getrandbits(40), 2**39 + 1) for name in chain.free}
        size = max((abs(number[0]) for number in self.home.values.values()), default=fmpq(0)) or fmpq(1)
        for share in (fmpq(0), fmpq(1, 2), fmpq(1, 10), fmpq(1)):
            yield dict.fromkeys(chain.free, share * size)
        for count in range(_DRAWS):
            signs = (1,) if self.infected and count < _DRAWS / 2 else (1, -1)
            scale = (size if count % 2 else 1) * fmpq(10) ** generator.randint(-5, 1)
            yield {name: scale * generator.choice(signs) * generator.randint(1, 9) for name in chain.free}

    def representative(self, chain: Chain) -> list[Found]:
        """The member at home; failing that, a feasible one that is typical of the family, or any."""
        draws = self.draws(chain)
        general = [self._state(point) for point in self.points(chain, next(draws))]
        present = {name for state in general for name in self.infected if not state.values[name].is_zero()}
        at_home = []
        with contextlib.suppress(ZeroDivisionError):
            at_home.append({name: self.home.value(self.system.meanings[name])[0] for name in chain.free})
        fallback: list[Found] = []
        for choice in itertools.chain(at_home, draws):
            points = [point for point in self.points(chain, choice) if chain.is_smooth_at(point)]
            members = [member for point in points for member in self.described(point, len(chain.free))]
            for member in sorted(members, key=self._distance_from_home):
                is_feasible = not self.infected or min(member.value.values()) >= 0
                is_typical = all(member.value[name] for name in present)
                if is_typical and (is_feasible or (not present and choice in at_home)):
                    return [member]
                fallback = fallback or ([member] if is_typical else [])
        return fallback

    def described(self, point: Point, dimension: int) -> Iterator[Found]:
        """The numbers and the linearisation at each real conjugate of the point."""
        state, size = self._state(point), len(self.reduced.rates)
        counters, slopes = self.reduced.counters, self.reduced.slopes.entries
        zero = state.value(sp.S.Zero)
        entries = [
            state.value(slopes[place]) if place in slopes else zero
            for place in itertools.product(range(size), range(size))
        ]
        numbers = [*entries, *(state.value(rate) for rate in counters.values()), *state.values.values()]
        is_rational = all(entry.degree() < 1 for entry in entries)
        exact = exact_spectrum(fmpq_mat(size, size, [entry[0] for entry in entries])) if is_rational else None
        for balls in state.real_values(numbers, BITS):
            floats = [float(ball) for ball in balls]
            matrix = np.array(floats[: size**2]).reshape(size, size)
            if exact and not self.is_rounded:
                spectrum = exact
            elif size <= _MOST_PRECISE:
                spectrum = precise_spectrum([balls[row * size : (row + 1) * size] for row in range(size)])
                spectrum = confirmed(spectrum, exact) if exact else spectrum
            else:
                spectrum = rounded_spectrum(matrix, np.zeros_like(matrix))
            drifts = dict(zip(counters, floats[size**2 :], strict=False))
            value = dict(zip(state.values, floats[size**2 + len(counters) :], strict=True))
            yield Found(value, drifts, matrix, spectrum, dimension)

    def _state(self, point: Point) -> Point:
        named = {name: point.values[unknown] for name, unknown in self.system.names.items()}
        state = Point(point.minimal, {**self.home.values, **named})
        eliminated = {name: state.value(rest) for name, rest in self.reduced.eliminated.items()}
        return Point(point.minimal, {**state.values, **eliminated})

    def _distance_from_home(self, member: Found) -> float:
        return sum(abs(member.value[name] - float(x[0])) for name, x in self.home.values.items())
