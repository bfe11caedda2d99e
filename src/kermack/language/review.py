"""What is legal in a model but is probably not what its writer meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import sympy as sp

from kermack.errors import ModelError, Place
from kermack.language.syntax import Statement, branches, tokens
from kermack.language.tokens import MAYBE_THOUSANDS, readings
from kermack.messages import _, number
from kermack.model import Model
from kermack.model.notation import as_text
from kermack.model.supply import unchecked_sources
from kermack.model.values import initial_values


def require_finite(model: Model) -> None:
    """Refuse a constant that has all its inputs and still no finite value."""
    values = initial_values(model)
    for name in model.evaluation_order:
        quantity = model.quantities.get(name)
        if not quantity or quantity.expression is None or sp.Symbol(name) in model.moving:
            continue
        inputs = [values[symbol.name] for symbol in quantity.expression.free_symbols]
        if all(map(math.isfinite, inputs)) and not math.isfinite(values[name]):
            raise ModelError(
                _("{name} has no finite value", name=name),
                quantity.place,
                _("look for a division by zero, or the root or logarithm of a negative number"),
            )


def review(model: Model, statements: list[Statement]) -> Iterator[str]:
    yield from thousands_warnings(model, statements)
    for flow in model.stated_flows:
        for source in unchecked_sources(model, flow):
            yield _at(
                flow.place,
                _(
                    "the flow {flow} does not vanish with {source}; did you mean {rate}?",
                    flow=flow,
                    source=source,
                    rate=" * ".join(
                        [f"({as_text(flow.rate)})" if flow.rate.is_Add else as_text(flow.rate), source]
                    ),
                ),
            )
    values = initial_values(model)
    for name, quantity in model.quantities.items():
        stated = quantity.expression not in (None, 0)
        if (
            quantity.range
            and stated
            and (values[name] < quantity.range[0] or values[name] > quantity.range[1])
        ):
            yield _at(
                quantity.place,
                _("{name} = {value} lies outside its range.", name=name, value=number(values[name])),
            )


def thousands_warnings(model: Model, statements: list[Statement]) -> Iterator[str]:
    """A warning for each number like 30.000 in a head count."""
    suspects = [
        (statement, tokens(node)[0])
        for statement in statements
        if statement.kind in ("assignment", "flow")
        for node in statement.tree.find_data("number")
        if MAYBE_THOUSANDS.fullmatch(statement.written(node))
    ]
    counts = _head_counts(model) if suspects else set()
    for statement, token in suspects:
        left = branches(statement.tree)[0]
        name = str(tokens(left)[0]) if left.data in ("name", "call") else ""
        divides = statement.line.code[: token.start_pos].rstrip().endswith("/")
        is_rate = statement.kind == "flow" or name.endswith("'")
        if (is_rate and divides) or name in counts or f"{name}(0)" in counts:
            whole, decimal = readings(token)
            yield _at(
                statement.place(token),
                _(
                    "{text} is read as {decimal}; if you mean {whole}, write it without the point.",
                    text=str(token),
                    decimal=decimal,
                    whole=whole,
                ),
            )


def _head_counts(model: Model) -> set[str]:
    """Initial values and what they are made from, what rates are divided by, and what is added to a compartment."""
    sizes = [sp.Symbol(name) for name in model.initial_names]
    for rate in model.equations.values():
        expanded = model.expand(rate)
        for term in sp.Add.make_args(expanded):
            top, bottom = term.as_numer_denom()
            if len(top.free_symbols & set(model.symbols)) != 1:
                sizes += [bottom] if top.free_symbols & set(model.symbols) else [top]
        for total in expanded.atoms(sp.Add):
            if any(term.as_coeff_Mul()[1] in model.symbols for term in total.args):
                sizes += [term for term in total.args if term.is_Symbol]
    return model.inputs(sizes)


def _at(place: Place | None, message: str) -> str:
    return f"{place}: {message}" if place else message
