"""Predicted against measured, for each method with tests to plot."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from monitor.methods import cmod
from monitor.methods.base import Floats
from monitor.validation import flexure, girders, shear_tests
from monitor.validation.fitting import held_out, stages

_STYLES = (("#0072b2", "o"), ("#d55e00", "s"), ("#009e73", "^"))


def save(folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    figures = {folder / "validation-bent-caps.png": _bent_caps(), folder / "validation-others.png": _others()}
    for path, figure in figures.items():
        figure.savefig(path, dpi=90)
    return list(figures)


def _bent_caps() -> Figure:
    figure = Figure(figsize=(10, 10), layout="constrained")
    data, by_specimen = stages(), held_out(programmes=False)
    panels = {
        "continuum, as published": data.published_pct,
        "continuum-calibrated, specimens left out": by_specimen.residual_pct,
        "continuum-calibrated, programmes left out": held_out(programmes=True).residual_pct,
        "its lower bound, specimens left out": by_specimen.low_pct,
    }
    for axes, (title, predicted_pct) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        for programme, (colour, marker) in zip(np.unique(data.programme), _STYLES, strict=True):
            own = data.programme == programme
            axes.plot(data.true_pct[own], predicted_pct[own], marker, c=colour, ms=4, alpha=0.7, label=programme)
        _residual_frame(axes, title)
        axes.legend(loc="upper left", bbox_to_anchor=(0, 0.93))
    return figure


def _others() -> Figure:
    figure = Figure(figsize=(10, 10), layout="constrained")
    angled, charted, stress, spacing = figure.subplots(2, 2).flat
    _loads(angled, "continuum, stages with their own angle", *shear_tests.loads_with_an_angle())
    predicted_pct, _, measured_pct = shear_tests.chart_loads()
    _loads(charted, "chart, stages inside its limits", predicted_pct, measured_pct)
    band = cmod.build(flexure.BEAM).quantities(flexure.OPENINGS_MM)
    stress.vlines(flexure.SECTION_STRESSES_MPA, band["stress_low_mpa"], band["stress_mpa"], lw=4, color="#0072b2")
    _frame(stress, "cmod", 450, "Bar stress by section analysis (MPa)", "Band from the opening (MPa)")
    predicted_in, measured_in = girders.spacings_in()
    spacing.plot(measured_in, predicted_in, "o", c="#0072b2", ms=5)
    _frame(spacing, "girder, crack spacing", 7, "Measured S cos θ (in)", "Eq. 5 (in)")
    return figure


def _loads(axes: Axes, title: str, predicted_pct: Floats, measured_pct: Floats) -> None:
    axes.plot(100 - measured_pct, 100 - predicted_pct, "o", c="#0072b2", ms=4, alpha=0.7)
    _residual_frame(axes, title)


def _residual_frame(axes: Axes, title: str) -> None:
    _frame(axes, title, 100, "Measured residual capacity (%)", "Predicted residual capacity (%)")
    axes.text(3, 95, "unsafe side", c="0.35")
    axes.text(97, 3, "safe side", c="0.35", ha="right")


def _frame(axes: Axes, title: str, top: float, across: str, up: str) -> None:
    axes.plot((0, top), (0, top), c="0.3", lw=1)
    axes.set(title=title, xlim=(0, top), ylim=(0, top), xlabel=across, ylabel=up, aspect="equal")
    axes.grid(c="0.92")
