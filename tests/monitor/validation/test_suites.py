import numpy as np
import pytest

from monitor.methods import calibrated
from monitor.validation import bent_caps, fitting
from monitor.validation.comparison import at_least, at_most, matches
from monitor.validation.suites import SUITES

KNOWN_DIFFERENCES = {"cmod": 6, "girder": 3}


@pytest.mark.parametrize("name", SUITES)
def test_every_published_figure_is_reproduced_or_its_difference_is_known(name):
    comparisons = list(SUITES[name].run())
    assert comparisons
    assert all(np.isfinite(comparison.ours) for comparison in comparisons)
    assert [comparison for comparison in comparisons if comparison.status == "fails"] == []
    assert sum(comparison.status == "differs" for comparison in comparisons) == KNOWN_DIFFERENCES.get(name, 0)


def test_a_figure_that_is_off_fails():
    assert [matches("x", "14.95", ours).status for ours in (14.959, 14.961, np.nan)] == ["agrees", "fails", "fails"]
    assert at_most("x", 7, 7.01).status == at_least("x", 95, 94.9).status == "fails"


def test_the_whole_data_set_is_read():
    tests = bent_caps.specimens()
    assert (len(tests), sum(test.cracks_mm.size for test in tests)) == (38, 271)
    assert sum(angle is not None and angle <= 50 for test in tests for angle in test.angles_deg) == 41


def test_the_shipped_correction_is_the_one_that_the_script_fits():
    assert tuple(calibrated.FITTED) == pytest.approx(tuple(fitting.fit()), abs=2e-4)
    assert fitting.margin_pts() == pytest.approx(calibrated.MARGIN_PTS, abs=0.05)


def test_the_method_predicts_what_the_fit_was_judged_on():
    built = [calibrated.build(test.values).residual_pct(test.cracks_mm) for test in bent_caps.specimens()]
    assert np.concatenate(built) == pytest.approx(fitting.stages().predict(calibrated.FITTED), abs=0.01)


def test_a_specimen_left_out_has_no_say_in_its_own_fit_or_margin(monkeypatch):
    without, data = frozenset({12}), fitting.stages()
    before = fitting.fit(without), fitting.margin_pts(without)
    spoilt = fitting.Stages(**vars(data) | {"true_pct": np.where(data.specimen == 12, 0.0, data.true_pct)})
    monkeypatch.setattr(fitting, "stages", lambda: spoilt)
    monkeypatch.setattr(fitting, "fit", fitting.fit.__wrapped__)
    assert (fitting.fit(without), fitting.margin_pts(without)) == before
    assert fitting.fit() != pytest.approx(calibrated.FITTED, abs=0.01)
