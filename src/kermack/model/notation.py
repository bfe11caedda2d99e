"""Expressions as text in the model language."""

from __future__ import annotations

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

_RENAMED = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}


def as_text(expression: sp.Basic) -> str:
    """Text that the parser reads back as the same expression."""
    return str(_Printer().doprint(with_decimals(expression))).replace("**", "^")


def with_decimals(expression: sp.Basic) -> sp.Basic:
    """For display: 3/10 as 0.3, as it was most likely written. Halves and exponents stay fractions."""
    if expression.is_Rational:
        ends = expression.q > 2 and 10**30 % expression.q == 0
        short = ends and len(str(abs(expression.p) * 10**30 // expression.q).rstrip("0")) <= 15
        return sp.Float(expression, 15) if short else expression
    if not expression.args or not expression.has(sp.Rational):
        return expression
    if expression.is_Pow:
        exponent = expression.exp if expression.exp.is_Rational else with_decimals(expression.exp)
        arguments = [with_decimals(expression.base), exponent]
    else:
        arguments = [with_decimals(argument) for argument in expression.args]
    if all(new is old for new, old in zip(arguments, expression.args, strict=True)):
        return expression
    if expression.is_Add or expression.is_Mul or expression.is_Pow or isinstance(expression, sp.Function):
        return expression.func(*arguments, evaluate=False)
    return expression.func(*arguments)


class _Printer(StrPrinter):  # type: ignore[misc]
    def _print_Float(self, value: sp.Float) -> str:
        return f"{float(value):.15g}"

    def _print_Exp1(self, _constant: sp.Expr) -> str:
        return "exp(1)"

    def _print_Function(self, call: sp.Function) -> str:
        name = type(call).__name__
        return f"{_RENAMED.get(name, name)}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function

    def _print_Piecewise(self, choice: sp.Piecewise) -> str:
        text = str(self._print(choice.args[-1].expr))
        for value, condition in reversed(choice.args[:-1]):
            text = f"if({self._print(condition)}, {self._print(value)}, {text})"
        return text

    def _print_Relational(self, relation: sp.Rel) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_And(self, both: sp.And) -> str:
        return " and ".join(self.parenthesize(part, PRECEDENCE["BitwiseAnd"]) for part in both.args)

    def _print_Or(self, either: sp.Or) -> str:
        return " or ".join(self._print(part) for part in either.args)

    def _print_Not(self, negation: sp.Not) -> str:
        return f"not ({self._print(negation.args[0])})"
