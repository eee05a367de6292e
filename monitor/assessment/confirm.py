"""Which cracks may enter the envelope, and the checks that compare a reading with its neighbours."""

from typing import NamedTuple

import numpy as np

from monitor.assessment.flags import NOISE, RECOVERY, SPIKE, Flags
from monitor.assessment.progress import Fault, Progress
from monitor.config.gauge import Gauge
from monitor.methods.base import Floats
from monitor.store.series import Times

#: A gauge is noisy while this many of its last NOISE_READINGS steps are falls larger than its noise limit.
NOISE_FALLS = 4
NOISE_READINGS = 24
#: A load's peak counts whole if each reading that confirms it shows this share of its rise.
SUPPORT = 1 / 3
_BRIEF_PEAKS = 8


class Confirmed(NamedTuple):
    """For each usable reading."""

    #: The crack that it confirms.
    crack_mm: Floats
    #: The median of it and the two before.
    level_mm: Floats
    flags: Flags
    #: The time of the reading behind the largest confirmed crack, where that is above the envelope.
    peak_ms: int | None
    #: Earlier readings' flags, as these readings settle them.
    earlier: tuple[Times, Flags] | None


def tail_length(gauge: Gauge) -> int:
    return max(NOISE_READINGS, 4 * gauge.confirm)


def restart_tail(gauge: Gauge, progress: Progress, time_ms: int, crack_mm: float) -> None:
    """Confirmation starts afresh, as if the gauge had been resting at `crack_mm`."""
    progress.tail_ms = [time_ms] * tail_length(gauge)
    progress.tail_mm = [crack_mm] * tail_length(gauge)
    progress.open_flags, progress.held_mm, progress.held_crack = [], [], None
    progress.high_since_baseline_mm = crack_mm


def rolling(extreme: np.ufunc, values: Floats, count: int) -> Floats:
    """`np.minimum` or `np.maximum` over each run of `count` values: `count - 1` fewer results than values."""
    covered = 1
    while covered < count:
        shift = min(covered, count - covered)
        values = extreme(values[shift:], values[:-shift])
        covered += shift
    return values


def confirm(gauge: Gauge, progress: Progress, times_ms: Times, cracks_mm: Floats, flags: Flags) -> Confirmed:
    """Weigh one or more usable readings, and carry the tail of `progress` past them."""
    count, new, length = gauge.confirm, len(cracks_mm), len(progress.tail_mm)
    run_mm = np.concatenate((progress.tail_mm, cracks_mm))
    confirmed_mm = _supported(gauge, run_mm, new)

    noisy = _noisy(gauge, run_mm, new)
    if noisy is not None:
        # Three wild readings in a row are common on a failing gauge. A real step outlasts the whole window.
        confirmed_mm = np.where(noisy, rolling(np.minimum, run_mm, length)[-new:], confirmed_mm)
        flags = flags | noisy * NOISE

    recent_mm = run_mm[-new - 2 * count :]
    moving = recent_mm.max() - recent_mm.min() > gauge.checks.spike_mm
    if not gauge.method.recovers:
        highs_mm = np.maximum(np.maximum.accumulate(confirmed_mm), progress.high_since_baseline_mm)
        if moving:
            _keep_hidden_step(gauge, progress, times_ms, run_mm, highs_mm)
        progress.high_since_baseline_mm = float(highs_mm[-1])
        fallen_mm = highs_mm - rolling(np.maximum, run_mm[-new - count + 1 :], count)
        flags = flags | (fallen_mm > gauge.checks.recovery_mm) * RECOVERY

    peak_ms = None
    best = int(confirmed_mm.argmax())
    if confirmed_mm[best] > progress.envelope_mm:
        index = int(np.flatnonzero(run_mm[: length + best + 1] == confirmed_mm[best])[-1])
        peak_ms = progress.tail_ms[index] if index < length else int(times_ms[index - length])

    unsettled = len(progress.open_flags)
    recent_ms = progress.tail_ms[length - unsettled :] + times_ms[-length:].tolist()
    recent_flags = progress.open_flags + flags[-count:].tolist()
    earlier = None
    if moving:
        spikes = _spikes(gauge, run_mm, unsettled + new)
        both_ms = np.concatenate((np.array(recent_ms[:unsettled], np.int64), times_ms))
        if gauge.method.recovers:
            _keep_brief_peaks(progress, both_ms, run_mm[-len(spikes) :], spikes, len(spikes) - count + 1)
        flags = flags | spikes[unsettled:] * SPIKE
        if unsettled:
            earlier = both_ms[:unsettled], np.array(progress.open_flags) | spikes[:unsettled] * SPIKE

    progress.tail_ms = (progress.tail_ms + recent_ms[unsettled:])[-length:]
    progress.tail_mm = run_mm[-length:].tolist()
    progress.open_flags = recent_flags[max(0, len(recent_flags) - count + 1) :]

    first, second = run_mm[-new - 2 : -2], run_mm[-new - 1 : -1]
    level_mm = np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), cracks_mm))
    return Confirmed(confirmed_mm, level_mm, flags, peak_ms, earlier)


def _supported(gauge: Gauge, run_mm: Floats, last: int) -> Floats:
    """The crack that each of the `last` windows of consecutive readings vouches for."""
    count = gauge.confirm
    window_mm = run_mm[-last - count + 1 :]
    low_mm = rolling(np.minimum, window_mm, count)
    if not gauge.method.recovers:
        return low_mm
    # The lowest of the window would shave the top off every passing truck.
    high_mm = rolling(np.maximum, window_mm, count)
    rest_mm = rolling(np.minimum, run_mm[-last - 3 * count + 1 :], 3 * count)
    return np.where(low_mm - rest_mm >= SUPPORT * (high_mm - rest_mm), high_mm, low_mm)


def _noisy(gauge: Gauge, run_mm: Floats, new: int) -> np.ndarray | None:
    # Traffic opens and closes a live crack all day, so there only a far larger scatter is a fault.
    limit_mm = gauge.checks.noise_mm or (1.0 if gauge.method.recovers else 0.1)
    falls = run_mm[:-1] - run_mm[1:] > limit_mm
    if np.count_nonzero(falls) < NOISE_FALLS:
        return None
    total = np.concatenate(([0], np.cumsum(falls)))
    noisy: np.ndarray = (total[NOISE_READINGS:] - total[:-NOISE_READINGS])[-new:] >= NOISE_FALLS
    return noisy


def _spikes(gauge: Gauge, run_mm: Floats, last: int) -> np.ndarray:
    """Readings that no window around them bears out. The latest is taken to persist until shown otherwise."""
    count, limit_mm = gauge.confirm, gauge.checks.spike_mm
    cracks_mm = run_mm[-last:]
    extended_mm = np.concatenate((run_mm, [run_mm[-1]] * (count - 1)))
    windows = last + count - 1
    spikes = cracks_mm - rolling(np.maximum, _supported(gauge, extended_mm, windows), count) > limit_mm
    if not gauge.method.recovers:
        highs_mm = rolling(np.maximum, extended_mm[-windows - count + 1 :], count)
        spikes |= rolling(np.minimum, highs_mm, count) - cracks_mm > limit_mm
    return spikes


def _keep_brief_peaks(progress: Progress, times_ms: Times, cracks_mm: Floats, spikes: np.ndarray, settled: int) -> None:
    """On a live crack a lone peak may have been a real load, so the alert rules get to see it."""
    peaks = progress.brief_peaks
    for index in np.flatnonzero(spikes[: max(0, settled)]).tolist():
        peak = Fault(int(times_ms[index]), float(cracks_mm[index]))
        peaks = [*(earlier for earlier in peaks if earlier.value > peak.value), peak]
        if len(peaks) > _BRIEF_PEAKS:
            del peaks[-2]
    progress.brief_peaks = peaks


def _keep_hidden_step(gauge: Gauge, progress: Progress, times_ms: Times, run_mm: Floats, highs_mm: Floats) -> None:
    """A gauge that has sunk below its peak can jump without reaching it, though this displacement never recovered.

    The alert rules get to see the peak plus the jump.
    """
    count, new, length = gauge.confirm, len(times_ms), len(progress.tail_mm)
    after_mm = rolling(np.minimum, run_mm[-new - count + 1 :], count)
    steps_mm = after_mm - rolling(np.maximum, run_mm[:-count], length - count + 1)
    run_ms = np.concatenate((progress.tail_ms, times_ms))
    sudden = np.diff(run_ms)[length - count :][:new] <= gauge.checks.gap_ms
    peaks_mm = np.append(progress.high_since_baseline_mm, highs_mm[:-1])
    implied_mm = np.where(sudden & (steps_mm > gauge.checks.spike_mm), peaks_mm + steps_mm, 0.0)
    best = int(implied_mm.argmax())
    if implied_mm[best] > (progress.hidden_step.value if progress.hidden_step else 0.0):
        progress.hidden_step = Fault(int(run_ms[length + best - count + 1]), float(implied_mm[best]))
