"""The checks that need only the raw readings: sentinel, range, flat line and gap."""

from functools import lru_cache

import numpy as np

from monitor.assessment.calibrate import opening_mm
from monitor.assessment.flags import FLAT_LINE, GAP, OFF_RANGE_OPEN, RANGE, SENTINEL, Flags
from monitor.assessment.progress import Progress
from monitor.config.calibration import Calibration
from monitor.config.gauge import Gauge
from monitor.methods.base import Floats
from monitor.store.series import Times

#: No gauge reads this much in any unit. Loggers use such numbers, as 9.9e37, for overflow.
ABSURD = 1e9
#: A line is not flat until this many readings agree, however long they took.
FLAT_READINGS = 10


def check_raw(gauge: Gauge, progress: Progress, calibration: Calibration, times_ms: Times, values: Floats) -> Flags:
    """Flag one or more readings, and carry `progress` past them."""
    flags = np.zeros(len(values), np.int64)
    if gauge.range:
        low, high = gauge.range
        opens_upward = opening_mm(calibration, high) > opening_mm(calibration, low)
        flags[values > high] = RANGE | OFF_RANGE_OPEN * opens_upward
        flags[values < low] = RANGE | OFF_RANGE_OPEN * (not opens_upward)
    flags[is_sentinel(gauge, values)] = SENTINEL
    if gauge.range:
        within = np.flatnonzero(flags & OFF_RANGE_OPEN == 0)
        run = len(flags) - 1 - int(within[-1]) if len(within) else progress.off_range_readings + len(flags)
        progress.off_range_readings = run

    before_ms = np.concatenate(([progress.last_ms or times_ms[0]], times_ms[:-1]))
    flags[times_ms - before_ms > gauge.checks.gap_ms] |= GAP
    _check_flat_line(gauge, progress, times_ms, values, flags)

    progress.first_ms = progress.first_ms or int(times_ms[0])
    progress.last_ms, progress.last_value = int(times_ms[-1]), float(values[-1])
    progress.readings += len(values)
    return flags


def is_sentinel(gauge: Gauge, values: Floats) -> np.ndarray:
    sentinels = _sorted(gauge.checks.sentinels)
    found: np.ndarray = (sentinels[sentinels.searchsorted(values)] == values) | (np.abs(values) >= ABSURD)
    return found


@lru_cache(maxsize=64)
def _sorted(sentinels: tuple[float, ...]) -> Floats:
    return np.array([*sorted(sentinels), np.inf])


def _check_flat_line(gauge: Gauge, progress: Progress, times_ms: Times, values: Floats, flags: Flags) -> None:
    before = np.concatenate(([np.nan if progress.last_value is None else progress.last_value], values[:-1]))
    changed = values != before
    if changed.all():
        progress.flat_since_ms, progress.flat_readings = int(times_ms[-1]), 1
        return
    index = np.arange(len(values))
    start = np.maximum.accumulate(np.where(changed, index, -1))
    since_ms = np.where(start < 0, progress.flat_since_ms, times_ms[start])
    readings = np.where(start < 0, progress.flat_readings + index + 1, index - start + 1)
    if gauge.checks.flat_ms:
        flags[(times_ms - since_ms >= gauge.checks.flat_ms) & (readings >= FLAT_READINGS)] |= FLAT_LINE
    progress.flat_since_ms, progress.flat_readings = int(since_ms[-1]), int(readings[-1])
