"""The passes that lead from a file to its cases."""

from __future__ import annotations

import os
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from kermack.data.cases import Cases, Treatment
from kermack.data.columns import assign_roles, find_column
from kermack.data.counts import Negative
from kermack.data.dates import DateOrder
from kermack.data.delimited import table_from_file
from kermack.data.filters import Where, matching_rows, resolve_filters
from kermack.data.levels import one_level
from kermack.data.names import matches, time_unit
from kermack.data.series import Rows
from kermack.data.table import table_from_frame
from kermack.data.timeline import Bound, build_timeline
from kermack.data.times import read_times
from kermack.errors import DataError
from kermack.messages import _, listing


def read_cases(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    column: str | None = None,
    where: Where = None,
    from_: Bound = None,
    to: Bound = None,
    cumulative: bool = False,
    incidence: bool = False,
    dates: DateOrder | None = None,
    negative: Negative | None = None,
) -> Cases:
    """Read a CSV file or a DataFrame, and sum its rows by date.

    `where` maps columns to values, or lists "COLUMN=VALUE" and bare values; two values of one column mean
    either. `from_` and `to` are inclusive. `cumulative` says that the column holds running totals, and
    `incidence` differences them. `dates` settles the order of day and month, and `negative` the treatment
    of negative counts. Without these options the values are the numbers as stored.
    """
    _check_choice("--dates", dates, get_args(DateOrder))
    _check_choice("--negative", negative, get_args(Negative))
    table = table_from_frame(source) if isinstance(source, pd.DataFrame) else table_from_file(Path(source))
    roles = assign_roles(table)
    if column is not None:
        if not matches(column, roles.numeric) and matches(column, list(table.cells.columns)):
            raise DataError(
                _(
                    "The column {column} does not hold numbers to count; the choices are {columns}",
                    column=column,
                    columns=listing(roles.values, 30),
                )
            )
        column = find_column(column, roles.numeric, table.source)
    filters = resolve_filters(table, roles.labels, where)
    times, time_warnings = read_times(table, roles, matching_rows(table, filters), dates)
    times, level_warnings = one_level(table, roles, filters, times)
    timeline = build_timeline(np.unique(times), roles.dated, time_unit(roles.time), from_, to, dates)
    warnings = [*table.warnings, *roles.warnings, *time_warnings, *level_warnings]
    gaps = timeline.after_gap & np.roll(timeline.kept, 1)
    if gaps.any():
        warnings.append(
            _("Rows are absent before {dates}; they count as missing, not zero.", dates=timeline.name(gaps))
        )
    rows = Rows(table, roles, filters, times[times <= timeline.points[-1]], timeline)
    return Cases(rows, Treatment(cumulative, incidence, negative), tuple(warnings), column)


def _check_choice(option: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise DataError(
            _(
                "{option} takes one of {choices}, not {value}.",
                option=option,
                choices=listing(choices),
                value=value,
            )
        )
