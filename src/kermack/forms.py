"""Differential forms over SymPy symbols.

>>> dx, dy = differentials(x, y)
>>> print(d(x * y * dx + (x**2 + y**2) * dy))
x dx∧dy
"""

from __future__ import annotations

import functools
import itertools
import numbers
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import sympy as sp

from kermack.errors import InputError
from kermack.messages import _, listing

__all__ = ["Form", "Patch", "d", "differentials", "wedge"]

Scalar: TypeAlias = sp.Expr | float
_Basis = tuple[sp.Symbol, ...]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Form:
    """A form of one `degree`. Symbols other than its `coordinates` are constants.

    Build it from `differentials`, or as `Form((x, y), 1, {(x,): f, (y,): g})`.
    """

    coordinates: _Basis
    degree: int
    _terms: tuple[tuple[_Basis, sp.Expr], ...]

    def __init__(
        self,
        coordinates: Iterable[sp.Symbol],
        degree: int,
        terms: Mapping[_Basis, Scalar] | Iterable[tuple[_Basis, Scalar]] = (),
    ) -> None:
        place = {symbol: index for index, symbol in enumerate(_symbols(coordinates))}
        sums: dict[tuple[int, ...], sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for basis, coefficient in terms.items() if isinstance(terms, Mapping) else terms:
            if not isinstance(basis, tuple) or len(basis) != degree or not place.keys() >= set(basis):
                raise InputError(
                    _("{basis} is not a tuple of {degree} of the coordinates", basis=basis, degree=degree)
                )
            indices = [place[symbol] for symbol in basis]
            if len(set(indices)) == degree:
                swaps = sum(a > b for a, b in itertools.combinations(indices, 2))
                sums[tuple(sorted(indices))] += (-1) ** swaps * _scalar(coefficient)
        symbols = tuple(place)
        kept = tuple((tuple(symbols[i] for i in key), sums[key]) for key in sorted(sums) if sums[key] != 0)
        vars(self).update(coordinates=symbols, degree=degree, _terms=kept)

    @property
    def terms(self) -> dict[_Basis, sp.Expr]:
        """The coefficients that are not plainly 0, each under its coordinates, in their order."""
        return dict(self._terms)

    def coefficient(self, *basis: sp.Symbol) -> sp.Expr:
        """What multiplies the differentials of these coordinates, in this order."""
        unit = Form(self.coordinates, self.degree, {basis: 1})
        return sp.Add(*(sign * self.terms.get(key, 0) for key, sign in unit._terms))

    def simplify(self) -> Form:
        return Form(self.coordinates, self.degree, ((key, sp.simplify(c)) for key, c in self._terms))

    def pullback(self, point: Sequence[Scalar], parameters: Iterable[sp.Symbol]) -> Form:
        """The form in `parameters`, where `point` gives each coordinate as a function of them."""
        image, symbols = self._at(point), _symbols(parameters)
        pieces = (
            wedge(
                Form(symbols, 0, {(): c.subs(image, simultaneous=True)}), *(d(image[x], symbols) for x in key)
            )
            for key, c in self._terms
        )
        return sum(pieces, Form(symbols, self.degree))

    def integrate(self, over: Patch | Iterable[Patch]) -> sp.Expr:
        """The integral over a patch, or over several, such as a patch's `boundary`.

        It is SymPy's iterated integral of the pullback, and stays an `Integral` where SymPy finds no closed
        form. The form must be smooth on the patch: a singularity inside it may go unnoticed.
        """
        patches = list(over) if isinstance(over, Iterable) else [over]
        total = sp.S.Zero
        for patch in patches:
            if not isinstance(patch, Patch) or len(patch.ranges) != self.degree:
                raise InputError(
                    _("a form of degree {degree} needs a patch with as many parameters", degree=self.degree)
                )
            # A parameter may share its name with a constant of the form.
            own = {parameter: sp.Dummy(parameter.name, real=True) for parameter in patch.parameters}
            pulled = self.pullback([x.xreplace(own) for x in patch.point], own.values())
            value = pulled.coefficient(*own.values())
            for limits in reversed(patch.ranges):
                value = sp.integrate(value, tuple(x.xreplace(own) for x in limits))
            total += patch.orientation * value
        return total

    def __call__(self, *vectors: Sequence[Scalar], at: Sequence[Scalar] | None = None) -> sp.Expr:
        """The value on as many vectors as the degree, as a function of the coordinates or `at` a point."""
        if len(vectors) != self.degree:
            raise InputError(_("a form of degree {degree} takes as many vectors", degree=self.degree))
        rows, point = [self._at(vector) for vector in vectors], {} if at is None else self._at(at)
        return sp.Add(
            *(
                c.subs(point, simultaneous=True) * sp.Matrix([[row[x] for x in key] for row in rows]).det()
                for key, c in self._terms
            )
        )

    def __add__(self, other: Form | Scalar) -> Form:
        addend = self._beside(other)
        if addend.degree == 0 and not addend._terms:
            return self
        if addend.degree != self.degree:
            raise InputError(
                _("forms of degrees {one} and {other} cannot be added", one=self.degree, other=addend.degree)
            )
        return Form(self.coordinates, self.degree, self._terms + addend._terms)

    __radd__ = __add__

    def __neg__(self) -> Form:
        return self * -1

    def __sub__(self, other: Form | Scalar) -> Form:
        return self + -self._beside(other)

    def __rsub__(self, other: Scalar) -> Form:
        return -self + other

    def __mul__(self, other: Form | Scalar) -> Form:
        if isinstance(other, Form) and self.degree and other.degree:
            raise InputError(_("the product of two forms is written wedge(a, b)"))
        return wedge(self, other)

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar) -> Form:
        return wedge(self, 1 / _scalar(other))

    def __eq__(self, other: object) -> bool:
        """Equal once multiplied out; 0 is the zero form. For other identities, simplify the difference."""
        if isinstance(other, Form):
            if (other.coordinates, other.degree) != (self.coordinates, self.degree):
                return False
        elif not isinstance(other, sp.Expr | numbers.Real) or (self.degree and other != 0):
            return False
        return all(sp.expand(c) == 0 for _key, c in (self - other)._terms)

    __hash__ = None  # type: ignore[assignment]

    def __repr__(self) -> str:
        return _sum(_term(c, str(c), "({})", "∧".join(f"d{x}" for x in key), " ") for key, c in self._terms)

    def latex(self) -> str:
        return _sum(
            _term(
                c, sp.latex(c), r"\left({}\right)", r" \wedge ".join(f"d{sp.latex(x)}" for x in key), r"\, "
            )
            for key, c in self._terms
        )

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    def _beside(self, other: Form | Scalar) -> Form:
        if not isinstance(other, Form):
            return Form(self.coordinates, 0, {(): other})
        if other.coordinates != self.coordinates:
            raise InputError(
                _(
                    "one form has the coordinates ({one}) and the other ({other})",
                    one=listing(self.coordinates),
                    other=listing(other.coordinates),
                )
            )
        return other

    def _at(self, components: Sequence[Scalar]) -> dict[sp.Symbol, sp.Expr]:
        values = _scalars(components)
        if len(values) != len(self.coordinates):
            raise InputError(
                _(
                    "a point or vector needs one component for each of {names}",
                    names=listing(self.coordinates),
                )
            )
        return dict(zip(self.coordinates, values, strict=True))


@dataclass(frozen=True, init=False)
class Patch:
    """A curve, surface or solid: `Patch((r*cos(a), r*sin(a)), (r, 0, 1), (a, 0, 2*pi))` is a disc.

    The order of the ranges orients it, and the ends of each may depend on the parameters before it.
    """

    point: tuple[sp.Expr, ...]
    ranges: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]
    orientation: int

    def __init__(
        self, point: Sequence[Scalar], *ranges: tuple[sp.Symbol, Scalar, Scalar], orientation: int = 1
    ) -> None:
        limits = tuple(map(_scalars, ranges))
        if any(len(limit) != 3 for limit in limits):
            raise InputError(_("a range is a parameter and its two ends, such as (u, 0, 1)"))
        parameters = _symbols(limit[0] for limit in limits)
        for index, (parameter, *ends) in enumerate(limits):
            if any(end.has(*parameters[index:]) for end in ends):
                raise InputError(
                    _("the ends of {name} may depend only on earlier parameters", name=parameter)
                )
        if orientation not in (1, -1):
            raise InputError(_("an orientation is 1 or -1, not {value}", value=orientation))
        vars(self).update(point=_scalars(point), ranges=limits, orientation=orientation)

    @property
    def parameters(self) -> _Basis:
        return tuple(limit[0] for limit in self.ranges)

    @property
    def boundary(self) -> tuple[Patch, ...]:
        """The two faces of each parameter, oriented as Stokes's theorem asks."""
        return tuple(self._faces())

    def _faces(self) -> Iterator[Patch]:
        for index, (parameter, lower, upper) in enumerate(self.ranges):
            others = self.ranges[:index] + self.ranges[index + 1 :]
            for end, side in ((lower, -1), (upper, 1)):
                yield Patch(
                    [x.subs(parameter, end) for x in self.point],
                    *((u, a.subs(parameter, end), b.subs(parameter, end)) for u, a, b in others),
                    orientation=self.orientation * side * (-1) ** index,
                )


def differentials(*coordinates: sp.Symbol) -> tuple[Form, ...]:
    """The differential of each coordinate of a space: `dx, dy = differentials(x, y)`."""
    return tuple(Form(coordinates, 1, {(x,): 1}) for x in coordinates)


def wedge(*factors: Form | Scalar) -> Form:
    """The exterior product. A function counts as a form of degree 0."""
    some = next((factor for factor in factors if isinstance(factor, Form)), None)
    if some is None:
        raise InputError(_("a wedge product needs at least one form"))

    def product(left: Form, right: Form) -> Form:
        pairs = itertools.product(left._terms, right._terms)
        return Form(
            left.coordinates, left.degree + right.degree, ((p + q, a * b) for (p, a), (q, b) in pairs)
        )

    return functools.reduce(product, map(some._beside, factors))


def d(form: Form | Scalar, coordinates: Iterable[sp.Symbol] | None = None) -> Form:
    """The exterior derivative. A function needs its `coordinates`, to tell them from its constants."""
    if coordinates is not None:
        form = Form(coordinates, 0)._beside(form)
    if not isinstance(form, Form):
        raise InputError(_("the derivative of a function needs its coordinates, as in d(f, (x, y))"))
    slopes = (((x, *key), c.diff(x)) for key, c in form._terms for x in form.coordinates if x not in key)
    return Form(form.coordinates, form.degree + 1, slopes)


def _scalar(value: object) -> sp.Expr:
    """Text is refused, since SymPy would execute it."""
    if isinstance(value, sp.Expr) and not value.is_Matrix:
        return value
    if isinstance(value, numbers.Rational):
        return sp.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real):
        return sp.Float(float(value))
    raise InputError(_("{value} is neither a number nor a SymPy expression", value=repr(value)))


def _scalars(values: Iterable[object]) -> tuple[sp.Expr, ...]:
    if not isinstance(values, Iterable | sp.MatrixBase):
        raise InputError(_("{value} is not a sequence of components", value=repr(values)))
    return tuple(map(_scalar, values))


def _symbols(values: Iterable[sp.Symbol]) -> _Basis:
    symbols = _scalars(values)
    if not all(symbol.is_Symbol for symbol in symbols) or len(set(symbols)) < len(symbols):
        raise InputError(_("coordinates must be distinct SymPy symbols, not {names}", names=listing(symbols)))
    return symbols


def _term(coefficient: sp.Expr, text: str, brackets: str, basis: str, space: str) -> str:
    if not basis:
        return text
    if coefficient in (1, -1):
        return text.removesuffix("1") + basis
    return (brackets.format(text) if coefficient.is_Add else text) + space + basis


def _sum(terms: Iterable[str]) -> str:
    first, *rest = list(terms) or ["0"]
    return first + "".join(f" - {term[1:].lstrip()}" if term[0] == "-" else f" + {term}" for term in rest)
