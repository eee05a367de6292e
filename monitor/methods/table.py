"""Residual capacity against crack width as points joined by straight lines."""

from dataclasses import dataclass
from math import inf

import numpy as np

from monitor.methods.base import Floats


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """Widths rise from 0 and capacities never rise. Past either end the capacity is held."""

    cracks_mm: Floats
    residuals_pct: Floats

    def residual_pct(self, crack_mm: Floats) -> Floats:
        return np.asarray(np.interp(crack_mm, self.cracks_mm, self.residuals_pct))

    def critical_crack_mm(self, residual_pct: float) -> float:
        reached = np.flatnonzero(self.residuals_pct <= residual_pct)
        if reached.size == 0:
            return inf
        segment = [reached[0], max(reached[0] - 1, 0)]
        return float(np.interp(residual_pct, self.residuals_pct[segment], self.cracks_mm[segment]))
