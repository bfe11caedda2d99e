"""Directed graphs over names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

Edge = tuple[str, str]


def distances(starts: Iterable[str], edges: Iterable[Edge]) -> dict[str, int]:
    """The fewest edges from any of `starts` to each node that can be reached, nearest first."""
    following = defaultdict(list)
    for tail, head in sorted(edges):
        following[tail].append(head)
    found = dict.fromkeys(starts, 0)
    queue = list(found)
    for node in queue:
        for head in following[node]:
            if head not in found:
                found[head] = found[node] + 1
                queue.append(head)
    return found


def reachable(starts: Iterable[str], edges: Iterable[Edge]) -> set[str]:
    """The starts, and every node that a path from them leads to."""
    return set(distances(starts, edges))


def strong_components(nodes: Iterable[str], edges: Iterable[Edge]) -> list[set[str]]:
    """The largest groups in which each node leads to every other, in the order of `nodes`."""
    forward = set(edges)
    backward = {(head, tail) for tail, head in forward}
    components: list[set[str]] = []
    placed: set[str] = set()
    for node in nodes:
        if node not in placed:
            components.append(reachable([node], forward) & reachable([node], backward))
            placed |= components[-1]
    return components
