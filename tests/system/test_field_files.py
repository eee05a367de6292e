"""Real loggers' files, through the commands. None is from a bent cap: they test reading, checking and compensating."""

import csv
import json

import numpy as np
import pytest

from monitor.store.series import Span
from monitor.times import DAY_MS, END_MS
from tests.support.receivers import Webhook
from tests.support.rig import Rig, baseline, gauge, site
from tests.support.servers import capwatch

ZION = "field/nps_zion_eng_data_20200128_0945.dat"
ZION_START = "2019-11-07T17:30:00-07:00"


def zion_gauge(name="g", channel="Disp_Lower", reading="77.6429 mm", thermometer="TT_Lower", **more):
    keys = f'temperature_channel = "{thermometer}"' if thermometer else ""
    return gauge(name, channel, keys, baselines=baseline(ZION_START, reading), **more)


def zion_site(*gauges):
    return site(*gauges).replace("UTC", "America/Phoenix")


def imported(folder, text, path, head=""):
    rig = Rig(folder, text, head)
    capwatch("import", path, "--site", "bridge", cwd=folder)
    return rig


def test_fitted_on_its_first_month_the_zion_gauge_stays_calm_and_still_shows_damage(tmp_path, field_data):
    rig = imported(tmp_path, zion_site(zion_gauge()), field_data / ZION)
    assert rig.summary().crack_mm - 0.05 == pytest.approx(0.47, abs=0.005)
    text = zion_site(zion_gauge(tables=capwatch("fit-temperature", "g", cwd=tmp_path).stdout))
    rig.configure(text)
    rig.settle()
    assert rig.summary().crack_mm - 0.05 <= 0.10

    raw, celsius = rig.store.read_readings([Span(("bridge", name), -1, END_MS) for name in ("Disp_Lower", "TT_Lower")])
    days = (raw.times - raw.times[0]) / DAY_MS
    assert "hidden-step" not in rig.alerts(closed=True)
    added = {"step": 0.10 * (days > 35), "late step": 0.10 * (days > 60), "ramp": 0.2 * np.clip((days - 30) / 40, 0, 1)}
    for name, added_mm in added.items():
        damaged = Rig(tmp_path / name, text)
        damaged.send(
            {
                "Disp_Lower": (raw.times.tolist(), raw.values + added_mm),
                "TT_Lower": (celsius.times.tolist(), celsius.values),
            }
        )
        assert damaged.summary().present_mm - rig.summary().present_mm >= 0.9 * added_mm[-1]
        assert damaged.summary().crack_mm > rig.summary().crack_mm
        assert ("hidden-step" if name == "late step" else "capacity") in damaged.alerts()


def test_a_broken_thermistor_gives_a_sensor_alert_and_no_capacity_alert(tmp_path, field_data):
    imported(tmp_path, zion_site(zion_gauge("g", "Disp_CTRL", "42.94303 mm", "TT_CTRL")), field_data / ZION)
    kinds = {alert["kind"] for alert in json.loads(capwatch("alerts", "--json", cwd=tmp_path).stdout)}
    assert ("sensor" in kinds, "capacity" in kinds) == (True, False)


def test_the_calibration_sheet_reproduces_the_loggers_own_movement(tmp_path, field_data):
    with (field_data / "field/nps_zion_calibration.csv").open(encoding="utf-8-sig") as file:
        sheet = next(csv.DictReader(file))
    table = f"""[[site.member.gauge.calibration]]
kind = "vibrating-wire"
factor = "{sheet["L_gauge_factor"]} mm/digit"
thermal_m = {sheet["TempCor_M"]}
thermal_b = {sheet["TempCor_B"]}
reference_temperature = "{sheet["Temp "]} degC"
"""
    digits = zion_gauge("digits", "Digits_Lower", "5387.271 digits", unit="digits", tables=table)
    rig = imported(tmp_path, zion_site(zion_gauge(), digits), field_data / ZION)
    # The logger uses the sheet's linear factor. One digit of this gauge is 0.028 mm.
    assert rig.series("digits")["present_mm"] == pytest.approx(rig.series()["present_mm"], abs=0.001)


def test_the_linx_files_dead_and_failing_channels_raise_sensor_alerts_in_one_message(tmp_path, field_data):
    table = '[[site.member.gauge.calibration]]\nkind = "vibrating-wire"\nfactor = "0.0029 mm/digit"'
    gauges = [
        gauge(
            f"ch{n}",
            f"CH{n} Raw",
            unit="digits",
            baselines=baseline("2025-01-17T00:00:00", f"{zero} digits"),
            tables=table,
        )
        for n, zero in ((2, 2604.7), (4, 180), (5, 2979.4), (7, 2817.4))
    ]
    with Webhook() as hook:
        head = f'[[contact]]\nname = "owner"\nurl = "{hook.url}"\n'
        imported(tmp_path, site(*gauges), field_data / "field/linx_crack_2025-07-31.csv", head)
    alerts = json.loads(capwatch("alerts", "--json", cwd=tmp_path).stdout)
    assert {alert["gauge"] for alert in alerts if alert["kind"] == "sensor"} == {"ch2", "ch4"}
    assert len(hook.messages) == 1


@pytest.mark.parametrize(
    ("name", "rows"), [("hobo_U23-001_HOBOware.csv", 1000), ("openlab_MD_2025_05_06_18_30_51.txt", 15278)]
)
def test_the_other_loggers_files_import(tmp_path, field_data, name, rows):
    rig = imported(tmp_path, site(), field_data / "field" / name)
    assert rig.state.value("SELECT max(readings) FROM channel") == rows
