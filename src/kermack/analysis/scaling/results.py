"""A model without units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from kermack.analysis.solutions.results import written
from kermack.model import Model


@dataclass(frozen=True)
class Dimensionless:
    """`variables`, `time` (one entry) and `parameters` map each new name to its definition in the old names.

    `equations` holds the derivative of each new variable in the new time. `R0_name` is the parameter that
    is the basic reproduction number, if one is. `values` has each group's number, where it is known.
    """

    variables: Mapping[str, sp.Expr]
    time: Mapping[str, sp.Expr]
    parameters: Mapping[str, sp.Expr]
    values: Mapping[str, float | None]
    equations: Mapping[str, sp.Expr]
    model: Model
    R0_name: str | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The model is its text."""
        return {
            key: self.model.source_text if key == "model" else written(x) for key, x in vars(self).items()
        }
