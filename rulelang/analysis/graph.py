"""Orders names so that each comes after those it depends on, and finds the cycles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping


def sort_topologically(
    depends_on: Mapping[str, Iterable[str]],
) -> tuple[list[str], list[list[str]]]:
    """All the names in order, and cycles that share no name. A cycle's last edge is ignored.

    The search is depth-first, so a name lands close to what it reads; and it keeps its own stack,
    because a chain of definitions may be longer than Python's.
    """
    done: dict[str, None] = {}
    cycles: list[list[str]] = []
    in_cycle: set[str] = set()
    for root in depends_on:
        path = {} if root in done else {root: iter(depends_on[root])}
        while path:
            name = next(reversed(path))
            following = next((n for n in path[name] if n in depends_on and n not in done), None)
            if following is None:
                done[name] = None
                del path[name]
            elif following not in path:
                path[following] = iter(depends_on[following])
            elif name not in in_cycle and following not in in_cycle:
                cycles.append(list(path)[list(path).index(following) :])
                in_cycle.update(cycles[-1])
    return list(done), cycles
