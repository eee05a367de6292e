"""The words of a notification."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from monitor.alerts.lifecycle import Alert
from monitor.config.load import Config
from monitor.config.thresholds import RANK
from monitor.times import local

_MOST_ALERTS = 20
_HEADLINES = {
    "capacity": "residual capacity",
    "damage": "possible damage",
    "rate": "crack growth",
    "stress": "bar stress",
    "width": "crack width",
    "forecast": "forecast",
    "pattern": "crack pattern",
    "configuration": "no longer watched",
    "sensor": "sensor fault",
    "system": "monitor degraded",
}


class Notice(NamedTuple):
    alert: Alert
    occasion: Literal["new", "escalated", "reminder", "cleared"]

    @property
    def level(self) -> str:
        return self.alert.present or self.alert.level


class Message(NamedTuple):
    title: str
    body: str
    #: None for news that is not an alarm.
    level: str | None = None


def compose(config: Config, notices: Sequence[Notice]) -> Message:
    """One message for all that a contact has to hear about one site, worst first."""
    notices = sorted(notices, key=lambda n: (n.occasion == "cleared", -RANK[n.level], n.alert.kind != "capacity"))
    first, more = notices[0], len(notices) - 1
    title = f"{_heading(first)}: {_place(config, first.alert)}" + f" (and {more} more)" * bool(more)
    paragraphs = [_paragraph(config, notice) for notice in notices[:_MOST_ALERTS]]
    if len(notices) > _MOST_ALERTS:
        paragraphs.append(f"And {len(notices) - _MOST_ALERTS} more; `capwatch alerts` lists them all.")
    if any(notice.alert.kind not in ("sensor", "system") for notice in notices):
        paragraphs.append("These results support an engineer's judgement and do not replace it.")
    return Message(title, "\n\n".join(paragraphs), None if first.occasion == "cleared" else first.level)


def _heading(notice: Notice) -> str:
    headline = _HEADLINES[notice.alert.kind]
    if notice.occasion == "cleared":
        return f"Cleared, {headline}"
    prefix = {"new": "", "escalated": "Escalated, ", "reminder": "Reminder, "}[notice.occasion]
    return f"{prefix}{notice.level.upper()} {headline}"


def _place(config: Config, alert: Alert) -> str:
    if alert.site is None:
        return f"monitor {config.monitor.name or 'capwatch'}"
    site = config.sites.get(alert.site)
    member = site.members.get(alert.member or "") if site else None
    words = [_named(alert.site, site.name if site else None)]
    words += [_named(alert.member, member.name if member else None)] if alert.member else []
    return ", ".join(words + ([f"gauge {alert.gauge}"] if alert.gauge else []))


def _named(identity: str, name: str | None) -> str:
    return identity if name in (None, identity) else f"{name} ({identity})"


def _paragraph(config: Config, notice: Notice) -> str:
    alert = notice.alert
    site = config.sites.get(alert.site or "")
    raised = f"Alert {alert.id}, raised {local(alert.raised_ms, site.zone if site else None)}"
    lines = [f"{_heading(notice)}: {_place(config, alert)}"]
    if notice.occasion == "cleared":
        return "\n".join([*lines, f"{raised}, no longer holds. It said: {alert.text}"])
    lines += [alert.text, raised + (", and not yet acknowledged." if notice.occasion != "new" else ".")]
    if config.web.public_url:
        lines.append(f"{config.web.public_url.rstrip('/')}/alerts/{alert.id}")
    return "\n".join(lines)
