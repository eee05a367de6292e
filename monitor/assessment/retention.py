"""Deleting old raw readings without losing the lifetime peak."""

from monitor.assessment.progress import Progress
from monitor.config.site import Site
from monitor.store.series import SeriesStore
from monitor.store.state import StateDatabase


def prune_site(state: StateDatabase, store: SeriesStore, site: Site, before_ms: int) -> None:
    """Seal each gauge at its last checkpoint before `before_ms`, then delete what no gauge can need again."""
    channels = state.execute("SELECT channel FROM channel WHERE site = ? AND first_ms < ?", site.id, before_ms)
    until_ms = {channel: before_ms for (channel,) in channels}
    for gauge in site.gauges:
        with state.transaction():
            text = state.value(
                "SELECT checkpoint.progress FROM checkpoint JOIN gauge ON gauge.id = checkpoint.gauge "
                "WHERE gauge.id = ? AND until_ms <= ? AND restating IS NULL ORDER BY until_ms DESC LIMIT 1",
                *(gauge.id, before_ms),
            )
            sealed = Progress.load(text) if text else Progress()
            if sealed.last_ms:
                state.execute("UPDATE gauge SET sealed_ms = max(sealed_ms, ?) WHERE id = ?", sealed.until_ms, gauge.id)
                state.execute("DELETE FROM checkpoint WHERE gauge = ? AND until_ms < ?", gauge.id, sealed.until_ms)
        for channel in (gauge.channel, gauge.temperature_channel):
            if channel in until_ms:
                # The checkpoint's own last reading stays, as the witness that all after it is there.
                until_ms[channel] = min(until_ms[channel], (sealed.last_ms or 0) - 1)
    for channel, last_ms in until_ms.items():
        if last_ms > 0:
            store.delete_readings((site.id, channel), last_ms)
