import math

import pytest

from kermack.engine.convergence import convergence
from kermack.errors import InputError
from kermack.language import parse

SI = "S -> I : 0.2*S*I\nS(0) = 1 - I(0)\nI(0) = 1e-4"


def test_eulers_errors_are_the_published_ones():
    study = convergence(parse(SI), 100, method="euler")
    errors = dict(zip(study.steps, study.errors, strict=True))
    assert [errors[step] for step in (1, 0.1, 0.01)] == pytest.approx(
        [0.187613, 0.0195054, 0.00195552], rel=3e-6
    )
    assert (study.order, study.warnings) == (pytest.approx(1, abs=0.01), ())
    assert list(study.to_pandas()["order"][1:]) == study.to_dict()["orders"]


def test_runge_kutta_is_of_fourth_order_until_rounding():
    study = convergence(parse(SI), 100, method="rk4")
    assert study.order == pytest.approx(4, abs=0.05)
    assert (study.usable[0], study.usable[-1], study.to_dict()["orders"][-1]) == (True, False, None)


def test_a_step_that_fails_is_left_out():
    study = convergence(parse("I -> R : 3*I\nI(0) = 1"), 10, method="euler", step=1)
    assert [math.isnan(error) for error in study.errors[:3]] == [True, True, False]
    assert study.errors[2] == pytest.approx(math.exp(-0.6) - 0.4)
    assert study.order == pytest.approx(1, abs=0.1)
    assert study.warnings[0].endswith("1, 0.5.")


def test_an_exact_method_has_no_observed_order():
    assert convergence(parse("x' = 2"), 10, method="euler").order is None


@pytest.mark.parametrize(
    ("method", "step", "cause"),
    [("auto", None, "euler"), ("rk4", 0, "above 0"), ("rk4", 200, "longer than"), ("rk4", 1e-9, "limit")],
)
def test_a_study_that_cannot_be_made_is_refused(method, step, cause):
    with pytest.raises(InputError, match=cause):
        convergence(parse(SI), 100, method=method, step=step)
