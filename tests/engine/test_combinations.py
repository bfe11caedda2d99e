"""Index sets, events, chance and changed values, used together."""

import numpy as np
import pytest

import kermack as km
from kermack.errors import InputError, ModelError
from kermack.language import assign

DECAY = """
set age: young, old
I[age] -> R[age] : gamma[age] * I[age]
gamma[age] = [0.5, 0.7]
I[age](0) = 100
"""


def test_a_group_takes_a_value_and_a_member_overrides_it():
    model = km.parse(DECAY).with_values({"gamma[old]": 0.3, "gamma": 0.1})
    assert dict(model.parameters) == {"gamma[young]": 0.1, "gamma[old]": 0.3}
    assert "each of them" in model.warnings[-1]


def test_a_sweep_varies_a_whole_group_under_an_event():
    model = km.parse(DECAY + "from 2: gamma *= 0.5")
    runs = km.sweep(model, {"gamma": [0.1, 0.2]}, 4)
    assert list(runs.varied) == ["gamma"]
    assert runs.final["I"] == pytest.approx(200 * np.exp(-3 * np.array([0.1, 0.2])), rel=1e-5)


def test_the_initial_value_of_a_group_is_refused_with_a_member_to_name():
    with pytest.raises(ModelError, match=r"I\[young\]\(0\)"):
        km.parse(DECAY).with_values({"I(0)": 5})


def test_the_warning_of_a_condition_true_at_the_start_follows_the_values():
    model = km.parse("I -> R : g * I\ng = 0.1\nI(0) = 100\nlevel = 50\nwhen I > level: g = 0.2")
    raised = assign(model, "level=500")
    counts = [
        sum("true from the start" in warning for warning in variant.warnings)
        for variant in (model, assign(model, "g=1"), raised, assign(raised, "I(0)=600"))
    ]
    assert counts == [1, 1, 0, 1]


def test_the_room_for_an_ensemble_counts_its_totals():
    # The four members alone would take 1.92 GB.
    with pytest.raises(InputError, match="past the limit"):
        km.simulate(km.parse(DECAY), 599, method="exact", runs=100_000)


def test_an_ensemble_counts_the_hosts_though_the_vector_is_written_first():
    model = km.parse("""
Sv -> Iv : 0.3 * Sv * I / 100
-> Sv : 20
Sv -> : 0.1 * Sv
Iv -> : 0.1 * Iv
S -> I : 0.3 * S * Iv / 100
I -> R : 0.2 * I
Sv(0) = 200
S(0) = 95
I(0) = 5
""")
    runs = km.simulate(model, 30, method="exact", runs=5, seed=1)
    assert np.array_equal(runs.final_size.values, 95 - runs["S"][:, -1])


def test_an_ensemble_plot_marks_only_the_events_that_all_runs_share():
    model = km.parse(DECAY + "from 1 to 2: gamma *= 0.5\nwhen I < 100: gamma *= 2")
    ax = km.simulate(model, 4, method="exact", runs=3, seed=1).plot()
    labels = [artist.get_label() for artist in ax.get_children()]
    assert (labels.count("_window"), labels.count("_moment")) == (1, 0)


def test_a_table_with_finer_bands_says_what_to_do(tmp_path):
    (tmp_path / "people.csv").write_text("place,year,a0,a40,a80\nBrazil,2020,5,4,1\n", encoding="utf-8")
    with pytest.raises(ModelError, match="add up any finer bands"):
        km.parse(DECAY + 'N[age] = table("people.csv")', folder=tmp_path)


def test_a_scenario_that_changes_nothing_averts_exactly_none():
    model = km.parse(km.load("sir").source_text + "\nscenario idle:\n    from 3.3 to 7.1: beta *= 1\n")
    assert km.compare(model, until=30).outcomes["idle"].averted == 0
