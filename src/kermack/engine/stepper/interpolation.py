"""What is read off a step's interpolant: outputs, peaks and the moment of a switch."""

from __future__ import annotations

from kermack.engine.stepper.lanes import (
    SHORT,
    Lanes,
    call,
    compiled,
    inlined,
    load_short,
    lowest,
    store_short,
)
from kermack.engine.stepper.layout import Block, Problem, Results
from kermack.engine.vectors import WIDTH


@inlined
def gain(block: Block, i: int, lane: int, x: Lanes) -> Lanes:
    """What state i gains over the share x of the step; x is a number or a vector."""
    return x * (block.c1[i, lane] + x * (block.c2[i, lane] + x * (block.c3[i, lane] + x * block.c4[i, lane])))


@inlined
def write_outputs(problem: Problem, results: Results, block: Block, lane: int) -> None:
    """Write the outputs from the step's start up to, and not including, its end."""
    times, paths, kept = problem.times, results.paths, problem.kept
    t, reach, per_time = block.time[0, lane], block.reach[0, lane], block.per_time[0, lane]
    run, first = int(block.run[0, lane]), int(block.output[0, lane])
    runs, count = paths.shape[1], paths.shape[2]
    j = first
    while j + SHORT <= count:
        # Values past the step's end are written too; a later step overwrites them.
        ahead = load_short(times, j)
        x = (ahead - t) * per_time
        for row in range(len(kept)):
            value = block.state[kept[row], lane] + gain(block, kept[row], lane, x)
            store_short(paths, (row * runs + run) * count + j, value)
        inside = lowest(~(ahead < reach))
        j += inside
        if inside < SHORT:
            break
    while times[j] < reach:
        for row in range(len(kept)):
            value = gain(block, kept[row], lane, (times[j] - t) * per_time)
            paths[row, run, j] = block.state[kept[row], lane] + value
        j += 1
    # Counts come from gains alone: a difference of running totals would lose the small ones.
    for i in range(problem.compartments, problem.states):
        before = -block.pending[i, lane]
        for output in range(first, j):
            now = gain(block, i, lane, (times[output] - t) * per_time)
            paths[len(kept) + i - problem.compartments, run, output] = now - before
            before = now
        block.pending[i, lane] = -before
    block.output[0, lane] = j
    block.output_time[0, lane] = times[j]


@compiled
def summit(block: Block, i: int, lane: int, end: float) -> float:
    """Where in (0, end] a rising state turns to fall, by bracketed Newton; 0 if it does not."""
    a, b, c, d = block.c1[i, lane], 2 * block.c2[i, lane], 3 * block.c3[i, lane], 4 * block.c4[i, lane]
    closing = a + end * (b + end * (c + end * d))
    if not a > 0:
        return 0.0
    if closing >= 0:
        return end
    low, high = 0.0, end
    x: float = end * a / (a - closing)
    for _round in range(50):
        slope = a + x * (b + x * (c + x * d))
        low, high = (x, high) if slope > 0 else (low, x)
        better = x - slope / (b + x * (2 * c + 3 * x * d))
        if abs(better - x) < 1e-12:
            break
        x = better if low < better < high else (low + high) / 2
    return x


@compiled
def cut_at_switch(problem: Problem, block: Block, lane: int) -> None:
    """End the lane's step at the first moment when a mode has changed, to the last bit of the time.

    All lanes probe this one run, so each round narrows the search WIDTH times.
    """
    t, per_time = block.time[0, lane], block.per_time[0, lane]
    low, high = t, block.reach[0, lane]
    for i in range(problem.constants.shape[1]):
        block.probe_constants[i] = block.constants[i, lane]
    for _round in range(18):
        if not low < (low + high) / 2 < high:
            break
        for probe in range(WIDTH):
            block.stage_time[0, probe] = low + (high - low) * ((probe + 1) / (WIDTH + 1))
        x = (block.stage_time[0] - t) * per_time
        for i in range(problem.states):
            block.probe[i] = block.state[i, lane] + gain(block, i, lane, x)
        call(
            problem.switches,
            block.stage_time,
            block.probe,
            block.probe_constants,
            block.modes,
            block.new_modes,
        )
        changed = 1 << WIDTH
        for mode in range(problem.modes):
            changed |= block.new_modes[mode] != block.modes[mode, lane]
        probe = lowest(changed)
        if probe > 0:
            low = block.stage_time[0, probe - 1]
        if probe < WIDTH:
            high = block.stage_time[0, probe]
            for i in range(problem.states):
                block.trial[i, lane] = block.probe[i, probe]
    block.reach[0, lane] = high
