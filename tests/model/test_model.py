import pickle

import numpy as np
import pytest
import sympy as sp

from kermack.errors import ModelError
from kermack.language import parse
from kermack.model import Counter
from kermack.model.values import in_parameters, initial_values, values_along

MODEL = parse("""
S -> I : beta*S*I/N
V -> I : 0.1*beta*V*I/N
I -> : gamma*I
N = S + V + I
beta = R0*gamma
mu(t) = 2*t
R0 = 3
gamma = 0.1
S(0) = 100 - I(0)
I(0) = 1
""")


def test_definitions_follow_their_inputs():
    changed = MODEL.with_values({"I(0)": 5}, γ=0.2)
    assert (initial_values(changed)["beta"], initial_values(changed)["S"]) == (pytest.approx(0.6), 95)
    assert changed.quantities["gamma"].expression == sp.Rational(1, 5)
    assert MODEL.parameters["gamma"] == 0.1


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"gama": 1}, "did you mean gamma"),
        ({"I": 1}, "compartment"),
        ({"R0": np.nan}, "finite"),
        ({"R0": "x"}, "finite"),
    ],
)
def test_bad_values_are_refused(values, said):
    with pytest.raises(ModelError, match=said):
        MODEL.with_values(values)


def test_values_broadcast_and_move():
    constants = initial_values(MODEL, {"R0": np.array([1, 2])})
    np.testing.assert_allclose(constants["beta"], [0.1, 0.2])
    later = values_along(MODEL, constants, {"t": 4, "S": 1, "V": 2, "I": 3})
    assert (later["N"], later["mu"]) == (6, 8)


def test_an_expression_in_parameters_alone():
    assert str(in_parameters(MODEL, sp.Symbol("beta") * sp.Symbol("S(0)"))) == "R0*gamma*(100 - I(0))"


@pytest.mark.parametrize(("route", "flows"), [((None, "I"), [0, 1]), (("V", "I"), [1]), (("I", ""), [2])])
def test_a_counter_follows_its_route(route, flows):
    assert MODEL.counted_rate(Counter((route,))) == sum(MODEL.flows[index].rate for index in flows)


def test_a_model_is_a_value():
    copy = pickle.loads(pickle.dumps(MODEL))
    assert copy == MODEL != MODEL.with_values(R0=2)
    assert hash(copy) == hash(MODEL)
    with pytest.raises(AttributeError):
        MODEL.title = "other"
    with pytest.raises(TypeError):
        MODEL.quantities["R0"] = None
