import tracemalloc
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.readers.logger_file import LoggerFile
from edge.readers.options import ReadOptions
from tests.fuzz import files

NOW_MS = 1_750_000_000_000
#: 13 January 2024 at noon UTC, and an hour later.
NOON_MS, ONE_MS = 1_705_147_200_000, 1_705_150_800_000
CLEAN = [NOON_MS, ONE_MS], [1.5, -2.25]
TOA5 = '"TOA5","station","CR6"\r\n"TIMESTAMP","RECORD","w"\r\n"TS","RN","mm"\r\n"","","Smp"\r\n'


def read(folder, content, **options):
    """The channels, the problems, and the count of missing values."""
    path = folder / "log.dat"
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    channels, problems, missing = {}, [], 0
    with LoggerFile(path, ReadOptions.model_validate({"timezone": "UTC"} | options), NOW_MS) as file:
        for block in file.blocks(7):
            problems += block.problems
            missing += sum(block.missing.values())
            for name, (times, values) in block.channels.items():
                channels.setdefault(name, ([], []))[0].extend(times)
                channels[name][1].extend(values)
    return channels, problems, missing


@pytest.mark.parametrize(
    "content",
    [
        TOA5 + '"2024-01-13 12:00:00",0,1.5\r\n"2024-01-13 13:00:00",1,-2.25\r\n',
        "time,w\n2024-01-13T12:00:00Z,1.5\n2024-01-13T14:00:00+01:00,-2.25",
        "\ufefftime,w\r2024-01-13 12:00,1.5\r2024-01-13 13:00,-2.25\r",
        "time\tw\n2024-01-13 12:00\t1.5\n2024-01-13 13:00\t-2.25\n".encode("utf-16"),
        "Brücke 17\n\nDatum;w\n;mm\n13.01.2024 12:00;1,5\n13.01.2024 13:00;-2,25\n".encode("cp1252"),
        "Date,Time,w\n01/13/2024,12:00 PM,1.5\n01/13/2024,1:00 PM,-2.25\n",
        "Date/time|w\n13/01/2024 12:00|1.5\n\n13/01/2024 13:00|-2.25\n|\n",
        '"Plot Title: x"\n"#","Date Time, GMT-08:00","w"\n1,01/13/24 04:00:00 AM,1.5\n2,01/13/24 05:00:00 AM,-2.25\n',
        "sep=;\ntime;w\n13 Jan 2024 12:00; 1.5 \n13 Jan 2024 13:00;-2.25\n",
        "timestamp w\n1705147200 1.5\n1705150800 -2.25\n",
        'time,w\n"2024-01-13 12:00:00",1.5\n"2024-01-13 13:00:00",-2.25',
    ],
    ids=range(11),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, content):
    channels, problems, _ = read(tmp_path, content)
    assert (channels["w"], problems) == (CLEAN, [])


def test_a_workbook_reads_like_text(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Bent 17"],
        [],
        ["time", "w"],
        [datetime.fromisoformat("2024-01-13T12:00"), 1.5],
        [datetime.fromisoformat("2024-01-13T13:00"), -2.25],
    ):
        book.active.append(row)
    book.save(tmp_path / "log.dat")
    assert read(tmp_path, None)[0] == {"w": CLEAN}


def test_toa5_has_its_own_midnight_and_its_own_words_for_missing(tmp_path):
    rows = '"2024-01-12 24:00:00",0,1.5\r\n"2024-01-13 00:15:00",1,"NAN"\r\n"2024-01-13 00:30:00",2,"-INF"\r\n'
    channels, problems, missing = read(tmp_path, TOA5 + rows)
    assert (channels["w"], problems, missing) == (([NOON_MS - 12 * 3_600_000], [1.5]), [], 2)


def test_unnamed_columns_get_steady_names(tmp_path):
    text = "time,Channel 1,,\n,(digits),(°C),\n2024-01-13 12:00,3000,20,7\n2024-01-13 13:00,3001,21,8\n"
    assert list(read(tmp_path, text)[0]) == ["Channel 1", "Channel 1 temperature", "column_4"]


@pytest.mark.parametrize(
    ("text", "option", "value"),
    [
        ("time,w\n01/02/2024 12:00,1.5\n01/02/2024 13:00,2.5\n", "date_order", "dmy"),
        ("time\tw\n2024-01-13 12:00\t1,500\n2024-01-13 13:00\t2,250\n", "decimal", "comma"),
        ("elapsed (s),w\n0,1.5\n3600,2.5\n", "start", "2024-01-13 12:00"),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(tmp_path, text, option, value):
    with pytest.raises(InputError, match=f"log.dat.*--{option.replace('_', '-')}"):
        read(tmp_path, text)
    times, values = read(tmp_path, text, **{option: value})[0]["w"]
    assert (times[1] - times[0], values[0]) == (3_600_000, 1.5)


def test_local_times_need_a_zone(tmp_path):
    with pytest.raises(InputError, match="--timezone"):
        read(tmp_path, "time,w\n2024-01-13 12:00,1.5\n", timezone=None)


def test_a_date_order_that_shows_only_far_down_holds_from_the_first_row(tmp_path):
    moments = [datetime(2024, 2, 1, tzinfo=UTC) + timedelta(minutes=15 * n) for n in range(1200)]
    times, _ = read(tmp_path, "time,w\n" + "".join(f"{moment:%d/%m/%Y %H:%M},1\n" for moment in moments))[0]["w"]
    assert times == [int(moment.timestamp()) * 1000 for moment in moments]


@pytest.mark.parametrize("start", [datetime(2024, 3, 10, 4, tzinfo=UTC), datetime(2024, 11, 3, 3, tzinfo=UTC)])
@pytest.mark.parametrize("minutes", [10, 60])
def test_local_time_runs_through_both_clock_changes(tmp_path, start, minutes):
    moments = [start + timedelta(minutes=minutes * n) for n in range(40)]
    rows = (
        f"{moment.astimezone(ZoneInfo('America/New_York')):%Y-%m-%d %H:%M},{n}\n" for n, moment in enumerate(moments)
    )
    channels, problems, _ = read(tmp_path, "time,w\n" + "".join(rows), timezone="America/New_York")
    assert (channels["w"][0], problems) == ([int(moment.timestamp()) * 1000 for moment in moments], [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1970-01-01 00:00,9", "1970"),
        ("2099-01-01 00:00,9", "future"),
        ("2024-01-13 12:30,oops", "oops"),
        ("2024-02-30 12:30,9", "2024-02-30"),
    ],
)
def test_a_bad_row_is_reported_by_line_and_the_rows_beside_it_are_kept(tmp_path, row, cause):
    channels, (problem,), _ = read(tmp_path, f"time,w\n2024-01-13 12:00,1.5\n{row}\n2024-01-13 13:00,-2.25\n")
    assert (channels["w"], "log.dat: line 3" in problem, cause in problem) == (CLEAN, True, True)


@pytest.mark.parametrize("kind", ["empty", "binary", "long line", "many columns", "huge", "zip bomb"])
def test_what_is_past_a_limit_is_refused_in_little_memory(tmp_path, kind):
    path = tmp_path / "log.dat"
    path.write_bytes(
        {
            "binary": bytes(range(256)) * 100,
            "long line": b"9" * (30 << 20),
            "many columns": b"time" + b",c" * 5000 + b"\n2024-01-13 12:00" + b",1" * 5000 + b"\n",
        }.get(kind, b"")
    )
    if kind == "huge":
        with path.open("wb") as file:
            file.truncate(17 << 30)
    if kind == "zip bomb":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/sharedStrings.xml", bytes(100 << 20))
    tracemalloc.start()
    with pytest.raises(InputError, match=r"log\.dat"):
        read(tmp_path, None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    path.unlink()
    assert peak < 16 << 20


@given(
    st.lists(st.floats(-1e6, 1e6).map(lambda value: round(value, 5)), min_size=1, max_size=20),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("|", ".")]),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M %p", "%d-%b-%Y %H:%M"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_way_of_saving_gives_the_same_readings(tmp_path_factory, values, marks, stamp, encoding, ending):
    moments = [datetime(2024, 1, 13, tzinfo=UTC) + timedelta(hours=5 * n) for n in range(len(values))]
    rows = [("time", "Öffnung")] + [
        (f"{m:{stamp}}", f"{v:.5f}".replace(".", marks[1])) for m, v in zip(moments, values, strict=True)
    ]
    content = "".join(marks[0].join(row) + ending for row in rows).encode(encoding)
    assert read(tmp_path_factory.mktemp("saved"), content)[0] == {
        "Öffnung": ([int(m.timestamp()) * 1000 for m in moments], values)
    }


@settings(max_examples=300)
@given(
    st.sampled_from(files.SEEDS),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.binary(max_size=4)), max_size=4),
)
def test_any_damage_to_a_file_gives_storable_readings_or_a_clear_refusal(seed, edits):
    for share, removed, inserted in edits:
        place = int(share * len(seed))
        seed = seed[:place] + inserted + seed[place + removed :]
    files.check(seed)
