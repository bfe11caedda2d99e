"""The one door through which every sentence for a person passes."""

from __future__ import annotations

import difflib
import math
from collections.abc import Iterable


def _(message: str, /, **values: object) -> str:
    """A message with its `{fields}` filled in. Pass a literal, so that gettext's tools can collect it."""
    return message.format(**values)


def number(value: float, digits: int = 6) -> str:
    """A number as a person reads it: `digits` significant digits, and head counts in full."""
    if math.isfinite(value) and 10**digits <= abs(value) + 0.5 < 1e12:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Names separated by commas, cut short where they are many."""
    words = [str(name) for name in names]
    if len(words) <= most:
        return ", ".join(words)
    return _("{names} and {count} more", names=", ".join(words[:most]), count=len(words) - most)


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `name` is most likely a slip for, if any is close."""
    by_folded = {candidate.casefold(): candidate for candidate in candidates if candidate != name}
    matches = difflib.get_close_matches(name.casefold(), by_folded, n=5, cutoff=0.65)
    matches.sort(key=lambda match: sorted(match) != sorted(name.casefold()))  # swapped letters first
    return by_folded[matches[0]] if matches else None


def suggestion(name: str, candidates: Iterable[str]) -> str:
    """What to try in place of an unknown name: the nearest one, or else the choices."""
    choices = list(candidates)
    match = nearest(name, choices)
    if match:
        return _("did you mean {name}?", name=match)
    return _("the choices are {names}", names=listing(choices, 30)) if choices else _("there are none")
