import re
import signal
import subprocess
import sys
import urllib.request
import zipfile

import psutil

from tests.support.servers import CAPWATCH, ROOT, Process, capwatch, wait_until


def test_the_demo_takes_one_cap_down_through_all_three_levels(tmp_path):
    printed = capwatch("demo", "--exit", "--seconds", 15, "--dir", tmp_path / "kept").stdout
    assert "simulated" in printed
    levels = re.findall(r"Delivered: (\w+) residual capacity: .*gauge (\S+)", printed)
    assert levels == [("WATCH", "b2-east"), ("WARNING", "b2-east"), ("CRITICAL", "b2-east")]
    assert not re.search(r"Delivered: .*gauge b[34]", printed)
    assert "b4-flexure" in capwatch("status", cwd=tmp_path / "kept").stdout


def test_ctrl_c_stops_everything(tmp_path):
    with Process("demo", [*CAPWATCH, "demo"], tmp_path) as demo:
        url = wait_until(lambda: re.search(r"Console: (\S+)", demo.log()), "the console's address")[1]
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert "Simulated bridge" in opener.open(url, timeout=30).read().decode()
        children = wait_until(psutil.Process(demo.process.pid).children, "the edge agent")
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(60) == 0
    assert not any(child.is_running() for child in children)
    assert "Traceback" not in demo.log()


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    shipped = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    files = (path for package in ("monitor", "edge", "dashboards") for path in (ROOT / package).rglob("*.*"))
    assert {str(path.relative_to(ROOT)) for path in files if path.suffix != ".pyc"} <= shipped
