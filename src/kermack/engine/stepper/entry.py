"""The compiled loop: built on first use, and then kept on disk."""

from __future__ import annotations

import functools
import hashlib
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from kermack.engine.stepper.lanes import OPTIONS
from kermack.engine.stepper.layout import Integers, Problem, Results, allocate_block
from kermack.engine.stepper.loop import solve_runs
from kermack.messages import _

_lock = threading.Lock()


def solve_range(problem: Problem, results: Results, first: int, last: int) -> None:
    """Solve runs `first` to `last` on this thread, without holding Python's lock."""
    _memory, addresses = allocate_block(problem)
    run_compiled(_salted, Path(__file__).parent, problem, results, addresses, first, last)


def run_compiled(salted: Callable[[str], Callable[..., None]], folder: Path, *arguments: object) -> None:
    """Call the loop that `salted` makes, compiling it if it is new or a source in `folder` has changed."""
    with _lock:
        loop = _dispatcher(salted, folder)
        if not loop.signatures:
            with event.install_listener("numba:compile", _Announcer()):
                _compile(loop, tuple(map(numba.typeof, arguments)))
    loop(*arguments)


def _compile(loop: Any, signature: tuple[Any, ...]) -> None:
    """A cache that is damaged, or that has no room, costs time and nothing else."""
    try:
        loop.compile(signature)
    except (OSError, EOFError, pickle.UnpicklingError):
        if not loop.signatures:
            loop.recompile()  # with nothing compiled, this only empties the cache
            loop.compile(signature)


@functools.cache
def _dispatcher(salted: Callable[[str], Callable[..., None]], folder: Path) -> Any:
    here = Path(__file__).parent
    sources = [*sorted(folder.glob("*.py")), here / "lanes.py", here.parent / "vectors.py"]
    loop = salted(hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest())
    try:
        return numba.njit(cache=True, **OPTIONS)(loop)
    except RuntimeError:  # there is no folder that the cache could be written to
        return numba.njit(**OPTIONS)(loop)


def _salted(digest: str) -> Callable[..., None]:
    """Numba's cache watches one file only, but its key includes what a function closes over."""

    def loop(problem: Problem, results: Results, addresses: Integers, first: int, last: int) -> None:
        _key = digest
        solve_runs(problem, results, addresses, first, last)

    return loop


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, _event: object) -> None:
        if not self.announced:
            self.announced = True
            message = _("Compiling the solver for this computer. It happens once, and takes some seconds.")
            print(message, file=sys.stderr, flush=True)

    def on_end(self, _event: object) -> None:
        pass
