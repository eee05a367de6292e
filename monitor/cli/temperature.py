"""`capwatch fit-temperature`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from edge.errors import InputError
from monitor.assessment import flags
from monitor.assessment.commissioning import Commissioning, commission
from monitor.assessment.decisions import read_decisions
from monitor.cli.opening import up_to_date
from monitor.cli.options import DEFAULT_CONFIG, ConfigOption, note
from monitor.cli.status import FromOption, GaugeArgument, ToOption
from monitor.config.gauge import Gauge
from monitor.store.channels import read_channels
from monitor.times import DAY_MS, HOUR_MS, iso, to_ms


def fit_temperature(
    gauge_id: GaugeArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    start: FromOption = None,
    end: ToOption = None,
    days: Annotated[float, typer.Option(min=2, max=3660, help="The window's length, if --to is not given.")] = 30,
    plot: Annotated[Path | None, typer.Option(help="Draw the series before and after to this PNG or SVG.")] = None,
) -> None:
    """Fit a gauge's lagged thermal response over a commissioning window, by default its first 30 days.

    The table to paste into the configuration goes to stdout. Nothing changes until you paste it.
    """
    installation = up_to_date(config)
    gauge = installation.config.gauge(gauge_id)
    channel = read_channels(installation.state, [(gauge.site, gauge.channel)]).get((gauge.site, gauge.channel))
    if channel is None:
        raise InputError(f"gauge {gauge.id} has no readings; import or stream some first")
    from_ms = max(to_ms(start, gauge.zone) if start else channel.first_ms, gauge.baselines[0].from_ms)
    until_ms = to_ms(end, gauge.zone) if end else from_ms + int(days * DAY_MS)
    decisions = read_decisions(installation.state, [gauge.id])[gauge.id]
    result = commission(installation.store, gauge, decisions, from_ms, until_ms, channel.last_ms)
    _report(gauge, result)
    if plot:
        _draw(gauge, result, plot)


def _report(gauge: Gauge, result: Commissioning) -> None:
    fit, before, after = result.fit, result.before, result.after
    later = (after.times_ms > result.to_ms) & ~np.isnan(after.level_mm)
    start_mm = before.envelope_mm[before.times_ms.searchsorted(result.from_ms)]
    lines = [
        f"Gauge {gauge.id}: {result.readings} readings, {iso(result.from_ms)} to {iso(result.to_ms)}.",
        f"Scatter in the window: {fit.uncorrected_mm:.4f} mm as read, {fit.residual_mm:.4f} mm about the fit.",
        f"Growth in the window, left in the series: {fit.growth_mm:.4f} mm, with {fit.steps} sudden step(s).",
        f"Envelope growth to {iso(int(after.times_ms[-1]))}: {before.envelope_mm[-1] - start_mm:.4f} mm as read, "
        f"{after.envelope_mm[-1] - start_mm:.4f} mm compensated.",
    ]
    warnings = list(fit.warnings)
    if later.any():
        outside = np.mean(after.flags[later] & flags.OUTSIDE_FIT > 0)
        scatter_mm, compensated_mm = before.present_mm[later].std(), after.present_mm[later].std()
        lines.append(
            f"On {later.sum()} later readings: scatter {scatter_mm:.4f} mm as read, {compensated_mm:.4f} mm "
            f"compensated; {outside:.0%} lie outside the fitted range."
        )
        warnings += ["the fit makes the later readings scatter more, not less"] * bool(compensated_mm > scatter_mm)
        sunk_mm = start_mm - np.median(after.present_mm[later][-500:])
        if sunk_mm > gauge.checks.spike_mm:
            warnings.append(
                f"the compensated crack ends {sunk_mm:.2f} mm below where it began, so that much new growth would "
                "not reach the envelope; fit again on a longer window"
            )
    else:
        warnings.append("there are no later readings to try the fit on")
    # As comments, so that all of stdout can be pasted.
    print("\n".join(f"# {line}" for line in lines))
    print("# To accept, put this after the gauge's own keys. The coefficients then stay fixed.")
    print("[site.member.gauge.temperature]")
    print("lags = [" + ", ".join(f'"{lag_ms / HOUR_MS:g} h"' for lag_ms in fit.lags_ms) + "]")
    print("coefficients = [" + ", ".join(f'"{term:.6f} mm/K"' for term in fit.mm_per_kelvin) + "]")
    print('fitted_range = ["{} degC", "{} degC"]'.format(*fit.range_c))
    print(f'fitted_from = {iso(result.from_ms)}\noffset = "{fit.offset_mm:.4f} mm"')
    for warning in warnings:
        note(f"warning: {warning}")


def _draw(gauge: Gauge, result: Commissioning, path: Path) -> None:
    from matplotlib.figure import Figure

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {path}: name a .png, .svg or .pdf file")
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    axes = figure.subplots()
    times = result.after.times_ms.astype("datetime64[ms]")
    window = times[result.after.times_ms.searchsorted([result.from_ms, result.to_ms])]
    axes.axvspan(window[0], window[1], color="0.93", label="fitted window")
    axes.plot(times, result.before.present_mm, color="0.55", linewidth=0.6, label="as read")
    axes.plot(times, result.after.present_mm, color="tab:blue", linewidth=0.6, label="compensated")
    axes.plot(times, result.after.envelope_mm, color="black", linewidth=1.4, label="compensated envelope")
    axes.set(title=f"Thermal fit of {gauge.id}", xlabel="time (UTC)", ylabel="crack (mm)")
    axes.legend(loc="upper left", fontsize="small")
    figure.savefig(path, dpi=110)
