"""What the benchmarks share: interleaved rounds, medians, and a fleet of any size."""

import http.client
import statistics
import time
import uuid
from typing import NamedTuple

import psutil

from tests.support.rig import CLZ, gauge, site

BROKER = "allow_anonymous true\nmax_queued_messages 1000000\nmax_inflight_messages 1000\n"
LINES_PER_WRITE = 5000


class Figure(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None


def interleaved(rounds, **contenders):
    """Each contender's median over rounds in which they take turns. One that returns a tuple gets a tuple."""
    results = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            results[name].append(contender())
    return {
        name: tuple(map(statistics.median, zip(*found, strict=True)))
        if isinstance(found[0], tuple)
        else statistics.median(found)
        for name, found in results.items()
    }


def timed(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def new_database(influxdb):
    name = f"bench_{uuid.uuid4().hex}"
    influxdb.query(f"CREATE DATABASE {name}")
    return name


def count(influxdb, database, field="value", measurement="reading"):
    return sum(row["count"] for row in influxdb.query(f"SELECT count({field}) FROM {measurement}", database))


def bodies(lines):
    return [
        "\n".join(lines[start : start + LINES_PER_WRITE]).encode() for start in range(0, len(lines), LINES_PER_WRITE)
    ]


def write_directly(port, database, ready_bodies):
    connection = http.client.HTTPConnection("127.0.0.1", port)
    for body in ready_bodies:
        connection.request("POST", f"/write?db={database}&precision=ms", body)
        response = connection.getresponse()
        assert (response.read(), response.status) == (b"", 204)


def fleet(sites, gauges_per_site):
    """Sites s0, s1, ..., each with channels w0, w1, .... No two gauges have the same geometry."""
    return "".join(
        site(
            *(
                gauge(f"s{s}-g{g}", f"w{g}", method=CLZ.replace("54", f"{54 + (s * gauges_per_site + g) / 10_000}"))
                for g in range(gauges_per_site)
            ),
            name=f"s{s}",
        )
        for s in range(sites)
    )


def peak_megabytes(process):
    with open(f"/proc/{process.pid}/status") as status:  # noqa: PTH123
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def cpu_seconds(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])
