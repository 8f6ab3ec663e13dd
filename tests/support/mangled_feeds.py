"""Feeding the readers of feeds and record tables with spoiled files."""

import bz2
import gzip
import io
import math
import zipfile
from contextlib import closing
from datetime import datetime
from functools import cache, partial
from random import Random
from zoneinfo import ZoneInfo

from case_files import mangled, with_wrong_bytes
from feeding import Polled, append, read, study, write
from gridtop.cases.studies.record_tables import read_profile, read_records
from gridtop.decode.display import printable
from gridtop.decode.times import parse_time, time_in_name
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed
from gridtop.metrics.components import ComponentRecord

FORMS = ("wide", "long", "json", "compressed", "xlsx", "parquet", "records", "profile", "time")
ZONE = "Europe/Berlin"
SETTINGS = {"timezone": ZONE, "tags": [("Süd", "load.5.p", 1e3)]}
_TEXTS = {
    "wide": [
        "time,load.5.p,gen.2.v,branch.4-5.status\n2020-07-05T00:00Z,90.5,1.025,1\n1593910800,Bad,1.03,open\n",
        'Title\n\nDate;Time (CET);Süd;"param.Wind";Quality\n;;kW;MW;\n31.10.2021;02:00;1.100,5;"3";Good\n'
        "31.10.2021;02:00;1.200;4 MW;0\n01.11.2021;24:00;;5;192\n",
    ],
    "long": [
        'Tag,TimeStamp,Value,Quality,Unit\nSüd,7/5/2020 1:00 PM,1,Good,MW\nload.7.p,15-Jul-20 14:30,"1,200.5",Bad,kW\n'
        "Süd,7/15/2020 2:30 PM,I/O Timeout,,\nother,44027.5,2,192,\n"
    ],
    "json": [
        '{"time": "2020-07-05T00:00Z", "load.5.p": 1}\n{"time": 1594818000, "values": {"gen": {"2": {"v": "1,03"}}}}\n',
        '[\n {"time": "15/7/2020",\n  "values": [{"tag": "S\\u00fcd", "value": -1.5e2, "good": true}]},\n'
        ' {"time": "2020-07-16", "load.7.p": {"value": null, "quality": [1]}}\n]\n',
    ],
    "records": [
        'name,trips,rate_per_year,repair_hours (h),notes\nL1,branch.1-2 gen.1,0.24,"1,016.5",x\n"Süd",bus.3,1e-2,5,\n'
    ],
    "profile": [
        "Zeit;system.load\n;MW\n31.10.2021 02:00;2.850,5\n31.10.2021 02:00;n/a\n01.11.2021 00:00;2.700\n"
    ],
    "time": [
        "2021-10-31T02:30:00.5+02:00",
        "Wed, 15 Jul 2020 2:30 PM CEST",
        "se_20210328_0200Z",
        "1594816200.25",
    ],
}
_ODD = [
    *"\"'\n\r\t\0\x1b,;.:-+ #([{}])%/\\0９²\u202e\ufeff",
    "1e308",
    "9999",
    "0001",
    "24:00",
    "time",
    "\\ud800",
    "NaN",
]


@cache
def _typed_sample(form):
    columns = {
        "time": [datetime(2020, 7, 5), datetime(2020, 7, 6)],
        "load.7.p": [1.5, None],
        "Süd": ["2", "x"],
    }
    file = io.BytesIO()
    if form == "parquet":
        import pyarrow.parquet

        pyarrow.parquet.write_table(pyarrow.table(columns), file, compression="none", store_schema=False)
    else:
        import openpyxl

        book = openpyxl.Workbook()
        for row in (list(columns), *zip(*columns.values(), strict=True)):
            book.active.append(row)
        book.save(file)
    return file.getvalue()


def spoiled(form, seed):
    random = Random(f"{form} {seed}")
    if form == "compressed":
        return with_wrong_bytes(
            random.choice([partial(gzip.compress, mtime=0), bz2.compress])(spoiled("wide", seed)), random
        )
    if form == "parquet":
        return with_wrong_bytes(_typed_sample(form), random)
    if form == "xlsx":
        packed = io.BytesIO()
        with (
            zipfile.ZipFile(io.BytesIO(_typed_sample(form))) as whole,
            zipfile.ZipFile(packed, "w") as archive,
        ):
            # The members that carry today's date are left out, so that a seed always gives the same bytes.
            names = [name for name in whole.namelist() if "docProps" not in name and "theme" not in name]
            victim = random.choice([*names, None, *[name for name in names if "sheet" in name] * 4])
            for name in names:
                content = whole.read(name)
                archive.writestr(
                    zipfile.ZipInfo(name), _garbled(content, random) if name == victim else content
                )
        return packed.getvalue() if victim else with_wrong_bytes(packed.getvalue(), random)
    encoding = random.choice(["utf-8"] * 6 + ["cp1252", "utf-16"])
    return _garbled(random.choice(_TEXTS[form]).encode(encoding), random)


def _garbled(data, random):
    if random.random() < 0.4:
        return mangled(data, random)
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        # A long run of one thing shows up work that grows faster than the input.
        odd = random.choice(_ODD).encode() * (20_000 if random.random() < 0.01 else 1)
        data = data[:start] + odd + data[start + random.choice([0, 0, 1, 4]) :]
    return data


def is_accepted(form, data, folder):
    """Read the data. Anything but a sound result or a short `InputError` that names the file is raised."""
    path = write(folder / "spoiled", data)
    try:
        if form == "time":
            text = data.decode(errors="replace")
            assert 1899 <= parse_time(time_in_name(text) or text, ZoneInfo(ZONE)).year <= 2200
        elif form == "records":
            read_records(path, ComponentRecord, warn=len)
        elif form == "profile":
            assert all(map(math.isfinite, read_profile(path, ZoneInfo(ZONE), None, warn=len).load_mw))
        else:
            _check_feed(path, data)
    except InputError as error:
        assert form == "time" or str(error).startswith(str(path)), error
        _check_message(str(error))
        return False
    return True


def _check_feed(path, data):
    """Read it as it arrives in pieces, and then whole: where neither reports a problem, they must agree."""
    events, size = [], len(data) // 3 + 1
    with closing(open_feed(str(write(path, b"")), study(**SETTINGS), live=True)) as feed:
        for start in range(0, len(data) + 3 * size, size):
            append(path, data[start : start + size])
            events += feed.poll()
    live = _checked(Polled(events))
    whole = _checked(read(path, **SETTINGS))
    times = [snapshot.time for snapshot in whole.snapshots]
    assert times == sorted(set(times))
    if data.endswith(b"\n") and data.isascii() and not live.problems and not whole.problems:
        assert {each.time: each.values for each in live.snapshots} == dict(
            zip(times, whole.values, strict=True)
        )


def _checked(polled):
    for message in polled.problems + [text for snapshot in polled.snapshots for text in snapshot.warnings]:
        _check_message(message)
    assert all(math.isfinite(value) for values in polled.values for value in values.values())
    return polled


def _check_message(message):
    assert len(message) < 1200 and printable(message) == message, message[:1500]
