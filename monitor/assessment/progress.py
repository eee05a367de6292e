"""All that assessment remembers about a gauge, so that it can go on from any reading."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pydantic import TypeAdapter


class Peak(NamedTuple):
    """What set the envelope."""

    source: Literal["baseline", "reading", "survey", "repair"]
    time_ms: int
    #: For a reading: the baseline that it was measured from, and the crack that this stood for.
    origin: float = 0.0
    base_mm: float = 0.0


class Fault(NamedTuple):
    """The latest reading that failed one check."""

    time_ms: int
    value: float


class Day(NamedTuple):
    """One UTC day of the derived series. Trends, completeness and long charts read these."""

    day: int
    epoch: int
    readings: int
    usable: int
    #: The sum of the despiked cracks, in whole nanometres so that the order of adding does not matter.
    sum_nm: int
    low_mm: float
    high_mm: float
    crack_mm: float
    macrocracks: int


@dataclass(slots=True)
class Progress:
    #: Every reading and event up to this time is accounted for.
    until_ms: int = -1
    readings: int = 0
    checkpointed_readings: int = 0
    first_ms: int | None = None
    last_ms: int | None = None
    last_value: float | None = None
    last_usable_ms: int | None = None

    temperature_ms: int | None = None
    temperature_c: float | None = None
    good_temperature_ms: int | None = None
    good_temperature_c: float | None = None
    smoothed_c: list[float] = field(default_factory=list)

    #: The baseline in force: its reading, the crack that this stands for, and the thermal movement then.
    origin: float | None = None
    base_mm: float = 0.0
    thermal_origin_mm: float | None = None
    #: While not None, the first movements after a repair are being gathered to tie the gauge to `base_mm`.
    anchor_mm: list[float] | None = None

    flat_since_ms: int = 0
    flat_readings: int = 0
    off_range_readings: int = 0
    faults: dict[str, Fault] = field(default_factory=dict)

    #: The latest usable readings, as cracks, and the flags of those that may yet turn out to be spikes.
    tail_ms: list[int] = field(default_factory=list)
    tail_mm: list[float] = field(default_factory=list)
    open_flags: list[int] = field(default_factory=list)
    #: The latest readings that a bad or missing temperature held back.
    held_mm: list[float] = field(default_factory=list)
    held_crack: Fault | None = None
    #: Brief peaks above the envelope, each lower and later than the one before.
    brief_peaks: list[Fault] = field(default_factory=list)
    high_since_baseline_mm: float = 0.0
    #: The largest crack that a sudden, lasting step implies, if it is added to the peak before it.
    hidden_step: Fault | None = None

    epoch: int = 0
    epoch_crack_mm: float = 0.0
    envelope_mm: float = 0.0
    peak: Peak | None = None
    macrocracks_ms: int | None = None
    #: The latest survey, as (time, surveyed crack, the gauge's crack then).
    survey: tuple[int, float, float] | None = None
    today: Day | None = None

    def dump(self) -> bytes:
        return _PROGRESS.dump_json(self)

    @classmethod
    def load(cls, text: str | bytes) -> "Progress":
        return _PROGRESS.validate_json(text)


@dataclass(slots=True)
class Summary:
    """A gauge's condition after its latest reading and decision."""

    crack_mm: float
    residual_pct: float
    residual_low_pct: float
    residual_high_pct: float
    quantities: dict[str, float]
    present_mm: float
    epoch: int
    epoch_crack_mm: float
    peak: Peak
    macrocracks_ms: int | None
    survey: tuple[int, float, float] | None
    readings: int
    last_ms: int | None
    last_usable_ms: int | None
    interval_ms: int | None
    temperature_c: float | None
    #: How far the envelope rose within the latest readings.
    moved_mm: float
    off_range_readings: int
    faults: dict[str, Fault]
    held_crack: Fault | None
    brief_peaks: list[Fault]
    hidden_step: Fault | None
    today: Day | None

    def dump(self) -> bytes:
        return _SUMMARY.dump_json(self)

    @classmethod
    def load(cls, text: str | bytes) -> "Summary":
        return _SUMMARY.validate_json(text)


_PROGRESS = TypeAdapter(Progress)
_SUMMARY = TypeAdapter(Summary)
