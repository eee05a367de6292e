import re
from datetime import date

import pytest

from monitor.alerts.lifecycle import acknowledge
from monitor.times import END_MS, now_ms
from monitor.web import history
from monitor.web.mailing import last_period, mail_due_reports
from tests.support.receivers import Mailbox
from tests.support.rig import Rig, gauge, site, times
from tests.support.servers import capwatch

HOSTILE = '<script>alert("x")</script>'


def test_the_report_is_one_file_with_every_section_and_users_text_as_text(tmp_path):
    rig = Rig(tmp_path, site(gauge(), gauge("mute", "x"), keys=f"name = '{HOSTILE}'"))
    rig.cracks([0.05, 0.051] * 48)
    rig.fed += 96
    rig.cracks([0.3] * 96)
    acknowledge(rig.state, 1, HOSTILE, HOSTILE, now_ms())
    rig.installation.decide("g", "survey", HOSTILE, HOSTILE, times(200)[-1], crack_mm=0.29)
    name = capwatch(
        "report", "--site", "bridge", "--from", "2024-01-01", "--to", "2024-01-04", cwd=tmp_path
    ).stdout.strip()
    page = (tmp_path / name).read_text()
    assert "<script" not in page
    assert [link[:18] for link in re.findall(r'(?:src|href)="([^"]*)', page)] == ["data:image/svg+xml"]
    for words in (
        "21.4",
        "acknowledged",
        "recorded a survey",
        "clz_depth 54 mm",
        "single curvature",
        "no reading in this period",
    ):
        assert words in page
    assert re.findall(r'data-label="(?:readings|days|full|empty)">(\d+)', page)[:4] == ["192", "4", "2", "2"]


def test_a_long_history_is_drawn_from_the_days_and_keeps_its_peak(tmp_path, monkeypatch):
    rig = Rig(tmp_path)
    rig.cracks([0.05] * 500 + [0.2] * 3 + [0.05] * 500)
    monkeypatch.setattr(history, "_MOST_READINGS", 100)
    monkeypatch.setattr(history, "POINTS", 4)
    found, daily = history.read_history(rig.installation, rig.condition(), 0, END_MS)
    assert (daily, found.high_mm.tolist(), found.times_ms[-1]) == (True, [0.05, 0.05, 0.2, 0.05], times(1003)[-1])


@pytest.mark.parametrize(
    ("every", "first", "end"),
    [
        ("day", (2025, 1, 7), (2025, 1, 8)),
        ("week", (2024, 12, 30), (2025, 1, 6)),
        ("month", (2024, 12, 1), (2025, 1, 1)),
    ],
)
def test_the_last_whole_period(every, first, end):
    assert last_period(every, date(2025, 1, 8)) == (date(*first), date(*end))


def test_a_scheduled_report_is_mailed_once_across_restarts(tmp_path):
    with Mailbox() as owner:
        rig = Rig(
            tmp_path,
            head=f'[[contact]]\nname = "owner"\nurl = "{owner.url}"\n'
            '[[report]]\nsite = "bridge"\ncontacts = ["owner"]\n',
        )
        for _ in range(2):
            mail_due_reports(rig.installation)
            rig.installation.deliver()
            rig.restart()
    (mail,) = owner.messages
    (attachment,) = [part for part in mail.walk() if part.get_filename()]
    assert b"Condition report: bridge" in attachment.get_payload(decode=True)
