"""Screening pairs against solving them all, on RTS-GMLC's July: python benchmarks/sections.py [--whole]

Every 25th hour by default, and all 336 with `--whole`. RTS-GMLC is read from GRIDTOP_TEST_DATA.
"""

import argparse
import os
import time
from dataclasses import replace

import gridtop
import numpy as np
from gridtop.feeds.open import open_feed
from gridtop.metrics.contingencies.assess import assess_contingencies
from gridtop.metrics.cts.assess import assess_cts
from gridtop.metrics.cts.outages import section_outages
from gridtop.metrics.cts.result import Cts
from gridtop.metrics.point import OperatingPoint
from gridtop.monitor.assess import operating_point
from measure import has_rts_gmlc, rts_gmlc, table
from msgspec import structs

Found = set[tuple[int, int, int]]  # two components and a section


def assessed(point: OperatingPoint, screening: bool) -> tuple[float, Cts, Found]:
    """CPU seconds, the result, and its risk- and total-outages."""
    cts = structs.replace(point.settings.cts, screening=screening)
    point = replace(point, settings=structs.replace(point.settings, cts=cts))
    start = time.process_time()
    assess_contingencies(point)
    result = assess_cts(point)
    seconds = time.process_time() - start
    assert isinstance(result, Cts)
    outages = point.shared(section_outages)
    rows, sections = np.nonzero(outages.happens & ~(outages.loading < 1) & ~outages.unsolved[:, None])
    columns = outages.events.first[rows], outages.events.second[rows], sections
    return seconds, result, set(zip(*(column.tolist() for column in columns), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="every hour")
    step = 1 if parser.parse_args().whole else 25  # the hours of the day take turns
    if not has_rts_gmlc("Screening"):
        return
    os.environ["GRIDTOP_THREADS"] = "1"
    study = gridtop.load_study(rts_gmlc("study.toml"))
    snapshots = list(open_feed(str(rts_gmlc("july.csv")), study, live=False).poll())[::step]
    assessed(operating_point(study), True)  # compiles, or loads the compiled code
    rows = []
    for snapshot in snapshots:
        point = operating_point(study, snapshot=snapshot)
        (quick_s, quick, kept), (slow_s, slow, every) = assessed(point, True), assessed(point, False)
        rows.append(
            (
                quick_s,
                slow_s,
                quick.pairs_solved,
                slow.pairs,
                len(every),
                len(every - kept),
                quick.risk,
                slow.risk,
            )
        )
    quick_s, slow_s, solved, pairs, every, missed, risk, full_risk = np.transpose(rows)
    table(
        f"Contingencies and sections on {len(rows)} hours of RTS-GMLC, screened and with every pair solved",
        ["", "Screened", "Every pair"],
        [
            ("Pairs solved in AC", solved.sum(), pairs.sum()),
            ("Risk- and total-outages found", (every - missed).sum(), every.sum()),
            ("Risk, summed over the hours", risk.sum(), full_risk.sum()),
            ("CPU ms a snapshot, mean", 1e3 * quick_s.mean(), 1e3 * slow_s.mean()),
            ("CPU ms a snapshot, most", 1e3 * quick_s.max(), 1e3 * slow_s.max()),
        ],
    )
    assert not missed.any(), f"the screen missed {missed.sum():.0f} events"


if __name__ == "__main__":
    main()
