"""Raw readings to envelope: calibrate, check, compensate, confirm.

`advance` is pure but for the `Progress` that it carries forward, and no point depends on a later reading
(a spike's flag aside). So any split of the readings into batches gives the same series.
"""

from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from monitor.assessment import flags as flag
from monitor.assessment.calibrate import calibration_at, opening_mm, sensor_loss_mm
from monitor.assessment.checks import check_raw
from monitor.assessment.confirm import confirm, rolling
from monitor.assessment.flags import Flags
from monitor.assessment.progress import Fault, Peak, Progress
from monitor.assessment.temperature import UNSEEN_SWING_K, Thermal, follow_thermometer
from monitor.assessment.timeline import Decision, Timeline, apply_baseline, apply_decision
from monitor.config.calibration import Calibration
from monitor.config.gauge import Baseline, Gauge
from monitor.methods.base import Floats
from monitor.store.series import Series, Times

#: Cracks are kept to a nanometre, far below any gauge's resolution.
DECIMALS = 6
_FAULTS = ~(flag.SPIKE | flag.GAP | flag.EXCLUDED | flag.MACROCRACKS)


class Points(NamedTuple):
    times_ms: Times
    envelope_mm: Floats
    #: The latest usable crack.
    present_mm: Floats
    #: The despiked crack, or NaN where the reading was not usable.
    level_mm: Floats
    flags: Flags
    epoch: Floats


@dataclass(slots=True)
class Step:
    parts: list[Points] = field(default_factory=list)
    #: Flags of earlier points that these readings have settled.
    reflagged: list[tuple[Times, Flags]] = field(default_factory=list)

    def points(self) -> Points | None:
        if len(self.parts) < 2:
            return self.parts[0] if self.parts else None
        joined = [np.concatenate(column) for column in zip(*self.parts, strict=True)]
        # A decision and a reading of the same time share one point.
        last = np.append(joined[0][1:] != joined[0][:-1], True)
        return Points(*(column[last] for column in joined))


def advance(
    gauge: Gauge, timeline: Timeline, progress: Progress, raw: Series, thermometer: Series | None, until_ms: int
) -> Step:
    """Take in the readings and events after `progress.until_ms`, up to and including `until_ms`."""
    step = Step()
    thermal = None if thermometer is None else follow_thermometer(gauge, progress, thermometer, raw.times)
    start = 0
    events = [(ms, event) for ms, event in timeline.events if progress.until_ms < ms <= until_ms]
    for at_ms, event in [*events, (until_ms + 1, None)]:
        end = int(raw.times.searchsorted(at_ms))
        if end > start and progress.origin is not None:
            part = thermal and Thermal._make(column[start:end] for column in thermal)
            _take_readings(gauge, timeline, progress, raw.times[start:end], raw.values[start:end], part, step)
        start = end
        if isinstance(event, Baseline):
            apply_baseline(gauge, progress, event)
        elif isinstance(event, Decision):
            if event.id not in timeline.undone:
                apply_decision(gauge, progress, event)
            # An undone decision keeps its point, since a point can be overwritten but not deleted.
            if progress.origin is not None:
                step.parts.append(_decision_point(progress, at_ms))
    progress.until_ms = until_ms
    return step


def _decision_point(progress: Progress, at_ms: int) -> Points:
    flags = flag.DECISION | (flag.MACROCRACKS if progress.macrocracks_ms else 0)
    values = at_ms, progress.envelope_mm, progress.tail_mm[-1], np.nan, flags, float(progress.epoch)
    return Points(*(np.array([value]) for value in values))


def _take_readings(
    gauge: Gauge,
    timeline: Timeline,
    progress: Progress,
    times_ms: Times,
    values: Floats,
    thermal: Thermal | None,
    step: Step,
) -> None:
    """Readings between two events."""
    calibration = calibration_at(gauge, int(times_ms[0]))
    flags = check_raw(gauge, progress, calibration, times_ms, values)
    held_back = flag.BAD_TEMPERATURE
    if thermal:
        flags |= thermal.flags
        held_back |= flag.NO_TEMPERATURE if gauge.compensation or calibration.thermal else 0
    for from_ms, to_ms in timeline.exclusions:
        flags[times_ms.searchsorted(from_ms) : times_ms.searchsorted(to_ms, "right")] = flag.EXCLUDED
    if flags[-1] == flag.EXCLUDED:
        progress.off_range_readings = 0
    if progress.macrocracks_ms:
        flags |= flag.MACROCRACKS

    assert progress.origin is not None
    usable = np.flatnonzero(flags & (flag.FAILED | held_back) == 0)
    sound = values if len(usable) == len(values) else np.where(flags & flag.FAILED, progress.origin, values)
    moved_mm = opening_mm(calibration, sound) - opening_mm(calibration, progress.origin)
    if thermal and (gauge.compensation or calibration.thermal):
        moved_mm -= _thermal_movement_mm(progress, calibration, sound, thermal, usable)
    cracks_mm = _cracks_mm(gauge, progress, moved_mm, usable)

    entering_mm = np.full(len(values), -np.inf)
    level_mm = np.full(len(values), np.nan)
    present_mm, peak_ms = progress.tail_mm[-1], None
    if len(usable):
        confirmed = confirm(gauge, progress, times_ms[usable], cracks_mm[usable], flags[usable])
        entering_mm[usable], level_mm[usable], flags[usable] = confirmed[:3]
        peak_ms, progress.last_usable_ms = confirmed.peak_ms, int(times_ms[usable[-1]])
        step.reflagged += [confirmed.earlier] if confirmed.earlier else []
    if len(usable) < len(values):
        held = np.flatnonzero((flags & flag.FAILED == 0) & (flags & held_back > 0))
        if len(held):
            best_mm = entering_mm.max()
            entering_mm[held] = _weigh_held(gauge, progress, calibration, times_ms[held], cracks_mm[held], flags[held])
            peak_ms = int(times_ms[entering_mm.argmax()]) if entering_mm.max() > best_mm else peak_ms
        latest = usable.searchsorted(np.arange(len(values)), "right")
        shown_mm = np.concatenate(([present_mm], cracks_mm[usable]))[latest]
    else:
        shown_mm = cracks_mm

    envelope_mm = np.maximum(np.maximum.accumulate(entering_mm), progress.envelope_mm)
    if envelope_mm[-1] > progress.envelope_mm and peak_ms is not None:
        progress.envelope_mm = float(envelope_mm[-1])
        progress.peak = Peak("reading", peak_ms, progress.origin, progress.base_mm)
    _note_faults(gauge, progress, times_ms, values, thermal, flags)
    epoch = np.full(len(values), float(progress.epoch))
    step.parts.append(Points(times_ms, envelope_mm, shown_mm, level_mm, flags, epoch))


def _thermal_movement_mm(
    progress: Progress, calibration: Calibration, values: Floats, thermal: Thermal, usable: Times
) -> Floats:
    """Since the baseline's first usable reading. Where the thermometer has failed, its last word stands."""
    movement_mm = thermal.movement_mm
    if calibration.thermal:
        movement_mm = movement_mm - sensor_loss_mm(calibration, values, thermal.good_c)
    unknown = 0
    if progress.thermal_origin_mm is None:
        if not len(usable):
            return np.zeros(len(values))
        unknown = int(usable[0])
        progress.thermal_origin_mm = float(movement_mm[unknown])
    movement_mm = movement_mm - progress.thermal_origin_mm
    movement_mm[:unknown] = 0.0
    return movement_mm


def _cracks_mm(gauge: Gauge, progress: Progress, moved_mm: Floats, usable: Times) -> Floats:
    """Baseline plus increment. After a repair, the first few readings are taken to show the repaired crack."""
    resting_mm, resting = progress.base_mm, 0
    if progress.anchor_mm is not None:
        taken = usable[: gauge.confirm - len(progress.anchor_mm)]
        progress.anchor_mm += moved_mm[taken].tolist()
        resting = len(moved_mm)
        if len(progress.anchor_mm) == gauge.confirm:
            resting = int(taken[-1]) + 1
            progress.base_mm -= median(progress.anchor_mm)
            progress.anchor_mm = None
    cracks_mm = progress.base_mm + moved_mm
    cracks_mm[:resting] = resting_mm
    return cracks_mm.round(DECIMALS)


def _weigh_held(
    gauge: Gauge, progress: Progress, calibration: Calibration, times_ms: Times, cracks_mm: Floats, flags: Flags
) -> Floats:
    """What may enter the envelope of readings that lack a good temperature.

    With an impossible temperature, nothing: the logger may have used it. With none, whatever exceeds
    the most that temperature could explain. Either way the alert rules get to see the latest.
    """
    count = gauge.confirm
    run_mm = np.concatenate(([-np.inf] * (count - 1 - len(progress.held_mm)), progress.held_mm, cracks_mm))
    progress.held_mm = [crack_mm for crack_mm in run_mm[len(cracks_mm) :].tolist() if crack_mm > -np.inf]
    confirmed_mm = rolling(np.minimum, run_mm, count)
    if confirmed_mm[-1] > -np.inf:
        progress.held_crack = Fault(int(times_ms[-1]), float(confirmed_mm[-1]))
    swing_mm = sum(map(abs, gauge.compensation.mm_per_kelvin)) * UNSEEN_SWING_K if gauge.compensation else 0.0
    if calibration.thermal:
        swing_mm += abs(sensor_loss_mm(calibration, progress.origin or 0.0, calibration.reference_c + UNSEEN_SWING_K))
    return np.where(flags & flag.BAD_TEMPERATURE, -np.inf, (confirmed_mm - swing_mm).round(DECIMALS))


def _note_faults(
    gauge: Gauge, progress: Progress, times_ms: Times, values: Floats, thermal: Thermal | None, flags: Flags
) -> None:
    seen = int(np.bitwise_or.reduce(flags)) & _FAULTS
    for bit in (bit for bit in flag.NAMES if seen & bit) if seen else ():
        index = int(np.flatnonzero(flags & bit)[-1])
        # A thermometer that is read just after its gauge is not missing at the very first readings.
        if bit == flag.NO_TEMPERATURE and progress.readings - len(flags) + index + 1 < gauge.confirm:
            continue
        about_temperature = thermal and bit & (flag.BAD_TEMPERATURE | flag.OUTSIDE_FIT)
        value = thermal.said_c[index] if thermal and about_temperature else values[index]
        progress.faults[flag.NAMES[bit]] = Fault(int(times_ms[index]), float(value))
