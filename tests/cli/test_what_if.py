import math
from pathlib import Path

import pandas as pd
import pytest

MODEL = """
start: 2020-03-01
S -> I : beta*S*I/N
I -> R : gamma*I
N = 10000
beta = 0.15
gamma = 0.05
S(0) = N - I(0)
I(0) = 1

scenario isolate:
    at 2020-05-15: S -> Q : S
scenario masks:
    beta = 0.1
"""


@pytest.fixture(autouse=True)
def model(kermack):
    Path("m.epi").write_text(MODEL, encoding="utf-8")


def test_one_scenario_is_a_plain_run(kermack):
    peak = kermack("simulate m.epi --until 600 --scenario isolate --json").json["peak"]["I"]
    assert peak == {"time": 75, "value": pytest.approx(1274.13, abs=0.01), "date": "2020-05-15"}


def test_several_are_compared(kermack):
    outcome = kermack(
        "simulate m.epi --until 1500 --scenario isolate --scenario masks --plot c.png --out c.csv"
    )
    assert "3004.96" in outcome.out and "1274.13" in outcome.out and "2020-05-15" in outcome.out
    assert list(pd.read_csv("c.csv")["scenario"].unique()) == ["baseline", "isolate", "masks"]
    averted = kermack("simulate m.epi --until 1500 --compare --json").json["outcomes"]["isolate"]["averted"]
    assert averted == pytest.approx(7969.77 - 595.13, abs=0.02)


def test_a_scenario_that_overrides_set_says_so(kermack):
    assert "replaces the value" in kermack("simulate m.epi --until 9 --scenario masks --set beta=1").err
    assert kermack("analyze m.epi --scenario masks --json").json["R0"]["value"] == pytest.approx(2)


def test_an_ensemble(kermack):
    command = "simulate m.epi --until 400 --every 100 --method exact --runs 600 --seed 1"
    one, two = (kermack(f"{command} --threads {threads} --json").json for threads in (1, 2))
    assert one == two and one["extinction"]["probability"] == pytest.approx(1 / 3, abs=0.06)
    assert "dies out early" in kermack(f"{command} --out runs.csv --plot runs.png").out
    assert list(pd.read_csv("runs.csv").columns[:3]) == ["run", "t", "S"]


def test_convergence(kermack):
    assert (
        "order of rk4 is" in kermack("simulate m.epi --until 200 --method rk4 --convergence --plot c.svg").out
    )
    assert kermack("simulate m.epi --until 200 --convergence --json").json["order"] == pytest.approx(
        1, abs=0.05
    )


def test_any_command_takes_sbml(kermack):
    assert (
        kermack("convert m.epi m.xml --scenario isolate").status
        == kermack("convert m.xml back.epi").status
        == 0
    )
    for name in ("m.xml", "back.epi"):
        assert kermack(f"simulate {name} --until 600 --json").json["final"]["Q"] == pytest.approx(
            7969.77, abs=0.01
        )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate m.epi --until 9 --scenario mask", "did you mean masks"),
        ("analyze m.epi --scenario masks --scenario isolate", "give one --scenario"),
        ("simulate m.epi --until 9 --compare --method exact", "one at a time"),
        ("simulate m.epi --until 9 --method exact --set I(0)=0.5", "whole"),
        ("convert m.epi m.doc", ".doc"),
    ],
)
def test_bad_requests(kermack, command, message):
    outcome = kermack(command)
    assert outcome.status == 2 and message in outcome.err


def test_a_sweep_takes_dates_and_a_whole_group(kermack):
    text = "start: 2020-03-01\nset a: x, y\nI[a] -> R[a] : g[a] * I[a]\ng[a] = 1\nI[a](0) = 1\nday = 1\n"
    Path("m.epi").write_text(text + "from day: g *= 0", encoding="utf-8")
    runs = kermack("sweep m.epi --until 9 --vary g=0.1,0.2 --vary day=2020-03-03:2020-03-06:2 --json").json
    assert runs["varied"] == {"g": [0.1, 0.1, 0.2, 0.2], "day": [2, 5, 2, 5]}
    assert runs["final"]["I"] == pytest.approx([2 * math.exp(-x) for x in (0.2, 0.5, 0.4, 1)], rel=1e-5)


def test_a_sweep_shows_no_compartment_of_another_scenario(kermack):
    assert "final R" in kermack("sweep m.epi --until 9 --vary beta=0.1,0.2").out
