"""How often 95% intervals hold the truth, over simulated outbreaks with negative binomial noise."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import kermack as km

OUTBREAKS = int(sys.argv[1]) if len(sys.argv) > 1 else 500
METHODS = {"wald": {}, "profile": {}, "bootstrap": {"replicates": 200}}
DAYS, SIZE = 90, 20
MODEL = km.parse("""
S -> I : beta * S * I / N
I -> R : gamma * I
N = 100000
beta = 1
gamma = 1
S(0) = N - I(0)
I(0) = 20
observe cases = new(S -> I) ~ negbin
estimate beta, gamma
""")


def outbreak(seed):
    random = np.random.default_rng(seed)
    gamma, R0 = random.uniform(0.1, 0.25), random.uniform(2, 4)
    truth = {"beta": R0 * gamma, "gamma": gamma}
    means = km.simulate(MODEL.with_values(truth), DAYS)["cases"][1:]
    counts = random.negative_binomial(SIZE, SIZE / (SIZE + means))
    return truth | {"R0": R0}, pd.DataFrame({"t": range(1, DAYS + 1), "cases": counts})


def hits(method, seed):
    truth, data = outbreak(seed)
    fit = km.fit(MODEL, data, uncertainty=method, seed=seed, threads=1, **METHODS[method])
    found = {**fit.estimates, "R0": fit.R0}
    return {
        name: found[name].identifiable and found[name].lower <= x <= found[name].upper
        for name, x in truth.items()
    }


def main():
    with ProcessPoolExecutor() as pool:
        for method in METHODS:
            covered = pd.DataFrame(pool.map(hits, [method] * OUTBREAKS, range(OUTBREAKS))).mean()
            print(
                f"{method}:", ", ".join(f"{name} {share:.1%}" for name, share in covered.items()), flush=True
            )


if __name__ == "__main__":
    main()
