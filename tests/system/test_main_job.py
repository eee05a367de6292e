"""A real logger file through separate processes: edge agent, Mosquitto, monitor, InfluxDB and a receiver."""

from datetime import date

import pytest

from monitor.service.patterns import record_pattern
from monitor.times import now_ms, to_ms
from tests.dashboards.queries import run_every_query
from tests.support.live import LiveMonitor
from tests.support.receivers import Webhook
from tests.support.rig import CMOD, baseline, gauge, influx_table
from tests.support.servers import capwatch, wait_until

SITE = """
[[site]]
id = "river-road"
timezone = "America/Phoenix"
[[site.member]]
id = "bent-17"
[[site.member.gauge]]
id = "b17-east"
channel = "Disp_Lower"
unit = "mm"
temperature_channel = "TT_Lower"
method = "clz"
clz_depth = "54 mm"
crack_angle = "41 deg"
[[site.member.gauge.baseline]]
from = 2019-11-07T17:30:00-07:00
reading = "77.6429 mm"
crack = "0.05 mm"
"""
# The dashboards also show bar stress, decisions and crack patterns, so the test gives them some afterwards.
SECOND_GAUGE = gauge("b17-flexure", "Disp_Upper", method=CMOD, baselines=baseline("2019-11-07T17:30:00", "48.93 mm"))


def test_the_zion_file_goes_from_the_edge_to_a_critical_alert(tmp_path, field_data, mosquitto, influxdb, database):
    later, earlier = (field_data / f"field/nps_zion_eng_data_{day}.dat" for day in ("20200128_0945", "20200106_1530"))
    (tmp_path / "edge.toml").write_text(
        f'data_dir = "edge"\n[mqtt]\nurl = "{mosquitto.url}"\n'
        '[edge]\nsite = "river-road"\ndevice = "cr6"\ntimezone = "America/Phoenix"\n'
        f'[[edge.source]]\ntype = "replay"\npath = "{later}"\n'
    )
    with Webhook() as hook:
        text = influx_table(influxdb, database) + f'[[contact]]\nname = "owner"\nurl = "{hook.url}"\n' + SITE
        with LiveMonitor(tmp_path, text, mosquitto) as monitor:
            capwatch("edge", "--once", "-c", tmp_path / "edge.toml")
            wait_until(lambda: monitor.json("status")[0]["readings"] == 7842, "assessment")
            wait_until(
                lambda: hook.saying("CRITICAL residual capacity", "river-road, bent-17, gauge b17-east"), "the alert"
            )

            def everything():
                counts = influxdb.query("SELECT count(value) FROM reading GROUP BY channel", database)
                alerts = [(alert["id"], alert["level"], alert["state"]) for alert in monitor.json("alerts", "--all")]
                return counts, monitor.cli("export", "b17-east").stdout, alerts, monitor.json("log")

            before = everything()
            assert "0 stored" in monitor.cli("import", earlier, "--site", "river-road").stdout
            assert everything() == before
            (status,) = monitor.json("status")
            critical = [m for m in hook.messages if "CRITICAL residual capacity:" in m["message"]]

            monitor.configure(text + SECOND_GAUGE)
            wait_until(lambda: "reloaded" in monitor.log(), "the second gauge")
            monitor.cli("decide", "survey", "b17-east", "--crack", "0.28 mm", "--why", "a test")
            measures = {"fractal_dimension": 1.2}
            record_pattern(
                monitor.path, member="bent-17", site=None, date=date(2020, 1, 1), image_name="a", measures=measures
            )
            variables = {"site": "river-road", "member": "bent-17", "gauge": "b17-east"}
            wait_until(
                lambda: all(
                    run_every_query(influxdb, database, to_ms("2019-11-01", "UTC"), now_ms(), variables).values()
                ),
                "every query of the dashboards to return data",
            )

    assert {row["channel"]: row["count"] for row in before[0]}["Disp_Lower"] == 7842
    assert (status["residual_pct"], status["level"]) == (pytest.approx(7.1, abs=0.05), "critical")
    assert len(critical) == 1
