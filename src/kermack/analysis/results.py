"""What an analysis finds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from kermack.model import Flow, Model
from kermack.model.notation import as_text


@dataclass(frozen=True)
class Reproduction:
    """R0 with its steps: the spectral radius of F V⁻¹, whose rows and columns follow `infected`.

    `disease_free` holds the infected compartments and the others that F and V depend on. Where that state
    has no formula it holds numbers, and F and V name the compartments. F and V are None where the symbolic
    work was stopped.
    """

    infected: tuple[str, ...]
    infections: tuple[Flow, ...]
    disease_free: Mapping[str, sp.Expr]
    F: sp.ImmutableMatrix | None
    V: sp.ImmutableMatrix | None
    expression: sp.Expr | None
    value: float | None
    has_vector: bool


@dataclass(frozen=True)
class Analysis:
    """The mathematics of a model. Exactly one of `reproduction` and `no_R0_reason` is None."""

    model: Model
    reproduction: Reproduction | None
    no_R0_reason: str | None
    warnings: tuple[str, ...]

    @property
    def R0(self) -> sp.Expr | None:
        """The formula, in the model's parameters."""
        return self.reproduction.expression if self.reproduction else None

    @property
    def R0_value(self) -> float | None:
        return self.reproduction.value if self.reproduction else None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        found, value = self.reproduction, self.R0_value
        threshold = {
            "expression": None if self.R0 is None else as_text(self.R0),
            "value": value if value is not None and math.isfinite(value) else None,
        }
        return {
            "R0": threshold if found else None,
            "no_R0_reason": self.no_R0_reason,
            "infected": list(found.infected) if found else [],
            "infections": [str(flow) for flow in found.infections] if found else [],
            "disease_free": {name: as_text(x) for name, x in found.disease_free.items()} if found else {},
            "warnings": list(self.warnings),
        }
