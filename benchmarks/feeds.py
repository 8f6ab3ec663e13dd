"""Reading feeds: time and memory at ten times the size, polling, refusals, and fuzzing.

python benchmarks/feeds.py                 everything but the fuzzing
python benchmarks/feeds.py fuzz [SECONDS]  spoiled files for each reader, 10 CPU seconds each unless told
"""

import csv
import gzip
import json
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import psutil
from gridtop.errors import InputError
from gridtop.feeds.open import open_feed
from gridtop.feeds.snapshot import Snapshot
from measure import best_of, table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from feeding import study  # noqa: E402
from mangled_feeds import FORMS, is_accepted, spoiled  # noqa: E402

KEYS = [f"load.{bus}.{quantity}" for bus in range(1, 10) for quantity in "pq"]
START = datetime(2020, 1, 1, tzinfo=UTC)
MIB = 1 << 20


def rows(number: int, first: int = 0) -> Iterator[tuple[str, list[float]]]:
    for row in range(first, first + number):
        moment = START + timedelta(minutes=5 * row)
        yield (
            f"{moment:%Y-%m-%dT%H:%MZ}",
            [(row * 7919 + column) % 1000 + 0.25 for column in range(len(KEYS))],
        )


def write_wide(path: Path, number: int, first: int = 0) -> None:
    with gzip.open(path, "wt", 1) if path.suffix == ".gz" else path.open("w") as file:
        csv.writer(file).writerows([["time", *KEYS], *([at, *values] for at, values in rows(number, first))])


def write_by_tag(path: Path, number: int) -> None:
    held = list(rows(number))
    with path.open("w") as file:
        file.write("tag,time,value,quality\n")
        for column, key in enumerate(KEYS):
            file.writelines(f"{key},{at},{values[column]},Good\n" for at, values in held)


def write_json(path: Path, number: int) -> None:
    with path.open("w") as file:
        for at, values in rows(number):
            file.write(json.dumps({"time": at, **dict(zip(KEYS, values, strict=True))}) + "\n")


def write_workbook(path: Path, number: int) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (["time", *KEYS], *([at, *values] for at, values in rows(number))):
        sheet.append(row)
    book.save(path)


def write_parquet(path: Path, number: int) -> None:
    import pyarrow.parquet

    records = [{"time": at, **dict(zip(KEYS, values, strict=True))} for at, values in rows(number)]
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(records), path)


def write_folder(path: Path, number: int) -> None:
    path.mkdir()
    for row in range(number):
        write_wide(path / f"{row:06}.csv", 1, row)


def read_all(path: Path) -> tuple[float, float, float]:
    """CPU seconds, the growth of resident memory in MiB, and the sum of every value."""
    process, total = psutil.Process(), 0.0
    with closing(open_feed(str(path), study(), live=False)) as feed:
        before = most = process.memory_info().rss
        start = time.process_time()
        for number, snapshot in enumerate(feed.poll()):
            assert isinstance(snapshot, Snapshot), snapshot
            total += sum(snapshot.values.values())
            if not number % 500:
                most = max(most, process.memory_info().rss)
        return time.process_time() - start, (most - before) / MIB, total


def growth(folder: Path) -> Iterator[list[object]]:
    forms: list[tuple[str, str, Callable[[Path, int], None], int]] = [
        ("Wide CSV, gzip", ".csv.gz", write_wide, 10_000),
        ("Long CSV, tag by tag", ".csv", write_by_tag, 2_000),
        ("JSON Lines", ".jsonl", write_json, 10_000),
        ("xlsx", ".xlsx", write_workbook, 2_000),
        ("Parquet", ".parquet", write_parquet, 10_000),
    ]
    for name, suffix, write, usual in forms:
        measured = []
        for number in (usual, 10 * usual):
            write(path := folder / f"{number}{suffix}", number)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                seconds, mib, total = fresh.submit(read_all, path).result()
            assert total == sum(sum(values) for _, values in rows(number))
            measured.append((seconds, mib))
        (small, small_mib), (large, large_mib) = measured
        yield [name, f"{usual:,}", small, large, large / small, small_mib, large_mib]


def polling(folder: Path) -> Iterator[list[object]]:
    def drained() -> int:
        given = sum(1 for _ in feed.poll())
        while feed.behind:
            given += sum(1 for _ in feed.poll())
        return given

    for name, files in (
        ("One file of 100,000 rows", 0),
        ("10,000 files", 10_000),
        ("100,000 files", 100_000),
    ):
        path = folder / f"polled{files}"
        (write_folder if files else write_wide)(path, files or 100_000)
        os.utime(path, (time.time() - 60,) * 2)
        with closing(open_feed(str(path), study(), live=True)) as feed:
            first, given = best_of(1, drained)
            idle, nothing = best_of(5, drained)
            if files:
                write_wide(path / "new.csv", 1, files)
            else:
                with path.open("a") as file:
                    file.write(",".join(["2021-01-01T00:00Z", *"1" * len(KEYS)]) + "\n")
            arrival, one = best_of(1, drained)
        assert (given, nothing, one) == (files or 100_000, 0, 1)
        yield [name, first, 1000 * idle, 1000 * arrival]


def refusals(folder: Path) -> Iterator[list[object]]:
    header = b"time,load.5.p\n"
    for name, content in {
        "4 GiB of zeros, gzip": gzip.compress(header) + gzip.compress(b"0" * MIB) * 4096,
        "4 GiB of line ends, gzip": gzip.compress(header) + gzip.compress(b"\n" * MIB) * 4096,
        "A million columns": b"time" + b",x" * 1_000_000 + b"\n",
        "JSON nested a million deep": b'{"a":' * 1_000_000,
    }.items():
        (path := folder / "refused").write_bytes(content)
        start = time.process_time()
        try:
            read_all(path)
        except InputError as error:
            yield [name, time.process_time() - start, str(error).removeprefix(f"{path}: ")]
        else:
            raise AssertionError(f"{name} was accepted")


def fuzz(folder: Path, seconds: float) -> Iterator[list[object]]:
    for form in FORMS:
        accepted = failed = 0
        slowest, end = 0.0, time.process_time() + seconds
        for seed in count():
            data, start = spoiled(form, seed), time.process_time()
            try:
                accepted += is_accepted(form, data, folder)
            except Exception as fault:
                failed += 1
                print(f"{form}, seed {seed}: {fault!r:.300}", file=sys.stderr)
            slowest = max(slowest, time.process_time() - start)
            if start > end:
                yield [form, f"{seed + 1:,}", f"{accepted:,}", failed, slowest]
                break


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if sys.argv[1:2] == ["fuzz"]:
            seconds = float(sys.argv[2]) if sys.argv[2:] else 10.0
            table(
                "Spoiled feeds",
                ["Reader", "Inputs", "Accepted", "Faults", "Slowest, s"],
                fuzz(folder, seconds),
            )
            return
        columns = ["Form", "Snapshots", "CPU s", "CPU s at 10x", "Ratio", "MiB added", "MiB added at 10x"]
        table(f"Feeds of {len(KEYS)} keys at ten times the size", columns, growth(folder))
        table("Polling", ["Source", "First read, s", "Idle poll, ms", "One arrival, ms"], polling(folder))
        table("Past the limits", ["Input", "CPU s", "Message"], refusals(folder))


if __name__ == "__main__":
    main()
