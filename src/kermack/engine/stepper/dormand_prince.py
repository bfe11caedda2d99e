"""One step of the Dormand-Prince 5(4) pair, with Shampine's fourth-order interpolant."""

from __future__ import annotations

from kermack.engine.stepper.lanes import Lanes, call, inlined, larger, magnitude, rough_power, smaller
from kermack.engine.stepper.layout import Block, Problem

# A step's error is not held below this share of the terms that its rates are sums of.
_ROUNDING = 2e-16


@inlined
def attempt(problem: Problem, block: Block, t: Lanes, h: Lanes) -> Lanes:
    """Fill in the trial state and the interpolant. Gives the squared error, in units of what is allowed.

    The error of each state is relative to that state, so a first case among a billion is followed truly.
    """
    n, rates, constants, modes = problem.states, problem.rates, block.constants, block.modes
    y, trial, time = block.state, block.trial, block.stage_time
    k1, k2, k3, k4, k5, k6, k7 = block.k1, block.k2, block.k3, block.k4, block.k5, block.k6, block.k7

    time[0] = t + h * (1 / 5)
    for i in range(n):
        trial[i] = y[i] + (h * (1 / 5)) * k1[i]
    call(rates, time, trial, constants, modes, k2)

    time[0] = t + h * (3 / 10)
    for i in range(n):
        trial[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    call(rates, time, trial, constants, modes, k3)

    time[0] = t + h * (4 / 5)
    for i in range(n):
        trial[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    call(rates, time, trial, constants, modes, k4)

    time[0] = t + h * (8 / 9)
    for i in range(n):
        slope = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i] - 212 / 729 * k4[i]
        trial[i] = y[i] + h * slope
    call(rates, time, trial, constants, modes, k5)

    for i in range(n):
        slope = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i] + 49 / 176 * k4[i]
        trial[i] = y[i] + h * (slope - 5103 / 18656 * k5[i])
    call(rates, block.reach, trial, constants, modes, k6)

    for i in range(n):
        slope = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i] - 2187 / 6784 * k5[i]
        gain = h * (slope + 11 / 84 * k6[i])
        block.c1[i] = gain
        trial[i] = y[i] + gain
    call(rates, block.reach, trial, constants, modes, k7)

    tolerance = block.tolerance[0]
    total = largest = h * 0.0
    if problem.rounding:
        call(problem.rounding, block.time, y, constants, modes, block.probe)
        for i in range(n):
            largest = larger(largest, magnitude(y[i]))
    for i in range(n):
        error = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i] - 17253 / 339200 * k5[i]
        error = h * (error + 22 / 525 * k6[i] - 1 / 40 * k7[i])
        allowed = tolerance * larger(magnitude(y[i]), magnitude(trial[i])) + block.error_floor[i]
        if problem.rounding:
            # Rounding has no bound near a pole, and must not excuse a step across it.
            allowed = allowed + smaller(h * _ROUNDING * larger(block.probe[i], 0.0), tolerance * largest)
        ratio = error / allowed
        # The last term turns an overflow into nan, which is never accepted.
        total = total + ratio * ratio + allowed * 0.0

        bend = 87487479700 / 32700410799 * k3[i] - 12715105075 / 11282082432 * k1[i]
        bend = bend - 10690763975 / 1880347072 * k4[i] + 701980252875 / 199316789632 * k5[i]
        bend = h * (bend - 1453857185 / 822651844 * k6[i] + 69997945 / 29380423 * k7[i])
        gain, opening = block.c1[i], h * k1[i]
        skew = 2.0 * gain - opening - h * k7[i]
        block.c1[i] = opening
        block.c2[i] = gain - opening + skew + bend
        block.c3[i] = -2.0 * bend - skew
        block.c4[i] = bend
    return total


@inlined
def step_factor(squared_error: Lanes) -> Lanes:
    return 0.86 * rough_power(larger(smaller(squared_error, 1e8), 1e-9), -0.1)
