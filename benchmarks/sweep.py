"""An SEIR sweep in Kermack and in SciPy's odeint, on one thread and at the same measured error."""

import platform
import statistics
import time

import numpy as np
from scipy.integrate import odeint, solve_ivp

import kermack as km

POPULATION, FIRST_CASES, RUNS, PEER_RUNS, REPEATS = 1e6, 10, 10_000, 200, 11
TIMES = np.arange(366.0)
START = [POPULATION - FIRST_CASES, 0, FIRST_CASES, 0]


def rates(y, t, beta, sigma, gamma):
    susceptible, exposed, infectious, _ = y
    infection = beta * susceptible * infectious / POPULATION
    return -infection, infection - sigma * exposed, sigma * exposed - gamma * infectious, gamma * infectious


def float_rates(y, t, beta, sigma, gamma):
    """The same on Python's floats, which are quicker than NumPy's scalars."""
    susceptible, exposed, infectious, _ = y.tolist()
    infection = beta * susceptible * infectious / POPULATION
    return -infection, infection - sigma * exposed, sigma * exposed - gamma * infectious, gamma * infectious


def reference(values):
    def swapped(t, y):
        return rates(y, t, *values)

    return solve_ivp(swapped, (0, 365), START, "DOP853", TIMES, rtol=1e-12, atol=1e-10).y.T


def timed(work):
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def spread(numbers, digits):
    return f"{statistics.median(numbers):.{digits}f} ({min(numbers):.{digits}f} to {max(numbers):.{digits}f})"


def new_model_times():
    """From text to a first result, for each built-in model, with the solver's loop already loaded."""
    km.simulate(km.parse("x' = -x"), until=1)
    texts = {name: km.load(name).source_text for name in km.models()}
    return {
        name: timed(lambda text=text: km.simulate(km.parse(text), until=365))[0]
        for name, text in texts.items()
    }


def main():
    ready = new_model_times()
    random = np.random.default_rng(0)
    ranges = {"beta": (0.15, 0.6), "sigma": (0.1, 0.5), "gamma": (0.05, 0.2)}
    varied = {name: random.uniform(*ends, RUNS) for name, ends in ranges.items()}
    rows = np.column_stack(list(varied.values()))[:PEER_RUNS].tolist()
    truth = np.array([reference(values) for values in rows])
    model = km.load("seir").with_values({"N": POPULATION, "I(0)": FIRST_CASES})

    def ours():
        return km.sweep(model, varied, until=365, threads=1)

    def peer(tolerance, function=rates):
        return [
            odeint(function, START, TIMES, tuple(row), rtol=tolerance, atol=tolerance * 10) for row in rows
        ]

    def error(paths):
        return np.abs(np.array(paths) - truth).max() / POPULATION

    runs = ours()
    our_error = error(np.stack([runs[name][:PEER_RUNS] for name in "SEIR"], axis=-1))
    # odeint gets the last tolerance at which it is still the less accurate of the two.
    tolerance = 1e-5
    while error(peer(tolerance / 1.5)) > our_error:
        tolerance /= 1.5
    peers = {"odeint": lambda: peer(tolerance), "odeint on floats": lambda: peer(tolerance, float_rates)}
    del runs
    ours_took, peers_took = [], {name: [] for name in peers}
    for _ in range(REPEATS):
        ours_took.append(timed(ours)[0] / RUNS * 1e6)
        for name, work in peers.items():
            peers_took[name].append(timed(work)[0] / PEER_RUNS * 1e6)

    print(f"{platform.machine()}, Python {platform.python_version()}; median (range) of {REPEATS} repeats")
    print(f"Kermack: {spread(ours_took, 1)} us a trajectory, error {our_error:.1e} N")
    for name, took in peers_took.items():
        ratio = spread(np.divide(took, ours_took), 0)
        print(f"{name}: {spread(took, 0)} us, error {error(peers[name]()):.1e} N, ratio {ratio}")
    print(f"new model, text to result: {spread([seconds * 1e3 for seconds in ready.values()], 0)} ms")


if __name__ == "__main__":
    main()
