"""The time of each row, from a column of dates or of numbers."""

from __future__ import annotations

import re

import pandas as pd

from kermack.data import names
from kermack.data.columns import Roles
from kermack.data.dates import DateOrder, read_dates
from kermack.data.numbers import is_missing, looks_like_number, read_numbers
from kermack.data.table import Table
from kermack.errors import DataError
from kermack.messages import _, listing


def read_times(
    table: Table, roles: Roles, rows: pd.Index[int], order: DateOrder | None
) -> tuple[pd.Series[float], list[str]]:
    """Day ordinals or numbers for those of `rows` that are data, with warnings."""
    column = table.cells[roles.time]
    timed = column.isin([cell for cell in column.unique() if _is_time(cell)])
    timed.loc[_footnotes(table, roles)] = False
    warnings = _check_untimed(table, roles, rows.intersection(column.index[~timed]))
    rows = rows.intersection(column.index[timed])
    if rows.empty:
        raise DataError(_("No rows of {source} with a date or time are left.", source=table.source))
    if roles.dated:
        # The whole column decides the format, whichever rows are wanted.
        dates, notes = read_dates(table, column[timed], order)
        ordinals = {cell: date.toordinal() for cell, date in dates.items()}
        return column.loc[rows].map(ordinals).astype(float), warnings + notes
    times, notes = read_numbers(table, roles.time, rows, rows)
    notes += _check_not_coded_dates(table, roles.time, times)
    _check_one_cycle(table, roles.time, times)
    return times, warnings + notes


def _is_time(cell: str) -> bool:
    return not is_missing(cell) and not names.is_total(cell)


def _footnotes(table: Table, roles: Roles) -> list[int]:
    """The last lines, where they start with a word and hold no value."""
    lines = []
    for line in reversed(table.cells.index):
        row = table.cells.loc[line]
        starts_as_time = (
            re.match(r"\d|[^\W\d]{3,9}\W+\d", str(row[roles.time])) and ":" not in row.iloc[0][:9]
        )
        if starts_as_time or any(looks_like_number(str(row[column])) for column in roles.values):
            break
        lines.append(line)
    return lines


def _check_untimed(table: Table, roles: Roles, lines: pd.Index[int]) -> list[str]:
    """Totals and notes can be left out; any other row with a value must have a time."""
    left_out = []
    for line in lines:
        row = table.cells.loc[line]
        if not any(looks_like_number(str(row[column])) for column in roles.values):
            continue
        if line != table.cells.index[-1] and not any(names.is_total(str(cell)) for cell in row):
            raise DataError(
                _(
                    "{place}: the row has values, but nothing in the column {column}. "
                    "Fill that in, or remove the row.",
                    place=table.place(line),
                    column=roles.time,
                )
            )
        left_out.append(table.place(line))
    if not left_out:
        return []
    return [_("Rows with no date or time, such as totals, were left out: {rows}.", rows=listing(left_out, 3))]


def _check_not_coded_dates(table: Table, column: str, times: pd.Series[float]) -> list[str]:
    unit = names.time_unit(column)
    fields = {"place": table.place(times.index[0]), "cell": table.cells[column].loc[times.index[0]]}
    year_and_week = times.between(190001, 210053).all() or (
        unit in ("week", "month") and (times > 1000).all() and times.max() > 1900
    )
    if year_and_week:
        raise DataError(
            _(
                "{place}: {cell} looks like a year with a week or month, which is not read. "
                "Add a column with the first day of each period, as 2024-03-31.",
                **fields,
            )
        )
    serials = times.between(20_000, 60_000).all()
    if serials and unit == "time":
        return [_("{place}: {cell} was read as a time, though it may be a spreadsheet's date.", **fields)]
    if serials or times.min() > 60_000 or (unit == "date" and times.max() > 10_000):
        raise DataError(
            _(
                "{place}: {cell} looks like a date stored as a number, as a spreadsheet's serial is. "
                "Format the column as dates, such as 2024-03-31, and save the file again.",
                **fields,
            )
        )
    return []


def _check_one_cycle(table: Table, column: str, times: pd.Series[float]) -> None:
    """Week 1 of two years, or day 1 of two months, must not be summed or sorted as one time."""
    unit = names.time_unit(column)
    if unit is None:
        return
    for other in map(str, table.cells):
        other_unit = names.time_unit(other)
        if other == column or other_unit not in ("week", "month", "year"):
            continue
        periods = table.cells[other].loc[times.index]
        spans = times.groupby(periods, sort=False).agg(["min", "max"]).sort_values("min")
        overlap = (spans["min"].to_numpy()[1:] <= spans["max"].to_numpy()[:-1]).any()
        numbers = pd.to_numeric(spans.index.to_series(), errors="coerce").dropna()
        if overlap or not numbers.is_monotonic_increasing:
            raise DataError(
                _(
                    "{source}: {column} starts again with each {other}. Keep one with {option}, "
                    "or add a column of whole dates.",
                    source=table.source,
                    column=column,
                    other=other,
                    option=names.option(other, [periods.iloc[0]]),
                )
            )
    longest = {"day": (28, 31), "week": (52, 53), "month": (12, 12)}.get(unit)
    order = times.drop_duplicates()
    wraps = (order.diff() < 0).sum() == 1 and len(order) > 2 and order.iloc[-1] < order.iloc[0]
    if longest and wraps and longest[0] <= order.max() <= longest[1]:
        raise DataError(
            _(
                "{place}: {column} starts again. Number the rows without a break, or give whole dates.",
                place=table.place(order.diff().idxmin()),
                column=column,
            )
        )
