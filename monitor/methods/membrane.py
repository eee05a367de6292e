"""A cracked web as a membrane with fixed cracks: its stresses, and the strains that balance them.

Zaborac et al. (2019), TxDOT report 0-6919, Appendix C. Direction 1 is normal to the crack and 2 along
it; x is along the member. Tension is positive, and so is the shear stress that the load causes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import cos, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from monitor.methods.base import Floats
from monitor.methods.customary import STEEL_MODULUS_MPA, root_psi

PEAK_STRAIN = 0.002
_MAX_SLIP_ANGLE = 1.55
_HALVINGS = 14
#: Where to look for the strain along the crack, as shares of the most that is plausible.
_SCAN = np.concatenate(([1e-6], np.linspace(0.1, 1, 19) ** 2))[:, None]


class Bars(NamedTuple):
    ratio: float
    diameter_mm: float
    yield_mpa: float

    def stress_mpa(self, strain: Floats) -> Floats:
        return np.minimum(np.maximum(STEEL_MODULUS_MPA * strain, -self.yield_mpa), self.yield_mpa)


class State(NamedTuple):
    along_strain: Floats
    slip_strain: Floats
    tension_mpa: Floats
    compression_mpa: Floats
    interlock_mpa: Floats
    strain_x: Floats
    strain_y: Floats
    stress_y_mpa: Floats
    shear_mpa: Floats


def clamping_ratio(height_mm: float, span_mm: float, bearing_mm: float) -> float:
    """Transverse compression over shear stress at the middle of the clear span. Eqs. 4.27 and 4.28.

    The shares of the two plates are added, as in Appendix C; section 4.1.2 averages them.
    """
    disturbed_mm = (2 - bearing_mm / span_mm) * 0.75 * height_mm
    from_plate_mm = (span_mm - bearing_mm) / 2
    return max(height_mm / span_mm * (2.5 / (0.6 + 4 * from_plate_mm / disturbed_mm) - 0.5), 0.0)


def softening(normal_strain: Floats, along_strain: Floats) -> Floats:
    """beta_d: the share of its strength that cracked concrete keeps in compression."""
    excess = np.maximum(-normal_strain / along_strain - 0.28, 0.0)
    return 1 / (1 + 0.55 * 0.35 * excess**0.8)


@dataclass(frozen=True, slots=True)
class Web:
    concrete_mpa: float
    aggregate_mm: float
    angle_rad: float
    main: Bars
    skin: Bars
    stirrups: Bars
    clamping: float

    @property
    def cracking_strain(self) -> float:
        """Eq. 4.35."""
        return 4 * root_psi(self.concrete_mpa) / (2 * self.concrete_mpa / PEAK_STRAIN)

    @property
    def bar_spacing_mm(self) -> float:
        """s_b as Appendix C has it, which differs from Eq. 4.12."""
        return 1 / sum(2 * c**2 / bars.diameter_mm * sqrt(bars.ratio / pi) for bars, c in self._layers())

    @property
    def effectiveness_per_mm(self) -> float:
        """s_m of Appendix C."""
        return sum(bars.ratio / bars.diameter_mm * c**2 for bars, c in self._layers())

    @property
    def crack_spacing_mm(self) -> float:
        """Eq. 4.12."""
        return 2 * (1.5 * self.aggregate_mm + self.bar_spacing_mm / 10) + 0.1 / self.effectiveness_per_mm

    @property
    def bond_mm(self) -> float:
        """m: area of concrete over perimeter of bars."""
        return 1 / sum(4 * bars.ratio / bars.diameter_mm * c for bars, c in self._layers())

    def solve(self, normal_strain: Floats) -> State:
        """The state at each strain across the crack. Its shear is 0 where no equilibrium is left."""
        scan = -np.minimum(2 * PEAK_STRAIN, 20 * normal_strain) * _SCAN
        misfits = self._misfit(normal_strain, scan)
        # The first change of sign is the branch that loading reaches; a later one is past crushing.
        crossed = (misfits[:-1] > 0) & (misfits[1:] <= 0)
        first, column = crossed.argmax(axis=0), np.arange(normal_strain.size)
        along_strain = _falling_root(
            lambda along: self._misfit(normal_strain, along), scan[first, column], scan[first + 1, column]
        )
        state = self.state(normal_strain, along_strain)
        slides = np.abs(np.arctan2(state.slip_strain, normal_strain)) > 0.999 * _MAX_SLIP_ANGLE
        return state._replace(shear_mpa=np.where(crossed.any(axis=0) & ~slides, state.shear_mpa, 0.0))

    def state(self, normal_strain: Floats, along_strain: Floats) -> State:
        """Stresses for two strains, at the slip that leaves no axial stress: a row of Table C1."""
        s, c = sin(self.angle_rad), cos(self.angle_rad)
        tension = 4 * root_psi(self.concrete_mpa) / (1 + np.sqrt(3.6 * 0.6 * self.bond_mm * normal_strain))
        kept = softening(normal_strain, along_strain)
        relative = np.minimum(-along_strain / (kept * PEAK_STRAIN), 2.0)
        compression = -kept * self.concrete_mpa * (2 * relative - relative**2)
        # Eq. 4.31 rounds this to 106 in psi; Table C1's steel stresses follow from the unrounded value.
        interlock_limit = 3.83 * self.concrete_mpa ** (1 / 3)
        unslipped_x = normal_strain * s**2 + along_strain * c**2
        concrete_x = tension * s**2 + compression * c**2

        def interlock(slip: Floats) -> Floats:  # Eq. 4.31, with the sign of the slip.
            return np.asarray(interlock_limit * slip * np.abs(slip) / (1 + slip * slip))

        def stress_x(slip_angle: Floats) -> Floats:
            slip = np.tan(slip_angle)
            strain = unslipped_x - s * c * slip * normal_strain
            steel = self.main.ratio * self.main.stress_mpa(strain)
            steel += self.skin.ratio * self.skin.stress_mpa(strain)
            return np.asarray(concrete_x - 2 * s * c * interlock(slip) + steel)

        bound = np.full(concrete_x.shape, _MAX_SLIP_ANGLE)
        slip = np.tan(_falling_root(stress_x, -bound, bound))
        slip_strain, on_crack = slip * normal_strain, interlock(slip)
        strain_y = normal_strain * c**2 + along_strain * s**2 + slip_strain * s * c
        concrete_y = tension * c**2 + compression * s**2 + 2 * s * c * on_crack
        return State(
            along_strain=along_strain,
            slip_strain=slip_strain,
            tension_mpa=tension,
            compression_mpa=compression,
            interlock_mpa=on_crack,
            strain_x=unslipped_x - slip_strain * s * c,
            strain_y=strain_y,
            stress_y_mpa=concrete_y + self.stirrups.ratio * self.stirrups.stress_mpa(strain_y),
            shear_mpa=(tension - compression) * s * c - on_crack * (c**2 - s**2),
        )

    def _misfit(self, normal_strain: Floats, along_strain: Floats) -> Floats:
        state = self.state(normal_strain, along_strain)
        # Eq. 4.34: clamping grows from nothing until the main bars, at twice the web's strain, reach
        # a quarter of yield.
        developed = np.clip(2 * state.strain_x * STEEL_MODULUS_MPA / (0.25 * self.main.yield_mpa), 0.0, 1.0)
        return np.asarray(state.stress_y_mpa + self.clamping * developed * state.shear_mpa)

    def _layers(self) -> list[tuple[Bars, float]]:
        """Each layer with the cosine of its angle to the crack's normal."""
        across = sin(self.angle_rad)
        return [(self.main, across), (self.skin, across), (self.stirrups, cos(self.angle_rad))]


def _falling_root(function: Callable[[Floats], Floats], above: Floats, below: Floats) -> Floats:
    """Where `function` crosses zero, from positive at `above` to negative at `below`.

    Bisection, since yielding puts corners in the functions, and then one secant step.
    """
    step = below - above
    for _ in range(_HALVINGS):
        step = step / 2
        above = above + step * (function(above + step) > 0)
    start, end = function(above), function(above + step)
    share = np.divide(start, start - end, out=np.zeros_like(start), where=start != end)
    return np.asarray(above + step * np.clip(share, 0.0, 1.0))
