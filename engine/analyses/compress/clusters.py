"""Weighted k-means within cells, without random numbers.

Each cell starts as one cluster. The cluster with the largest weighted sum of squares is cut across
its principal axis until there are enough, which also shares the clusters out among the cells.
Lloyd's passes then move each policy to the nearest centre of its own cell.
"""

from __future__ import annotations

import heapq
from itertools import count

import numpy as np

from rulelang.arrays import Floats, Integers

_DIMENSIONS = 24
_PASSES = 6
_DISTANCES_AT_ONCE = 2_000_000
_ROUNDING = 1e-10


def cluster(
    places: Floats, sizes: Floats, cells: Integers, wanted: int
) -> tuple[Integers, Integers]:
    """Each policy's cluster, and each cluster's most central policy.

    `places` is [policy, feature]. There are fewer than `wanted` only if the rest are alike.
    """
    sizes = sizes / sizes.sum()
    places = (places - sizes @ places) @ _axes(places, sizes)[:, :_DIMENSIONS]
    clusters = np.empty(len(sizes), np.int64)
    for number, rows in enumerate(_cut(places, sizes, members(cells), wanted)):
        clusters[rows] = number
    for rows in members(cells):
        numbers, own = np.unique(clusters[rows], return_inverse=True)
        clusters[rows] = numbers[_settled(places[rows], sizes[rows], own)]
    distances = np.square(places - _centres(places, sizes, clusters)[clusters]).sum(axis=1)
    return clusters, np.array([rows[np.argmin(distances[rows])] for rows in members(clusters)])


def members(groups: Integers) -> list[Integers]:
    """The rows of each group. Groups are numbered from 0, without gaps."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def _axes(places: Floats, sizes: Floats) -> Floats:
    """As columns, the widest first."""
    centred = places - np.average(places, axis=0, weights=sizes)
    return np.asarray(np.linalg.eigh(centred.T * sizes @ centred)[1][:, ::-1])


def _cut(places: Floats, sizes: Floats, cells: list[Integers], wanted: int) -> list[Integers]:
    heap: list[tuple[float, int, Integers]] = []
    whole: list[Integers] = []
    order = count()

    def add(rows: Integers) -> None:
        centred = places[rows] - np.average(places[rows], axis=0, weights=sizes[rows])
        heapq.heappush(heap, (-float(sizes[rows] @ np.square(centred).sum(1)), next(order), rows))

    for rows in cells:
        add(rows)
    while heap and len(heap) + len(whole) < wanted:
        rows = heapq.heappop(heap)[2]
        along = places[rows] @ _axes(places[rows], sizes[rows])[:, 0]
        beyond = along > np.average(along, weights=sizes[rows])
        if np.ptp(along) < _ROUNDING or beyond.all() or not beyond.any():
            whole.append(rows)
        else:
            add(rows[beyond])
            add(rows[~beyond])
    return whole + [rows for *_, rows in heap]


def _centres(places: Floats, sizes: Floats, clusters: Integers) -> Floats:
    sums = [np.bincount(clusters, sizes * column) for column in places.T]
    return np.asarray(np.transpose(sums / np.bincount(clusters, sizes)))


def _settled(places: Floats, sizes: Floats, clusters: Integers) -> Integers:
    """It stops short of a pass that would leave a cluster empty."""
    for _ in range(_PASSES):
        centres = _centres(places, sizes, clusters)
        halves = np.square(centres).sum(axis=1) / 2
        chunks = np.array_split(places, 1 + len(places) * len(centres) // _DISTANCES_AT_ONCE)
        nearest = np.concatenate([np.argmin(halves - each @ centres.T, axis=1) for each in chunks])
        if np.array_equal(nearest, clusters) or len(np.unique(nearest)) < len(centres):
            break
        clusters = nearest
    return clusters
