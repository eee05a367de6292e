"""A logger file's readings take the same path as any others: journal, store, assessment, alerts."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from edge.errors import InputError
from edge.readers.logger_file import LoggerFile
from monitor.alerts.routing import hold_messages
from monitor.config.calibration import dimension
from monitor.config.fields import TEMPERATURE_SCALES
from monitor.config.site import Site
from monitor.ingest import journal
from monitor.ingest.forward import Forwarded
from monitor.service.installation import Installation
from monitor.times import END_MS, now_ms

_MOST_PROBLEMS = 20


@dataclass
class Imported:
    rows: int = 0
    readings: Counter[str] = field(default_factory=Counter)
    missing: Counter[str] = field(default_factory=Counter)
    first_ms: int = END_MS
    last_ms: int = 0
    problem_count: int = 0
    problems: list[str] = field(default_factory=list)
    forwarded: Forwarded = field(default_factory=Forwarded)


def check_units(site: Site, name: str, units: dict[str, str]) -> None:
    """Inches read as millimetres would understate a crack 25 times."""
    for gauge in site.gauges:
        try:
            stated = dimension(units.get(gauge.channel, ""))
        except InputError:
            stated = None
        if stated and stated != dimension(gauge.unit):
            raise InputError(
                f"{name}: channel {gauge.channel} is in {units[gauge.channel]}, but gauge {gauge.id} has "
                f'unit = "{gauge.unit}"; correct the configuration or the file'
            )
        written = units.get(gauge.temperature_channel or "", "")
        scale = TEMPERATURE_SCALES.get(written.replace(" ", "").replace("Deg", "deg"))
        if scale and scale != gauge.temperature_scale:
            raise InputError(
                f"{name}: channel {gauge.temperature_channel} is in {written}; set temperature_unit on gauge "
                f"{gauge.id} to match"
            )


def import_file(
    installation: Installation | None, site: Site, file: LoggerFile, advance: Callable[[int], None]
) -> Imported:
    """With no installation, only read. `advance` is told how far into the file the work is."""
    result = Imported()
    for block in file.blocks():
        entry = journal.Entry()
        entry.add(site.id, "", now_ms(), block.channels)
        if installation and entry.count:
            result.forwarded.add(_store(installation, site, entry))
        result.rows += block.rows
        for channel, (times, _) in block.channels.items():
            result.readings[channel] += len(times)
            result.first_ms = min(result.first_ms, min(times, default=END_MS))
            result.last_ms = max(result.last_ms, max(times, default=0))
        result.missing.update(block.missing)
        result.problem_count += len(block.problems)
        result.problems += block.problems[: _MOST_PROBLEMS - len(result.problems)]
        advance(block.position)
    return result


def finish_import(installation: Installation, site: Site, results: list[Imported]) -> None:
    """Assess, and tell the contacts once, of the state that the files end in."""
    until_ms: dict[str, int] = {}
    for result in results:
        for gauge in site.gauges:
            if gauge.channel in result.readings or gauge.channel in result.missing:
                until_ms[gauge.id] = max(until_ms.get(gauge.id, 0), result.last_ms)
    installation.settle(until_ms, holding=site.id)
    installation.deliver()


def _store(installation: Installation, site: Site, entry: journal.Entry) -> Forwarded:
    state = installation.state
    # Holding the lock throughout keeps a running monitor from forwarding this entry, so it can be counted.
    with installation.forwarding:
        with state.transaction():
            hold_messages(state, site.id, now_ms())
            entry_id = journal.append(state, entry, now_ms(), installation.config.monitor.journal_megabytes)
        while installation.forward(entry_id - 1):
            pass
        return installation.forward(entry_id) or Forwarded()
