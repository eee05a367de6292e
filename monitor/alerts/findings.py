"""What a rule finds, and what it is about."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.config.services import Kind
from monitor.config.thresholds import Level


@dataclass(frozen=True, slots=True)
class Finding:
    rule: str
    kind: Kind
    level: Level
    text: str
    #: For something that happened, not something that holds: when. It counts only while it is news.
    evidence_ms: int | None = None


@dataclass(frozen=True, slots=True)
class Subject:
    key: str
    site: str | None = None
    member: str | None = None
    gauge: str | None = None
    #: The subject's own time, such as that of its latest reading. It stands still in silence.
    clock_ms: int = 0
    #: From a rule's name and the clock when it last found something: whether its alert may clear by itself.
    recovered: Callable[[str, int], bool] = lambda _rule, _seen_ms: False
