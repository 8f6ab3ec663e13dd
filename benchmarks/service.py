"""gridtop as a service: python benchmarks/service.py [ROW ...]

    large    every metric of ACTIVSg2000 and 9241pegase beside lightsim2grid's N-1
    small    every metric of RTS-GMLC beside PYPOWER's power flow
    workers  backfill on two workers beside one, and the history's size
    reading  opening, seeking and trends in 100,000 snapshots
    year     a year of five-minute snapshots                      (long)
    soak     an engine and a dashboard over 20,000 snapshots      (long)
    kills    100 kills of an engine that has 5 dashboards         (long)

With no ROW it runs all but the long ones. RTS-GMLC is read from GRIDTOP_TEST_DATA.
"""

import argparse
import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", GRIDTOP_THREADS="1")

import math
import sqlite3
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import gridtop
import numpy as np
from gridtop.cases.readers.matpower.script import run_script
from gridtop.cases.studies.study import Study
from gridtop.feeds.open import open_feed
from gridtop.feeds.snapshot import Snapshot
from gridtop.metrics import NAMES
from gridtop.monitor.assess import assess_metric, operating_point
from gridtop.monitor.assessment import FORMAT, Assessment
from gridtop.monitor.history import codec
from gridtop.monitor.history.clock import SECOND
from gridtop.monitor.history.reader import History
from measure import best_of, has_rts_gmlc, matpower_case, rts_gmlc, table
from service_uptime import GRIDTOP, kills, memory_mb, soak


def metric_seconds(study: Study, snapshot: Snapshot | None = None) -> tuple[Counter[str], int]:
    """CPU seconds for each result of one snapshot, and their packed size. A solve that several share counts for the first."""
    seconds: Counter[str] = Counter()
    seconds["powerflow"], point = best_of(1, lambda: operating_point(study, snapshot=snapshot))
    results: dict = {}
    for name in NAMES:
        taken, results[name] = best_of(1, lambda name=name: assess_metric(point, name))
        assert results[name].status != "failed", f"{name}: {results[name]}"
        seconds[name] += taken
    return seconds, sum(map(len, codec.pack_assessment(Assessment(FORMAT, study.name, None, (), **results))))


def profile(seconds: Counter[str]) -> str:
    return ", ".join(f"{name} {taken / seconds.total():.0%}" for name, taken in seconds.most_common(4))


def large(folder: Path) -> None:
    from contingencies import peer_seconds

    gridtop.assess(gridtop.load_study("rts24"))  # loads the machine code
    cases = ("case_ACTIVSg2000", "case9241pegase")
    ours = {case: metric_seconds(gridtop.load_study(matpower_case(case))) for case in cases}
    theirs = {case: math.prod(peer_seconds(case, False)[:2]) for case in cases}
    table(
        "Every metric of one snapshot, CPU s (lightsim2grid from a sample of its outages; target 0.5)",
        ["Case", "gridtop", "lightsim2grid N-1", "Ratio", "Most of it"],
        (
            (case, seconds.total(), theirs[case], seconds.total() / theirs[case], profile(seconds))
            for case, (seconds, _) in ours.items()
        ),
    )
    table(
        "So a year needs, besides its snapshots' own values",
        ["Case", "kB a snapshot", "Hourly: core-days", "GB", "Every 5 minutes: core-days", "GB"],
        (
            (
                case,
                size / 1e3,
                *(n * each for n in (8760, 105_120) for each in (seconds.total() / 86_400, size / 1e9)),
            )
            for case, (seconds, size) in ours.items()
        ),
    )


def small(folder: Path) -> None:
    from pypower.api import ppoption, runpf

    study = gridtop.load_study(rts_gmlc("study.toml"))
    snapshots = [
        each
        for each in open_feed(str(rts_gmlc("july.csv")), study, False).poll()
        if isinstance(each, Snapshot)
    ]
    metric_seconds(study, snapshots[0])
    runs = [metric_seconds(study, snapshot)[0] for snapshot in snapshots[::13]]
    matrices = run_script(rts_gmlc("RTS_GMLC.m").read_text())
    case = {name: np.array(matrices[name], float) for name in ("bus", "gen", "branch")} | {"baseMVA": 100.0}
    options = ppoption(VERBOSE=0, OUT_ALL=0)
    theirs, solved = best_of(3, lambda: [runpf(case, options)[1] for _ in range(20)])
    assert all(solved)
    mean, worst = sum(run.total() for run in runs) / len(runs), max(run.total() for run in runs)
    table(
        f"Every metric of an RTS-GMLC snapshot with pairs, CPU s over {len(runs)} hours of July (target 1)",
        ["Mean", "Slowest", "100 PYPOWER power flows", "Ratio", "Most of it"],
        [(mean, worst, 5 * theirs, mean / (5 * theirs), profile(sum(runs, Counter())))],
    )


def backfill(feed: Path, history: Path, *options: str) -> subprocess.Popen[bytes]:
    command = [*GRIDTOP, "backfill", rts_gmlc("study.toml"), feed, "--history", history, *options]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


def workers(folder: Path) -> None:
    gridtop.assess(gridtop.load_study(rts_gmlc("study.toml")))  # so that no worker compiles
    paths = [folder / f"{count}.db" for count in (1, 2)]
    seconds = [
        best_of(1, backfill(rts_gmlc("july.csv"), path, "--workers", path.stem).wait, time.perf_counter)[0]
        for path in paths
    ]
    one, two = (subprocess.check_output([*GRIDTOP, "export", path, "--format", "jsonl"]) for path in paths)
    assert one == two and one.count(b"\n") == 336, "the results depend on how the work is split"
    table(
        "Backfill of 336 RTS-GMLC snapshots, wall s with start-up (targets 1.7 times, and 25 kB)",
        ["One worker", "Two", "Times faster", "kB a snapshot"],
        [(*seconds, seconds[0] / seconds[1], paths[0].stat().st_size / 336e3)],
    )


def reading(folder: Path) -> None:
    """One real snapshot's rows, copied to 100,000 times; only the last and the middle have detail."""
    lines, path = rts_gmlc("july.csv").read_text().splitlines(keepends=True), folder / "long.db"
    (folder / "one.csv").write_text("".join(lines[:2]))
    backfill(folder / "one.csv", path, "--workers", "1").wait()
    with closing(sqlite3.connect(path)) as db:
        db.executescript(f"""
            CREATE TEMP TABLE back AS WITH RECURSIVE n(n) AS (SELECT 99999 UNION ALL SELECT n - 1 FROM n WHERE n > 1)
                SELECT n * {300 * SECOND} AS by FROM n;
            INSERT INTO assessed SELECT time - by, study, by % 7 = 0 FROM back, assessed;
            INSERT INTO outline SELECT time - by, data, conditions FROM back, outline;
            INSERT INTO headline SELECT path, time - by, value + random() % 100 FROM back CROSS JOIN headline;
            INSERT INTO detail SELECT time - {50_000 * 300 * SECOND}, data FROM detail;
            INSERT INTO snapshot SELECT time - {50_000 * 300 * SECOND}, network, data FROM snapshot;
        """)
    with History(path) as history:
        count, first, last, *_ = history.span()
        assert count == 100_000 and first and last
        middle = history.step(last, -50_000)
        steps = {
            "Open, count and read the newest": lambda: (fresh := History(path)).span() and fresh.moment(),
            "Seek to a time and read all its results": lambda: history.moment(middle),
            "Step 1,000 back": lambda: history.step(middle, -1000),
            "A trend of all of it, 200 buckets": lambda: history.trend("olb/margin_mw", first, last, 200),
            "A trend of six hours": lambda: history.trend(
                "olb/margin_mw", last - timedelta(hours=6), last, 200
            ),
            "The alarm timeline of all of it": lambda: history.onsets(first, last, 200),
            "Ask whether anything has changed": history.revision,
        }
        table(
            f"Reading 100,000 snapshots of {len(history.paths())} headlines",
            ["Step", "CPU ms"],
            ((name, 1000 * best_of(3, step)[0]) for name, step in steps.items()),
        )


def year(folder: Path) -> None:
    path, start, memory = folder / "year.db", time.perf_counter(), []
    process = backfill(rts_gmlc("year-5min.csv.gz"), path, "--only", "powerflow,olb", "--workers", "2")
    while process.poll() is None:
        memory.append(memory_mb(process.pid))
        time.sleep(1)
    seconds, tenth = time.perf_counter() - start, len(memory) // 10
    with History(path) as history:
        span, failed = history.span(), history.span().assessed - len(history.samples("olb/margin_mw"))
    assert process.returncode in (0, 1) and not span.waiting
    table(
        "A year of RTS-GMLC with --only powerflow,olb on two workers; MB in all its processes",
        ["Snapshots", "Unsolved", "Wall s", "Peak MB, first fifth", "Last fifth", "kB a snapshot"],
        [
            (
                f"{span.assessed:,}",
                failed,
                seconds,
                max(memory[: 2 * tenth]),
                max(memory[-2 * tenth :]),
                path.stat().st_size / span.assessed / 1000,
            )
        ],
    )


ROWS = {row.__name__: row for row in (large, small, workers, reading, year, soak, kills)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", default=["large", "small", "workers", "reading"])
    for name in parser.parse_args().rows:
        if name not in ROWS:
            parser.error(f"choose from {', '.join(ROWS)}")
        if name in ("small", "workers", "reading", "year") and not has_rts_gmlc(name):
            continue
        with tempfile.TemporaryDirectory() as scratch:
            ROWS[name](Path(scratch))
