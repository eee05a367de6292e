"""The methods for diagonal cracks, against bent caps that were loaded to failure."""

from collections.abc import Iterator
from functools import cache
from math import radians

import numpy as np

from monitor.methods import chart, continuum
from monitor.methods.base import Floats
from monitor.validation.bent_caps import score, specimens
from monitor.validation.comparison import Comparison, at_least, at_most, reported
from monitor.validation.fitting import held_out, stages


@cache
def loads_with_an_angle() -> tuple[Floats, Floats]:
    """Predicted and measured load at each stage whose own angle is reported and is at most 50 degrees."""
    pairs = [
        (100 - continuum.build({**test.values, "crack_angle": radians(angle)}).residual_pct(crack_mm), load_pct)
        for test in specimens()
        for crack_mm, load_pct, angle in zip(test.cracks_mm, test.loads_pct, test.angles_deg, strict=True)
        if angle is not None and angle <= 50
    ]
    predicted_pct, measured_pct = np.array(pairs).T
    return predicted_pct, measured_pct


def chart_loads() -> tuple[Floats, Floats, Floats]:
    """Predicted load, its upper bound and the measured load, at each stage inside the charts' limits."""
    triples = [
        (100 - curve.residual_pct(crack_mm), 100 - curve.quantities(crack_mm)["residual_low_pct"], load_pct)
        for test in specimens()
        for curve in [chart.build(test.values)]
        for crack_mm, load_pct in zip(test.cracks_mm, test.loads_pct, strict=True)
        if all(limit.state != "outside" for limit in curve.limits(crack_mm))
    ]
    predicted_pct, high_pct, measured_pct = np.array(triples).T
    return predicted_pct, high_pct, measured_pct


def published_procedure() -> Iterator[Comparison]:
    angled = score(*loads_with_an_angle())
    label = f"{angled.stages} stages with an angle"
    note = "the report's own stages are not all legible, so the sets differ"
    yield reported(f"{label}: predicted over measured load", angled.mean_ratio, 2, "1.09", note)
    yield at_most(f"{label}: CoV, %", 19, angled.cov_pct)
    yield at_most(f"{label}: mean error, points", 8, angled.mean_error_pts)
    whole = score(100 - stages().published_pct, 100 - stages().true_pct)
    label = f"all {whole.stages} stages"
    yield reported(f"{label}: predicted over measured load", whole.mean_ratio, 2)
    yield reported(f"{label}: CoV, %", whole.cov_pct)
    yield reported(f"{label}: mean error, points", whole.mean_error_pts)
    yield reported(f"{label}: worst unsafe error, points", whole.worst_unsafe_pts)


def calibrated() -> Iterator[Comparison]:
    data = stages()
    for label, programmes in (("specimens left out", False), ("programmes left out", True)):
        residual_pct, low_pct = held_out(programmes=programmes)
        errors = residual_pct - data.true_pct
        figures = (
            (at_most, "mean error, points", 7, np.abs(errors).mean()),
            (at_least, "lower bound is safe, % of stages", 95, 100 * (low_pct <= data.true_pct).mean()),
            (at_most, "lower bound's mean distance, points", 15, np.abs(data.true_pct - low_pct).mean()),
        )
        for judge, quantity, bound, ours in figures:
            name = f"{label}: {quantity}"
            yield reported(name, ours) if programmes else judge(name, bound, ours)
        yield reported(f"{label}: worst unsafe error, points", errors.max())
        yield reported(f"{label}: mean overstatement in the last 20 %, points", errors[data.true_pct <= 20].mean())
    for programme in np.unique(data.programme):
        own = data.programme == programme
        uncorrected = np.abs(data.published_pct - data.true_pct)[own].mean()
        safe_pct = 100 * (low_pct <= data.true_pct)[own].mean()
        note = f"{uncorrected:.1f} uncorrected; the bound is safe at {safe_pct:.0f} % of its stages"
        yield reported(f"{programme} left out: mean error, points", np.abs(errors[own]).mean(), note=note)


def charts() -> Iterator[Comparison]:
    predicted_pct, high_pct, measured_pct = chart_loads()
    found = score(predicted_pct, measured_pct)
    label, note = f"{found.stages} stages inside the limits", "the charts were drawn from these same tests"
    yield reported(f"{label}: mean error, points", found.mean_error_pts, published="scatter 10 to 15", note=note)
    yield reported(f"{label}: lower bound is safe, % of stages", 100 * (high_pct >= measured_pct).mean())
    yield reported(f"{label}: worst unsafe error, points", found.worst_unsafe_pts)
