"""How far the true crack may lie from the measured one, given the stated tolerances."""

import math
from functools import cache, lru_cache

import numpy as np

from monitor.config.gauge import Inputs, Tolerances, build_curve
from monitor.methods.base import Floats, MethodError
from monitor.methods.registry import METHODS

SEED = 20_191_107
DRAWS = 400
#: The bounds hold the middle 95 % of the draws.
_OUTSIDE = DRAWS // 40
GRID_MM = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 20, 1e12])
#: An input's effect is measured where the levels lie.
_AT_RESIDUAL_PCT = 25.0


@lru_cache(maxsize=4096)
def equivalent_cracks_mm(method: str, inputs: Inputs, tolerances: Tolerances) -> tuple[Floats, Floats]:
    """At each of GRID_MM, the cracks at which the nominal curve gives the lower and the upper bound.

    An error in the geometry stretches the curve along its crack axis (exactly so for `clz`), so it is
    drawn as a factor on the crack. Both results rise with the crack, and so the bounds never rise.
    """
    draws = _draws(2 + len(tolerances.inputs))
    stretch = np.zeros(DRAWS)
    for (key, width), draw in zip(tolerances.inputs, draws[2:], strict=True):
        down, up = (_log_stretch(method, inputs, key, change) for change in (-width, width))
        down, up = (-(up or 0.0) if down is None else down), (-(down or 0.0) if up is None else up)
        stretch += np.abs(draw) * np.where(draw < 0, down, up)
    error_mm = tolerances.survey_mm * draws[0] + tolerances.gauge_mm * draws[1]
    cracks_mm = np.sort((GRID_MM[:, None] + error_mm) * np.exp(-stretch), axis=1)
    return np.maximum(cracks_mm[:, -1 - _OUTSIDE], GRID_MM), np.minimum(cracks_mm[:, _OUTSIDE], GRID_MM)


@cache
def _draws(count: int) -> Floats:
    """A Latin hypercube on -1 to 1."""
    even = (np.arange(DRAWS) + 0.5) * 2 / DRAWS - 1
    generator = np.random.RandomState(SEED)  # The one numpy generator whose stream is frozen across releases.
    return np.array([generator.permutation(even) for _ in range(count)])


def _log_stretch(method: str, inputs: Inputs, key: str, change: float) -> float | None:
    """None where the changed input leaves the method's range; the other side is then mirrored."""
    values = dict(inputs)
    nominal_mm = build_curve(method, inputs).critical_crack_mm(_AT_RESIDUAL_PCT)
    try:
        changed_mm = METHODS[method].build(values | {key: values[key] + change}).critical_crack_mm(_AT_RESIDUAL_PCT)
    except MethodError:
        return None
    return math.log(changed_mm / nominal_mm) if 0 < changed_mm < math.inf and 0 < nominal_mm < math.inf else None
