import pickle

import pytest
import sympy as sp

from kermack.errors import InputError
from kermack.forms import Form, Patch, d, differentials, wedge

x, y, z, r, u, v, a = sp.symbols("x y z r u v a")
dx, dy = differentials(x, y)
dX, dY, dZ = differentials(x, y, z)
DISC = Patch((r * sp.cos(u), r * sp.sin(u)), (r, 0, 1), (u, 0, 2 * sp.pi))


def test_the_worked_products_and_derivatives():
    assert wedge(x * dx + y**2 * dy, y * dx + x * dy).terms == {(x, y): x**2 - y**3}
    assert d(x * y * dx + (x**2 + y**2) * dy).terms == {(x, y): x}
    assert d(x * y * z * wedge(dX, dY)).terms == {(x, y, z): x * y}


def test_the_value_on_vectors():
    form = -2 * wedge(dY, dZ) + wedge(dZ, dX) + 3 * wedge(dX, dY)
    assert form((1, 2, 3), (0, 1, 1)) == 4
    assert form(sp.Matrix([0, 1, 1]), (1, 2, 3)) == -4
    assert (x * dy - y * dx)((1, 2), at=(y, x)) == 2 * y - x


def test_d_is_the_gradient_the_curl_and_the_divergence():
    f, P, Q, R = (sp.Function(name)(x, y, z) for name in "fPQR")
    assert d(a * f, (x, y, z)).terms == {(s,): a * f.diff(s) for s in (x, y, z)}
    curl = d(P * dX + Q * dY + R * dZ)
    assert [curl.coefficient(*pair) for pair in ((y, z), (z, x), (x, y))] == [
        R.diff(y) - Q.diff(z),
        P.diff(z) - R.diff(x),
        Q.diff(x) - P.diff(y),
    ]
    flux = P * wedge(dY, dZ) + Q * wedge(dZ, dX) + R * wedge(dX, dY)
    assert d(flux).coefficient(x, y, z) == P.diff(x) + Q.diff(y) + R.diff(z)
    assert curl != 0
    assert d(curl) == 0
    assert d(d(f, (x, y, z))) == 0


def test_a_pullback_carries_the_jacobian():
    assert wedge(dx, dy).pullback(DISC.point, (r, u)).simplify().terms == {(r, u): r}
    assert (x * dy).pullback((y, x), (x, y)) == y * dx


@pytest.mark.parametrize(
    ("form", "patch", "value"),
    [
        pytest.param((x * dy - y * dx) / 2, DISC, sp.pi, id="Green"),
        pytest.param(x**2 * dy, Patch((x, y), (x, 0, 1), (y, 0, x)), sp.Rational(2, 3), id="triangle"),
        pytest.param(u * x * dy, DISC, sp.pi * u, id="a constant named like a parameter"),
        pytest.param(
            -y * dX + x * dY + z * dZ,
            Patch((*DISC.point, 1 - r**2), *DISC.ranges),
            2 * sp.pi,
            id="Stokes",
        ),
        pytest.param(
            x * wedge(dY, dZ) + y * wedge(dZ, dX) + z * wedge(dX, dY),
            Patch((*DISC.point, v), *DISC.ranges, (v, 0, a)),
            3 * sp.pi * a,
            id="Gauss",
        ),
        pytest.param(Form((x, y), 0, {(): x * y}), Patch((u, u**2), (u, 1, 2)), 7, id="a curve"),
    ],
)
def test_the_integral_of_the_derivative_is_that_over_the_boundary(form, patch, value):
    assert d(form).integrate(patch) == value
    assert form.integrate(patch.boundary) == value


def test_text_and_latex():
    assert str((x + 1) * dy - dx) == "-dx + (x + 1) dy"
    assert str(dx - 2 * y * dy) == "dx - 2*y dy"
    assert str(wedge(dx, dx)) == "0"
    assert wedge(dy, x * dx)._repr_latex_() == r"$- x\, dx \wedge dy$"


def test_a_form_is_frozen_and_pickles():
    assert pickle.loads(pickle.dumps(x * dy)) == x * dy
    with pytest.raises(AttributeError):
        dx.degree = 2


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda: dx + wedge(dx, dy), "degrees 1 and 2"),
        (lambda: dx + dX, "coordinates"),
        (lambda: dx * dy, "wedge"),
        (lambda: dx * "x", "neither a number"),
        (lambda: d(x * y), "needs its coordinates"),
        (lambda: dx((1, 2, 3)), "one component"),
        (lambda: dx(), "as many vectors"),
        (lambda: dx.integrate(DISC), "as many parameters"),
        (lambda: differentials(x, x), "distinct"),
        (lambda: Patch((u, v), (u, 0, v), (v, 0, 1)), "earlier"),
    ],
)
def test_a_slip_is_named(slip, cause):
    with pytest.raises(InputError, match=cause):
        slip()
