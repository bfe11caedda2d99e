"""Each result as a few lines of text."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from kermack.cli.terminal import table
from kermack.messages import _, number

if TYPE_CHECKING:
    import kermack as km

_MOST_ROWS = 50


def _heading(model: km.Model) -> str:
    return model.title or model.name


def _shortened(rows: list[list[str]]) -> list[list[str]]:
    if len(rows) <= _MOST_ROWS:
        return rows
    return [*rows[:6], ["..."] * len(rows[0]), *rows[-5:]]


def portrait(result: km.PhasePortrait) -> str:
    return _("{title}: the phase portrait was drawn.", title=_heading(result.model))


def bifurcation(diagram: km.BifurcationDiagram) -> str:
    low, high = map(number, diagram.span)
    heading = _(
        "{title}: {name} from {low} to {high}",
        title=_heading(diagram.model),
        name=diagram.parameter,
        low=low,
        high=high,
    )
    if not diagram.points:
        return f"{heading}\n\n{_('No fold, Hopf point or branch point was found.')}"
    kinds = {"fold": _("fold"), "hopf": _("Hopf point"), "branch point": _("branch point")}
    rows = [[kinds[p.type], number(p.parameter, 8), *map(number, p.value.values())] for p in diagram.points]
    return f"{heading}\n\n{table([['', diagram.parameter, *diagram.points[0].value], *rows])}"


def check(result: km.SolutionCheck) -> str:
    from kermack.model.notation import as_text

    residual = (
        [_("What is left over: {residual}", residual=as_text(result.residual))]
        if result.residual not in (None, 0)
        else []
    )
    return "\n".join([result.note, *residual])


def simulation(run: km.Simulation) -> str:
    time = run.model.time.name
    rows = [["", f"{time} = {number(run.times[-1])}", _("peak"), _("at {time}", time=time), ""]]
    for name, peak in run.peak.items():
        date = peak.date.isoformat() if peak.date else ""
        rows.append([name, number(run.final[name], 7), number(peak.value, 7), number(peak.time), date])
    return f"{_heading(run.model)}\n\n{table(rows)}"


def sweep(runs: km.Sweep) -> str:
    from kermack.model.infection import find_infection

    infection = find_infection(runs.model)
    columns = dict(runs.varied)
    for name in (infection.infected if infection else runs.model.compartments)[-2:]:
        columns[_("peak of {name}", name=name)] = runs.peak[name].value
        columns[_("its time ({name})", name=name)] = runs.peak[name].time
    columns |= {_("final {name}", name=name): runs.final[name] for name in runs.model.compartments[-1:]}
    picked = range(len(runs)) if len(runs) <= _MOST_ROWS else [*range(_MOST_ROWS), *range(-5, 0)]
    rows = [[number(values[run]) for values in columns.values()] for run in picked]
    heading = _("{title}: {count} runs", title=_heading(runs.model), count=len(runs))
    return f"{heading}\n\n{table([list(columns), *_shortened(rows)])}"


def cases(series: km.Cases) -> str:
    when = map(str, series.dates) if series.dates else map(number, series.times)
    values = (_("missing") if math.isnan(value) else number(value, 12) for value in series.values)
    rows = [list(row) for row in zip(when, values, strict=True)]
    header = [_("date") if series.dates else "t", _("value")]
    return f"{series.summary}\n\n{table([header, *_shortened(rows)])}"


def growth(result: km.Growth) -> str:
    interval = _("95% interval {lower} to {upper}", lower=number(result.lower), upper=number(result.upper))
    unit = _("days") if result.dates else _("in the time column's unit")
    rows = [
        (_("rate a day") if result.dates else _("rate"), result.rate, interval),
        (
            _("initial value"),
            result.initial,
            _("at t = 0, one interval before the first row") if result.dates else "",
        ),
        (_("R squared"), result.r_squared, ""),
        (_("doubling time"), result.doubling_time, unit),
        (_("halving time"), result.halving_time, unit),
        ("beta", result.beta, ""),
        ("R0", result.R0, _("with no latent period")),
    ]
    known = [
        [label, number(value, 7), note]
        for label, value, note in rows
        if value is not None and not math.isnan(value)
    ]
    return f"{result.summary}\n\n{table(known)}"


def fit(result: km.Fit) -> str:
    from kermack.model.notation import as_text

    rows = [["", _("estimate"), _("95% interval")]]
    for name, estimate in [*result.estimates.items(), *([("R0", result.R0)] if result.R0 else [])]:
        interval = _("not determined by the data")
        if estimate.lower is not None and estimate.upper is not None:
            interval = _(
                "{lower} to {upper}", lower=number(estimate.lower, 5), upper=number(estimate.upper, 5)
            )
        rows.append(
            [
                name,
                number(estimate.value, 7) if math.isfinite(estimate.value) else _("no finite value"),
                interval,
            ]
        )
    notes = [_("Log-likelihood: {value}", value=number(result.log_likelihood, 7))]
    measures = {o.name: as_text(o.expression) for o in result.model.observations}
    for series in result.series:
        notes.append(
            _(
                "{column} is compared with {measure}, with {noise} noise",
                column=series.column,
                measure=measures[series.name],
                noise=series.noise,
            )
        )
        if series.noise == "normal":
            notes.append(_("Residual sum of squares: {value}", value=number(series.residual_sum_of_squares)))
    if result.series[0].dates:
        notes.append(_("Start (t = 0): {date}", date=result.model.start))
    read = "\n".join(series.summary for series in result.series)
    return "\n\n".join([_heading(result.model), read, table(rows), "\n".join(notes)])
