"""The temperature at each reading, and the crack's lagged response to it."""

from typing import NamedTuple

import numpy as np

from monitor.assessment.flags import BAD_TEMPERATURE, NO_TEMPERATURE, OUTSIDE_FIT, Flags
from monitor.assessment.progress import Progress
from monitor.config.gauge import Gauge
from monitor.methods.base import Floats
from monitor.store.series import Series, Times

#: The change of temperature that is allowed for while the thermometer is missing.
UNSEEN_SWING_K = 50.0


class Thermal(NamedTuple):
    flags: Flags
    #: What the thermometer last said, good or bad; NaN before it said anything.
    said_c: Floats
    #: The last good temperature, and the thermal movement then.
    good_c: Floats
    movement_mm: Floats


def smooth(times_ms: Times, celsius: Floats, lag_ms: int, since_ms: int, start_c: float) -> Floats:
    """Temperature seen through a first-order lag, exact for uneven steps."""
    if lag_ms == 0:
        return celsius
    weights = -np.expm1(-np.diff(times_ms, prepend=since_ms) / lag_ms)
    # Step by step, so that the result is the same to the last bit however the readings are batched.
    level = start_c
    return np.array([level := level + w * (c - level) for w, c in zip(weights.tolist(), celsius.tolist(), strict=True)])


def to_celsius(gauge: Gauge, values: Floats) -> tuple[Floats, np.ndarray]:
    """A thermometer's readings in degC, and which of them are possible."""
    zero, degrees = gauge.temperature_scale
    celsius = (values - zero) / degrees
    low_c, high_c = gauge.checks.temperature_range_c
    return celsius, (celsius >= low_c) & (celsius <= high_c)


def follow_thermometer(gauge: Gauge, progress: Progress, thermometer: Series, times_ms: Times) -> Thermal:
    """Give each reading the latest temperature at or before it, and carry `progress` past these temperatures."""
    celsius, good = to_celsius(gauge, thermometer.values)
    good_ms, good_c = thermometer.times[good], celsius[good]
    movement_mm = _movement_mm(gauge, progress, good_ms, good_c)

    latest = thermometer.times.searchsorted(times_ms, "right")
    latest_good = good_ms.searchsorted(times_ms, "right")
    said_ms = np.concatenate(([progress.temperature_ms or 0], thermometer.times))[latest]
    said_c = _after(progress.temperature_c, celsius)[latest]
    held_c = _after(progress.good_temperature_c, good_c)[latest_good]

    flags = np.where(said_c == held_c, 0, BAD_TEMPERATURE)
    if gauge.compensation:
        low_c, high_c = gauge.compensation.fitted_range_c
        flags[(flags == 0) & ((held_c < low_c) | (held_c > high_c))] = OUTSIDE_FIT
    flags[times_ms - said_ms > gauge.checks.temperature_age_ms] = NO_TEMPERATURE

    if len(celsius):
        progress.temperature_ms, progress.temperature_c = int(thermometer.times[-1]), float(celsius[-1])
    if len(good_c):
        progress.good_temperature_ms, progress.good_temperature_c = int(good_ms[-1]), float(good_c[-1])
    return Thermal(flags, said_c, held_c, movement_mm[latest_good])


def _after(before: float | None, values: Floats) -> Floats:
    return np.concatenate(([np.nan if before is None else before], values))


def _movement_mm(gauge: Gauge, progress: Progress, times_ms: Times, celsius: Floats) -> Floats:
    """Thermal movement before these temperatures and after each."""
    movement_mm = np.zeros(len(celsius) + 1)
    model = gauge.compensation
    if model is None or not (progress.smoothed_c or len(celsius)):
        return movement_mm
    since_ms = progress.good_temperature_ms or int(times_ms[0])
    starts_c = progress.smoothed_c or [float(celsius[0])] * len(model.lags_ms)
    progress.smoothed_c = []
    for lag_ms, mm_per_kelvin, start_c in zip(model.lags_ms, model.mm_per_kelvin, starts_c, strict=True):
        smoothed_c = _after(start_c, smooth(times_ms, celsius, lag_ms, since_ms, start_c))
        movement_mm += mm_per_kelvin * smoothed_c
        progress.smoothed_c.append(float(smoothed_c[-1]))
    return movement_mm
