"""One colour for each compartment, in every figure."""

from __future__ import annotations

from typing import NamedTuple

from kermack.model import Model
from kermack.model.infection import find_infection, populations

INK = "#1f2933"
MUTED = "#616e7c"
RULE = "#e1e5ea"

# Okabe and Ito's colours for colour-blind readers, less the yellow that vanishes on paper, then Paul Tol's.
BLUE, VERMILION, ORANGE = "#0072b2", "#d55e00", "#e69f00"
_COLOURS = (
    BLUE,
    VERMILION,
    "#009e73",
    ORANGE,
    "#cc79a7",
    "#56b4e9",
    "#332288",
    "#882255",
    "#999933",
    "#555555",
)
_DASHES = ("solid", "dashed", "dotted", "dashdot")


class Look(NamedTuple):
    colour: str
    dashes: str


def looks(model: Model) -> dict[str, Look]:
    """Each compartment's look. Once the colours run out, they come again with dashes."""
    infection = find_infection(model)
    order = list(model.compartments)
    if infection and infection.susceptible:
        # Blue susceptibles, red infectious and green recovered, whatever else the model holds.
        rest = [name for name in order if name not in (*infection.infected, *infection.susceptible)]
        leading = [infection.susceptible[0], leading_case(model) or order[0], *rest[:1]]
        order = list(dict.fromkeys([*leading, *order]))
    return {
        name: Look(_COLOURS[index % len(_COLOURS)], _DASHES[index // len(_COLOURS) % len(_DASHES)])
        for index, name in enumerate(order)
    }


def leading_case(model: Model) -> str | None:
    return next(iter(infectious(model)), None)


def infectious(model: Model) -> list[str]:
    """The compartments that infect others, in the first population that has any."""
    infection = find_infection(model)
    if not infection:
        return []
    rates = [model.expand(model.flows[index].rate).as_numer_denom()[0] for index in infection.flows]
    spreading = {symbol.name for rate in rates for symbol in rate.free_symbols}
    names = [name for name in infection.infected if name in spreading] or list(infection.infected)
    hosts = next(group for group in populations(model) if names[0] in group)
    return [name for name in names if name in hosts]
