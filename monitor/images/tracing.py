"""From marked pixels to cracks: centre lines, each followed straight on through its crossings."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from monitor.methods.base import Floats

_AROUND = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column]
_SHARPEST_TURN = np.radians(35)


def trace(marked: np.ndarray, stroke_pixels: int) -> list[Floats]:
    """Each crack as (column, row) points in order. Gaps and stubs up to about a stroke are not counted."""
    skeleton = skeletonize(ndimage.binary_closing(marked, np.ones((3, 3))))
    neighbours = ndimage.convolve(skeleton.astype(np.uint8), np.ones((3, 3), np.uint8), mode="constant") - 1
    # Thinning bends the lines near a crossing, so those stretches are bridged instead.
    crossings = ndimage.maximum_filter(skeleton & (neighbours > 2), max(3, stroke_pixels // 2) | 1)
    branches = [branch for branch in _branches(skeleton & ~crossings) if len(branch) > stroke_pixels]
    tip = stroke_pixels // 4  # Thinning curls a line into one corner of a stroke's end.
    return [_smoothed(line[tip:-tip]) for line in _joined(branches, 3 * stroke_pixels)]


def _branches(skeleton: np.ndarray) -> list[Floats]:
    labels, _ = ndimage.label(skeleton, np.ones((3, 3)))
    groups: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for row, column in np.argwhere(skeleton).tolist():
        groups[labels[row, column]].add((row, column))
    branches = []
    for left in groups.values():
        path = [min(left, key=lambda pixel: (len(_beside(pixel, left)), pixel))]
        left.remove(path[0])
        while following := _beside(path[-1], left):
            path.append(following[0])
            left.remove(following[0])
        branches.append(np.array(path, np.float64)[:, ::-1])
    return branches


def _beside(pixel: tuple[int, int], among: set[tuple[int, int]]) -> list[tuple[int, int]]:
    return [other for row, column in _AROUND if (other := (pixel[0] + row, pixel[1] + column)) in among]


def _joined(branches: list[Floats], reach: int) -> list[Floats]:
    """Pair the ends that are near and point at each other, the straightest first. End 2n and 2n + 1 are branch n's."""
    tips = [
        (line[0], line[0] - line[min(reach, len(line) - 1)]) for branch in branches for line in (branch, branch[::-1])
    ]
    cells: dict[tuple[int, int], list[int]] = defaultdict(list)
    for end, (tip, _) in enumerate(tips):
        for cell in {
            (int(tip[0] + x) // (2 * reach), int(tip[1] + y) // (2 * reach)) for x in (0, reach) for y in (0, reach)
        }:
            cells[cell].append(end)
    turns = []
    for one, other in {
        pair for ends in cells.values() for pair in combinations(ends, 2) if pair[0] // 2 != pair[1] // 2
    }:
        (start, heading), (stop, facing) = tips[one], tips[other]
        turn = _angle(heading, -facing)
        if (
            np.hypot(*(stop - start)) <= reach
            and max(turn, _angle(heading - facing, stop - start) / 1.5) < _SHARPEST_TURN
        ):
            turns.append((turn, one, other))
    partner: dict[int, int] = {}
    for _, one, other in sorted(turns):
        if one not in partner and other not in partner:
            partner |= {one: other, other: one}

    lines, used = [], set()
    for first in sorted(range(len(tips)), key=partner.__contains__):
        pieces, end = [], first
        while end >= 0 and end // 2 not in used:
            used.add(end // 2)
            pieces.append(branches[end // 2][:: -1 if end % 2 else 1])
            end = partner.get(end ^ 1, -1)
        lines += [np.concatenate(pieces)] if pieces else []
    return lines


def _angle(one: Floats, other: Floats) -> float:
    return abs(float(np.arctan2(one[0] * other[1] - one[1] * other[0], one @ other)))


def _smoothed(line: Floats) -> Floats:
    """At even steps of two pixels, without the staircase of the pixel grid."""
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    steps = np.linspace(0, along[-1], int(along[-1] / 2) + 2)
    even = np.column_stack([np.interp(steps, along, axis) for axis in line.T])
    return np.asarray(ndimage.gaussian_filter1d(even, 1.5, axis=0, mode="nearest"))
