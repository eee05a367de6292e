from math import radians

import numpy as np
import pytest

from monitor.methods import clz
from monitor.validation.deep_beams import BEAMS
from tests.monitor.methods.members import P8

# Eq. 3 for the beams of the paper's Table 1, from an independent calculation.
CAPACITIES_MM = {"P8": 0.8522, "P3": 1.7657, "CCR2": 3.9595, "PLS4000W": 3.3431, "S1M": 1.2434, "S0M": 1.06}


@pytest.mark.parametrize("name", BEAMS)
def test_displacement_capacity_matches_table_1(name):
    depth_mm, angle_deg, printed_mm, _ = BEAMS[name]
    ours = clz.displacement_capacity(depth_mm, radians(angle_deg))
    assert ours == pytest.approx(CAPACITIES_MM[name], abs=5e-5)
    assert ours == pytest.approx(printed_mm, rel=0.05)  # The printed angles are rounded.


@pytest.mark.parametrize(("crack", "residual"), [(-0.1, 90), (0, 90), (0.1, 47.7), (0.23, 28.5), (0.84, 0.01)])
def test_specimen_p8_follows_the_ellipse(crack, residual):
    assert clz.build(P8).residual_pct(np.array([crack]))[0] == pytest.approx(residual, abs=0.005)


def test_capacity_stays_zero_past_the_displacement_capacity():
    assert not clz.build(P8).residual_pct(np.array([0.853, 1.4, 1.7, 50])).any()


def test_a_shear_strength_gives_kilonewtons():
    crack = np.array([0.23])
    assert "residual_kn" not in clz.build(P8).quantities(crack)
    assert clz.build(P8 | {"shear_strength": 459e3}).quantities(crack)["residual_kn"] == pytest.approx(130.8, abs=0.1)


@pytest.mark.parametrize(("span", "stirrups", "outside"), [(2000, 0.002, 0), (2100, 0.002, 1), (2100, 0.003, 2)])
def test_a_slender_or_well_reinforced_span_is_outside_the_limits(span, stirrups, outside):
    curve = clz.build(P8 | {"shear_span": span, "effective_depth": 1000, "stirrup_ratio": stirrups})
    assert sum(limit.state == "outside" for limit in curve.limits(0.1)) == outside
