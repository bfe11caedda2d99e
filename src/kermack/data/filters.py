"""The rows that --where keeps."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from kermack.data import names
from kermack.data.columns import find_column
from kermack.data.table import Table
from kermack.errors import DataError
from kermack.messages import _, listing, suggestion

Where = Mapping[str, object] | Sequence[str] | str | None
# For each column, the cells that are kept, as the file spells them.
Filters = dict[str, list[str]]


def resolve_filters(table: Table, labels: Sequence[str], where: Where) -> Filters:
    headers = [str(header) for header in table.cells]
    filters: Filters = {}
    for name, value in _conditions(where):
        column = _holder(table, labels, value) if name is None else find_column(name, headers, table.source)
        cells = _spellings(table.cells[column], value)
        if not cells:
            raise DataError(
                _(
                    "No row of {source} has {column}={value}; {hint}",
                    source=table.source,
                    column=column,
                    value=value,
                    hint=suggestion(value, sorted(set(table.cells[column]) - {""})),
                )
            )
        filters[column] = list(dict.fromkeys([*filters.get(column, []), *cells]))
    return filters


def matching_rows(table: Table, filters: Filters) -> pd.Index[int]:
    cells = table.cells
    for column, kept in filters.items():
        cells = cells[cells[column].isin(kept)]
    if cells.empty:
        raise DataError(
            _("No row of {source} has {filters}.", source=table.source, filters=describe(filters))
        )
    return cells.index


def describe(filters: Filters) -> str:
    return ", ".join(f"{column}={'|'.join(cells)}" for column, cells in filters.items())


def _conditions(where: Where) -> list[tuple[str | None, str]]:
    if isinstance(where, Mapping):
        return [
            (str(name), "" if value is None else str(value).strip())
            for name, given in where.items()
            for value in (given if isinstance(given, Iterable) and not isinstance(given, str) else [given])
        ]
    texts = [where] if isinstance(where, str) else where or []
    parts = [str(text).partition("=") for text in texts]
    return [(name.strip(), value.strip()) if sign else (None, name.strip()) for name, sign, value in parts]


def _spellings(column: pd.Series[str], value: str) -> list[str]:
    wanted = names.fold(value).removesuffix(".0")
    return [cell for cell in column.unique() if names.fold(cell).removesuffix(".0") == wanted]


def _holder(table: Table, labels: Sequence[str], value: str) -> str:
    """The label column that a bare value belongs to."""
    # A column that holds nothing but NA looks empty, so all columns without digits are searched too.
    columns = list(labels) or [str(name) for name in table.cells if table.cells[name].str.isalpha().all()]
    rows = {column: table.cells[column].isin(_spellings(table.cells[column], value)) for column in columns}
    holders = [column for column in columns if rows[column].any()]
    if not holders:
        choices = sorted({cell for column in columns for cell in table.cells[column].unique()} - {""})
        raise DataError(
            _(
                "No label in {source} is {value}; {hint}",
                source=table.source,
                value=value,
                hint=suggestion(value, choices),
            )
        )
    if not all(rows[column].equals(rows[holders[0]]) for column in holders):
        raise DataError(
            _(
                "{value} is in several columns of {source}. Choose one: {options}",
                value=value,
                source=table.source,
                options=listing(names.option(column, [value]) for column in holders),
            )
        )
    return holders[0]
