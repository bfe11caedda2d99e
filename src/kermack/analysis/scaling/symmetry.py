"""The changes of units that leave a model's equations as they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean
from sympy.polys.matrices import DomainMatrix

# The power of a symbol's unit under each independent change of units.
Degree = tuple[sp.Rational, ...]


def find_degrees(
    terms: Sequence[tuple[sp.Symbol, sp.Expr]], variables: Sequence[sp.Symbol], time: sp.Symbol
) -> dict[sp.Symbol, Degree]:
    """Each symbol's degree, given terms of the derivatives of the variables.

    The terms of a sum have one unit, and the argument of a function has none. Those are linear equations in
    the exponents of the units, whose null space is the group of scalings (Hubert and Labahn, 2013).
    """
    zero: set[sp.Expr] = set()

    def alike(parts: Sequence[sp.Basic]) -> sp.Expr:
        found = [degree(part) for part in parts if part != 0] or [sp.S.Zero]
        zero.update(other - found[0] for other in found[1:])
        return found[0]

    def degree(node: sp.Basic) -> sp.Expr:
        """A linear form, in which each symbol stands for its own degree."""
        if node.is_Symbol:
            return node
        if node.is_Mul:
            return sp.Add(*map(degree, node.args))
        if node.is_Pow and node.exp.is_Rational:
            return node.exp * degree(node.base)
        if node.is_Add or isinstance(node, sp.Min | sp.Max | sp.Abs):
            return alike(node.args)
        if isinstance(node, sp.Piecewise):
            zero.update(degree(condition) for _value, condition in node.args)
            return alike([value for value, _condition in node.args])
        if isinstance(node, Relational):
            alike(node.args)
        elif isinstance(node, Boolean | sp.Expr):
            zero.update(map(degree, node.args))
        return sp.S.Zero

    zero.update([degree(rate) + time - variable for variable, rate in terms if rate != 0])
    named = {time, *variables}.union(*(rate.free_symbols for _variable, rate in terms))
    symbols = sorted(named, key=str)
    forms = [form.as_coefficients_dict() for form in (sp.S.Zero, *zero)]
    rows = [[form.get(symbol, 0) for symbol in symbols] for form in forms]
    basis = _rational(sp.Matrix(rows)).nullspace().to_Matrix()
    return {symbol: tuple(basis[:, index]) for index, symbol in enumerate(symbols)}


def find_units(
    degrees: Mapping[sp.Symbol, Degree], candidates: Sequence[tuple[sp.Expr, sp.Symbol]]
) -> dict[sp.Symbol, sp.Expr]:
    """Each symbol's unit, as a product of powers of the earliest candidates that are independent.

    A candidate is a positive quantity, with the symbol whose degree it has.
    """
    columns = [degrees[symbol] for _size, symbol in candidates] + list(degrees.values())
    reduced, pivots = _rational(sp.Matrix(columns).T).rref()
    powers = reduced.to_Matrix()
    return {
        symbol: sp.Mul(*(candidates[pivot][0] ** powers[row, column] for row, pivot in enumerate(pivots)))
        for column, symbol in enumerate(degrees, start=len(candidates))
    }


def independent_products(products: Sequence[sp.Expr]) -> tuple[list[int], list[tuple[sp.Expr, Degree]]]:
    """The earliest products of powers that are independent, and each as a number times powers of those."""
    split = [product.as_independent(*product.free_symbols, as_Add=False) for product in products]
    powers: list[Mapping[sp.Expr, sp.Rational]] = [
        rest.as_powers_dict() if rest != 1 else {} for _number, rest in split
    ]
    bases = list({base for found in powers for base in found})
    matrix = sp.Matrix(len(bases), len(products), lambda i, j: powers[j].get(bases[i], 0))
    reduced, pivots = _rational(matrix).rref()
    table, written = reduced.to_Matrix()[: len(pivots), :], []
    for column, (number, _rest) in enumerate(split):
        exponents = tuple(table[:, column])
        spent = sp.Mul(*(split[pivot][0] ** k for pivot, k in zip(pivots, exponents, strict=True)))
        written.append((number / spent, exponents))
    return list(pivots), written


def _rational(matrix: sp.Matrix) -> DomainMatrix:
    return DomainMatrix.from_Matrix(matrix).convert_to(sp.QQ)
