"""The same work for each place of a file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeVar

import pandas as pd

from kermack.data import Cases, read_cases
from kermack.errors import DataError, KermackError
from kermack.messages import _
from kermack.progress import progress

Result = TypeVar("Result")


def for_each_place(
    source: Cases | Mapping[str, Cases] | pd.DataFrame, work: Callable[[Cases], tuple[Result, list[str]]]
) -> tuple[dict[str, Result], list[str]]:
    """Results and warnings by place. One place's failure is a warning, unless all fail.

    A warning is given once, after the places that share it.
    """
    if not isinstance(source, Mapping):
        cases = source if isinstance(source, Cases) else read_cases(source)
        result, warnings = work(cases)
        return {cases.place or "total": result}, warnings
    results, failures, warnings = {}, [], list(getattr(source, "warnings", ()))
    shared: dict[str, list[str]] = {}
    with progress(_("Places"), len(source)) as advance:
        for place in source:
            try:
                results[place], own = work(source[place])
            except KermackError as error:
                failures.append(error)
                own = [_("It is left out. {reason}", reason=error)]
            for warning in own:
                if warning not in warnings:
                    shared.setdefault(warning, []).append(place)
            advance()
    if not results:
        raise failures[0] if failures else DataError(_("There are no places."))
    return results, [*warnings, *(f"{', '.join(places)}: {text}" for text, places in shared.items())]
