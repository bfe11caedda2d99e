import random

import numpy as np
import pytest
import sympy as sp

from kermack.language import parse
from kermack.model.notation import as_text, ordered_factors, ordered_terms, with_decimals
from kermack.model.numeric import evaluate

LAST = ("S", "I", "T")


def read(text):
    return parse(f"S -> I : S\nI -> T : I\ny = {text}").quantities["y"].expression


@pytest.mark.parametrize(
    "text",
    [
        "beta*S*I/N",
        "0.3*S*(I + 0.2*T)/N",
        "mu*N - beta*S*I - mu*S",
        "mu*N*(1 - p)",
        "beta*sigma/((gamma + mu)*(mu + sigma))",
        "beta_h*b*exp(-k*t)*S*I^2",
        "-(gamma + mu)*I",
        "R0 - 1",
        "k*t^2/2",
        "2*x/3",
        "I/5.61",
        "I/0.7",
        "1000*b/g",
        "10*S",
        "100*x/3",
        "1/(1 + a*I)",
        "1/sqrt(k)",
        "I^0.7",
        "I^(1/3)",
        "(1/3)^x",
        "2.5e-08*S",
        "if(t > 1 and t <= 3, a, b)",
        "if(t > 1 and (a < 2 or b < 2), 0.5, 0)",
        "max(1, abs(x))",
    ],
)
def test_text_is_written_as_in_a_paper(text):
    assert as_text(read(text), LAST) == text


def test_greek_names_lead_where_no_compartments_are_named():
    assert as_text(read("N*b*mu*2")) == "2*mu*b*N"


def test_a_typesetter_gets_the_same_order():
    assert list(map(str, ordered_factors(read("I*S*beta*2"), LAST))) == ["2", "beta", "S", "I"]
    assert list(map(str, ordered_terms(read("-I - S + N"), LAST))) == ["N", "-S", "-I"]


def test_decimals_for_display_leave_exponents_alone():
    shown = with_decimals(read("0.3*x^(1/4)"))
    assert shown.atoms(sp.Float) == {sp.Float(0.3)}
    assert shown.has(sp.Rational(1, 4))


def random_text(rng, depth):
    if depth == 0:
        return rng.choice(["S", "I", "T", "beta", "a", "t", "2", "0.3", "(1/3)", "1.5e-3", "pi"])
    form = rng.choice(
        [
            *("({} + {})", "({} - {})", "({} * {})", "({} / ({}^2 + 1))", "(-{})", "({}^2)", "(2^-sin({}))"),
            *("(1 + {}^2)^-1.5", "exp(-abs({}))", "sqrt(1 + {}^2)", "min({}, {})", "if({} < a, {}, {})"),
            "if(S < {} or not (I > a and T > 1), {}, 1)",
        ]
    )
    return "(" + form.format(*(random_text(rng, rng.randrange(depth)) for _ in range(3))) + ")"


@pytest.mark.parametrize("seed", range(4))
def test_text_reads_back_to_the_same_value(seed):
    rng = random.Random(seed)
    names = ["S", "I", "T", "beta", "a", "t"]
    point = dict(zip(names, np.random.default_rng(seed).uniform(0.1, 2, (6, 5)), strict=True))
    for _ in range(25):
        expression = read(random_text(rng, 4))
        text = as_text(expression, LAST)
        np.testing.assert_allclose(
            evaluate(read(text), point), evaluate(expression, point), rtol=1e-9, atol=1e-12, err_msg=text
        )
