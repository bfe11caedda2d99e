import os
import random
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import quad

import kermack as km
from kermack.model.numeric import evaluate

FORMS = [
    "({} + {})",
    "({} - {})",
    "({} * {})",
    "({} / (2 + sin({})))",
    "min({}, {})",
    "max({}, {})",
    "abs({} - {})",
    "if({} < 1.3, {}, 0.7)",
    "exp(-abs({}))",
    "log(2 + ({})^2)",
    "sqrt(1 + ({})^2)",
    "cos({})",
    "tanh({})",
    "(1 + ({})^2)^-1.5",
    "(1 + abs({}))^a",
    "atan({})",
    "tan(sin({}))",
    "if(x > 1 and not t > 1.5 or a > 9, {}, 1)",
]


def random_expression(chance, depth):
    if depth == 0:
        return chance.choice(["x", "t", "a", "d", "0.3"])
    form = chance.choice(FORMS)
    return form.format(*(random_expression(chance, depth - 1) for _ in range(form.count("{}"))))


@pytest.mark.parametrize("seed", range(25))
def test_the_kernel_equals_the_expression(seed):
    text = f"x' = 1\ny' = {random_expression(random.Random(seed), 3)}\nx(0) = 0.5\na = 0.8\nd = a*x"
    model = km.parse(text)

    def rate(t):
        return evaluate(model.expand(model.equations["y"]), {"t": t, "x": t + 0.5, "a": 0.8})

    corners = [0.5, 0.8, 1.125, 1.3, 1.5]
    expected = quad(rate, 0, 2, points=corners, epsabs=1e-10, limit=200)[0]
    assert km.simulate(model, until=2).final["y"] == pytest.approx(expected, abs=1e-7)


def test_a_plain_processor_compiles_once_and_says_so(tmp_path):
    script = "import kermack as km; print(km.simulate(km.load('seir'), 200).final['R'])"
    environment = os.environ | {
        "NUMBA_CPU_NAME": "generic",
        "NUMBA_CACHE_DIR": str(tmp_path / "João da Silva"),
    }
    cold, warm = (
        subprocess.run(
            [sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True
        )
        for _ in range(2)
    )
    assert "Compiling the solver" in cold.stderr and not warm.stderr
    np.testing.assert_allclose(float(warm.stdout), km.simulate(km.load("seir"), 200).final["R"], rtol=1e-9)

    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    mended = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert mended.stdout == warm.stdout and "Compiling the solver" in mended.stderr
