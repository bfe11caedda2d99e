"""Statements to a Model."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from typing import Any

import sympy as sp
from lark import Token

from kermack.errors import ModelError
from kermack.language.declarations import declare, is_equation, quantity_name
from kermack.language.equations import highest_derivatives
from kermack.language.expressions import MOST_NODES, Reader
from kermack.language.names import Names
from kermack.language.sides import read_compartment, read_route, read_side
from kermack.language.syntax import Node, Statement, branches, tokens
from kermack.messages import _, listing, suggestion
from kermack.model import Counter, Flow, Model, Observation, Prior, Quantity
from kermack.model.numeric import evaluate
from kermack.model.parts import DAYS_IN, NOISES, initial_name
from kermack.readonly import ReadOnly

_UNITS = {unit.removesuffix("s"): unit for unit in DAYS_IN} | {
    "dia": "days",
    "semana": "weeks",
    "mê": "months",
    "me": "months",
    "mese": "months",
    "ano": "years",
}
# For each family, which of its arguments must be positive.
_PRIORS = {
    "uniform": (False, False),
    "normal": (False, True),
    "lognormal": (False, True),
    "gamma": (True, True),
    "beta": (True, True),
    "exponential": (True,),
}


def build(statements: list[Statement], time: str, name: str, text: str) -> Model:
    names = declare(statements, time)
    if not names.compartments:
        raise ModelError(
            _("{name} has no flows and no equations", name=name),
            hint=_("write a flow (S -> I : beta * S * I / N) or an equation (dS/dt = ...)"),
        )

    def of_kind(*kinds: str) -> list[Statement]:
        return [statement for statement in statements if statement.kind in kinds]

    derivative = highest_derivatives([s for s in statements if is_equation(s)], names)
    flows = tuple(_flow(statement, names) for statement in of_kind("flow"))
    quantities = _quantities(
        [s for s in of_kind("assignment", "bounded", "prior") if not is_equation(s)], names
    )
    observations = _observations(of_kind("observe"), names)
    for function in names.functions.values():
        bound = {argument: sp.Dummy(argument) for argument in function.arguments}
        Reader(names, function.statement, bound=bound).read(function.body)
    for undeclared, place in sorted(names.undeclared.items(), key=lambda item: (item[1].line, item[1].start)):
        quantities[undeclared] = Quantity(None, place=place)
    for compartment in names.compartments:
        quantities.setdefault(initial_name(compartment), Quantity(sp.S.Zero))

    def resolved(expression: sp.Expr | None) -> sp.Expr | None:
        return expression if expression is None or not derivative else expression.xreplace(derivative)

    model = Model(
        compartments=tuple(names.compartments),
        quantities=ReadOnly(
            {key: replace(q, expression=resolved(q.expression)) for key, q in quantities.items()}
        ),
        stated_flows=tuple(replace(flow, rate=resolved(flow.rate)) for flow in flows),
        stated_equations=ReadOnly(
            {
                key: resolved(sp.Symbol(f"{key}'"))
                for key in names.compartments
                if key.rstrip("'") in names.orders
            }
        ),
        observations=tuple(replace(o, expression=resolved(o.expression)) for o in observations),
        estimated=_estimated(of_kind("estimate"), names, quantities),
        time=sp.Symbol(time),
        name=name,
        source_text=text,
        warnings=tuple(names.warnings),
        **_headers(of_kind("title", "time", "start", "independent")),
    )
    _require_bounded_definitions(model)
    return _with_infection(model, of_kind("infected"), of_kind("infections"), names)


def _require_bounded_definitions(model: Model) -> None:
    """A chain of definitions, each of which uses the last twice, doubles at every line once spelled out."""
    sizes: dict[sp.Basic, int] = {}
    for name in (name for name in model.evaluation_order if name in model.definitions):
        size = sum(sizes.get(node, 1) for node in sp.preorder_traversal(model.definitions[name]))
        if size > MOST_NODES:
            message = _("the expression is past the limit of {limit} parts", limit=MOST_NODES)
            raise ModelError(message, model.quantities[name].place)
        sizes[sp.Symbol(name)] = size


def _flow(statement: Statement, names: Names) -> Flow:
    left, right, rate = branches(statement.tree)
    flow = Flow(
        read_side(statement, left, names.time),
        read_side(statement, right, names.time),
        Reader(names, statement, in_rate=True).read(rate),
        statement.place(rate),
    )
    if not flow.change:
        raise statement.error(None, _("this flow changes nothing"))
    return flow


def _quantities(statements: list[Statement], names: Names) -> dict[str, Quantity]:
    quantities: dict[str, Quantity] = {}
    given_on: dict[tuple[str, str], int] = {}
    for statement in statements:
        left, *rest = branches(statement.tree)
        name = quantity_name(statement, left, names)
        if name in names.functions:
            if left.data == "name" or statement.kind != "assignment" or len(rest) > 1:
                raise statement.error(
                    left, _("{name} is a function", name=name), _("it takes no value or range")
                )
            continue
        changes: dict[str, Any] = {}
        for node in rest:
            if node.data == "range":
                changes["range"] = _range(statement, node, names)
            elif node.data == "distribution":
                changes["prior"] = _prior(statement, node, names)
            else:
                changes["expression"] = Reader(names, statement).read(node)
        for part in changes:
            line = given_on.setdefault((name, part), statement.line.number)
            if line != statement.line.number:
                message = _("{name} is already given on line {line}", name=name, line=line)
                raise statement.error(left, message, _("keep one of them"))
        if "expression" in changes or name not in quantities:
            changes["place"] = statement.place(left)
        quantities[name] = replace(quantities.get(name, Quantity(None)), **changes)
    initial = {initial_name(compartment) for compartment in names.compartments}
    return {
        name: replace(quantity, expression=sp.S.Zero)
        if name in initial and quantity.expression is None
        else quantity
        for name, quantity in quantities.items()
    }


def _constant(statement: Statement, node: Node, names: Names) -> float:
    value = Reader(names, statement).read(node)
    if value.free_symbols:
        raise statement.error(node, _("a plain number is expected here"))
    return float(evaluate(value, {}))


def _range(statement: Statement, node: Node, names: Names) -> tuple[float, float]:
    lower, upper = (_constant(statement, end, names) for end in branches(node))
    if not lower < upper:
        raise statement.error(node, _("this range is empty"), _("write the smaller end first"))
    return lower, upper


def _distribution(statement: Statement, node: Node, families: tuple[str, ...]) -> tuple[str, list[Node]]:
    token = tokens(node)[0]
    if token.lower() not in families:
        message = _("{name} is not a distribution that fits here", name=str(token))
        raise statement.error(token, message, suggestion(token, families))
    return token.lower(), [argument for arguments in branches(node) for argument in branches(arguments)]


def _prior(statement: Statement, node: Node, names: Names) -> Prior:
    family, arguments = _distribution(statement, node, tuple(_PRIORS))
    values = tuple(_constant(statement, argument, names) for argument in arguments)
    if len(values) != len(_PRIORS[family]):
        message = _(
            "{name}(...) is given {count} arguments, and takes {wanted}",
            name=family,
            count=len(values),
            wanted=len(_PRIORS[family]),
        )
        raise statement.error(node, message)
    for argument, value, positive in zip(arguments, values, _PRIORS[family], strict=True):
        if positive and value <= 0:
            raise statement.error(argument, _("this must be above 0"))
    if family == "uniform" and values[0] >= values[1]:
        raise statement.error(node, _("this range is empty"), _("write the smaller end first"))
    return Prior(family, values)


def _observations(statements: list[Statement], names: Names) -> list[Observation]:
    observations: dict[str, Observation] = {}
    for statement in statements:
        token: Token = tokens(statement.tree)[0]
        name = statement.written(token)[1:-1] if token.type == "STRING" else statement.written(token)
        if name in observations or not name.strip():
            raise statement.error(token, _("each observation needs a name of its own"))
        body, *noise = branches(statement.tree)
        counters: list[Counter] = []
        expression = Reader(names, statement, counters).read(body)
        if (name in names.compartments or name == names.time) and expression != sp.Symbol(name):
            message = _("{name} already names a column of the results", name=name)
            raise statement.error(
                token, message, _("choose another name, and pass --column {name}", name=name)
            )
        family, arguments = _distribution(statement, noise[0], NOISES) if noise else ("negbin", [])
        most = 0 if family == "poisson" else 1
        if len(arguments) > most:
            message = _(
                "{name}(...) is given {count} arguments, and takes {wanted}",
                name=family,
                count=len(arguments),
                wanted=most,
            )
            raise statement.error(noise[0], message, _("its mean is the expression before the ~"))
        dispersion = Reader(names, statement).read(arguments[0]) if arguments else None
        if dispersion is not None and dispersion.is_nonpositive:
            raise statement.error(arguments[0], _("this must be above 0"))
        counters.sort(key=lambda counter: counter.symbol.name)
        observations[name] = Observation(
            name, expression, tuple(counters), family, dispersion, statement.place(body)
        )
    return list(observations.values())


def _estimated(statements: list[Statement], names: Names, quantities: dict[str, Quantity]) -> tuple[str, ...]:
    estimated = []
    for statement in statements:
        for node in branches(statement.tree):
            if re.search(r"\severy\s", statement.written(node)):
                raise statement.error(node, _("piecewise estimates are not supported yet"))
            if node.data == "adjacent":
                raise statement.error(
                    node, _("a name is expected here"), _("list names, with commas between them")
                )
            name = quantity_name(statement, node, names)
            if name in names.compartments:
                message = _("{name} is a compartment", name=name)
                raise statement.error(
                    node, message, _("its initial value is {name}", name=initial_name(name))
                )
            if name not in quantities:
                message = _("the model has no parameter {name}", name=name)
                raise statement.error(node, message, suggestion(name, quantities))
            estimated.append(name)
    return tuple(dict.fromkeys(estimated))


def _headers(statements: list[Statement]) -> dict[str, Any]:
    headers: dict[str, Any] = {}
    given_on: dict[str, int] = {}
    for statement in statements:
        line = given_on.setdefault(statement.kind, statement.line.number)
        if line != statement.line.number:
            raise statement.error(
                None, _("{name} is already given on line {line}", name=statement.kind, line=line)
            )
        if statement.kind == "title":
            headers["title"] = statement.text or None
        elif statement.kind == "start":
            headers["start"] = _date(statement)
        elif statement.kind == "time":
            headers["time_unit"] = _time_unit(statement)
    return headers


def _time_unit(statement: Statement) -> str:
    if unit := _UNITS.get(statement.text.lower().removesuffix("s")):
        return unit
    message = _("{name} is not a unit of time", name=statement.text)
    raise statement.error(None, message, suggestion(statement.text, DAYS_IN))


def _date(statement: Statement) -> datetime.date:
    try:
        return datetime.datetime.strptime(statement.text, "%Y-%m-%d").date()
    except ValueError:
        message = _("{text} is not a date in the form year-month-day", text=statement.text)
        raise statement.error(None, message, _("write it as in 2020-02-24")) from None


def _with_infection(
    model: Model, infected: list[Statement], infections: list[Statement], names: Names
) -> Model:
    """The model with its `infected:` and `infections:` lines, once the flows that it names are found."""
    routes = []
    for statement in infections:
        for node in branches(statement.tree):
            routes.append(read_route(statement, node, names))
            if not routes[-1][1] or not model.counted_flows(Counter((routes[-1],))):
                message = _("the model has no flow {flow} that could infect", flow=statement.written(node))
                raise statement.error(node, message, _flows_hint(model))
    for observation in model.observations:
        for counter in observation.counters:
            for single in (Counter((route,), counter.cumulative) for route in counter.routes):
                if not model.counted_flows(single):
                    message = _("{counter} counts no flow of the model", counter=single.symbol)
                    raise ModelError(message, observation.place, _flows_hint(model))
    compartments = [read_compartment(s, node, names) for s in infected for node in branches(s.tree)]
    return replace(
        model, stated_infected=tuple(compartments) or None, stated_infections=tuple(routes) or None
    )


def _flows_hint(model: Model) -> str:
    return _("the flows are {flows}", flows=listing(dict.fromkeys(map(str, model.flows))))
