"""Text on the terminal. Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence

from kermack.messages import _


def show(text: str) -> None:
    print(_printable(text))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(_printable(_("Warning: {text}", text=warning)), file=sys.stderr)


def complain(message: str) -> None:
    print(_printable(_("Error: {text}", text=message)), file=sys.stderr)


def table(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join((indent + "   ".join(map(str.ljust, row, widths))).rstrip() for row in rows)


def _printable(text: str) -> str:
    """A title or a label from a user's file must not be able to command the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
