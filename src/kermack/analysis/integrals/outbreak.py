"""The epidemic threshold, the peak and the final size."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from kermack.analysis.integrals.field import fields, start_of
from kermack.analysis.integrals.results import EpidemicThreshold, FinalSize, Outbreak, OutbreakPeak
from kermack.analysis.integrals.stages import Load, Stages, derive_load, find_stages
from kermack.analysis.matrices import names_in
from kermack.analysis.results import Reproduction
from kermack.analysis.timelimit import Deadline, OutOfTime, TaskFailed
from kermack.errors import KermackError
from kermack.messages import _, listing, number
from kermack.model import Counter, Flow, Model, initial_name
from kermack.model.graphs import reachable
from kermack.model.infection import Infection, find_infection, populations
from kermack.readonly import ReadOnly

if TYPE_CHECKING:
    from kermack.analysis.integrals.course import Course


def describe_outbreak(model: Model, deadline: Deadline, reproduction: Reproduction | None) -> Outbreak | None:
    """The outbreak that follows from the model's initial values. None for a model that has no R0.

    One susceptible class with linear stages has formulas, from its first integral. The final size's
    numbers always come from a run, as do the peaks that have no formula.
    """
    infection = find_infection(model) if reproduction and fields(model) else None
    if reproduction is None or infection is None:
        return None
    start, stages = start_of(model), find_stages(model)
    load, warnings = _formulas(stages, deadline)
    hosts = _closed_population(model, infection, start, reproduction.has_vector)
    course = None
    try:
        course = _run(model, infection, hosts, start)
    except KermackError as error:
        warnings.append(_("The outbreak could not be followed: {cause}", cause=str(error).splitlines()[0]))
    if not course and all(start[name] == 0 for name in infection.infected):
        warnings.append(_("No one is infected at the start, so the outbreak has no numbers."))
    threshold = stages and _threshold(stages, load, start)
    peaks = (
        {peak.compartments: peak for peak in map(course.peak, infection.infected) if peak} if course else {}
    )
    final = (
        _counted(model, infection, hosts, start, course, warnings)
        if course and course.is_over and hosts
        else None
    )
    if stages and stages.is_closed and load and threshold:
        final = _final_size(stages, load, model, final)
        top = _peak(stages, load, model, threshold, course)
        peaks |= {top.compartments: top} if top else {}
        warnings += [_unfinished(model, course)] if course and not course.is_over else []
    agents = {contact.agent for contact in infection.contacts} or set(infection.infected)
    infectious = [peaks[name,] for name in sorted((agents & hosts) or agents) if (name,) in peaks]
    quoted = max(
        infectious,
        key=lambda peak: peak.value or 0,
        default=None if course else next(iter(peaks.values()), None),
    )
    reason = None if final else _no_final_size(model, hosts, course)
    if not (threshold or course or final):
        return None
    warnings += course.warnings if course else ()
    until = course.until if course else None
    return Outbreak(threshold, quoted, tuple(peaks.values()), final, reason, until, tuple(warnings))


def _formulas(stages: Stages | None, deadline: Deadline) -> tuple[Load | None, list[str]]:
    try:
        load = stages and deadline.run(derive_load, stages)
    except (OutOfTime, TaskFailed) as failure:
        return None, [_("The formulas of the outbreak were not found ({cause}).", cause=failure)]
    return load, list(stages.field.warnings if stages and load else ())


def _live_flows(model: Model, start: Mapping[str, float]) -> dict[int, Flow]:
    """The flows, without those that a parameter of 0 switches off."""
    zeros = {sp.Symbol(name): sp.S.Zero for name in model.parameters if start[name] == 0}
    return {i: flow for i, flow in enumerate(model.flows) if model.expand(flow.rate).xreplace(zeros) != 0}


def _closed_population(
    model: Model, infection: Infection, start: Mapping[str, float], has_vector: bool
) -> set[str]:
    """The compartments of the populations that catch the infection and that no one is born into."""
    flows = _live_flows(model, start)
    born = {
        name for i, f in flows.items() if not f.sources and i not in infection.flows for name in f.targets
    }
    caught = {name for index in infection.flows for name in model.flows[index].targets}
    groups = [group for group in populations(model) if group & caught]
    closed = [group for group in groups if not group & born]
    # The vectors' births do not matter, but those of one group of people among others do.
    return set().union(*closed) if has_vector or closed == groups else set()


def _new_infections(model: Model, infection: Infection, hosts: set[str]) -> list[Flow]:
    return [model.flows[index] for index in infection.flows if hosts & set(model.flows[index].targets)]


def _run(model: Model, infection: Infection, hosts: set[str], start: Mapping[str, float]) -> Course | None:
    needed = model.inputs([*model.equations.values(), *model.symbols])
    if any(math.isnan(start[name]) for name in needed) or not any(start[n] > 0 for n in infection.infected):
        return None
    from kermack.analysis.integrals.course import follow  # the engine takes a second to load

    routes = dict.fromkeys(
        ((f.sources or ("",))[0], f.targets[0]) for f in _new_infections(model, infection, hosts)
    )
    return follow(model, infection, Counter(tuple(routes), cumulative=True) if routes else None, bool(hosts))


def _threshold(stages: Stages, load: Load | None, start: Mapping[str, float]) -> EpidemicThreshold:
    numbers, initial = stages.numbers(start), start[stages.susceptible.name]
    rho, known = numbers[0] if numbers else None, None if math.isnan(initial) else initial
    met = None if rho is None or known is None else known > rho * (1 + 1e-12)
    return EpidemicThreshold(stages.susceptible.name, load.rho if load else None, rho, known, met)


def _counted(
    model: Model,
    infection: Infection,
    hosts: set[str],
    start: Mapping[str, float],
    course: Course,
    warnings: list[str],
) -> FinalSize:
    """The final size in a run that is over. Adds to `warnings` what the count may hide."""
    flows, final = _new_infections(model, infection, hosts), course.final
    left = ReadOnly({name: final[name] for name in infection.susceptible if name in hosts})
    counted = FinalSize(left=left, infections=course.infections)
    live = _live_flows(model, start).values()
    steps = {(source, target) for flow in live for source in flow.sources for target in flow.targets}
    sources = {name for flow in flows for name in flow.sources}
    if sources & reachable((name for flow in flows for name in flow.targets), steps):
        warnings.append(_("People can be infected more than once, and the final size counts each infection."))
    elif others := [
        flow
        for flow in live
        if flow not in flows
        and sources & set(flow.sources)
        and not sources & reachable(flow.targets, steps)
        and names_in(model.expand(flow.rate)).difference(flow.sources) & set(infection.infected)
    ]:
        warnings.append(
            _(
                "The final size does not count {flows} as infections; an infections: line can add them.",
                flows=listing(others),
            )
        )
    # Where the susceptibles have no compartment, as in b*I*(N - I), the model does not say how many there are.
    if not all(flow.sources for flow in flows):
        return counted
    cases = course.infections + sum(start[name] for name in infection.infected if name in hosts)
    population = tuple(name for name in model.compartments if name in hosts)
    return replace(counted, attack_rate=cases / sum(start[name] for name in hosts), population=population)


def _rho(model: Model) -> sp.Symbol:
    names = (f"rho{suffix or ''}" for suffix in range(len(model.evaluation_order) + 1))
    return sp.Symbol(next(name for name in names if name not in model.evaluation_order))


def _at_start(expression: sp.Expr, model: Model) -> sp.Expr:
    return expression.xreplace({x: sp.Symbol(initial_name(x.name)) for x in model.symbols})


def _final_size(stages: Stages, load: Load, model: Model, counted: FinalSize | None) -> FinalSize:
    """The invariant has the same value at the start and at the end, where the stages are empty."""
    rho, last = _rho(model), sp.Symbol(f"{stages.susceptible}(∞)")
    first, seed = _at_start(stages.susceptible, model), _at_start(load.expression, model)
    relation = sp.Eq(sp.log(first / last), (first + seed - last) / rho, evaluate=False)
    solved = -rho * sp.LambertW(-first / rho * sp.exp(-(first + seed) / rho), evaluate=False)
    return replace(counted or FinalSize(), relation=relation, expression=solved, rho=rho)


def _peak(
    stages: Stages, load: Load, model: Model, threshold: EpidemicThreshold, course: Course | None
) -> OutbreakPeak | None:
    """The load tops out at S = ρ. It is a head count where the stages weigh the same, as E and I do."""
    weights = {x: weight for x, weight in load.weights.items() if weight != 0}
    if len(set(weights.values())) != 1 or threshold.met is False:
        return None
    rho, first = _rho(model), _at_start(stages.susceptible, model)
    gain = (first - rho - rho * sp.log(first / rho)) / next(iter(weights.values()))
    peak = OutbreakPeak(tuple(x.name for x in weights), _at_start(sp.Add(*weights), model) + gain)
    if course is None or threshold.value is None:
        return peak
    peak = replace(peak, value=_precisely(peak.expression, {**start_of(model), rho.name: threshold.value}))
    time = course.time_at(threshold.susceptible, threshold.value)
    return peak if time is None else course.dated(peak, time)


def _precisely(expression: sp.Expr, values: Mapping[str, float]) -> float:
    """In 50 digits, since near the threshold the peak is a small difference of large numbers."""
    return float(
        sp.re(expression.xreplace({s: sp.Float(values[s.name], 50) for s in expression.free_symbols}))
    )


def _no_final_size(model: Model, hosts: set[str], course: Course | None) -> str:
    if not hosts:
        return _("The population is renewed, so there is no final size.")
    if course is None:
        return _("The model has no formula for its final size, and no run to read it from.")
    if course.is_settled:
        return _("The infection stays, or would come back, so there is no final size.")
    return _unfinished(model, course)


def _unfinished(model: Model, course: Course) -> str:
    return _(
        "The outbreak is not over by {time} = {until}, so its final size has no number.",
        time=model.time.name,
        until=number(course.until),
    )
