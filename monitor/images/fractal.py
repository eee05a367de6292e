"""Fractal measures of a crack pattern.

Zaborac et al. (2019), TxDOT report 0-6919, chapter 5 and Eq. 2.13.
"""

from dataclasses import dataclass

import numpy as np

from edge.errors import InputError
from monitor.methods.base import Floats

#: Below order -1, the boxes that a crack barely clips decide everything, and f comes out above 2.
ORDERS = np.arange(-4, 17) / 4
FEATURES = ("spectrum_peak", "spectrum_width", "left_area", "right_area")
SMALLEST_BOX_PIXELS = 4
#: Coarser grids measure the pattern's outline, not its filling.
FEWEST_BOXES = 8
#: Each grid is laid four times, shifted by half a box. One alone depends on where its lines happen to fall.
_LAYINGS = 4


@dataclass(frozen=True)
class Spectrum:
    """At each of ORDERS: the generalised dimension, the singularity strength and its dimension f."""

    dimensions: Floats
    strengths: Floats
    f: Floats

    def dimension(self, order: float = 0) -> float:
        """Order 0 is the box-counting dimension, 1 the information and 2 the correlation dimension."""
        return float(self.dimensions[np.flatnonzero(order == ORDERS)[0]])

    def features(self) -> dict[str, float]:
        """Section 5.3.2.2: the peak (at order 0), the width, and the area under each branch."""
        left, right = (abs(np.trapezoid(self.f[side], self.strengths[side])) for side in (ORDERS >= 0, ORDERS <= 0))
        values = self.dimension(), float(np.ptp(self.strengths)), float(left), float(right)
        return dict(zip(FEATURES, values, strict=True))


def damage_index(dimension: float, first_dimension: float) -> float:
    """From 0 at the first cracks to 1 when they cover the face. Eq. 2.13."""
    return (dimension - first_dimension) / (2 - first_dimension)


def spectrum(mass: np.ndarray) -> Spectrum:
    """Of an array of weights, such as 1 on a crack and 0 elsewhere. Eqs. 5.3 to 5.7.

    The grids divide the pattern's own bounding box, so its margins and its size in pixels do not matter.
    """
    rows, columns = (np.flatnonzero(mass.any(axis=axis)) for axis in (1, 0))
    mass = mass[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] if len(rows) else mass[:0, :0]
    side = max(mass.shape)
    counts = [n for n in (FEWEST_BOXES << k for k in range(5)) if side / n >= SMALLEST_BOX_PIXELS]
    if len(counts) < 2:
        raise InputError(f"the pattern spans {side} pixels; it needs {2 * FEWEST_BOXES * SMALLEST_BOX_PIXELS}")
    sums = []
    for count in counts:
        shares = _box_shares(mass, count)
        weights = shares ** ORDERS[:, None]
        partition = weights.sum(axis=1) / _LAYINGS
        measure = weights / partition[:, None]  # Eq. 5.5
        entropy = (measure * np.log(measure)).sum(axis=1) / _LAYINGS
        sums.append([np.log(partition), measure @ np.log(shares) / _LAYINGS, entropy])
    slopes = np.polyfit(-np.log(counts), np.reshape(sums, (len(counts), -1)), 1)[0]
    mass_exponents, strengths, f = slopes.reshape(3, -1)
    # Eq. 5.3 is printed with 1 - q, which gives each dimension the wrong sign. At order 1 it has the limit alpha.
    dimensions = np.divide(mass_exponents, ORDERS - 1, out=strengths.copy(), where=ORDERS != 1)
    return Spectrum(dimensions, strengths, f)


def _box_shares(mass: np.ndarray, count: int) -> Floats:
    """Each occupied box's share of the mass, in all the layings of a grid of `count` by `count`. Eq. 5.4.

    A shifted grid wraps around, so that every laying has the same number of whole boxes.
    """
    side, halves, boxes = max(mass.shape), 2 * count, mass
    for axis, length in enumerate(mass.shape):
        starts = np.arange(halves) * side // halves
        boxes = np.add.reduceat(boxes, starts[starts < length], axis=axis, dtype=np.float64)
    boxes = np.pad(boxes, [(0, halves - length) for length in boxes.shape]) / boxes.sum()
    for axis in (0, 1):
        boxes = boxes + np.roll(boxes, 1, axis)
    return np.asarray(boxes[boxes > 0])
