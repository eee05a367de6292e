"""Real servers and real capwatch processes, on loopback."""

import json
import os
import random
import shutil
import socket
import subprocess
import sys
import time
import urllib.parse
import urllib.request
from collections import deque
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TOOLS = ROOT / ".tools" / "root"
CAPWATCH = [sys.executable, "-m", "monitor"]
_claims = deque(maxlen=200)


def free_port():
    """A port below the ephemeral range, so that no client takes it while its server is down.

    Holding the UDP port of the same number keeps parallel test processes from choosing it too.
    """
    while True:
        port, claim = random.SystemRandom().randrange(10_000, 32_000), socket.socket(type=socket.SOCK_DGRAM)
        with socket.socket() as probe:
            try:
                claim.bind(("127.0.0.1", port))
                probe.bind(("127.0.0.1", port))
            except OSError:
                claim.close()
                continue
        if len(_claims) == _claims.maxlen:
            _claims[0].close()
        _claims.append(claim)
        return port


def wait_until(condition, what, seconds=60):
    """Return the first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def tool(name):
    path = os.pathsep.join([f"{TOOLS}/usr/sbin", f"{TOOLS}/usr/bin", os.environ["PATH"], "/usr/sbin"])
    found = shutil.which(name, path=path)
    assert found, f"{name} is missing: run `make test`, which fetches it"
    return found


def tool_environment():
    libraries = [*TOOLS.glob("usr/lib/*-linux-gnu*"), *TOOLS.glob("lib/*-linux-gnu*")]
    return {"LD_LIBRARY_PATH": os.pathsep.join(map(str, libraries))}


def capwatch(*arguments, cwd=None, env=None, status=0):
    """Run a command to its end and check its exit status."""
    done = subprocess.run(
        [*CAPWATCH, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert status is None or done.returncode == status, f"exit {done.returncode}\n{done.stdout}{done.stderr}"
    return done


class Process:
    """A process that can be killed and started again. Its output goes to `<folder>/<name>.log`."""

    def __init__(self, name, command, folder, port=None, env=None):
        self.command, self.folder, self.port, self.env = command, Path(folder), port, env or {}
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log_path = self.folder / f"{name}.log"
        self.process = None

    def launch(self):
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                list(map(str, self.command)),
                cwd=self.folder,
                env=os.environ | self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def start(self):
        """Launch, and wait until it listens."""
        self.launch()
        if self.port:
            wait_until(lambda: not self.running or listening(self.port), f"{self.log_path.stem} to listen")
            assert self.running, self.log()
        return self

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    def log(self):
        return self.log_path.read_text(errors="replace")

    def kill(self):
        if self.running:
            self.process.kill()
            self.process.wait()

    def stop(self):
        if self.running:
            self.process.terminate()
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


class Mosquitto(Process):
    def __init__(self, folder, settings="allow_anonymous true\nmax_queued_messages 100000\n"):
        port = free_port()
        super().__init__("mosquitto", [tool("mosquitto"), "-c", "mosquitto.conf"], folder, port, tool_environment())
        self.url = f"mqtt://127.0.0.1:{port}"
        # Started by root, Mosquitto would change to a user that cannot read the test's folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        (self.folder / "mosquitto.conf").write_text(
            f"{user}set_tcp_nodelay true\nlistener {port} 127.0.0.1\n{settings}"
        )


class InfluxDB(Process):
    def __init__(self, folder, http="", data=""):
        port = free_port()
        super().__init__("influxd", [tool("influxd"), "-config", "influxdb.conf"], folder, port)
        self.url = f"http://127.0.0.1:{port}"
        (self.folder / "influxdb.conf").write_text(
            f'reporting-enabled = false\nreporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
            '[meta]\ndir = "meta"\n'
            f'[data]\ndir = "data"\nwal-dir = "wal"\nquery-log-enabled = false\n{data}\n'
            "[monitor]\nstore-enabled = false\n"
            '[logging]\nlevel = "warn"\n'
            f'[http]\nbind-address = "127.0.0.1:{port}"\nlog-enabled = false\n{http}\n'
        )

    def query(self, statement, database=""):
        """Rows of one statement as dicts, tags included, with times in milliseconds."""
        body = urllib.parse.urlencode({"q": statement, "db": database, "epoch": "ms"}).encode()
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/query", body, timeout=120) as response:
            (result,) = json.load(response)["results"]
        assert "error" not in result, f"{result['error']}: {statement}"
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", [])
            for row in series.get("values", [])
        ]
