"""The errors that Kermack raises on purpose."""

from __future__ import annotations

from dataclasses import dataclass

_WIDEST_EXCERPT = 100


@dataclass(frozen=True)
class Place:
    """A stretch of one line of a model's text. `line` counts from 1; `start` and `end` from 0."""

    file: str
    line: int
    text: str
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.start + 1}"

    def excerpt(self, hint: str = "") -> str:
        """The numbered line, with carets under this place."""
        first = max(0, min(self.start - _WIDEST_EXCERPT // 2, len(self.text) - _WIDEST_EXCERPT))
        shown = "".join(c if c.isprintable() else " " for c in self.text[first : first + _WIDEST_EXCERPT])
        carets = "^" * max(1, min(self.end, first + _WIDEST_EXCERPT) - self.start)
        margin = " " * len(str(self.line))
        return f"  {self.line} | {shown}\n  {margin} | {' ' * (self.start - first)}{carets} {hint}".rstrip()


class KermackError(Exception):
    """The base of every error that Kermack raises on purpose."""


class InputError(KermackError):
    """The request cannot be met as it stands. The command exits with status 2."""


class ModelError(InputError):
    """A fault in a model. `line` and `column` count from 1, and are None where no one place is at fault."""

    def __init__(self, message: str, place: Place | None = None, hint: str = "") -> None:
        super().__init__(message, place, hint)
        self.message = message
        self.hint = hint
        self.line = place.line if place else None
        self.column = place.start + 1 if place else None
        self._place = place

    def __str__(self) -> str:
        if self._place:
            return f"{self._place}: {self.message}\n{self._place.excerpt(self.hint)}"
        return f"{self.message}; {self.hint}" if self.hint else self.message


class DataError(InputError):
    """A fault in a data file, or in what was asked of it."""


class UnknownColumn(InputError, KeyError):
    """A result was asked for a name that it does not hold."""

    __str__ = InputError.__str__


class ComputationError(KermackError):
    """The input was understood, but the computation failed. The command exits with status 1."""
