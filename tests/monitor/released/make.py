"""Write format-1.history: python tests/monitor/released/make.py

That file stands for the histories that users have. Once it is released it is never made again; a new format gets
a new file beside it.
"""

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parents[1] / "support"))

import msgspec  # noqa: E402
from engines import InlinePool, Site, hour  # noqa: E402
from gridtop import load_study  # noqa: E402
from gridtop.cases.studies.alarm_rule import AlarmRule  # noqa: E402
from gridtop.cases.studies.bundled_studies import BUNDLED  # noqa: E402
from gridtop.monitor.engine.loop import Engine, Plan  # noqa: E402
from gridtop.monitor.history.retention import Retention  # noqa: E402


def record():
    """Hour 0 has lost its detail; 48 is a whole case; 49 is plain, 50 unsolved, and 51 held and in alarm."""
    site = Site(Path())
    site.feed.write_text("time,system.load,branch.15-24.status\n")
    site.add("2400,1")
    rts24 = load_study("rts24")
    Engine(Plan(rts24, "feed.csv", site.history, "backfill"), InlinePool()).run()
    case = shutil.copy(BUNDLED / "five_bus" / "five_bus.m", f"grid_{hour(48):%Y%m%d_%H%M}.m")
    plan = Plan(load_study("five_bus"), case, site.history, "backfill", retention=Retention(detail_days=1))
    Engine(plan, InlinePool()).run()
    rules = AlarmRule("powerflow/load_mw", above=2800), AlarmRule("powerflow/losses_mw", above=1)
    study = replace(rts24, settings=msgspec.structs.replace(rts24.settings, alarm=rules))
    site.hours = 49
    site.add("2600,1", "9000,1", "2850,Bad Input")
    site.hours = 5  # how many snapshots `watching` waits for
    with site.watching(Engine(Plan(study, "feed.csv", site.history, "live"), InlinePool())) as history:
        alarms = {alarm.path: alarm for alarm in history.alarms()}
        history.acknowledge([alarms["powerflow/load_mw"]], "first operator")
        history.shelve([alarms["powerflow/losses_mw"]], "second operator", timedelta(hours=1))
    return site.history


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        shutil.copy(record(), HERE / "format-1.history")
