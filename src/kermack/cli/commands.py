"""The commands."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Annotated

import typer
from typer import Argument, Option

import kermack as km
from kermack.cli import summaries
from kermack.cli.delivery import AsJson, Delivery, check_destination, json_text
from kermack.cli.options import (
    Every,
    File,
    FitOptions,
    ModelOptions,
    ReadingOptions,
    Threads,
    Until,
    parse_ranges,
    with_groups,
)
from kermack.cli.terminal import show, table, warn
from kermack.errors import InputError
from kermack.messages import _

app = typer.Typer(
    help=_("Write an epidemic model once: analyse it, simulate it, fit it to case data and report on it."),
    epilog=_("With --debug, any command shows the traceback of an error."),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def command(help_text: str) -> Callable[[Callable[..., None]], object]:
    return lambda function: app.command(help=help_text)(with_groups(function))


def _show_version(asked: bool) -> None:
    if asked:
        show(f"kermack {km.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help=_("Show the version."))
    ] = False,
) -> None:
    pass


@command(_("Derive a model's equations and its R0."))
def analyze(
    source: ModelOptions,
    delivery: Delivery,
    time_limit: Annotated[
        float, Option(min=0, metavar="SECONDS", help=_("The limit on symbolic work."))
    ] = 10,
) -> None:
    from kermack.output import plot_flows

    delivery.check(source.model)
    if delivery.out and not delivery.out.lower().endswith(".json"):
        raise InputError(_("an analysis is not a table; give --out a .json file"))
    model = source.load()
    delivery.send(
        km.analyze(model, time_limit=time_limit),
        summaries.analysis,
        draw=functools.partial(plot_flows, model),
    )


@command(_("Solve a model over time."))
def simulate(source: ModelOptions, until: Until, delivery: Delivery, every: Every = 1) -> None:
    delivery.check(source.model)
    delivery.send(km.simulate(source.load(), until, every=every), summaries.simulation)


@command(_("Solve a model once for each combination of values."))
def sweep(
    source: ModelOptions,
    until: Until,
    vary: Annotated[
        list[str], Option(metavar="NAME=FIRST:LAST:COUNT", help=_("Or a list, NAME=A,B,C. Repeatable."))
    ],
    delivery: Delivery,
    every: Every = 1,
    trajectories: Annotated[
        bool, Option("--trajectories", help=_("Write a row for each time, in place of one for each run."))
    ] = False,
    threads: Threads = None,
) -> None:
    delivery.check(source.model)
    model = source.load()
    kept = trajectories or bool(delivery.plot)
    runs = km.sweep(
        model, parse_ranges(vary, model), until, every=every, grid=True, trajectories=kept, threads=threads
    )
    delivery.send(runs, summaries.sweep, rows=lambda: runs.to_pandas(trajectories))


@command(_("Show how a case file is read."))
def data(file: File, reading: ReadingOptions, delivery: Delivery) -> None:
    delivery.check(file)
    cases = reading.read(file)
    cases.values  # noqa: B018 (asks for a choice of column before anything is printed)
    delivery.send(cases, summaries.cases)


@command(_("Estimate the rate of exponential growth."))
def growth(
    file: File,
    reading: ReadingOptions,
    delivery: Delivery,
    infectious_period: Annotated[
        float | None, Option(metavar="D", help=_("In days, or the time column's unit. Gives beta and R0."))
    ] = None,
) -> None:
    delivery.check(file)
    delivery.send(km.growth(reading.read(file), infectious_period), summaries.growth)


@command(_("Estimate a model's parameters from a case file."))
def fit(
    source: ModelOptions, file: File, fitting: FitOptions, reading: ReadingOptions, delivery: Delivery
) -> None:
    delivery.check(source.model, file)
    result = km.fit(source.load(), reading.read(file), **fitting.keywords())
    if source.assignments and not fitting.estimate:
        result = dataclasses.replace(result, warnings=(*result.warnings, *source.guess_warnings(result)))
    delivery.send(result, summaries.fit)


@command(_("Write the whole study as one HTML file."))
def report(
    source: ModelOptions,
    fitting: FitOptions,
    reading: ReadingOptions,
    file: Annotated[str | None, Argument(metavar="[FILE]", help=_("A CSV file of cases to fit."))] = None,
    out: Annotated[str, Option(metavar="PATH", help=_("The file to write."))] = "report.html",
    until: Annotated[float | None, Option(metavar="T", help=_("The end of the projection."))] = None,
    as_json: AsJson = False,
) -> None:
    check_destination(out, source.model, file)
    if file is None and (reading != ReadingOptions() or fitting.estimate or fitting.noise):
        raise InputError(_("options for reading or fitting were given, but no FILE"))
    model = source.load()
    result = km.report(
        model, reading.read(file) if file else None, out=out, until=until, **fitting.keywords()
    )
    warn(result.warnings)
    if as_json:
        show(json_text(result.to_dict()))
    else:
        show(summaries.fit(result.fit) if result.fit else summaries.analysis(result.analysis))
        show("\n" + _("The report is in {path}.", path=out))


@command(_("List the built-in models, or print the text of one."))
def models(name: Annotated[str | None, Argument(metavar="[NAME]")] = None, as_json: AsJson = False) -> None:
    if name:
        text = km.load(name).source_text
        show(json_text({"text": text, "warnings": []}) if as_json else text.rstrip())
    else:
        titles = km.models()
        show(json_text({"models": titles, "warnings": []}) if as_json else table(list(titles.items())))
