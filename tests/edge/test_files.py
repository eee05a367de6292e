"""Following and replaying a logger's file."""

import asyncio
import random
from itertools import takewhile

import pytest

from edge.readers.options import ReadOptions
from edge.sources.files import ReplaySettings
from edge.sources.follower import Follower

HEAD = '"TOA5","station","CR6"\r\n"TIMESTAMP","w"\r\n"TS","mm"\r\n"","Smp"\r\n'


def rows(first, end):
    return "".join(f'"2024-01-13 {n // 60:02}:{n % 60:02}:00",{n}\r\n' for n in range(first, end))


class Following:
    def __init__(self, folder, zone="UTC"):
        self.path, self.zone = folder / "table.dat", zone
        self.cursor, self.times, self.values, self.problems = None, [], [], []
        self.restart()

    def restart(self):
        self._batches = Follower(self.path, ReadOptions(timezone=self.zone), self.cursor).batches()

    def append(self, text):
        with self.path.open("ab") as file:
            file.write(text.encode())

    def poll(self):
        for batch in takewhile(bool, self._batches):
            self.cursor = batch.cursor or self.cursor
            self.problems += batch.problems
            times, values = batch.channels.get("w", ([], []))
            self.times += times
            self.values += values
        return self.values


@pytest.mark.parametrize("seed", range(12))
def test_however_a_file_grows_each_row_comes_once_and_whole(tmp_path, seed):
    follower, dice, text = Following(tmp_path), random.Random(seed), HEAD + rows(0, 120)
    while text:
        size = dice.randint(1, 90)
        follower.append(text[:size])
        text = text[size:]
        follower.poll()
        if dice.random() < 0.2:
            follower.restart()
    assert (follower.values, follower.problems) == (list(range(120)), [])


def test_a_file_that_is_not_there_yet_is_reported_once_and_waited_for(tmp_path):
    follower = Following(tmp_path)
    assert (follower.poll(), follower.poll(), len(follower.problems)) == ([], [], 1)
    follower.append(HEAD + rows(0, 2))
    assert follower.poll() == [0, 1]


@pytest.mark.parametrize("stopped", [False, True])
def test_a_rotated_file_is_finished_before_its_successor(tmp_path, stopped):
    follower = Following(tmp_path)
    follower.append(HEAD + rows(0, 3))
    follower.poll()
    follower.append(rows(3, 5))
    follower.path.rename(tmp_path / "table.dat.1")
    follower.append(HEAD + rows(5, 20))
    if stopped:
        follower.restart()
    assert (follower.poll(), follower.problems) == (list(range(20)), [])


@pytest.mark.parametrize("end", [11, 40])
def test_a_truncated_file_is_read_from_its_new_start(tmp_path, end):
    follower = Following(tmp_path)
    follower.append(HEAD + rows(0, 10))
    follower.poll()
    follower.path.write_bytes((HEAD + rows(10, end)).encode())
    assert follower.poll() == list(range(end))


def test_a_longer_copy_put_in_its_place_gives_only_the_new_rows(tmp_path):
    follower = Following(tmp_path)
    follower.append(HEAD + rows(0, 10))
    follower.poll()
    (tmp_path / "new").write_bytes((HEAD + rows(0, 15)).encode())
    (tmp_path / "new").replace(follower.path)
    assert follower.poll() == list(range(15))


def test_autumns_repeated_hour_is_followed_across_restarts(tmp_path):
    follower = Following(tmp_path, "America/New_York")
    follower.append("time,w\n")
    for clock in ("00:30", "01:00", "01:30", "01:00", "01:30", "02:00"):
        follower.append(f"2024-11-03 {clock},1\n")
        follower.poll()
        follower.restart()
    assert [time - follower.times[0] for time in follower.times] == [1_800_000 * n for n in range(6)]


@pytest.mark.parametrize("speed", [None, 1e6])
def test_a_replay_ends_and_resumes_from_its_cursor(tmp_path, speed):
    async def batches(cursor):
        source = ReplaySettings(type="replay", path=tmp_path / "table.dat", speed=speed).open("UTC")
        return [batch async for batch in source.read(cursor)]

    (tmp_path / "table.dat").write_bytes((HEAD + rows(0, 100)).encode())
    played = asyncio.run(batches(None))
    assert [value for batch in played for value in batch.channels["w"][1]] == list(range(100))
    assert not any(batch.channels for batch in asyncio.run(batches(played[-1].cursor)))
