"""The dated things that shape a gauge's series: baselines, calibrations and the engineer's decisions."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Literal, NamedTuple, TypeAlias

from monitor.assessment.confirm import restart_tail
from monitor.assessment.progress import Peak, Progress
from monitor.config.calibration import Calibration
from monitor.config.gauge import Baseline, Gauge

#: Raise this when a release computes another series from the same inputs: every gauge is then restated.
ALGORITHM = 1

DecisionKind: TypeAlias = Literal["exclude", "undo", "survey", "macrocracks", "repair"]


class Decision(NamedTuple):
    id: int
    recorded_ms: int
    gauge: str
    kind: DecisionKind
    who: str
    why: str
    at_ms: int
    until_ms: int | None = None
    crack_mm: float | None = None
    undoes: int | None = None


Event: TypeAlias = Baseline | Calibration | Decision


@dataclass(frozen=True, slots=True)
class Timeline:
    #: In the order that they act. Each acts before a reading of the same time.
    events: tuple[tuple[int, Event], ...]
    exclusions: tuple[tuple[int, int], ...]
    undone: frozenset[int]
    #: What the series is a function of, as JSON, to find out from when a change acts.
    plan: str


def build_timeline(gauge: Gauge, decisions: Sequence[Decision]) -> Timeline:
    undone = frozenset(decision.undoes for decision in decisions if decision.undoes)
    marks = [decision for decision in decisions if decision.kind not in ("exclude", "undo")]
    # A repair comes first, so that a baseline or a survey of the same time speaks of the repaired member.
    events: list[tuple[int, Event]] = [(mark.at_ms, mark) for mark in marks if mark.kind == "repair"]
    events += [(calibration.from_ms, calibration) for calibration in gauge.calibrations]
    events += [(baseline.from_ms, baseline) for baseline in gauge.baselines]
    dated = [(ms, _digest(event)) for ms, event in events if not isinstance(event, Decision)]
    events += [(mark.at_ms, mark) for mark in marks if mark.kind != "repair"]
    constant = (
        ALGORITHM,
        (gauge.site, gauge.member, gauge.channel, gauge.temperature_channel, gauge.temperature_scale),
        (gauge.method.name, gauge.inputs, gauge.tolerances, gauge.confirm, gauge.range, gauge.compensation),
        tuple(vars(gauge.checks).values()),
    )
    return Timeline(
        events=tuple(sorted(events, key=lambda event: event[0])),
        exclusions=tuple(
            (d.at_ms, d.until_ms or d.at_ms) for d in decisions if d.kind == "exclude" and d.id not in undone
        ),
        undone=undone,
        plan=json.dumps([_digest(constant), dated, [(d.at_ms, d.id) for d in decisions]]),
    )


class Change(NamedTuple):
    from_ms: int
    configuration: bool
    decisions: list[int]


def change_between(old_plan: str, new_plan: str) -> Change:
    (old_constant, *old), (new_constant, *new) = json.loads(old_plan), json.loads(new_plan)
    dated, decisions = ({*map(tuple, before)} ^ {*map(tuple, after)} for before, after in zip(old, new, strict=True))
    whole = old_constant != new_constant
    from_ms = 0 if whole else min((ms for ms, _ in dated | decisions), default=0)
    return Change(from_ms, whole or bool(dated), sorted(number for _, number in decisions))


def level_mm(gauge: Gauge, progress: Progress) -> float:
    """Where the gauge stands, with a lone spike left out."""
    return median(progress.tail_mm[-gauge.confirm :])


def apply_baseline(gauge: Gauge, progress: Progress, baseline: Baseline) -> None:
    if baseline.crack_mm is not None:
        crack_mm = baseline.crack_mm
        if progress.origin is None:
            progress.epoch_crack_mm = crack_mm
        if progress.origin is None or crack_mm > progress.envelope_mm:
            progress.envelope_mm, progress.peak = crack_mm, Peak("baseline", baseline.from_ms)
    else:
        crack_mm = level_mm(gauge, progress)
        # This displacement cannot recover, so a gauge that fell far back had come loose: go on from its peak.
        if not gauge.method.recovers and progress.high_since_baseline_mm - crack_mm > gauge.checks.recovery_mm:
            crack_mm = progress.high_since_baseline_mm
    progress.origin, progress.base_mm = baseline.reading, crack_mm
    progress.thermal_origin_mm = progress.anchor_mm = None
    if model := gauge.compensation:
        earlier = [b for b in gauge.baselines if b.from_ms <= model.fitted_from_ms] or gauge.baselines[:1]
        progress.base_mm += model.offset_mm if baseline == earlier[-1] else 0.0
    restart_tail(gauge, progress, baseline.from_ms, crack_mm)


def apply_decision(gauge: Gauge, progress: Progress, decision: Decision) -> None:
    crack_mm = decision.crack_mm or 0.0
    if decision.kind == "macrocracks":
        progress.macrocracks_ms = progress.macrocracks_ms or decision.at_ms
    elif decision.kind == "repair":
        progress.epoch += 1
        progress.envelope_mm = progress.epoch_crack_mm = progress.base_mm = crack_mm
        progress.peak = Peak("repair", decision.at_ms)
        progress.macrocracks_ms = progress.survey = progress.hidden_step = None
        progress.anchor_mm, progress.brief_peaks = [], []
        restart_tail(gauge, progress, decision.at_ms, crack_mm)
    elif progress.origin is not None:
        progress.survey = (decision.at_ms, crack_mm, level_mm(gauge, progress))
        if crack_mm > progress.envelope_mm:
            progress.envelope_mm, progress.peak = crack_mm, Peak("survey", decision.at_ms)


def _digest(value: object) -> str:
    return hashlib.blake2b(repr(value).encode(), digest_size=8).hexdigest()
