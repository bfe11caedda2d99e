"""Interventions, and scenarios made of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp

from kermack.errors import Place
from kermack.model.parts import Flow, Quantity
from kermack.readonly import ReadOnly


@dataclass(frozen=True)
class Change:
    """A new value for a parameter or a definition; at one moment, also for a compartment."""

    name: str
    operator: Literal["=", "*=", "+="]
    value: sp.Expr

    def applied(self, old: sp.Expr, value: sp.Expr) -> sp.Expr:
        return value if self.operator == "=" else old * value if self.operator == "*=" else old + value


@dataclass(frozen=True)
class Event:
    """Actions, and when they apply.

    `at` acts at `start`. `every` acts at `start` and each `period` after, up to and including `end`. `when`
    acts each time that `condition` turns true, and also at t = 0 if it is true then and `at_start`. For these
    three a Flow's rate is the number of people moved, and all values are worked out before any is changed.
    `from` holds from `start` until just before `end`, and its Flows are rates. No `end` is for ever.
    """

    kind: Literal["at", "from", "every", "when"]
    actions: tuple[Flow | Change, ...]
    start: sp.Expr | None = None
    end: sp.Expr | None = None
    period: sp.Expr | None = None
    condition: sp.Basic | None = None
    at_start: bool = False
    place: Place | None = field(default=None, compare=False, repr=False)

    @property
    def flows(self) -> tuple[Flow, ...]:
        return tuple(action for action in self.actions if isinstance(action, Flow))

    @property
    def changes(self) -> tuple[Change, ...]:
        return tuple(action for action in self.actions if isinstance(action, Change))

    def expressions(self) -> Iterator[sp.Basic]:
        """All that the event reads, the values that it changes included."""
        yield from (part for part in (self.start, self.end, self.period, self.condition) if part is not None)
        yield from (flow.rate for flow in self.flows)
        yield from (part for change in self.changes for part in (sp.Symbol(change.name), change.value))


@dataclass(frozen=True)
class Scenario:
    """Values that replace the model's, and events that join its own."""

    quantities: Mapping[str, Quantity] = field(default_factory=ReadOnly)
    events: tuple[Event, ...] = ()
