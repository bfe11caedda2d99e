"""A header over rows of text: what every source becomes before any cell is interpreted."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from kermack.data.names import time_unit
from kermack.errors import DataError
from kermack.messages import _


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` holds trimmed text, and its index the line of each row. A DataFrame has no separator."""

    source: str
    cells: pd.DataFrame
    separator: str | None = None
    warnings: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    is_tabnet: bool = False
    typed: bool = False
    # The line of each row, where periods ran across the header and so the index only counts the rows.
    lines: pd.Series[int] | None = None
    # Where columns were stacked: the column that has their names, and the one that has their values.
    stacked: tuple[str, str] | None = None

    def place(self, line: object) -> str:
        if self.lines is not None:
            line = self.lines.loc[cast(int, line)]
        if self.separator is None:
            return _("{source}, row {row}", source=self.source, row=line)
        return _("{source}, line {line}", source=self.source, line=line)


def named_cells(header: Sequence[str], rows: Sequence[Sequence[str]], lines: Sequence[int]) -> pd.DataFrame:
    """The rows under distinct names, without unnamed columns that are empty or only number the rows."""
    cells = pd.DataFrame(list(rows), index=list(lines), columns=range(len(header)), dtype=object)
    header = ["" if re.fullmatch(r"Unnamed: \d+", name) else " ".join(name.split()) for name in header]
    uses = Counter(header)
    names = {}
    for position, name in enumerate(header):
        if name:
            names[position] = name if uses[name] == 1 else f"{name} ({header[: position + 1].count(name)})"
        elif (cells[position] != "").any() and not (len(header) > 2 and _numbers_rows(cells[position])):
            names[position] = f"({position + 1})"
    return cells[list(names)].rename(columns=names)


def _numbers_rows(column: pd.Series[str]) -> bool:
    return any(list(column) == [str(first + row) for row in range(len(column))] for first in (0, 1))


def table_from_frame(frame: pd.DataFrame) -> Table:
    if frame.empty:
        raise DataError(_("The DataFrame is empty."))
    if isinstance(frame.columns, pd.MultiIndex):
        raise DataError(_("The DataFrame has several levels of column names; flatten them to one."))
    header = [_cell_text(name) for name in frame.columns]
    columns = [[_cell_text(cell) for cell in frame.iloc[:, position]] for position in range(len(header))]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = "" if index.name is None else str(index.name)
        # Unnamed whole numbers are what is left of row numbers after filtering, not times.
        if name in header or (not name and pd.api.types.is_integer_dtype(index)):
            continue
        if not name and pd.api.types.is_float_dtype(index) and not any(map(time_unit, header)):
            name = "t"
        header.insert(0, name or "(index)")
        columns.insert(0, [_cell_text(cell) for cell in index])
    rows = list(zip(*columns, strict=True))
    return Table("DataFrame", named_cells(header, rows, range(1, len(rows) + 1)))


def _cell_text(cell: object) -> str:
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, pd.Period):
        cell = cell.start_time
    if isinstance(cell, dt.date):
        return cell.isoformat()
    if isinstance(cell, float | np.floating):
        text = "" if np.isnan(cell) else str(cell).removesuffix(".0")
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return text + "0" if re.search(r"\.\d{3}$", text) else text
    return str(cell).strip()
