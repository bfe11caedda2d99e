"""The arrows that a model's flows stand for."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import sympy as sp

from kermack.model import Model


@dataclass(frozen=True)
class Arrow:
    """What passes from `tail` to `head` in a unit of time. An empty name is the outside."""

    tail: str
    head: str
    rate: sp.Expr


def arrows(model: Model) -> list[Arrow]:
    """One arrow for each route, so that a box's arrows in, less its arrows out, are its equation.

    A flow that does not simply move people from one box to another passes through a junction.
    """
    rates: dict[tuple[str, str], list[sp.Expr]] = defaultdict(list)
    for index, flow in enumerate(model.flows):
        sizes = {name: abs(count) for name, count in flow.change.items()}
        if len(flow.sources) <= 1 and len(flow.targets) <= 1 and len(set(sizes.values())) == 1:
            rates["".join(flow.sources), "".join(flow.targets)].append(max(sizes.values()) * flow.rate)
            continue
        junction = f"#{index}" if flow.sources and flow.targets else ""
        for name, size in sizes.items():
            rates[(name, junction) if name in flow.sources else (junction, name)].append(size * flow.rate)
    return [Arrow(tail, head, sp.Add(*terms)) for (tail, head), terms in rates.items()]


def is_junction(node: str) -> bool:
    return node.startswith("#")
