"""CSV and TSV files: the separator, the header, and where the table ends."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

from kermack.data.dates import looks_like_date
from kermack.data.names import time_unit
from kermack.data.numbers import looks_like_number
from kermack.data.table import Table, named_cells
from kermack.errors import DataError, InputError
from kermack.files import read_text
from kermack.messages import _

_LARGEST_FILE = 2 * 10**9
# Ties go to the first, since commas also serve as decimal marks.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 200
_SPREADSHEETS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_ARCHIVES = (".zip", ".gz", ".bz2", ".xz", ".7z", ".rar", ".tar")
_WEEK = re.compile(r"(?:semana|week|se)\s*\d+", re.IGNORECASE)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_data(self) -> bool:
        return any(looks_like_number(cell) or looks_like_date(cell) for cell in self.filled)


def table_from_file(path: Path) -> Table:
    text = _text(path)
    declared = re.match(r'"?sep=([^\n"])"?[,;\t]*\n', text)
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    rows = _split(text, separator, path.name)
    header = _header(rows, path.name)
    body, rest = _body([row for row in rows if row.line > header.line], header)
    warnings = []
    if names := _names_above_units(rows, header):
        warnings.append(_("Line {line} was taken for units, and left out.", line=header.line))
        header = names
    if any(row.has_data and len(row.filled) > 1 for row in rows if row.line < header.line):
        warnings.append(_("The lines above the header on line {line} were left out.", line=header.line))
    if rest:
        warnings.append(
            _("Only the first table was read: line {line} and those below it were left out.", line=rest.line)
        )
    width = len(header.cells)
    while not header.cells[width - 1] and not all(any(row.cells[width - 1 :]) for row in body):
        width -= 1
    for row in body:
        if any(row.cells[width:]):
            raise DataError(
                _(
                    "{source}, line {line}: the row has more cells than the header. Name every column, "
                    "and put quotes around any cell that holds {separator!r}.",
                    source=path.name,
                    line=row.line,
                    separator=separator,
                )
            )
    padded = [(row.cells + [""] * width)[:width] for row in body]
    cells = named_cells(header.cells[:width], padded, [row.line for row in body])
    return Table(path.name, cells, separator, tuple(warnings))


def _text(path: Path) -> str:
    if path.suffix.lower() in _SPREADSHEETS and path.exists():
        raise DataError(_("{source} is a spreadsheet; save the sheet as CSV.", source=path.name))
    if path.suffix.lower() in _ARCHIVES and path.exists():
        raise DataError(_("{source} is an archive; unpack it and give the CSV file.", source=path.name))
    try:
        return read_text(path, _LARGEST_FILE).lstrip("\ufeff")
    except InputError as error:
        raise DataError(str(error)) from None


def _separator(text: str) -> str:
    def rows_divided(separator: str) -> int:
        reader = csv.reader(io.StringIO(text[:100_000]), delimiter=separator, skipinitialspace=True)
        return sum(len(cells) > 1 for cells in islice(reader, _SAMPLE_ROWS))

    divided = {separator: rows_divided(separator) for separator in _SEPARATORS}
    # Titles and footnotes hold commas too, so the comma has to win clearly.
    return next(s for s in _SEPARATORS if divided[s] >= 0.7 * max(divided.values()))


def _split(text: str, separator: str, source: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    rows: list[_Row] = []
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error
            is_comment = bool(cells) and re.match(r"#(?:\s|#)", cells[0]) and not rows
            if not is_comment:
                rows.append(_Row(line, [cell.replace("\u200b", "").strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            _("{source}, line {line}: a quote is left open, or a cell is too long.", source=source, line=line)
        ) from None
    return rows


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of the table, as it does after a stray quote."""
    inner = [_Row(0, line.split(separator)) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(row.cells) >= max(2, len(cells)) and row.has_data for row in inner)


def _header(rows: list[_Row], source: str) -> _Row:
    """The first row of several cells that has data right under it."""
    sample = list(islice((row for row in rows if row.filled), _SAMPLE_ROWS))
    if not sample:
        raise DataError(_("{source} is empty.", source=source))
    wide = [row for row in sample if len(row.filled) > 1 or (len(row.cells) > 1 and row.cells[1])]
    for row, below in pairwise(wide):
        if not below.has_data or (row.cells[0].endswith(":") and row.has_data):
            continue
        periods = [cell for cell in row.filled if looks_like_date(cell) or _WEEK.fullmatch(cell)]
        years = [cell for cell in row.filled if re.fullmatch(r"(?:19|20)\d\d", cell)]
        if len(periods) > 1 or (years and not periods and not looks_like_number(row.filled[0])):
            raise DataError(
                _(
                    "{source}, line {line}: the dates run across the header. "
                    "Rearrange the table to have one date a row.",
                    source=source,
                    line=row.line,
                )
            )
        if periods or all(map(looks_like_number, row.filled)):
            raise DataError(
                _(
                    "{source}, line {line}: the table has no header. Add a line that names its columns.",
                    source=source,
                    line=row.line,
                )
            )
        return row
    raise DataError(
        _(
            "{source} holds no table of cases: it needs a header, then rows with a date or time and a "
            "number, separated by commas, semicolons or tabs.",
            source=source,
        )
    )


def _names_above_units(rows: list[_Row], lower: _Row) -> _Row | None:
    """The real header, where the row right above the data only gives units."""
    upper = next((row for row in rows if row.line == lower.line - 1), None)
    if upper and not upper.has_data and len(upper.filled) >= len(lower.filled):
        return upper if any(map(time_unit, upper.filled)) else None
    return None


def _body(rows: list[_Row], header: _Row) -> tuple[list[_Row], _Row | None]:
    """The rows of the first table, and the row where something else starts."""
    body: list[_Row] = []
    after_blank = False
    for row in rows:
        if not any(row.cells):
            after_blank = True
        elif row.cells != header.cells:
            if after_blank and body and not row.has_data:
                return body, row
            body.append(row)
            after_blank = False
    return body, None
