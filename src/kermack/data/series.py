"""One column of the chosen rows, summed by date."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kermack.data import names
from kermack.data.columns import Roles
from kermack.data.filters import Filters
from kermack.data.levels import check_no_hidden_total, identifying_labels
from kermack.data.numbers import read_numbers
from kermack.data.table import Table
from kermack.data.timeline import Flags, Floats, Timeline
from kermack.errors import DataError
from kermack.messages import _

_LONG_SERIES = 14


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that are summed: `times` gives the time of each, by line."""

    table: Table
    roles: Roles
    filters: Filters
    times: pd.Series[float]
    timeline: Timeline


@dataclass(frozen=True, eq=False)
class Series:
    """A value for each point of the timeline. `short` marks sums that lack a place which reported before."""

    column: str
    values: Floats
    short: Flags
    cumulative: bool
    rows_a_date: tuple[int, int]
    warnings: tuple[str, ...]
    differenced: bool = False


def sum_by_date(rows: Rows, column: str, cumulative: bool, incidence: bool) -> Series:
    timeline = rows.timeline
    wanted = rows.times.index[rows.times >= timeline.points[timeline.kept][0]]
    values, warnings = read_numbers(rows.table, column, rows.times.index, wanted)
    cells = rows.table.cells.loc[rows.times.index]
    labels = [] if rows.times.is_unique else identifying_labels(cells, rows.roles, rows.times)
    units = cells.groupby(labels).ngroup() if labels else pd.Series(0, index=cells.index)
    repeated = pd.DataFrame({"time": rows.times, "unit": units}).duplicated()
    if repeated.any():
        copies = _copies(rows, cells, repeated, values)
        if copies.any():
            place = rows.table.place(copies.idxmax())
            warnings.append(
                _("Rows that repeat another exactly were counted once; the first is {place}.", place=place)
            )
        values, units, repeated = values[~copies], units[~copies], repeated[~copies]
    times = rows.times.loc[values.index]
    for label in labels:
        chosen = label in rows.filters
        warnings += check_no_hidden_total(rows.table, cells[label].loc[values.index], times, values, chosen)

    by_date = values.groupby(times)
    sums = np.asarray(by_date.sum(min_count=1), dtype=np.float64)
    if np.isnan(sums[timeline.kept]).all():
        raise DataError(_("The column {column} is empty in the chosen rows.", column=column))
    sizes, present = by_date.size().to_numpy(), by_date.count().to_numpy()
    first_reports = np.sort(times[values.notna()].groupby(units).min().to_numpy())
    short = present < np.searchsorted(first_reports, timeline.points, side="right")
    # A place that fails to report makes a sum of running totals fall.
    comparable = sums[~short] if short.mean() < 0.5 else sums
    cumulative, notes = _are_running_totals(column, comparable, cumulative, incidence)
    if repeated.any():
        warnings.append(_repeated_dates(rows.table.place(repeated.idxmax()), cumulative))
    expected = np.maximum(sizes, units[values.notna()].nunique())
    partial = (present > 0) & (present < expected) & timeline.kept
    if partial.any():
        warnings.append(
            _("Some of the summed rows are blank or absent on {dates}.", dates=timeline.name(partial))
        )
    if sizes.max() > 1 and names.says_rate(column):
        warnings.append(_("{column} looks like a rate, and a sum of rates means little.", column=column))
    rows_a_date = int(sizes[timeline.kept].min()), int(sizes[timeline.kept].max())
    return Series(column, sums, short, cumulative, rows_a_date, (*warnings, *notes))


def _copies(
    rows: Rows, cells: pd.DataFrame, repeated: pd.Series[bool], values: pd.Series[float]
) -> pd.Series[bool]:
    """Rows pasted twice. In a list with one row a case, equal rows are different people."""
    copies = cells.duplicated()
    if (values.dropna() == 1).all():
        return copies & False
    if copies.any() and (repeated & ~copies).any():
        raise DataError(
            _(
                "{place} repeats an earlier row exactly, and may be a copy or further cases. "
                "Remove it, or add a column that tells the rows apart.",
                place=rows.table.place(copies.idxmax()),
            )
        )
    return copies


def _repeated_dates(place: str, cumulative: bool) -> str:
    if cumulative:
        raise DataError(
            _(
                "{place} gives a second running total for its date, and the two cannot be added. "
                "Remove one, or choose rows with --where.",
                place=place,
            )
        )
    return _("Rows with one date and no label to tell them apart were summed, first at {place}.", place=place)


def _are_running_totals(
    column: str, sums: Floats, cumulative: bool, incidence: bool
) -> tuple[bool, list[str]]:
    if cumulative or names.says_cumulative(column):
        return True, []
    steps = np.diff(sums[~np.isnan(sums)])
    # Real totals do fall now and then, when a count is corrected, but never far.
    seldom_falls = (
        4 * np.sum(steps < 0) <= len(steps) and -steps[steps < 0].sum() <= steps[steps > 0].sum() / 3
    )
    if seldom_falls and (names.says_total(column) or (incidence and not names.says_new(column))):
        return True, []
    if incidence or names.says_total(column):
        doubt = _(
            "{column} does not look like running totals, and was read as it stands; give --cumulative if "
            "it holds them.",
            column=column,
        )
        return False, [doubt]
    falls = np.sum(steps < 0)
    rises = (
        len(steps) + 1 >= _LONG_SERIES and 50 * falls <= len(steps) and 4 * np.sum(steps > 0) >= len(steps)
    )
    if rises and not names.says_new(column):
        doubt = _(
            "{column} never falls, or hardly ever; if it holds running totals, give --cumulative.",
            column=column,
        )
        return False, [doubt]
    return False, []
