import itertools
import random

import numpy as np
import pytest
import sympy as sp
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from kermack.errors import InputError
from kermack.language import parse
from kermack.output import plot_flows
from kermack.output.diagram.graph import arrows
from kermack.output.diagram.layout import lay_out


def overlaps(model, size=(7, 4)):
    """Every collision among what was drawn, measured on the figure."""
    ax = plot_flows(model, Figure(figsize=size).add_subplot())
    ax.apply_aspect()
    drawn = {kind: [] for kind in ("box", "name", "arrow", "head", "rate")}
    for patch in ax.patches:
        drawn[patch.get_label()[1:]].append(patch.get_path().transformed(patch.get_transform()))
    assert len(drawn["arrow"]) == len(arrows(model)) <= len(drawn["rate"])

    def extent(path):
        points = np.concatenate(path.to_polygons(closed_only=False))
        return Bbox([points.min(axis=0), points.max(axis=0)])

    boxes, names, rates = ([extent(path) for path in drawn[kind]] for kind in ("box", "name", "rate"))
    areas = boxes + rates
    lines = drawn["arrow"] + drawn["head"]
    return [
        *(("areas", a, b) for a, b in itertools.combinations(areas, 2) if a.overlaps(b)),
        *(("arrow", area) for area in areas for line in lines if line.intersects_bbox(area, filled=False)),
        *(("name", n) for n in names if not any(b.count_contains(n.corners()) == 4 for b in boxes)),
        *(("cut off", area) for area in areas if ax.bbox.count_contains(area.corners()) < 4),
    ]


def test_nothing_overlaps(any_model):
    assert overlaps(any_model) == []


def test_nothing_overlaps_on_small_axes(texts):
    assert overlaps(parse(texts["ten"]), size=(2, 1.5)) == []


@pytest.mark.parametrize("seed", range(3))
def test_nothing_overlaps_in_a_random_model_of_ten_compartments(seed):
    ends = [*"ABCDEFGHIJ", ""]
    routes = [*itertools.pairwise(ends), *random.Random(seed).sample([*itertools.permutations(ends, 2)], 10)]
    text = "\n".join(f"{a} -> {b} : k{i} * {a or 1}" for i, (a, b) in enumerate(routes))
    assert overlaps(parse(text)) == []


def test_the_arrows_of_a_box_add_up_to_its_equation(any_model):
    for name, equation in any_model.equations.items():
        net = sum(((a.head == name) - (a.tail == name)) * a.rate for a in arrows(any_model))
        assert sp.expand(net - equation) == 0


def test_only_long_rates_are_numbered(texts):
    assert len(lay_out(parse(texts["ten"])).key) == 2 * 2  # a number and a rate for each infection


def test_a_very_long_rate_is_wrapped():
    rate = " + ".join(f"k{i} * A" for i in range(40))
    assert lay_out(parse(f"A -> B : {rate}")).frame.width < 500


def test_a_model_too_large_for_a_page_is_refused():
    model = parse("\n".join(f"X{i} -> X{i + 1} : k * X{i}" for i in range(50)))
    with pytest.raises(InputError, match="at most 40 compartments"):
        plot_flows(model, Figure().add_subplot())
